"""The general lookup: interpolation across any axes, of only the levels that a point needs."""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.formulas import level_of, make_rise, pd_of, piece_at
from radarpd.table.lookup.compiled.memory import (
    RULER_BYTES,
    call_at,
    doubles,
    integers,
    interpolant_at,
    is_set,
    ruler_at,
    singles,
    stack,
    words,
)
from radarpd.table.lookup.compiled.rulers import (
    cell_of,
    coordinate,
    held,
    last_at_most,
    weights_in,
)
from radarpd.table.lookup.compiled.tracing import traced
from radarpd.table.lookup.monotone import PIECE, level_in_piece, sir_in_piece
from radarpd.table.lookup.records import (
    AS_GIVEN,
    CELL,
    COLUMNS,
    EDGE,
    FIRST,
    NAN,
    OFFSET,
    ORDER,
    PD,
    SIR,
    WIDTH,
)

_PFA = COLUMNS["pfa"]
_TERM_BYTES = 8 * 4 ** (WIDTH - 3)
_POINT_BYTES, _WEIGHT_BYTES = 8 * WIDTH, 32 * WIDTH


@traced
def _put(pointer: Any, at: Any, lanes: Any) -> None:
    pointer[at] = lanes


@subroutine
def _stencil(of: Any, point: Any, starts: Any, products: Any, weights: Any) -> tuple[int, ...]:
    """Fill in four `weights` for each axis, and the terms of all axes but the last three.

    Returns the slab's cell, the position that the terms start from, their number, the steps of the
    two axes before the last, and the position of the heaviest coefficient.
    """
    terms, corner, heaviest, slab, deep, step = 1, 0, 0, 0, 0, 0
    starts[0], products[0] = 0, 1.0
    for axis in range(of.axes):
        ruler = ruler_at(of.rulers + axis * RULER_BYTES)
        cells, stride, x, t = doubles(ruler.cells), ruler.stride, point[ruler.column], 0.0
        if ruler.form == AS_GIVEN:
            cell = last_at_most(ruler, x)
        else:
            y = coordinate(ruler, x)
            cell = cell_of(ruler, y)
            t = y - cells[cell * CELL + EDGE]
        own, order = 4 * axis, int(cells[cell * CELL + ORDER])
        _put(weights, own, weights_in(cells, cell * CELL, t))
        slab += cell * ruler.slab_stride
        corner += int(cells[cell * CELL + FIRST]) * stride
        centre = weights[own + 1] + 2 * weights[own + 2] + 3 * weights[own + 3]
        heaviest += min(max(int(centre + 0.5), 0), order - 1) * stride
        if of.axes - 3 <= axis < of.axes - 1:
            deep, step = step, stride if order > 1 else 0
        elif axis < of.axes - 3 and order > 1:
            for term in range(terms - 1, -1, -1):
                start, product = starts[term], products[term]
                for i in range(order):
                    starts[term * order + i] = start + i * stride
                    products[term * order + i] = product * weights[own + i]
            terms *= order
    return slab, corner, terms, deep, step, corner + heaviest


def _across(rows: list[Any], weights: Any, product: Any, total: Any) -> Any:
    """`total` with one more term: four rows of 16 coefficients, summed in their own precision."""
    kind = str(rows[0].number).replace("float", "single")
    a, b, c, d = (weights[i].astype(kind) for i in range(4))
    term = rows[3] * d + (rows[2] * c + (rows[1] * b + rows[0] * a))
    return term * product.astype(kind) + total


@traced
def _add_adjacent(total: Any, data: Any, at: Any, deep: Any, weights: Any, product: Any) -> Any:
    return _across([data.lanes(at + i * deep, 16) for i in range(4)], weights, product, total)


@traced
def _add_apart(total: Any, data: Any, at: Any, deep: Any, step: Any, weights: Any, by: Any) -> Any:
    rows = []
    for i in range(4):
        a, b, c, d = (data.lanes(at + i * deep + j * step, 4) for j in range(4))
        rows.append(a.shuffle(b, range(8)).shuffle(c.shuffle(d, range(8)), range(16)))
    return _across(rows, weights, by, total)


@traced
def _start(data: Any, weights: Any, at: Any) -> Any:
    """A total of nothing, and the weights of the third axis from last."""
    return data.lanes(0, 16) * 0, weights.lanes(at, 4)


@traced
def _finish(total: Any, weights: Any, at: Any) -> Any:
    total = total.astype(np.float64)
    rows = [total.shuffle(total, range(4 * i, 4 * i + 4)) * weights[at + 4 + i] for i in range(4)]
    return (((rows[0] + rows[1]) + (rows[2] + rows[3])) * weights.lanes(at + 8, 4)).sum()


@subroutine(forceinline=True)
def _value(
    data: Any, base: int, stencil: Any, starts: Any, products: Any, weights: Any, axes: int
) -> float:
    """The interpolant of the coefficients from `base`."""
    _, _, terms, deep, step, _ = stencil
    total, depths = _start(data, weights, 4 * (axes - 3))
    if step == 4:
        for i in range(terms):
            total = _add_adjacent(total, data, base + starts[i], deep, depths, products[i])
    else:
        for i in range(terms):
            total = _add_apart(total, data, base + starts[i], deep, step, depths, products[i])
    return _finish(total, weights, 4 * (axes - 3))


