"""Sampling each Pd curve from the mesh, where its crossings of the levels have not settled."""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH
from radarpd.model.arrays import Floats
from radarpd.model.texture import profile
from radarpd.solver.crossings import LEAST_EXCESS, STEP_DB, cross, new_work
from radarpd.solver.quantiles.averaging import averaged, new_weights, weigh
from radarpd.solver.quantiles.columns import new_columns
from radarpd.solver.quantiles.mesh import Mesh

THRESHOLD, PFA, CENTRE_DB, MODE, CONCENTRATION, LOG_PEAK = range(6)
"""Columns of the curves. MODE is the clutter's power at the texture's mode."""

_MOST_SAMPLES = 400
_MOST_GAINS = 2**24
"""Bounds a worker's memory."""
_SUM_PART = 0.2
"""Of the error allowed: for where a sum over the texture is cut short."""
_RARE_IN_PFA, _RARE_IN_MISS = 1e-5, 1e-2
"""Clutter is left out where its density is below these shares of Pfa and of the least miss."""
_PFA_ERRORS = 20
"""The mesh must give each curve its Pfa to this many times the error allowed, where it matters."""


@subroutine(allocates=False)
def _reach(form: int, curve: Floats, least_miss: float, step: float) -> float:
    """The log of the clutter's power at which its density ends, in the direction of `step`."""
    y, rare = 0.0, min(_RARE_IN_PFA * curve[PFA] if step > 0 else 1.0, _RARE_IN_MISS * least_miss)
    while curve[LOG_PEAK] - curve[CONCENTRATION] * profile(form, y) > math.log(rare):
        y += step
    return math.log(curve[MODE]) + y


@subroutine
def _lattice(form: int, curves: Floats, weakest: float, step: float, least_miss: float) -> Floats:
    """The columns' clutter. Without texture there is only the first."""
    if curves[0, CONCENTRATION] == math.inf:
        return np.full(WIDTH, curves[0, MODE])
    low, high = math.inf, -math.inf
    for curve in curves:
        low = min(low, _reach(form, curve, least_miss, -4 * step))
        high = max(high, _reach(form, curve, least_miss, step))
    low = max(low, min(math.log(weakest), high)) - WIDTH * step
    clutter = np.empty(max(int((high - low) / step) + 3, 2 * WIDTH))
    for j in range(len(clutter)):
        clutter[j] = math.exp(low + (j - 1) * step)
    clutter[0] *= 1e-9
    return clutter


@kernel
def trace_curves(
    mesh: Mesh,
    form: int,
    noise: float,
    weakest: float,
    step: float,
    curves: Floats,
    aims: Floats,
    least_pd: float,
    least_miss: float,
    error: float,
    found: Floats,
) -> None:
    """Fill the NaNs of `found`, as `cross` does, for curves that share a lattice of that `step`.

    Clutter below the `weakest` acts in proportion to its power. A curve that fails keeps its NaNs.
    """
    clutter = _lattice(form, curves, weakest, step, least_miss)
    if len(clutter) * mesh.log_gain[0].size > _MOST_GAINS:
        return
    columns, weights = new_columns(mesh, noise, clutter), new_weights(len(clutter))
    places, heights, work = np.empty(_MOST_SAMPLES), np.empty(_MOST_SAMPLES), new_work()
    levels = found.shape[1]
    own, further, reached = np.empty(levels), np.empty(levels), np.empty(levels)
    weighed, error = (0.0, 0.0, 0.0), _SUM_PART * error
    for row in range(len(curves)):
        curve, top = curves[row], 0
        threshold, pfa = curve[THRESHOLD], curve[PFA]
        if curve[CONCENTRATION] < math.inf:
            texture = curve[MODE], curve[CONCENTRATION], curve[LOG_PEAK]
            if texture != weighed:
                weigh(weights, clutter, step, form, texture)
            weighed = texture
            top = int((_reach(form, curve, least_miss, step) - math.log(clutter[1])) / step) + 2
            top = min(max(top, WIDTH + 1), len(clutter))
        # Pd - Pfa is the difference of two sums on the mesh, so that their errors cancel.
        base = averaged(columns, weights, top, 0.0, threshold, 0.0, 0.0, LEAST_EXCESS * error)[0]
        if not abs(base - pfa) < _PFA_ERRORS / _SUM_PART * error * max(pfa, least_pd / 10):
            continue

        count, wanted, lowest, highest = 0, 1, math.inf, -math.inf
        for k in range(levels):
            if math.isnan(found[row, k]):
                lowest, highest = min(lowest, aims[row, k, 0]), aims[row, k, 0]
        further[0] = STEP_DB * round(curve[CENTRE_DB] / STEP_DB)
        while 0 < wanted <= _MOST_SAMPLES - count:
            for n in range(wanted):
                signal, floor = 10 ** (further[n] / 10), min(LEAST_EXCESS * pfa, least_miss)
                excess, miss = averaged(
                    columns, weights, top, signal, threshold, base, floor, error
                )
                at = count
                while at and places[at - 1] > further[n]:
                    places[at], heights[at], at = places[at - 1], heights[at - 1], at - 1
                places[at], heights[at] = further[n], _height(excess, miss, pfa, least_miss)
                count += 1
            wanted = 1
            if heights[0] >= lowest or count < 2:
                further[0] = places[0] - STEP_DB
            elif heights[count - 2] < highest and heights[count - 1] < math.inf:
                further[0] = places[count - 1] + STEP_DB
            else:
                for k in range(levels):
                    own[k], further[k] = found[row, k], math.nan
                cross(places[:count], heights[:count], aims[row], own, further, reached, work)
                wanted = _distinct(further)
        for k in range(0 if wanted else levels):
            found[row, k] = own[k]


@subroutine
def _height(excess: float, miss: float, pfa: float, least_miss: float) -> float:
    if excess < LEAST_EXCESS * pfa or miss < least_miss:
        return -math.inf if excess < miss else math.inf
    surprise = -math.log(pfa + excess) if pfa + excess < 0.5 else -math.log1p(-miss)
    return math.log(math.log1p(excess / pfa) / surprise)


@subroutine(allocates=False)
def _distinct(places: Floats) -> int:
    """Move the distinct finite values, which ascend, to the front, and count them."""
    count = 0
    for place in places:
        if math.isfinite(place) and not (count and place == places[count - 1]):
            places[count], count = place, count + 1
    return count
