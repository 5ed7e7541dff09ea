"""The passes that take a batch of points on a `Plane` to their answers.

Each is a short loop of independent steps, which keeps the processor full. A `count` is a whole
number of vectors of eight.
"""

from typing import Any, NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd.table.lookup.compiled.formulas import level_of, pd_of
from radarpd.table.lookup.compiled.memory import doubles, singles, stack, words
from radarpd.table.lookup.compiled.plane_point import (
    EVERY_LANE,
    INNER_LANES,
    on_line,
    on_plane,
    passed,
    searched,
    single_weights,
)
from radarpd.table.lookup.compiled.rulers import bucket_of, cell_from, coordinate
from radarpd.table.lookup.compiled.tracing import eight, put, traced
from radarpd.table.lookup.monotone import PIECE, level_in_piece, sir_in_piece
from radarpd.table.lookup.records import CELL, LANES, PD, STEP

BATCH = 64
COLUMN = 8 * BATCH
_WINDOWS = 4 * LANES * BATCH
"""Bytes."""


class Batch(NamedTuple):
    """Coefficients as a `PLANE` has them, and each point's start among them and its weights."""

    data: Any
    rank: int
    row: int
    window: int
    starts: Any
    first: Any
    second: Any


@traced
def _between(x: Any, low: Any, high: Any) -> Any:
    return ((x >= low) & (x <= high)).sum()


@traced
def _shifted(x: Any, by: Any) -> Any:
    return x + by, searched(x + by)


@traced
def _weights(pointer: Any, at: Any) -> Any:
    """As numbers, which the processor spreads over a vector as it loads them."""
    return [pointer[at + i] for i in range(4)]


@traced
def _columns(pointer: Any, starts: Any, at: Any) -> Any:
    """The four float32 at each of eight `starts`, as four float64 vectors."""
    rows = [pointer.lanes(starts[at + i], 4) for i in range(8)]
    a, b, c, d = (rows[i].shuffle(rows[i + 4], range(8)) for i in range(4))
    return [
        a.shuffle(b, pairs).shuffle(c.shuffle(d, pairs), lanes).astype(np.float64)
        for pairs in ((0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15))
        for lanes in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15))
    ]


@subroutine
def place(ruler: Any, values: Any, count: int, found: Any, weights: Any) -> bool:
    """Find each value's cell and weights. Returns whether all are inside."""
    y, places, inside = doubles(stack(COLUMN)), words(stack(COLUMN)), 0
    low, high, origin, scale = ruler.low, ruler.high, ruler.origin, ruler.scale
    for i in range(0, count, 8):
        inside += _between(eight(values, i), low, high)
        x = coordinate(ruler, eight(values, i))
        put(y, i, x)
        put(places, i, bucket_of(x, origin, scale))
    cells, buckets = doubles(ruler.cells), words(ruler.buckets)
    for i in range(count):
        found[i] = cell = cell_from(cells, buckets, places[i], y[i])
        put(weights, 4 * i, single_weights(cells, cell * CELL, y[i]))
    return inside == count


@subroutine
def _windows(
    batch: Batch, skip: int, count: int, found: Any, x: Any, lanes: int, sums: Any
) -> None:
    """Each point's window, `skip` on from its start. Counts the `lanes` that x has passed."""
    data, starts = singles(batch.data + 4 * skip * batch.window), batch.starts
    for i in range(count * (batch.rank == 2)):
        a, b = _weights(batch.first, 4 * i), _weights(batch.second, 4 * i)
        sirs = on_plane(data, np.intp(starts[i]), batch.row, a, b)
        sums[i] += passed(sirs, x[i], lanes)
        put(found, LANES * i, sirs)
    for i in range(count * (batch.rank == 1)):
        sirs = on_line(data, np.intp(starts[i]), _weights(batch.first, 4 * i))
        sums[i] += passed(sirs, x[i], lanes)
        put(found, LANES * i, sirs)
    for i in range(count * (batch.rank == 0)):
        sirs = eight(data, np.intp(starts[i]))
        sums[i] += passed(sirs, x[i], lanes)
        put(found, LANES * i, sirs)


@subroutine(forceinline=True)
def answer_batch(
    plane: Any, batch: Batch, wanted: int, count: int, given: Any, pfa: Any, out: Any
) -> bool:
    """Returns False at a Pd that no SIR gives."""
    x, rounded, windows = doubles(stack(COLUMN)), singles(stack(COLUMN)), singles(stack(_WINDOWS))
    chosen, pieces, lanes = words(stack(COLUMN)), words(stack(COLUMN)), words(stack(COLUMN))
    levels, middle, last = plane.levels, plane.middle, plane.last
    if wanted == PD:
        for i in range(0, count, 8):
            exact, single = _shifted(eight(given, i), -middle)
            put(x, i, exact)
            put(rounded, i, single)
        for i in range(count):
            chosen[i] = 0
        for guide in range(plane.guides):
            _windows(batch, guide, count, windows, rounded, np.intp(EVERY_LANE), chosen)
        for i in range(count):
            pieces[i] = STEP * chosen[i]
    else:
        for i in range(0, count, 8):
            if _between(eight(given, i), eight(pfa, i), 1.0) < 8:
                return False
            put(x, i, level_of(eight(given, i), eight(pfa, i)))
            put(lanes, i, bucket_of(eight(x, i), levels.origin, levels.scale))
        cells, buckets = doubles(levels.cells), words(levels.buckets)
        for i in range(count):
            pieces[i] = cell_from(cells, buckets, lanes[i], x[i])
            chosen[i], rounded[i] = np.uint32(pieces[i]) // np.uint32(STEP), 0
    for i in range(count):
        batch.starts[i] += chosen[i] * batch.window
    _windows(batch, plane.guides, count, windows, rounded, INNER_LANES * (wanted == PD), pieces)
    for i in range(count):
        k = min(pieces[i], np.int32(last - 1))
        lanes[i], pieces[i] = LANES * i + k - STEP * chosen[i], k * PIECE

    weights, ends = singles(plane.pieces), singles(plane.pieces + 16)
    for i in range(0, count, 8):
        sirs = _columns(windows, lanes, i)
        piece = _columns(weights, pieces, i) + _columns(ends, pieces, i)
        if wanted == PD:
            put(x, i, level_in_piece(eight(x, i), sirs, piece))
        else:
            put(out, i, _shifted(sir_in_piece(eight(x, i), sirs, piece), middle)[0])
    for i in range(0, count * (wanted == PD), 8):
        put(out, i, pd_of(eight(x, i), eight(pfa, i)))
    return True
