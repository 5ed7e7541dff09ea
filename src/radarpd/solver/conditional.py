"""Tail probabilities at one texture value, by any of the four methods."""

import math

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats
from radarpd.model.parameters import METHODS
from radarpd.solver.contour import contour_tails
from radarpd.solver.mgf import mgf_at, speckle_variance
from radarpd.solver.pade import pade_tail
from radarpd.solver.saddle import FAILED, FOUND, find_saddle, tilt_at
from radarpd.solver.series import series_tail
from radarpd.solver.speckle import Speckle

SDP, PADE, SERIES = (METHODS.index(name) for name in ("sdp", "pade", "series"))

# Below this relative spread the law is normal to about the same figure, which is better than
# the rounding in the exponent of a contour integral.
_NORMAL_SPREAD = 3e-8
# Outside these multiples of the mean, the tail is below 1e-19 and 1e-305 whatever the spectrum.
_LOWEST, _HIGHEST = 1e-40, 2000.0


@subroutine
def conditional_tails(
    speckle: Speckle,
    method: int,
    powers: tuple[float, float, float],
    count: int,
    levels: Floats,
    slack: Floats,
    nodes: Floats,
    tails: Floats,
) -> None:
    """Signed tails at the first `count` ascending `levels`, which are overwritten.

    A signed tail is the survival function above the mean, and minus the distribution function
    below it. `powers` are those of noise, speckle and target.
    """
    noise, clutter, signal = powers
    mean = noise + clutter + signal
    if mean == 0 or mean == math.inf:
        for i in range(count):
            tails[i] = 0.0 if mean == 0 else -0.0
        return
    variance = speckle_variance(speckle, noise / mean, clutter / mean, signal / mean)
    if variance < _NORMAL_SPREAD**2:
        for i in range(count):
            z = (levels[i] - signal - noise - clutter) / mean / math.sqrt(2 * variance)
            tails[i] = math.copysign(0.5 * math.erfc(abs(z)), z)
        return

    first, stop = 0, 0
    for i in range(count):
        levels[i] /= mean
        tails[i] = 0.0
        first += levels[i] < _LOWEST
        stop += levels[i] < _HIGHEST
    if first < stop:
        mgf = mgf_at(speckle, noise / mean, clutter / mean, signal / mean)
        tilt = untilted = tilt_at(mgf, 0.0, variance)
        if method == SDP:
            contour_tails(mgf, tilt, levels, slack, first, stop, nodes, tails)
        else:
            for i in range(first, stop):
                outcome, tilt = find_saddle(mgf, levels[i], tilt, untilted, slack[i], 1e-8)
                if outcome == FAILED:
                    tails[i] = math.nan
                elif outcome == FOUND and method == PADE:
                    tails[i] = pade_tail(mgf, tilt.s, tilt.log_mgf, levels[i])
                elif outcome == FOUND:
                    tails[i] = series_tail(mgf, tilt, levels[i], method == SERIES)
    for i in range(count):
        if not 0 <= tails[i] <= 1:
            tails[i] = math.nan
        elif levels[i] <= 1:
            tails[i] = -tails[i]
