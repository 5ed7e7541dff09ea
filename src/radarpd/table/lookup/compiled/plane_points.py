"""An array of points on a `Plane`, in passes over a batch that keep the processor full."""

from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.formulas import level_of, pd_of
from radarpd.table.lookup.compiled.memory import (
    doubles,
    integers,
    is_set,
    plane_at,
    singles,
    stack,
    words,
)
from radarpd.table.lookup.compiled.plane_point import (
    answer,
    four,
    on_line,
    passed,
    passed_inside,
    put,
    single_weights,
    window,
)
from radarpd.table.lookup.compiled.rulers import bucket_of, cell_from, coordinate
from radarpd.table.lookup.compiled.tracing import traced
from radarpd.table.lookup.monotone import PIECE, level_in_piece, sir_in_piece
from radarpd.table.lookup.records import CELL, LANES, PD, STEP

_BATCH = 64
_COLUMN, _WEIGHTS, _WINDOWS = 8 * _BATCH, 16 * _BATCH, 4 * LANES * _BATCH
"""Bytes."""


@traced
def _eight(pointer: Any, at: Any) -> Any:
    return pointer.lanes(at, 8)


@traced
def _between(x: Any, low: Any, high: Any) -> Any:
    return ((x >= low) & (x <= high)).sum()


@traced
def _shifted(x: Any, by: Any) -> Any:
    x = x + by
    return x, x.astype(np.float32)


@traced
def _columns(pointer: Any, starts: Any, at: Any, skip: Any) -> Any:
    """The four float32 that lie `skip` beyond each of eight `starts`, as four float64 vectors."""
    rows = [pointer.lanes(starts[at + i] + skip, 4) for i in range(8)]
    a, b, c, d = (rows[i].shuffle(rows[i + 4], range(8)) for i in range(4))
    columns = []
    for pairs in ((0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)):
        for lanes in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)):
            column = a.shuffle(b, pairs).shuffle(c.shuffle(d, pairs), lanes)
            columns.append(column.astype(np.float64))
    return columns


@subroutine
def _gathered(array: Floats, first: int, count: int, spare: int) -> int:
    """The address of whole vectors of these values, which is `spare` if they must be copied."""
    start, stride = np.intp(array.ctypes.data), array.strides[0] * (len(array) > 1)
    if stride == 8 and count % 8 == 0:
        return int(start + 8 * first)
    for i in range(count + -count % 8):
        doubles(spare)[i] = doubles(start + stride * (first + min(i, count - 1)))[0]
    return spare


@subroutine
def _place(ruler: Any, values: Any, count: int, found: Any, weights: Any) -> bool:
    """Find each value's cell and weights, unless one is outside."""
    y, places, inside = doubles(stack(_COLUMN)), words(stack(_COLUMN)), 0
    for i in range(0, count, 8):
        x = _eight(values, i)
        inside += _between(x, ruler.low, ruler.high)
        x = coordinate(ruler, x)
        put(y, i, x)
        put(places, i, bucket_of(x, ruler.origin, ruler.scale))
    cells, buckets = doubles(ruler.cells), words(ruler.buckets)
    for i in range(count):
        own = y[i]
        cell = cell_from(cells, buckets, places[i], own)
        found[i] = cell
        put(weights, 4 * i, single_weights(cells, cell * CELL, own))
    return inside == count


@subroutine(forceinline=True)
def _overlap(a: Floats, b: Floats) -> bool:
    here, there = np.intp(a.ctypes.data), np.intp(b.ctypes.data)
    end, other_end = here + (len(a) - 1) * a.strides[0], there + (len(b) - 1) * b.strides[0]
    return bool(
        max(min(here, end), min(there, other_end)) < min(max(here, end), max(there, other_end)) + 8
    )


