"""The weights of a batch of points in an `INTERPOLANT`, and the sums that they make.

The last three axes are summed in vectors, four nodes of each at once. Every combination of nodes
of the other axes is a term, with a start among the coefficients and a product of weights.
"""

from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd.table.lookup.compiled.memory import (
    RULER_BYTES,
    doubles,
    integers,
    ruler_at,
    stack,
    stencil_at,
    words,
)
from radarpd.table.lookup.compiled.rulers import (
    bucket_of,
    cell_from,
    coordinate,
    last_at_most,
    weights_in,
)
from radarpd.table.lookup.compiled.tracing import eight, four, put, traced
from radarpd.table.lookup.records import AS_GIVEN, CELL, EDGE, FIRST, ORDER, STENCIL

BATCH = 128
STENCIL_BYTES = STENCIL.itemsize
_COLUMN = 8 * BATCH


@subroutine
def fill_stencils(of: Any, points: Any, count: int, stencils: int) -> None:
    """Axis by axis, so that the points' chains of dependent steps overlap.

    `points` holds their addresses. Each stencil has room for its terms.
    """
    y, places = doubles(stack(_COLUMN)), words(stack(_COLUMN))
    found, orders = integers(stack(_COLUMN)), integers(stack(_COLUMN))
    for i in range(count):
        own = stencil_at(stencils + i * STENCIL_BYTES)
        own.slab, own.corner, own.heaviest, own.terms = 0, 0, 0, 1
        integers(own.starts)[0], doubles(own.products)[0] = 0, 1.0
    for axis in range(of.axes):
        ruler = ruler_at(of.rulers + axis * RULER_BYTES)
        cells, stride, from_last = doubles(ruler.cells), ruler.stride, of.axes - axis
        for i in range(count + -count % 8):
            y[i] = doubles(points[min(i, count - 1)])[ruler.column]
        if ruler.form == AS_GIVEN:
            for i in range(count):
                found[i], y[i] = last_at_most(ruler, y[i]), 0.0
        else:
            for i in range(0, count, 8):
                put(y, i, coordinate(ruler, eight(y, i)))
                put(places, i, bucket_of(eight(y, i), ruler.origin, ruler.scale))
            for i in range(count):
                found[i] = cell_from(cells, words(ruler.buckets), places[i], y[i])
                y[i] -= cells[found[i] * CELL + EDGE]
        place, slab_stride = 32 * max(3 - from_last, 0), ruler.slab_stride
        for i in range(count):
            address, at = stencils + i * STENCIL_BYTES, found[i] * CELL
            own, orders[i] = stencil_at(address), int(cells[at + ORDER])
            put(doubles(address + place), 0, weights_in(cells, at, y[i]))
            own.slab += found[i] * slab_stride
            own.corner += int(cells[at + FIRST]) * stride
        for i in range(count * (of.last > 0)):  # only a curve is searched
            address = stencils + i * STENCIL_BYTES
            weights = doubles(address + place)
            centre = weights[1] + 2 * weights[2] + 3 * weights[3]
            node = min(max(int(centre + 0.5), 0), orders[i] - 1)
            stencil_at(address).heaviest += node * (stride if from_last > 1 else 1)
        for i in range(count * (from_last >= 3)):
            address = stencils + i * STENCIL_BYTES
            if from_last == 3:
                stencil_at(address).deep = stride if orders[i] > 1 else 0
            elif orders[i] > 1:
                _spread(stencil_at(address), orders[i], stride, doubles(address))


@traced
def _branch(starts: Any, products: Any, term: Any, at: Any, steps: Any, weights: Any) -> None:
    start, product = starts[term], products[term]
    starts[at], products[at] = steps + start, weights * product


@subroutine(forceinline=True)
def _spread(own: Any, order: int, stride: int, weights: Any) -> None:
    """Turn each term into one for every node of another axis."""
    starts, products, steps = integers(own.starts), doubles(own.products), integers(stack(32))
    for i in range(4):
        steps[i] = i * stride
    if order == 4:
        for term in range(own.terms - 1, -1, -1):
            _branch(starts, products, term, 4 * term, four(steps, 0), four(weights, 0))
    else:
        for term in range(own.terms * order - 1, -1, -1):
            starts[term] = starts[term // order] + steps[term % order]
            products[term] = products[term // order] * weights[term % order]
    own.terms *= order


@traced
def _added(totals: Any, data: Any, bases: Any, at: Any, deep: Any, depths: Any, by: Any) -> Any:
    """Each total with one more term: four rows of 16 coefficients, summed in their precision."""
    for i in range(4):
        weight = depths.shuffle(depths, [i] * 16) * by.like(depths)
        rows = [data.lanes(base + at + i * deep, 16) for base in bases]
        totals = [row * weight + total for total, row in zip(totals, rows, strict=True)]
    return totals


@traced
def nothing(data: Any) -> Any:
    """A total of no terms."""
    return data.lanes(0, 16) * 0


@traced
def _depths(weights: Any, data: Any) -> Any:
    return weights.lanes(0, 4).like(data[0])


@subroutine(forceinline=True)
def with_terms(totals: Any, data: Any, bases: Any, address: int, first: int, end: int) -> Any:
    """The `totals` for the levels at `bases`, with some more terms of the stencil at `address`."""
    own, depths = stencil_at(address), _depths(doubles(address), data)
    starts, products, deep = integers(own.starts), doubles(own.products), own.deep
    for i in range(first, end):
        totals = _added(totals, data, bases, starts[i], deep, depths, products[i])
    return totals


@traced
def finished(total: Any, weights: Any) -> Any:
    """The value, from the total of all the terms and the last two axes' weights."""
    total = total.astype(np.float64)
    rows = [total.shuffle(total, range(4 * i, 4 * i + 4)) * weights[4 + i] for i in range(4)]
    return (((rows[0] + rows[1]) + (rows[2] + rows[3])) * weights.lanes(8, 4)).sum()


@subroutine(forceinline=True)
def value_of(data: Any, base: int, address: int) -> float:
    """The interpolant of the coefficients from `base`."""
    own = stencil_at(address)
    (total,) = with_terms((nothing(data),), data, (base + own.corner,), address, 0, own.terms)
    return finished(total, doubles(address))
