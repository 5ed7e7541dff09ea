"""The tensor-product sum of an `INTERPOLANT` at a batch of points.

    value = Σ w₁[i₁] w₂[i₂] ... wₙ[iₙ] c[i₁, i₂, ... iₙ],  over up to four nodes of each axis

A point's *stencil* is those coefficients and their weights. The last two axes' 4 x 4 coefficients
are adjacent (see layout.py), and make one vector. Four such vectors cover the third axis from the
end. Each combination of nodes of the axes before that is a *term*, with a start among the
coefficients and a product of weights.

The terms and the third axis are summed lane by lane, in the coefficients' precision, into 16
*partial sums*. The last two axes' weights are then applied once, in float64.
See docs/numerics.md, "Table lookups".
"""

from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, load, store, traced
from radarpd.table.lookup.compiled.memory import (
    DOUBLE_BYTES,
    axis_at,
    beyond,
    doubles,
    int32s,
    int64s,
    local_doubles,
    local_int32s,
    local_int64s,
    stencil_at,
    weights_of,
)
from radarpd.table.lookup.compiled.weights import (
    bucket_of,
    coordinate,
    interval_in_bucket,
    last_at_most,
    weights_in,
)
from radarpd.table.lookup.records import (
    FIRST_NODE,
    INTERVAL_SIZE,
    NO_SPLINE,
    NODE_COUNT,
    ORDER,
    PARTIAL_SUMS,
    START,
    VECTOR_AXES,
)

BATCH = 128
"""Points. More share more coefficients, but their partial sums must stay in the processor's cache.
Chosen by trial: see the row "every range free" of benchmarks/queries.py."""


@subroutine(forceinline=True)
def give_room(stencils: int, count: int, room: np.ndarray, terms: int) -> None:
    """Point each stencil at its part of `room`, which holds so many starts and as many products."""
    for i in range(count):
        stencil = stencil_at(stencils, i)
        stencil.starts = np.intp(room.ctypes.data) + DOUBLE_BYTES * 2 * terms * i
        stencil.products = stencil.starts + DOUBLE_BYTES * terms


@subroutine
def fill_stencils(interpolant: Any, points: Any, count: int, stencils: int) -> None:
    """Axis by axis, so that the points' chains of dependent steps overlap.

    `points` holds their addresses. Each stencil has room for its terms.
    """
    y = local_doubles(BATCH)
    bucket = local_int32s(BATCH)
    interval = local_int64s(BATCH)
    node_count = local_int64s(BATCH)
    for i in range(count):
        stencil = stencil_at(stencils, i)
        stencil.slab = stencil.corner = stencil.nearest = 0
        stencil.terms = 1
        int64s(stencil.starts)[0] = 0
        doubles(stencil.products)[0] = 1.0

    for position in range(interpolant.axis_count):
        axis = axis_at(interpolant.axes, position)
        intervals = doubles(axis.intervals)
        stride, slab_stride = axis.stride, axis.slab_stride
        from_end = interpolant.axis_count - position

        # Each point's interval, and in y its distance from that interval's start.
        for i in range(count + -count % WIDTH):
            y[i] = doubles(points[min(i, count - 1)])[axis.column]
        if axis.form == NO_SPLINE:
            for i in range(count):
                interval[i] = last_at_most(axis, y[i])
                y[i] = 0.0
        else:
            for i in range(0, count, WIDTH):
                store(y, i, coordinate(axis, load(y, i)))
                store(bucket, i, bucket_of(load(y, i), axis.origin, axis.scale))
            for i in range(count):
                interval[i] = interval_in_bucket(intervals, int32s(axis.buckets), bucket[i], y[i])
                y[i] -= intervals[interval[i] * INTERVAL_SIZE + START]

        # Its weights. An earlier axis borrows the first slot until its terms are made.
        slot = ORDER * max(VECTOR_AXES - from_end, 0)
        for i in range(count):
            stencil = stencil_at(stencils, i)
            row = interval[i] * INTERVAL_SIZE
            node_count[i] = int(intervals[row + NODE_COUNT])
            store(weights_of(stencil), slot, weights_in(intervals, row, y[i]))
            stencil.slab += interval[i] * slab_stride
            stencil.corner += int(intervals[row + FIRST_NODE]) * stride

        if interpolant.last_level > 0:  # only a curve is searched
            for i in range(count):
                stencil = stencil_at(stencils, i)
                weights = beyond(weights_of(stencil), slot)
                centroid = weights[1] + 2 * weights[2] + 3 * weights[3]
                node = min(max(int(centroid + 0.5), 0), node_count[i] - 1)
                stencil.nearest += node * (stride if from_end > 1 else 1)

        if from_end == VECTOR_AXES:
            for i in range(count):
                stencil_at(stencils, i).third_stride = stride if node_count[i] > 1 else 0
        elif from_end > VECTOR_AXES:
            for i in range(count):
                if node_count[i] > 1:
                    _multiply_terms(stencil_at(stencils, i), node_count[i], stride)


