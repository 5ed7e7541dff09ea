"""Kernels on the log density of x, the log of a power, sampled at even steps.

For a sum of two powers with log densities f and g, and r the log of their ratio,

    density of the log of the sum at x = ∫ exp(f(x - ln(1 + e⁻ʳ)) + g(x - ln(1 + eʳ))) dr.

That is a trapezoid rule in r. At each r both terms lie a fixed distance from x, so their
interpolation weights are the same for every x.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, if_less, lane, load, ramp, splat, store, total
from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.polynomials import HALF, eighth_difference, even_weights
from radarpd.solver.even_nodes import midpoint_error
from radarpd.solver.lane_math import exp

DEPTHS = 48.0, 33.0
"""How far below its peak a log density is kept, on the left and on the right."""
_STRICT_DEPTH = 28.0
"""False alarms come from the left tail, which keeps a relative accuracy down to 1e-12."""
_BULK_DEPTH, _RIGHT_DEPTH = 4.0, 8.0
"""Curvature is measured this far down: for the bulk, and on the right for all that matters."""
_MIDPOINT_ERROR = midpoint_error(WIDTH)
_FEWEST_SAMPLES = 4 * WIDTH


class Density(NamedTuple):
    logs: Floats
    start: float
    step: float


@subroutine(forceinline=True)
def log_density(logs: Floats, place: float) -> float:
    """At a `place` counted in steps. Beyond the ends, it falls in a straight line."""
    last = len(logs) - 1
    if place < 0:
        return logs[0] + place * abs(logs[1] - logs[0])
    if place > last:
        return logs[last] - (place - last) * abs(logs[last - 1] - logs[last])
    first = min(max(int(place) + 1 - HALF, 0), last + 1 - WIDTH)
    return total(even_weights(place - first) * load(logs, first))


@subroutine
def _resampled(density: Density, step: float) -> Floats:
    """From `HALF` steps before its start, and with room to spare after its end."""
    ratio = step / density.step
    out = np.empty(int((len(density.logs) - 1) / ratio) + 2 * WIDTH + 2)
    for i in range(len(out)):
        out[i] = log_density(density.logs, (i - HALF) * ratio)
    return out


@kernel
def convolved(one: Density, other: Density, step: float, ratio_step: float, same: bool) -> Floats:
    """The density, not its log, for the sum. It starts at the sum of the two starts.

    If they are the `same`, the rule in r is symmetric, and half of it is enough.
    """
    end = one.start + one.step * (len(one.logs) - 1)
    other_end = other.start + other.step * (len(other.logs) - 1)
    first = _resampled(one, step)
    second = first if same else _resampled(other, step)
    origin = np.logaddexp(one.start, other.start)
    count = int((np.logaddexp(end, other_end) - origin) / step) + 1
    out = np.zeros(count + WIDTH)
    least = 0 if same else math.ceil((one.start - other_end) / ratio_step)
    for k in range(least, math.floor((end - other.start) / ratio_step) + 1):
        x = (origin - np.logaddexp(0.0, -k * ratio_step) - one.start) / step
        y = (origin - np.logaddexp(0.0, k * ratio_step) - other.start) / step
        m, n = math.floor(x), math.floor(y)
        of_first, of_second = even_weights(x - m + HALF - 1), even_weights(y - n + HALF - 1)
        stop = min(count, len(first) - 2 * WIDTH - m, len(second) - 2 * WIDTH - n)
        weight = ratio_step * (2 if same and k else 1)
        for i in range(max(0, -1 - m, -1 - n), stop, WIDTH):
            f = g = splat(0.0)
            for tap in range(WIDTH):
                f += lane(of_first, tap) * load(first, i + m + 1 + tap)
                g += lane(of_second, tap) * load(second, i + n + 1 + tap)
            store(out, i, load(out, i) + if_less(ramp() + i, stop, weight * exp(f + g), 0.0))
    return out[:count]


@kernel
def inspected(density: Floats, step: float) -> tuple[Floats, int, float, float, float]:
    """The logs of the part worth keeping, scaled to unit mass, and where that part starts.

    Then come the error, and the log's greatest curvature in all that matters and in the bulk. The
    error is the larger of the mass's, and of interpolation's as a share of the peak; down the left
    tail to `_STRICT_DEPTH`, as a share of the density itself.
    """
    top = int(np.argmax(density))
    kept = np.flatnonzero(density >= density[top] * math.exp(-DEPTHS[0]))
    if len(kept) < _FEWEST_SAMPLES:
        return density, 0, math.inf, 0.0, 0.0
    first, last, mass = kept[0], kept[-1], density.sum() * step
    while density[last] < density[top] * math.exp(-DEPTHS[1]):
        last -= 1
    logs, peak = np.log(density[first : last + 1] / mass), math.log(density[top] / mass)
    error, sharpest, bulk = abs(mass - 1), 0.0, 0.0
    for i in range(HALF, len(logs) - HALF):
        difference = eighth_difference(logs, i - HALF)
        if not math.isfinite(difference):
            return logs, 0, math.inf, 0.0, 0.0
        depth, is_left = peak - logs[i], i + first < top
        share = density[first + i] / density[top]
        if is_left:
            share = min(share * math.exp(_STRICT_DEPTH), 1.0)
        error = max(error, _MIDPOINT_ERROR * abs(difference) * share)
        curvature = abs(logs[i - 1] - 2 * logs[i] + logs[i + 1]) / step**2
        if depth < (_STRICT_DEPTH if is_left else _RIGHT_DEPTH):
            # A steep straight tail is sharp too, once it meets the tested cell's.
            sharpest = max(sharpest, curvature, 0.5 * abs(logs[i + 1] - logs[i]) / step)
        if depth < _BULK_DEPTH:
            bulk = max(bulk, curvature)
    return logs, first, error, sharpest, bulk
