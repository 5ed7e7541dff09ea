"""Compiled interpolation: across a table's axes, and along one curve."""

import math

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats

NODE, LAGRANGE, SPLINE = range(3)
"""How an axis is read: by index, through the four nearest nodes, or from B-spline coefficients."""

LEAST_RISE_DB = 1e-6
"""A curve is made to rise by this much from level to level, so that it has an inverse."""


@subroutine
def _cell(edges: Floats, first: int, last: int, x: float) -> int:
    """The last of `first` to `last` whose edge is at most x, or `first`."""
    while first < last:
        middle = (first + last + 1) >> 1
        first, last = (middle, last) if edges[middle] <= x else (first, middle - 1)
    return first


@subroutine(forceinline=True)
def stencil(kind: int, knots: Floats, size: int, y: float, weights: Floats) -> tuple[int, int]:
    """Fill `weights`; returns the first index that they apply to, and their number."""
    weights[0], order = 1.0, min(size, 4)
    if kind == NODE:
        return int(y), 1
    if kind == LAGRANGE:
        first = min(max(_cell(knots, 0, size - 1, y) - 1, 0), size - order)
        for i in range(order):
            above = below = 1.0
            for j in range(order):
                if j != i:
                    above *= y - knots[first + j]
                    below *= knots[first + i] - knots[first + j]
            weights[i] = above / below
        return first, order
    span = _cell(knots, order - 1, size - 1, y)
    for degree in range(1, order):
        carried = 0.0
        for i in range(degree):
            right, left = knots[span + 1 + i] - y, y - knots[span + 1 + i - degree]
            share = weights[i] / (right + left)
            weights[i], carried = carried + right * share, left * share
        weights[degree] = carried
    return span - order + 1, order


@kernel(fastmath={"contract"})
def interpolate(
    data: np.ndarray, width: int, layout: NDArray[np.int64], knots: Floats, places: Floats
) -> Floats:
    """Rows of `width` values at `places` (axes by points); `layout` rows are kind and size."""
    axes, count = places.shape
    out, run = np.zeros((count, width)), np.empty(4 * width, data.dtype)
    weights, starts = np.empty(4), np.empty(4**axes, np.int64)
    products = np.empty(4**axes, data.dtype)
    for point in range(count):
        starts[0], products[0], terms, order = 0, 1.0, 1, 1
        for axis in range(axes):
            kind, size = layout[axis, 0], layout[axis, 1]
            first, order = stencil(kind, knots[axis], size, places[axis, point], weights)
            # The last axis is contiguous with the rows, so it is summed as one long run.
            spread = order if axis < axes - 1 else 1
            for term in range(terms - 1, -1, -1):
                start, product = starts[term] * size + first, products[term]
                for i in range(spread):
                    starts[term * spread + i] = start + i
                    products[term * spread + i] = product * (weights[i] if spread > 1 else 1.0)
            terms *= spread
        length = np.uint64(order * width)
        if width == 1 and order == 4:  # too short a run for a loop
            a = b = c = d = 0.0
            for term in range(terms):
                at, product = np.uint64(starts[term]), products[term]
                a, b = a + product * data[at], b + product * data[at + np.uint64(1)]
                c += product * data[at + np.uint64(2)]
                d += product * data[at + np.uint64(3)]
            out[point, 0] = weights[0] * a + weights[1] * b + weights[2] * c + weights[3] * d
            continue
        for k in range(length):
            run[k] = 0.0
        for term in range(terms):
            at, product = np.uint64(starts[term] * width), products[term]
            if product != 0:
                for k in range(length):
                    run[k] += product * data[at + k]
        for i in range(order):
            for k in range(width):
                out[point, k] += weights[i] * run[i * width + k]
    return out


@subroutine
def fill_slopes(levels: Floats, curve: Floats, slopes: Floats) -> None:
    """Make `curve` rise, and fill in its slopes: those of parabolas, which are then positive."""
    last = len(levels) - 1
    for k in range(last):
        curve[k + 1] = max(curve[k + 1], curve[k] + LEAST_RISE_DB)
    before = first = (curve[1] - curve[0]) / (levels[1] - levels[0])
    for k in range(1, last):
        left, right = levels[k] - levels[k - 1], levels[k + 1] - levels[k]
        after = (curve[k + 1] - curve[k]) / right
        slopes[k], before = (before * right + after * left) / (left + right), after
    slopes[0], slopes[last] = first * first / slopes[1], before * before / slopes[last - 1]


@subroutine(forceinline=True)
def share_of_rise(t: float, left: float, bend: float) -> float:
    """The share of a piece's rise in level at the share `t` of its rise in SIR."""
    b = left - t * bend
    root = math.sqrt(max(b * b + 4 * (1 - b) * t, 0.0))
    return min((2 * t if b > 0 else root - b) / (b + root if b > 0 else 2 * (1 - b)), 1.0)


@kernel
def along_curves(levels: Floats, curves: Floats, given: Floats, to_level: bool) -> Floats:
    """Levels at the `given` SIRs, or the reverse, on one curve or on one for each point.

    SIR is a rational quadratic of level (Gregory and Delbourgo's), which is monotone, smooth and
    has an inverse in closed form. It is straight beyond the end levels.
    """
    out, last = np.empty(len(given)), len(levels) - 1
    curve, slopes = np.empty(last + 1), np.empty(last + 1)
    source, result = (curve, levels) if to_level else (levels, curve)
    for point in range(len(given)):
        if point < len(curves):
            for k in range(last + 1):
                curve[k] = curves[point, k]
            fill_slopes(levels, curve, slopes)
        x = given[point]
        if not source[0] < x < source[last]:
            k = 0 if x <= source[0] else last
            out[point] = result[k] + (x - source[k]) * (1 / slopes[k] if to_level else slopes[k])
            continue
        k = _cell(source, 0, last - 1, x)
        run = (levels[k + 1] - levels[k]) / (curve[k + 1] - curve[k])
        left, bend = slopes[k] * run, (slopes[k] + slopes[k + 1]) * run - 2
        t = (x - source[k]) / (source[k + 1] - source[k])
        if to_level:
            share = share_of_rise(t, left, bend)
        else:
            share = (t * t + left * t * (1 - t)) / (1 + bend * t * (1 - t))
        out[point] = result[k] + min(share, 1.0) * (result[k + 1] - result[k])
    return out
