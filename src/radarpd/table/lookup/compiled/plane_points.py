"""An array of points on a `Plane`."""

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.memory import doubles, is_set, plane_at, singles, stack, words
from radarpd.table.lookup.compiled.plane_passes import BATCH, COLUMN, Batch, answer_batch, place
from radarpd.table.lookup.compiled.plane_point import answer, on_line
from radarpd.table.lookup.compiled.tracing import four, put
from radarpd.table.lookup.records import LANES

_WEIGHTS = 16 * BATCH


@subroutine
def _gathered(array: Floats, first: int, count: int, spare: int) -> int:
    """The address of whole vectors of these values, which is `spare` if they must be copied."""
    start, stride = np.intp(array.ctypes.data), array.strides[0] * (len(array) > 1)
    if stride == 8 and count % 8 == 0:
        return int(start + 8 * first)
    for i in range(count + -count % 8):
        doubles(spare)[i] = doubles(start + stride * (first + min(i, count - 1)))[0]
    return spare


@subroutine(forceinline=True)
def _without_last_axis(batch: Batch, windows: int, cell: int, room: np.ndarray) -> Batch:
    """The batch with that axis summed away at its first point, in the order that a point would."""
    length = batch.row if batch.rank == 2 else batch.window
    weights, fewer = four(batch.second if batch.rank == 2 else batch.first, 0), room.ctypes.data
    for i in range(windows * batch.window // length):
        sums = on_line(singles(batch.data), i * length + cell * LANES, weights)
        put(singles(fewer), i * LANES, sums)
    size = batch.window // length * LANES
    return Batch(
        np.intp(fewer), batch.rank - 1, LANES, size, batch.starts, batch.first, batch.second
    )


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
    plane, starts = plane_at(address), words(stack(COLUMN))
    first, second = singles(stack(_WEIGHTS)), singles(stack(_WEIGHTS))
    batch = Batch(plane.data, plane.rank, plane.row, plane.window, starts, first, second)
    spare_x, spare_a, spare_b = stack(COLUMN), stack(COLUMN), stack(COLUMN)
    cell_a, cell_b, pfa = words(stack(COLUMN)), words(stack(COLUMN)), doubles(stack(COLUMN))
    at_a, at_b, spare_out = doubles(spare_a), doubles(spare_b), stack(COLUMN)
    for i in range(min(BATCH, len(out) + 7)):
        cell_a[i], cell_b[i], pfa[i] = 0, 0, plane.pfa
    varying = plane.rank
    while varying and len(b if varying == 2 else a) == 1 and len(out) > BATCH:
        varying -= 1
    room = np.empty(plane.windows * plane.window * (varying < plane.rank), np.float32)

    for start in range(0, len(out), BATCH):
        count = min(BATCH, len(out) - start)
        whole = count + -count % 8
        if batch.rank > 0:
            at_a = doubles(_gathered(a, start, count, spare_a))
            if not place(plane.first, at_a, whole, cell_a, first):
                return False
        if batch.rank > 1:
            at_b = doubles(_gathered(b, start, count, spare_b))
            if not place(plane.second, at_b, whole, cell_b, second):
                return False
        while batch.rank > varying:
            cell = cell_b[0] if batch.rank == 2 else cell_a[0]
            batch = _without_last_axis(batch, plane.windows, cell, room)
        step_a, step_b = batch.row * (batch.rank > 0), LANES * (batch.rank > 1)
        for i in range(whole):
            starts[i] = cell_a[i] * step_a + cell_b[i] * step_b
        x = doubles(_gathered(given, start, count, spare_x))
        pfa = pfa if plane.pfa_axis < 0 else at_b if plane.pfa_axis else at_a
        direct = out.strides[0] == 8 and count == whole
        results = doubles(np.intp(out.ctypes.data) + 8 * start if direct else spare_out)
        if not answer_batch(plane, batch, wanted, whole, x, pfa, results):
            return False
        for i in range(count * plane.any_rough):
            if is_set(plane.rough + cell_a[i] * (plane.row // LANES) + cell_b[i]):
                results[i] = answer(plane, wanted, x[i], at_a[i], at_b[i])
        for i in range(count * (not direct)):
            out[start + i] = results[i]
    return True