@traced
def _term_into_four(starts: Any, products: Any, term: Any, steps: Any, weights: Any) -> None:
    start, product = starts[term], products[term]
    starts[ORDER * term] = steps.load(0, ORDER) + start
    products[ORDER * term] = weights.load(0, ORDER) * product


@subroutine(forceinline=True)
def _multiply_terms(stencil: Any, nodes: int, stride: int) -> None:
    """Turn each term into one for every node of another axis. In place, so the last goes first."""
    starts, products = int64s(stencil.starts), doubles(stencil.products)
    weights = weights_of(stencil)
    steps = local_int64s(ORDER)
    for i in range(ORDER):
        steps[i] = i * stride
    if nodes == ORDER:
        for term in range(stencil.terms - 1, -1, -1):
            _term_into_four(starts, products, term, steps, weights)
    else:
        for term in range(stencil.terms * nodes - 1, -1, -1):
            starts[term] = starts[term // nodes] + steps[term % nodes]
            products[term] = products[term // nodes] * weights[term % nodes]
    stencil.terms *= nodes


@traced
def no_sums(data: Any) -> Any:
    """The partial sums of no terms, in the precision of `data`."""
    return data.load(0, PARTIAL_SUMS) * 0


@traced
def _third_axis_weights(weights: Any, data: Any) -> Any:
    return weights.load(0, ORDER).in_precision_of(data[0])


@traced
def _with_term(
    sums: Any, data: Any, corners: Any, start: Any, stride: Any, weights: Any, product: Any
) -> Any:
    """Each level's partial sums with one more term. `stride` and `weights` are the third axis's."""
    for node in range(ORDER):
        weight = weights.shuffle(weights, [node] * PARTIAL_SUMS) * product.in_precision_of(weights)
        rows = [data.load(corner + start + node * stride, PARTIAL_SUMS) for corner in corners]
        sums = [row * weight + so_far for so_far, row in zip(sums, rows, strict=True)]
    return sums


@subroutine(forceinline=True)
def with_terms(sums: Any, data: Any, corners: Any, stencil: Any, first: int, end: int) -> Any:
    """The partial `sums` of several levels, with the terms from `first` to before `end` added.

    `corners` is where the stencil starts in `data`, at each of those levels.
    """
    weights = _third_axis_weights(weights_of(stencil), data)
    starts, products = int64s(stencil.starts), doubles(stencil.products)
    stride = stencil.third_stride
    for term in range(first, end):
        sums = _with_term(sums, data, corners, starts[term], stride, weights, products[term])
    return sums


@traced
def finished(sums: Any, weights: Any) -> Any:
    """The value, from the partial sums of all the terms and a stencil's weights."""
    sums = sums.astype(np.float64)
    second_last, last = ORDER, 2 * ORDER
    rows = [
        sums.shuffle(sums, range(ORDER * node, ORDER * (node + 1))) * weights[second_last + node]
        for node in range(ORDER)
    ]
    return (((rows[0] + rows[1]) + (rows[2] + rows[3])) * weights.load(last, ORDER)).sum()


@subroutine(forceinline=True)
def value_of(data: Any, level_start: int, stencil: Any) -> float:
    """The interpolant of the level whose coefficients begin at `level_start`."""
    corners = (level_start + stencil.corner,)
    (sums,) = with_terms((no_sums(data),), data, corners, stencil, 0, stencil.terms)
    return finished(sums, weights_of(stencil))
