"""The accelerator `ray_integral`: cell averaging with a correlated or shared texture, as one sum.

Given the tested cell's score, its power Z and the window's mean W are independent. So with their
Laplace transforms M and L, on the ray s = r exp(iθ),

    P(Z > T W) = θ/π + (1/π) ∫ Im[ M(-s / T) L(s) ] d ln r,

and no law of W is needed. `window_transform` gives L at even steps of ln r and on a grid of scores,
and `ray_sum` adds the terms. They cancel, so the error is absolute: about 1e-15. A case is summed
on ever finer steps, until two sums agree. See docs/numerics.md, "The ray integral".
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.ray_integral.ray_sum import ray_sums
from radarpd.solver.accelerators.ray_integral.window_transform import (
    expected_errors,
    window_transform,
)
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.cfar.correlated.window import CorrelatedWindow
from radarpd.solver.cfar.estimate import rounded_cnr
from radarpd.solver.cfar.window import TexturedWindow
from radarpd.solver.grouping import groups_of
from radarpd.solver.tails import Accuracy, Cases, allowed_errors

_LEAST_ERROR, _ROUNDING_A_CELL = 8e-15, 2e-16
"""A few times the rounding of a sum, which in a long window grows with the cells."""
_MOST_DIFFERENCE = 3.0
"""In errors allowed. The steps shrink by 3/4, which takes an error of 3e-3 to 4e-4."""
_RESOLUTIONS, _FIRST_ERROR = range(-3, 4), 10.0
"""The first sum is expected to err by at most so many errors allowed. That sets only the cost."""
_MOST_PULSES, _MOST_SHARED_PULSES = 256, 16
"""With more, the reference path costs less. In a shared window, its seas share their work."""
_MOST_LOOKS_A_PULSE = 4.0
"""A steadier target's transform grows too much along the ray."""
_MOST_LOG_RATIO = 60.0
"""Of a multiplier, an SIR or a CNR."""


class RayIntegral:
    name = "ray_integral"
    answers = TailsRequest

    def applies(self, request: TailsRequest) -> np.ndarray | bool:
        """To `ca` with no interferer and a fluctuating target, in seas with noise and texture."""
        window, cases = request.distribution.window, request.cases
        if not isinstance(window, TexturedWindow) or window.estimate.interferer:
            return False
        detector, speckle = window.estimate.detector, request.distribution.cell.speckle
        most_pulses = _MOST_PULSES if isinstance(window, CorrelatedWindow) else _MOST_SHARED_PULSES
        if detector.cfar != "ca" or np.isinf(detector.cells) or speckle.pulses > most_pulses:
            return False
        target_looks = speckle.kappa / speckle.inverse_looks[1]
        fluctuates = target_looks <= _MOST_LOOKS_A_PULSE * speckle.pulses
        interference = cases.noise + cases.clutter
        with np.errstate(divide="ignore"):
            logs = np.log([cases.threshold, cases.noise, cases.signal + interference])
        is_moderate = (np.abs(logs - np.log(interference)) < _MOST_LOG_RATIO).all(axis=0)
        return is_moderate & np.isfinite(cases.shape) & (fluctuates | (cases.signal == 0))

    def solve(self, request: TailsRequest) -> Floats:
        """It declines a case that needs a smaller error than its rounding, or too many nodes."""
        window, cases, found = request.distribution.window, request.cases, request.found.copy()
        assert isinstance(window, TexturedWindow)
        links = window.links if isinstance(window, CorrelatedWindow) else None
        cnr, speckle = rounded_cnr(cases.noise, cases.clutter), request.distribution.cell.speckle
        for rows in groups_of([cnr, cases.shape]):
            sea = window.estimate, links, float(cnr[rows[0]]), float(cases.shape[rows[0]])
            found[rows, 0] = _survival(speckle, sea, cases.take(rows), request.accuracy)
        found[:, 1] = 1 - found[:, 0]
        return found


def _survival(speckle: Speckle, sea: tuple, cases: Cases, accuracy: Accuracy) -> Floats:
    """For cases in one `sea`, which is the arguments of `window_transform`. NaN where it fails."""
    interference = cases.noise + cases.clutter
    multiplier, signal = cases.threshold / interference, cases.signal / interference
    (found, last), rows = np.full((2, cases.size), np.nan), np.arange(cases.size)
    allowed = np.minimum(*allowed_errors(accuracy, 0.0, 0.0, cases.base))
    rounding = max(_LEAST_ERROR, _ROUNDING_A_CELL * sea[0].detector.cells)
    coarsest = next(
        (n for n in _RESOLUTIONS if expected_errors(n)[0] < _FIRST_ERROR * accuracy.relative), 0
    )
    for resolution in range(min(coarsest, 0), _RESOLUTIONS.stop):
        if not rows.size or (transform := window_transform(*sea, resolution)) is None:
            break
        least = max(expected_errors(resolution)[1], rounding)
        sums = ray_sums(
            speckle, transform, multiplier[rows], signal[rows], np.maximum(allowed, least)
        )
        allowed = np.minimum(*allowed_errors(accuracy, sums, 1 - sums, cases.base[rows]))
        good = (allowed >= least) & (np.abs(sums - last) <= _MOST_DIFFERENCE * allowed)
        found[rows[good]] = np.clip(sums[good], 0, 1)
        left = ~good & np.isfinite(sums) & (allowed >= (rounding if resolution >= 0 else 0))
        rows, last, allowed = rows[left], sums[left], allowed[left]
    return found
