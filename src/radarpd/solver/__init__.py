"""Thresholds and detection probabilities by saddle-point contour integration.

docs/numerics.md has the methods. Read `distribution.py` first: it joins the three parts of the
reference path, `cell`, `texture` and `cfar`, and offers each request to the `accelerators`.
`inverse.py` and `curves.py` invert its answer, and `detection.py` holds the public functions.
"""

from radarpd.solver.detection import cfar_loss, pd, required_sir, survival, threshold

__all__ = ["cfar_loss", "pd", "required_sir", "survival", "threshold"]