@subroutine
def _run(
    curves: Any,
    offsets: Any,
    wanted: int,
    points: int,
    given: Any,
    out: Any,
    visits: Any,
    count: int,
) -> bool:
    """Fill `out` at the rows `visits`. Returns False at a slab that is not ready.

    `footings` gives, for a slab and a level, the nearest level towards the pivot that `make_rise`
    never moves.
    """
    starts, products = integers(stack(_TERM_BYTES)), doubles(stack(_TERM_BYTES))
    weights, last = doubles(stack(_WEIGHT_BYTES)), curves.last
    data, levels, stride = singles(curves.data), doubles(curves.levels), curves.level_stride
    curve, stencil, offset = np.zeros(last + 2), (0, 0, 0, 0, 0, 0), 0.0
    previous, low, high = doubles(points), 0, -1
    for visit in range(count):
        row = visits[visit]
        point, same = doubles(points + row * _POINT_BYTES), visit > 0
        for column in range(WIDTH):
            same = same and point[column] == previous[column]
        if not same:
            previous, high = point, -1
            stencil = _stencil(offsets, point, starts, products, weights)
            if not is_set(offsets.ready + stencil[0]):
                return False
            own = doubles(offsets.data)
            offset = _value(own, stencil[1], stencil, starts, products, weights, offsets.axes)
            if wanted != OFFSET:
                stencil = _stencil(curves, point, starts, products, weights)
                if not is_set(curves.ready + stencil[0]):
                    return False
        if wanted == OFFSET:
            out[row] = offset
            continue

        x, pfa = given[row], point[_PFA]
        x = x - offset if wanted == PD else level_of(x, pfa) if wanted == SIR else x
        k, span, footings = 0, last, words(curves.footings + 4 * stencil[0] * (last + 1))
        while span > 1:  # for Pd this is a guess, from the nearest coefficient's curve
            half = span >> 1
            edge = data[stencil[5] + (k + half) * stride] if wanted == PD else levels[k + half]
            k, span = k + half * (edge <= x), span - half
        first, end = k, k + 1
        while True:
            # `curve` is right from `low` to `high`. Widen that to hold `first` to `end`.
            bottom, top = min(first, footings[first]), max(end, footings[end])
            if high < 0 or high < bottom - 1 or low > top + 1:
                low, high = bottom, bottom - 1
            for level in range(bottom, top + 1):
                if not low <= level <= high:
                    at = stencil[1] + level * stride
                    curve[level] = _value(data, at, stencil, starts, products, weights, curves.axes)
            low, high = min(bottom, low), max(top, high)
            make_rise(curve, low, high, curves.pivot)
            if wanted == PD and k > 0 and x < curve[k]:
                k -= 1
                first, end = k, k + 1
            elif wanted == PD and k < last - 1 and x >= curve[k + 1]:
                k += 1
                first, end = k, k + 1
            elif first == max(k - 1, 0) and end == min(k + 2, last):
                break
            else:
                first, end = max(k - 1, 0), min(k + 2, last)
        sirs = (curve[k - 1], curve[k], curve[k + 1], curve[k + 2])
        piece = piece_at(doubles(curves.pieces), k * PIECE)
        if wanted == PD:
            out[row] = pd_of(level_in_piece(x, sirs, piece), pfa)
        else:
            out[row] = sir_in_piece(x, sirs, piece) + offset
    return True


@kernel
def at_points(
    curves: int,
    offsets: int,
    wanted: int,
    points: Floats,
    given: Floats,
    out: Floats,
    visits: np.ndarray,
) -> bool:
    """Answer points inside the domain. Returns False if a slab is not ready."""
    return _run(
        interpolant_at(curves),
        interpolant_at(offsets),
        wanted,
        np.intp(points.ctypes.data),
        doubles(given.ctypes.data),
        doubles(out.ctypes.data),
        integers(visits.ctypes.data),
        len(visits),
    )


@kernel(nogil=False)
def at_point(address: int, x: float, values: tuple[float, ...]) -> float:
    """Answer a `CALL`. NaN is no answer; for Pd, -1 - i says that value i is outside."""
    call, row = call_at(address), stack(_POINT_BYTES)
    point, found, visits = doubles(row), doubles(stack(8)), integers(stack(8))
    for column in range(WIDTH):
        point[column] = doubles(call.point)[column]
    for i in range(call.count):
        ruler = ruler_at(call.rulers + i * RULER_BYTES)
        point[ruler.column] = held(ruler, values[i], call.bounds)
        if math.isnan(point[ruler.column]):
            return -1.0 - i if call.wanted == PD and call.bounds != NAN else math.nan
    if call.wanted == SIR and not point[_PFA] <= x <= 1:
        return math.nan
    found[0], visits[0] = x, 0
    curves, offsets = interpolant_at(call.curves), interpolant_at(call.offsets)
    done = _run(curves, offsets, call.wanted, row, found, found, visits, np.intp(1))
    return found[0] if done else math.nan
