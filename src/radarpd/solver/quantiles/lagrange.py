"""Interpolation through the eight nearest of any ascending nodes, with a measure of its error."""

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, Lanes, absolute, if_less, lane, load, ramp, splat, store
from radarpd.model.arrays import Floats


@subroutine(allocates=False)
def _weights(nodes: Floats, first: int, x: float, start: int, count: int) -> Lanes:
    """Of the eight nodes from `first`, using only `count` of them from the `start`th."""
    own, above, below = load(nodes, first), splat(1.0), splat(1.0)
    for n in range(start, start + count):
        distance = absolute(ramp() - n)
        above *= if_less(distance, 0.5, 1.0, x - nodes[first + n])
        below *= if_less(distance, 0.5, 1.0, own - nodes[first + n])
    return if_less(absolute(ramp() - (start + (count - 1) / 2)), count / 2, above / below, 0.0)


@subroutine(allocates=False)
def stencil(nodes: Floats, count: int, x: float) -> tuple[int, Lanes, Lanes]:
    """The first node used, the weights, and how they differ from those of the nearest six."""
    above = 0
    for n in range(count):
        above += nodes[n] <= x
    first = min(max(above - 4, 0), count - WIDTH)
    weights = _weights(nodes, first, x, 0, WIDTH)
    return first, weights, weights - _weights(nodes, first, x, min(max(above - 3 - first, 0), 2), 6)


@subroutine(forceinline=True, allocates=False)
def combined(values: Floats, start: int, stride: int, weights: Lanes) -> Lanes:
    """The weighted sum of eight runs of lanes, from the flat position `start`, `stride` apart."""
    result = splat(0.0)
    for n in range(WIDTH):
        result += lane(weights, n) * load(values, start + n * stride)
    return result


@kernel
def between(nodes: Floats, values: Floats, places: Floats) -> Floats:
    """The interpolant and its error (first dimension) at `places` along the middle dimension.

    The last dimension of `values` is a whole number of lanes.
    """
    before, count, after = values.shape
    out = np.empty((2, before, len(places), after))
    for p in range(len(places)):
        first, weights, doubts = stencil(nodes, count, places[p])
        for i in range(before):
            for k in range(0, after, WIDTH):
                start, at = (i * count + first) * after + k, (i * len(places) + p) * after + k
                store(out, at, combined(values, start, after, weights))
                store(out, at + out.size // 2, absolute(combined(values, start, after, doubts)))
    return out
