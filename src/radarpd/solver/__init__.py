"""Thresholds and detection probabilities by saddle-point contour integration."""

from radarpd.solver.detection import pd, required_sir, survival, threshold

__all__ = ["pd", "required_sir", "survival", "threshold"]
