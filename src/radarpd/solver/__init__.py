"""Thresholds and detection probabilities by saddle-point contour integration."""

from radarpd.solver.detection import cfar_loss, pd, required_sir, survival, threshold

__all__ = ["cfar_loss", "pd", "required_sir", "survival", "threshold"]