@kernel
def at_points(address: int, wanted: int, given: Floats, a: Floats, b: Floats, out: Floats) -> bool:
    """Fill `out`. An input has its length, or one value.

    Returns False at a value outside the domain, or if `out` overlaps an input.
    """
    if _overlap(out, given) or _overlap(out, a) or _overlap(out, b):
        return False
    plane = plane_at(address)
    spare_x, spare_a, spare_b, spare_out = (
        stack(_COLUMN),
        stack(_COLUMN),
        stack(_COLUMN),
        stack(_COLUMN),
    )
    cell_a, cell_b = integers(stack(_COLUMN)), integers(stack(_COLUMN))
    first, second = singles(stack(_WEIGHTS)), singles(stack(_WEIGHTS))
    x, pfa, rounded = doubles(stack(_COLUMN)), doubles(stack(_COLUMN)), singles(stack(_COLUMN))
    chosen, lanes, pieces = (
        integers(stack(_COLUMN)),
        integers(stack(_COLUMN)),
        integers(stack(_COLUMN)),
    )
    windows, table, places = singles(stack(_WINDOWS)), singles(plane.pieces), words(stack(_COLUMN))
    data, rank, row, size = singles(plane.data), plane.rank, plane.row, plane.window
    guides, last, middle = plane.guides, plane.last, plane.middle
    for i in range(min(_BATCH, len(out) + 7)):
        cell_a[i], cell_b[i], pfa[i] = 0, 0, plane.pfa
    # An axis with one value for all points is summed away once, in the order that a point would.
    steady = int(rank > 0 and len(b if rank == 2 else a) == 1)
    steady = (steady + (steady and rank == 2 and len(a) == 1)) * (len(out) > _BATCH)
    reduced = np.empty(plane.windows * size * (steady > 0), np.float32)
    at_a, at_b = doubles(spare_a), doubles(spare_b)

    for start in range(0, len(out), _BATCH):
        count = min(_BATCH, len(out) - start)
        whole = count + -count % 8
        if rank > 0:
            at_a = doubles(_gathered(a, start, count, spare_a))
            if not _place(plane.first, at_a, whole, cell_a, first):
                return False
        if rank > 1:
            at_b = doubles(_gathered(b, start, count, spare_b))
            if not _place(plane.second, at_b, whole, cell_b, second):
                return False
        while rank > plane.rank - steady:
            cell, weights = (
                (cell_b[0], four(second, 0)) if rank == 2 else (cell_a[0], four(first, 0))
            )
            length, fewer = row if rank == 2 else size, singles(reduced.ctypes.data)
            for i in range(plane.windows * size // length):
                put(fewer, i * LANES, on_line(data, i * length + cell * LANES, weights))
            data, rank, row, size = fewer, rank - 1, LANES, size // length * LANES
        pfa = pfa if plane.pfa_axis < 0 else at_b if plane.pfa_axis else at_a
        values, step_a, step_b = (
            doubles(_gathered(given, start, count, spare_x)),
            row * (rank > 0),
            LANES * (rank > 1),
        )

        if wanted == PD:
            for i in range(0, whole, 8):
                exact, single = _shifted(_eight(values, i), -middle)
                put(x, i, exact)
                put(rounded, i, single)
            for i in range(whole):
                chosen[i] = 0
            for guide in range(guides):
                for i in range(whole):
                    at = guide * size + cell_a[i] * step_a + cell_b[i] * step_b
                    found = window(data, at, rank, row, four(first, 4 * i), four(second, 4 * i))
                    chosen[i] += passed(found, rounded[i])
        else:
            levels = plane.levels
            for i in range(0, whole, 8):
                if _between(_eight(values, i), _eight(pfa, i), 1.0) < 8:
                    return False
                level = level_of(_eight(values, i), _eight(pfa, i))
                put(x, i, level)
                put(places, i, bucket_of(level, levels.origin, levels.scale))
            cells, buckets = doubles(levels.cells), words(levels.buckets)
            for i in range(whole):
                pieces[i] = cell_from(cells, buckets, places[i], x[i])
                chosen[i] = np.uint32(pieces[i]) // np.uint32(STEP)
        for i in range(whole):
            own = chosen[i]
            at = (guides + own) * size + cell_a[i] * step_a + cell_b[i] * step_b
            found = window(data, at, rank, row, four(first, 4 * i), four(second, 4 * i))
            put(windows, LANES * i, found)
            k = (
                min(STEP * own + passed_inside(found, rounded[i]), last - 1)
                if wanted == PD
                else pieces[i]
            )
            lanes[i], pieces[i] = LANES * i + k - STEP * own, k * PIECE

        direct = out.strides[0] == 8 and count == whole
        results = doubles(np.intp(out.ctypes.data) + 8 * start if direct else spare_out)
        for i in range(0, whole, 8):
            sirs = _columns(windows, lanes, i, 0)
            piece = _columns(table, pieces, i, 0) + _columns(table, pieces, i, 4)
            if wanted == PD:
                put(x, i, level_in_piece(_eight(x, i), sirs, piece))
            else:
                put(results, i, _shifted(sir_in_piece(_eight(x, i), sirs, piece), middle)[0])
        for i in range(0, whole * (wanted == PD), 8):
            put(results, i, pd_of(_eight(x, i), _eight(pfa, i)))
        for i in range(count * plane.any_rough):
            if is_set(plane.rough + cell_a[i] * (plane.row // LANES) + cell_b[i]):
                results[i] = answer(plane, wanted, values[i], at_a[i], at_b[i])
        for i in range(count * (not direct)):
            out[start + i] = results[i]
    return True
