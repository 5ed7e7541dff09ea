"""The saddle point of Φ(s) = ln M(s) + sv - ln|s|, Zuk's equation (60), for a mean power of 1.

Above the mean the saddle is negative and gives the survival function; below, it is positive and
gives the CDF. Either way a far tail is computed directly.

One vector of ln M, along a vertical line, gives the first three cumulants of the law tilted by s.
The next trial is the saddle of the shifted gamma law that has those, which unlike Newton's step
knows of the pole. A bracket guards it. The search has no error of its own, since a contour that
misses the saddle has the same value.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, combine, imag, lane, load, real
from radarpd.solver.cell.mgf import Mgf, log_mgf

FOUND, NEGLIGIBLE, FAILED = range(3)

LEAST_REACH = 0.7
"""The nearest pole is at least √½ over the standard deviation away, since kappa is at least ½."""

_HEIGHTS = np.array([1e-20, *(0.05 * 8.0 ** np.arange(-3, 4))])
"""Im s, in guessed widths. The first is a complex step, which gives the slope with no cancellation.
One of the rest should see the drop that gives the curvature."""
_RESCALING, _MOST_RESCALINGS = 8.0**6, 12
_LEAST_DROP, _GOOD_DROP = 1e-4, 0.01
"""In Re ln M: well above its rounding, and small enough to be a parabola's."""
_PAST_A_POLE = 0.1
"""Im ln M is nearly 0 on the real axis before the nearest pole, and at least π/2 beyond it."""
_EDGE = 1e10
"""Past this sv, v is within 1e-10 of the lowest power that the model can return."""
_SLOPE_ROUNDING = 2e-14
"""Of v: how well the phase's slope can be known."""
_MOST_WIDTHS_A_STEP, _MOST_STEPS = 50, 200
"""These set only the cost, and when the search gives up."""


class Tilt(NamedTuple):
    """The distribution exponentially tilted by `s`."""

    s: float
    log_mgf: float
    mean: float
    variance: float
    reach: float
    """The distance to the pole of the shifted gamma law with the same three moments."""


@subroutine(allocates=False)
def tilt_at(mgf: Mgf, s: float, variance_guess: float) -> Tilt:
    """The tilt at `s`. Its mean is NaN if `s` lies beyond the nearest pole."""
    scale = 1 / math.sqrt(variance_guess)
    for _ in range(_MOST_RESCALINGS):
        heights = scale * load(_HEIGHTS, 0)
        values = log_mgf(mgf, combine(s, heights))
        on_axis, turn = lane(real(values), 0), lane(imag(values), 0)
        if not abs(turn) < _PAST_A_POLE:
            break
        best = 0
        while best + 1 < WIDTH and on_axis - lane(real(values), best + 1) < _GOOD_DROP:
            best += 1
        drop, height = on_axis - lane(real(values), best), lane(heights, best)
        if drop < _LEAST_DROP:  # every height was too low, or else too high
            scale *= _RESCALING if best else 1 / _RESCALING
            continue
        # ln M(s + ih) = ln M(s) - ih mean - h² variance / 2 + ih³ third / 6 + ...
        mean, variance = -turn / lane(heights, 0), 2 * drop / height**2
        third = 6 * (lane(imag(values), best) + height * mean) / height**3
        reach = 2 * variance / max(third, 2 * variance**2 / mean)
        reach = max(reach, LEAST_REACH / math.sqrt(variance), s + 1 / mgf.top_high)
        return Tilt(s, on_axis, mean, variance, reach)
    return Tilt(s, math.nan, math.nan, math.nan, math.nan)


@subroutine
def _gamma_saddle(tilt: Tilt, v: float, upper: bool) -> float:
    """The saddle of the tilt's shifted gamma law: a root of a quadratic, or NaN if it has none."""
    above_shift = v - tilt.mean + tilt.variance * tilt.reach
    pole = tilt.s - tilt.reach
    if above_shift <= 0 or pole >= 0:
        return math.nan
    half = 0.5 * (above_shift * tilt.s - (v - tilt.mean) * tilt.reach + 1)
    large = half + math.copysign(math.sqrt(half * half - above_shift * pole), half)
    return large / above_shift if upper == (large < 0) else pole / large


@subroutine(allocates=False)
def find_saddle(
    mgf: Mgf, v: float, tilt: Tilt, untilted: Tilt, negligible: float, closeness: float
) -> tuple[int, Tilt]:
    """Move `tilt` to within `closeness` widths of the saddle for `v`.

    The search ends early when Chernoff's bound shows the tail to be below `negligible`.
    """
    outcome, moved = _search(mgf, v, tilt, negligible, closeness)
    if outcome == FAILED:  # as from the saddle of a threshold that is many decades lower
        return _search(mgf, v, untilted, negligible, closeness)
    return outcome, moved


@subroutine(allocates=False)
def _search(
    mgf: Mgf, v: float, tilt: Tilt, negligible: float, closeness: float
) -> tuple[int, Tilt]:
    upper = v > 1
    low, high = (-1 / mgf.top_low, 0.0) if upper else (0.0, 2 * _EDGE / v)
    log_negligible = math.log(max(negligible, 1e-305))
    for _ in range(_MOST_STEPS):
        s = tilt.s
        if s < 0 if upper else s > 0:
            slope = v - 1 / s - tilt.mean
            if tilt.log_mgf + s * v < log_negligible or (s * v > _EDGE and slope < 0):
                return NEGLIGIBLE, tilt
            if (
                abs(slope)
                < closeness * math.sqrt(tilt.variance + 1 / (s * s)) + _SLOPE_ROUNDING * v
            ):
                return FOUND, tilt
            low, high = (low, min(high, s)) if slope > 0 else (max(low, s), high)
        trial = _gamma_saddle(tilt, v, upper)
        if not low < trial < high:
            if upper:  # a trial past the pole suggests that the saddle is close to it
                trial = low + (0.2 if trial <= low else 0.5) * (high - low)
            else:
                trial = min(8 * max(low, 1 / v), 0.5 * (low + high))
        # A bounded stride meets Chernoff's exit before sv is too large to resolve.
        stride = abs(s) + _MOST_WIDTHS_A_STEP / math.sqrt(tilt.variance)
        trial = min(max(trial, -stride), stride)
        moved = tilt_at(mgf, trial, tilt.variance)
        if not math.isnan(moved.mean):
            tilt = moved
        elif upper:
            low = trial
        else:
            break
    return FAILED, tilt
