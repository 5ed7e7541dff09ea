"""Kernels on the log density of the log of a power, sampled at even steps."""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, Lanes, if_less, lane, load, ramp, splat, store, total
from radarpd.model.arrays import Floats
from radarpd.solver.lane_math import exp

DEPTHS = 48.0, 33.0
"""How far below its peak a density is kept, on the left and on the right."""
_STRICT_DEPTH = 28.0
"""False alarms come from the left tail, which is held to a relative accuracy this far down."""
_HALF = WIDTH // 2
_BARYCENTRIC = np.array([(-1.0) ** k * math.comb(WIDTH - 1, k) for k in range(WIDTH)])
_MIDWAY_ERROR = 1.1e-3
"""Of interpolation through eight samples, over their eighth difference."""


class Density(NamedTuple):
    logs: Floats
    start: float
    step: float


@subroutine(forceinline=True)
def _weights(place: float) -> Lanes:
    distances = place - ramp()
    weights = load(_BARYCENTRIC, 0) / if_less(distances * distances, 1e-60, 1e-30, distances)
    return weights * (1 / total(weights))


@subroutine(forceinline=True)
def log_density(logs: Floats, place: float) -> float:
    """At a `place` counted in steps. Beyond the ends, it falls in a straight line."""
    last = len(logs) - 1
    if place < 0:
        return logs[0] + place * abs(logs[1] - logs[0])
    if place > last:
        return logs[last] - (place - last) * abs(logs[last - 1] - logs[last])
    first = min(max(int(place) + 1 - _HALF, 0), last + 1 - WIDTH)
    return total(_weights(place - first) * load(logs, first))


@subroutine
def _resampled(logs: Floats, ratio: float) -> Floats:
    """At `ratio` times the step, from `_HALF` steps before the start, and with room to spare."""
    out = np.empty(int((len(logs) - 1) / ratio) + 2 * WIDTH + 2)
    for i in range(len(out)):
        out[i] = log_density(logs, (i - _HALF) * ratio)
    return out


@kernel
def convolved(
    logs: Floats, other: Floats, places: Floats, step: float, ratio_step: float, same: bool
) -> Floats:
    """The density of the log of a sum, from the sum of the two starts on.

    `places` holds the start and step of each term. The trapezoid rule runs over the log of the
    terms' ratio, at which each is a fixed distance from the sum, and so has fixed weights.
    """
    start, own_step, other_start, other_step = places
    end, other_end = start + own_step * (len(logs) - 1), other_start + other_step * (len(other) - 1)
    first = _resampled(logs, step / own_step)
    second = first if same else _resampled(other, step / other_step)
    origin = np.logaddexp(start, other_start)
    count = int((np.logaddexp(end, other_end) - origin) / step) + 1
    out = np.zeros(count + WIDTH)
    least = 0 if same else math.ceil((start - other_end) / ratio_step)
    for k in range(least, math.floor((end - other_start) / ratio_step) + 1):
        x = (origin - np.logaddexp(0.0, -k * ratio_step) - start) / step
        y = (origin - np.logaddexp(0.0, k * ratio_step) - other_start) / step
        m, n = math.floor(x), math.floor(y)
        u, v = _weights(x - m + _HALF - 1), _weights(y - n + _HALF - 1)
        stop = min(count, len(first) - 2 * WIDTH - m, len(second) - 2 * WIDTH - n)
        weight = ratio_step * (2 if same and k else 1)
        for i in range(max(0, -1 - m, -1 - n), stop, WIDTH):
            left = right = splat(0.0)
            for tap in range(WIDTH):
                left += lane(u, tap) * load(first, i + m + 1 + tap)
                right += lane(v, tap) * load(second, i + n + 1 + tap)
            store(out, i, load(out, i) + if_less(ramp() + i, stop, weight * exp(left + right), 0.0))
    return out[:count]


@kernel
def inspected(density: Floats, step: float) -> tuple[Floats, int, float, float, float]:
    """The logs of the part worth keeping, scaled to unit mass, and where that part starts.

    Then come the error, and the greatest curvature in all that matters and in the bulk.
    """
    top = int(np.argmax(density))
    kept = np.flatnonzero(density >= density[top] * math.exp(-DEPTHS[0]))
    if len(kept) < 4 * WIDTH:
        return density, 0, math.inf, 0.0, 0.0
    first, last, mass = kept[0], kept[-1], density.sum() * step
    while density[last] < density[top] * math.exp(-DEPTHS[1]):
        last -= 1
    logs, peak = np.log(density[first : last + 1] / mass), math.log(density[top] / mass)
    error, sharpest, bulk = abs(mass - 1), 0.0, 0.0
    for i in range(_HALF, len(logs) - _HALF):
        depth = peak - logs[i] - (_STRICT_DEPTH if i + first < top else 0)
        eighth = total(load(_BARYCENTRIC, 0) * (load(logs, i - _HALF) - load(logs, i + 1 - _HALF)))
        if not math.isfinite(eighth):
            return logs, 0, math.inf, 0.0, 0.0
        share = 1.0 if depth <= 0 else density[first + i] / density[top]
        if depth > 0 and i + first < top:
            share *= math.exp(_STRICT_DEPTH)
        error = max(error, _MIDWAY_ERROR * abs(eighth) * share)
        curvature = abs(logs[i - 1] - 2 * logs[i] + logs[i + 1]) / step**2
        if depth < (0 if i + first < top else 8):
            sharpest = max(sharpest, curvature, 0.5 * abs(logs[i + 1] - logs[i]) / step)
        if peak - logs[i] < 4:
            bulk = max(bulk, curvature)
    return logs, first, error, sharpest, bulk
