"""Local polynomial interpolation, for the meshes. Eight nodes fill one vector.

Nodes at any spacing take Lagrange's weights, and the error is judged by the difference from the
polynomial through the nearest six. Even nodes take the cheaper barycentric or Newton forms, and the
error is judged by the next finite difference, with `even_nodes.midpoint_error`.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import (
    WIDTH,
    Lanes,
    absolute,
    if_less,
    lane,
    load,
    ramp,
    splat,
    store,
    total,
    transpose,
)
from radarpd.model.arrays import Floats
from radarpd.solver.even_nodes import difference_weights

HALF = WIDTH // 2
_CHECK_NODES = 6
_BINOMIALS = difference_weights(WIDTH - 1)
"""The barycentric weights of eight even nodes, and those of their seventh difference."""
_NEWTON_STEPS = 2
"""From the straight line's crossing, they leave far less than the polynomial's own error."""


@subroutine(forceinline=True, allocates=False)
def clipped(x: Lanes, least: Lanes, most: Lanes) -> Lanes:
    return if_less(x, least, least, if_less(x, most, x, most))


@subroutine(allocates=False)
def _lagrange_weights(nodes: Floats, first: int, x: float, start: int, count: int) -> Lanes:
    """Of the eight nodes from `first`, using only `count` of them from the `start`th."""
    eight, numerator, denominator = load(nodes, first), splat(1.0), splat(1.0)
    for n in range(start, start + count):
        distance = absolute(ramp() - n)
        numerator *= if_less(distance, 0.5, 1.0, x - nodes[first + n])
        denominator *= if_less(distance, 0.5, 1.0, eight - nodes[first + n])
    from_middle = absolute(ramp() - (start + (count - 1) / 2))
    return if_less(from_middle, count / 2, numerator / denominator, 0.0)


@subroutine(allocates=False)
def stencil(nodes: Floats, count: int, x: float) -> tuple[int, Lanes, Lanes]:
    """Among `count` ascending nodes: the first one used, the weights, and those of the error."""
    above = 0
    for n in range(count):
        above += nodes[n] <= x
    first = min(max(above - HALF, 0), count - WIDTH)
    weights = _lagrange_weights(nodes, first, x, 0, WIDTH)
    start = min(max(above - _CHECK_NODES // 2 - first, 0), WIDTH - _CHECK_NODES)
    return first, weights, weights - _lagrange_weights(nodes, first, x, start, _CHECK_NODES)


@subroutine(forceinline=True, allocates=False)
def combined(values: Floats, start: int, stride: int, weights: Lanes) -> Lanes:
    """The weighted sum of eight vectors, from the flat position `start`, `stride` apart."""
    result = splat(0.0)
    for n in range(WIDTH):
        result += lane(weights, n) * load(values, start + n * stride)
    return result


@kernel
def interpolated(nodes: Floats, values: Floats, places: Floats) -> Floats:
    """The interpolant and its error (first dimension) at `places` along the middle dimension.

    The last dimension of `values` is a whole number of vectors.
    """
    before, count, after = values.shape
    out = np.empty((2, before, len(places), after))
    for p in range(len(places)):
        first, weights, of_error = stencil(nodes, count, places[p])
        for i in range(before):
            for k in range(0, after, WIDTH):
                start, at = (i * count + first) * after + k, (i * len(places) + p) * after + k
                store(out, at, combined(values, start, after, weights))
                store(out, at + out.size // 2, absolute(combined(values, start, after, of_error)))
    return out


@subroutine(forceinline=True)
def even_weights(place: float) -> Lanes:
    """Those of the nodes 0 to 7, at `place`."""
    distances = place - ramp()
    weights = load(_BINOMIALS, 0) / if_less(distances * distances, 1e-60, 1e-30, distances)
    return weights * (1 / total(weights))


@subroutine(forceinline=True)
def eighth_difference(values: Floats, first: int) -> float:
    """Of the nine values from `first`."""
    return total(load(_BINOMIALS, 0) * (load(values, first) - load(values, first + 1)))


@subroutine(forceinline=True, allocates=False)
def cubic_weights(u: Lanes, scale: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Those of the nodes -1, 0, 1 and 2 at each lane's `u`, times `scale`."""
    return (
        u * (1 - u) * (u - 2) * (scale / 6),
        (1 + u) * (1 - u) * (2 - u) * (scale / 2),
        (1 + u) * u * (2 - u) * (scale / 2),
        (1 + u) * u * (u - 1) * (scale / 6),
    )


@subroutine(forceinline=True, allocates=False)
def even_crossings(values: Floats, start: int, wanted: float) -> Lanes:
    """Where eight polynomials, each through rising values at 0 to 7, have the `wanted` value.

    Their values are the eight vectors from the flat position `start`, which are overwritten.
    Beyond its nodes, a polynomial is replaced by the straight line through the last two.
    """
    transpose(values, start)
    low, high, below = load(values, start), load(values, start + WIDTH), splat(0.0)
    for m in range(1, WIDTH - 1):
        value = load(values, start + m * WIDTH)
        low, below = if_less(value, wanted, value, low), if_less(value, wanted, m, below)
        high = if_less(value, wanted, load(values, start + (m + 1) * WIDTH), high)
    part = (wanted - low) / clipped(high - low, 1e-16 * wanted, math.inf)
    place, outside = below + part, absolute(part - 0.5)
    least, most = if_less(0.5, outside, place, below), if_less(0.5, outside, place, below + 1)

    for order in range(1, WIDTH):  # Newton's divided differences
        for m in range(WIDTH - 1, order - 1, -1):
            at = start + m * WIDTH
            store(values, at, (load(values, at) - load(values, at - WIDTH)) * (1 / order))
    for _ in range(_NEWTON_STEPS):
        value, slope = load(values, start + (WIDTH - 1) * WIDTH), splat(0.0)
        for m in range(WIDTH - 2, -1, -1):
            slope = slope * (place - m) + value
            value = value * (place - m) + load(values, start + m * WIDTH)
        place = clipped(place - (value - wanted) / slope, least, most)
    return place
