"""Interpolation across many axes of only the eight levels around each point's SIR."""

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel
from radarpd.model.arrays import Floats
from radarpd.table.batches import LANES, blend
from radarpd.table.kernels import stencil

_CLEAR_RISE_DB = 0.02
"""A flatter window may be lifted by an inversion below it, so the whole curve is needed."""


@kernel(fastmath={"contract"})
def interpolate_near(
    data: np.ndarray,
    width: int,
    layout: NDArray[np.int64],
    knots: Floats,
    places: Floats,
    inner: tuple[int, int],
    sir_db: Floats,
    visits: NDArray[np.intp],
) -> Floats:
    """As `interpolate`, but a row is true only near `sir_db`, and merely rises elsewhere.

    The two `inner` axes are cubic. Points are taken in the order of `visits`.
    """
    axes, count = places.shape
    out, row, weights = np.empty((count, width)), np.empty(width), np.empty((axes, 4))
    starts, products = np.empty(4 ** (axes - 2), np.int64), np.empty(4 ** (axes - 2))
    strides, stride, top = np.empty(axes, np.int64), width, width - LANES
    for axis in range(axes - 1, -1, -1):
        strides[axis], stride = stride, stride * layout[axis, 1]
    a, b = inner
    steps = (strides[a], strides[b])
    for point in visits:
        starts[0], products[0], terms, corner, nearest = 0, 1.0, 1, 0, 0
        for axis in range(axes):
            own, y = weights[axis], places[axis, point]
            first, order = stencil(layout[axis, 0], knots[axis], layout[axis, 1], y, own)
            heaviest = 0
            for i in range(order):
                heaviest = i if own[i] > own[heaviest] else heaviest
            corner += first * strides[axis]
            nearest += (first + heaviest) * strides[axis]
            if axis != a and axis != b:
                for term in range(terms - 1, -1, -1):
                    start, product = starts[term], products[term]
                    for i in range(order):
                        starts[np.uintp(term * order + i)] = start + i * strides[axis]
                        products[np.uintp(term * order + i)] = product * own[i]
                terms *= order
        across = (weights[a, 0], weights[a, 1], weights[a, 2], weights[a, 3])
        along = (weights[b, 0], weights[b, 1], weights[b, 2], weights[b, 3])
        x, passed = sir_db[point], 0
        for k in range(width):
            passed += x >= data[nearest + k]
        # Two guesses at the window, and failing those every window in turn.
        for attempt in range(2 + (width + LANES - 1) // LANES):
            low = min(max(passed - LANES // 2, 0) if attempt < 2 else (attempt - 2) * LANES, top)
            for k in range(low, low + LANES):
                row[k] = 0.0
            for term in range(terms):
                if products[term] != 0:
                    at = corner + starts[term] + low
                    blend(data, at, steps, across, along, row, low, products[term])
            if attempt < 2:
                passed, clear = low + (x >= row[low]), True
                for k in range(low + 1, low + LANES):
                    passed += x >= row[k]
                    clear &= row[k] > row[k - 1] + _CLEAR_RISE_DB
                if clear and (low == 0 or passed > low + 2) and (low == top or passed < low + 7):
                    for k in range(low - 1, -1, -1):
                        row[k] = row[k + 1] - 1
                    for k in range(low + LANES, width):
                        row[k] = row[k - 1] + 1
                    break
        for k in range(width):
            out[point, k] = row[k]
    return out
