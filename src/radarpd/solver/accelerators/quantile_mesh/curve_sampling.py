"""Following each Pd curve on the mesh. It is the bisection of solver/curves.py, compiled.

A sample from the mesh costs microseconds, so Python could not keep up. A curve is declined if the
mesh does not give its Pfa, or if its crossings do not settle.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH
from radarpd.model.arrays import Floats
from radarpd.model.texture import density
from radarpd.solver.accelerators.quantile_mesh.columns import Columns, new_columns
from radarpd.solver.accelerators.quantile_mesh.mesh import Mesh
from radarpd.solver.accelerators.quantile_mesh.texture_sum import (
    Weights,
    averaged,
    new_weights,
    weigh,
)
from radarpd.solver.crossings import STEP_DB, cross, new_work
from radarpd.solver.curve_aims import HEIGHT, LEAST_EXCESS, height_of

CURVE = np.dtype(
    [
        (name, np.float64)
        for name in ("threshold", "pfa", "centre_db", "mode", "concentration", "log_peak")
    ]
)
"""`mode` is the clutter's power at the texture's mode."""

_MOST_SAMPLES = 400
_MOST_GAINS = 2**24
"""64 MB, which bounds a worker's memory."""
_SUM_SHARE = 0.2
"""Of the error allowed: for where a sum over the texture is cut short."""
_RARE_IN_PFA, _RARE_IN_MISS = 1e-5, 1e-2
"""Clutter is left out where its density is below these shares of Pfa and of the least miss."""
_PFA_ERRORS, _PFA_FLOOR_SHARE = 20, 0.1
"""The mesh must give Pfa to so many times the error, or else to that of this share of the least Pd
wanted. It is the mesh's own error that far out, which the odds grid makes lenient."""
_NO_CLUTTER = 1e-9
"""The first column's clutter, over the weakest node's."""


class Reach(NamedTuple):
    """How far out the curves are followed."""

    weakest_clutter: float
    """Weaker clutter acts in proportion to its power."""
    least_pd: float
    least_miss: float


class _Samples(NamedTuple):
    """Room for one curve: its samples, and the arguments of `cross`."""

    powers_db: Floats
    heights: Floats
    crossings: Floats
    next_db: Floats
    reached: Floats
    work: Floats


@subroutine(allocates=False)
def _texture_end(form: int, curve: Any, least_miss: float, step: float) -> float:
    """The log of the clutter's power at which its density ends, in the direction of `step`."""
    y, rare = 0.0, min(_RARE_IN_PFA * curve.pfa if step > 0 else 1.0, _RARE_IN_MISS * least_miss)
    while density(form, curve.concentration, curve.log_peak, y) > rare:
        y += step
    return math.log(curve.mode) + y


@subroutine
def _clutter_nodes(form: int, curves: np.ndarray, step: float, reach: Reach) -> Floats:
    """The columns' clutter. Without texture, only the first is used."""
    if curves[0].concentration == math.inf:
        return np.full(WIDTH, curves[0].mode)
    low, high = math.inf, -math.inf
    for curve in curves:
        low = min(low, _texture_end(form, curve, reach.least_miss, -4 * step))
        high = max(high, _texture_end(form, curve, reach.least_miss, step))
    low = max(low, min(math.log(reach.weakest_clutter), high)) - WIDTH * step
    clutter = np.empty(max(int((high - low) / step) + 3, 2 * WIDTH))
    for j in range(len(clutter)):
        clutter[j] = math.exp(low + (j - 1) * step)
    clutter[0] *= _NO_CLUTTER
    return clutter


@kernel
def sample_curves(
    mesh: Mesh,
    form: int,
    noise: float,
    step: float,
    reach: Reach,
    curves: np.ndarray,
    aims: Floats,
    error: float,
    found: Floats,
) -> None:
    """Fill the NaNs of `found` for curves whose textures share that `step` in ln(clutter)."""
    clutter = _clutter_nodes(form, curves, step, reach)
    if len(clutter) * mesh.log_gain[0].size > _MOST_GAINS:
        return
    columns, weights = new_columns(mesh, noise, clutter), new_weights(len(clutter))
    most, levels = _MOST_SAMPLES, found.shape[1]
    by_level = np.empty(levels), np.empty(levels), np.empty(levels)
    samples = _Samples(np.empty(most), np.empty(most), *by_level, new_work())
    weighed = 0.0, 0.0, 0.0
    for row in range(len(curves)):
        curve, top = curves[row], 0
        if curve.concentration < math.inf:
            texture = curve.mode, curve.concentration, curve.log_peak
            if texture != weighed:
                weigh(weights, clutter, step, form, texture)
                weighed = texture
            end = _texture_end(form, curve, reach.least_miss, step)
            top = min(max(int((end - math.log(clutter[1])) / step) + 2, WIDTH + 1), len(clutter))
        _follow(columns, weights, top, curve, reach, aims[row], error, samples, found[row])


@subroutine(allocates=False)
def _follow(
    columns: Columns,
    weights: Weights,
    top: int,
    curve: Any,
    reach: Reach,
    aims: Floats,
    error: float,
    samples: _Samples,
    found: Floats,
) -> None:
    """One curve, whose texture reaches the column `top`."""
    powers_db, heights, crossings, next_db, reached, work = samples
    threshold, pfa, sum_error = curve.threshold, curve.pfa, _SUM_SHARE * error
    # Pd - Pfa is the difference of two sums on the mesh, so that their errors cancel.
    base = averaged(columns, weights, top, 0.0, threshold, 0.0, 0.0, LEAST_EXCESS * sum_error)[0]
    if not abs(base - pfa) < _PFA_ERRORS * error * max(pfa, _PFA_FLOOR_SHARE * reach.least_pd):
        return

    lowest, highest = math.inf, -math.inf
    for k in range(len(found)):
        if math.isnan(found[k]):
            lowest, highest = min(lowest, aims[k, HEIGHT]), aims[k, HEIGHT]
    floor, count, pending = min(LEAST_EXCESS * pfa, reach.least_miss), 0, 1
    next_db[0] = STEP_DB * round(curve.centre_db / STEP_DB)
    while 0 < pending <= _MOST_SAMPLES - count:
        for n in range(pending):
            signal = 10 ** (next_db[n] / 10)
            excess, miss = averaged(
                columns, weights, top, signal, threshold, base, floor, sum_error
            )
            at = count
            while at and powers_db[at - 1] > next_db[n]:
                powers_db[at], heights[at] = powers_db[at - 1], heights[at - 1]
                at -= 1
            powers_db[at], heights[at] = next_db[n], height_of(excess, miss, pfa, reach.least_miss)
            if math.isnan(heights[at]):
                return
            count += 1
        pending = 1
        if heights[0] >= lowest or count < 2:
            next_db[0] = powers_db[0] - STEP_DB
        elif heights[count - 2] < highest and heights[count - 1] < math.inf:
            next_db[0] = powers_db[count - 1] + STEP_DB
        else:
            for k in range(len(found)):
                crossings[k], next_db[k] = found[k], math.nan
            cross(powers_db[:count], heights[:count], aims, crossings, next_db, reached, work)
            pending = _move_distinct_to_front(next_db)
    if not pending:
        for k in range(len(found)):
            found[k] = crossings[k]


@subroutine(allocates=False)
def _move_distinct_to_front(values: Floats) -> int:
    """Only the finite ones, which ascend. Returns their count."""
    count = 0
    for value in values:
        if math.isfinite(value) and not (count and value == values[count - 1]):
            values[count] = value
            count += 1
    return count
