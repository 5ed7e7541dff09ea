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
    stencil_at,
    words,
)
from radarpd.table.lookup.compiled.rulers import held
from radarpd.table.lookup.compiled.stencils import (
    BATCH,
    STENCIL_BYTES,
    fill_stencils,
    finished,
    nothing,
    value_of,
    with_terms,
)
from radarpd.table.lookup.compiled.tracing import put, traced
from radarpd.table.lookup.monotone import PIECE, level_in_piece, sir_in_piece
from radarpd.table.lookup.records import COLUMNS, NAN, OFFSET, PD, SIR, WIDTH

_PFA = COLUMNS["pfa"]
_POINT, _COLUMN, _STENCILS, _TOTALS = 8 * WIDTH, 8 * BATCH, STENCIL_BYTES * BATCH, 256 * BATCH
"""Bytes."""
_TERMS_AT_ONCE = 4


@traced
def _total(totals: Any, at: Any) -> Any:
    return totals.lanes(at, 16)


@traced
def _totals(totals: Any, at: Any) -> Any:
    return [_total(totals, at + 16 * j) for j in range(4)]


@traced
def _keep(totals: Any, at: Any, sums: Any) -> None:
    for j in range(4):
        totals[at + 16 * j] = sums[j]


@subroutine(forceinline=True)
def _guess(curves: Any, own: Any, wanted: int, x: float) -> int:
    """The piece that holds x. For Pd it is that of the nearest coefficient's curve."""
    data, levels, k, span = singles(curves.data), doubles(curves.levels), 0, curves.last
    while span > 1:
        half = span >> 1
        near = own.corner + own.heaviest + (k + half) * curves.level_stride
        edge = data[near] if wanted == PD else levels[k + half]
        k, span = k + half * np.intp(edge <= x), span - half
    return k


@subroutine(forceinline=True)
def _along(
    curves: Any, address: int, wanted: int, x: float, k: int, curve: Floats, totals: Any, at: int
) -> float:
    """The level at the SIR x, or the reverse. `totals` are those of the levels around piece k.

    `footings` gives, for a slab and a level, the nearest level towards the pivot that `make_rise`
    never moves.
    """
    data, last, guess = singles(curves.data), curves.last, k
    footings = words(curves.footings + 4 * stencil_at(address).slab * (last + 1))
    low, high = 0, -1
    while True:
        # `curve` is right from `low` to `high`. Widen that to hold the levels around piece k.
        first, end = max(k - 1, 0), min(k + 2, last)
        bottom, top = min(first, footings[first]), max(end, footings[end])
        for level in range(bottom, top + 1):
            if low <= level <= high:
                continue
            if -1 <= level - guess <= 2:
                total = _total(totals, at + 16 * (level - guess + 1))
                curve[level] = finished(total, doubles(address))
            else:
                curve[level] = value_of(data, level * curves.level_stride, address)
        low, high = min(bottom, low) if high >= 0 else bottom, max(top, high)
        make_rise(curve, low, high, curves.pivot)
        if wanted == PD and k > 0 and x < curve[k]:
            k -= 1
        elif wanted == PD and k < last - 1 and x >= curve[k + 1]:
            k += 1
        else:
            break
    sirs = (curve[k - 1], curve[k], curve[k + 1], curve[k + 2])
    piece = piece_at(doubles(curves.pieces), k * PIECE)
    return level_in_piece(x, sirs, piece) if wanted == PD else sir_in_piece(x, sirs, piece)


@subroutine
def _run(
    curves: Any,
    offsets: Any,
    wanted: int,
    points: int,
    given: Any,
    out: Any,
    visits: Any,
    size: int,
) -> bool:
    """Fill `out` at the rows `visits`. Returns False at a slab that is not ready."""
    stencils, totals, rows = stack(_STENCILS), singles(stack(_TOTALS)), integers(stack(_COLUMN))
    offset, x, pieces = doubles(stack(_COLUMN)), doubles(stack(_COLUMN)), integers(stack(_COLUMN))
    data, last, room = singles(curves.data), curves.last, max(curves.terms, offsets.terms) + 4
    work, stride = np.empty(last + 2 + 2 * room * min(size, BATCH)), curves.level_stride
    for i in range(min(size, BATCH)):
        own = stencil_at(stencils + i * STENCIL_BYTES)
        own.starts = np.intp(work.ctypes.data) + 8 * (last + 2 + 2 * room * i)
        own.products = own.starts + 8 * room
    for start in range(0, size, BATCH):
        count, terms = min(BATCH, size - start), 0
        for i in range(count):
            rows[i] = points + visits[start + i] * _POINT
        fill_stencils(offsets, rows, count, stencils)
        for i in range(count):
            if not is_set(offsets.ready + stencil_at(stencils + i * STENCIL_BYTES).slab):
                return False
            offset[i] = value_of(doubles(offsets.data), 0, stencils + i * STENCIL_BYTES)
        if wanted == OFFSET:
            for i in range(count):
                out[visits[start + i]] = offset[i]
            continue

        fill_stencils(curves, rows, count, stencils)
        for i in range(count):
            own, x[i] = stencil_at(stencils + i * STENCIL_BYTES), given[visits[start + i]]
            if not is_set(curves.ready + own.slab):
                return False
            if wanted == PD:
                x[i] -= offset[i]
            elif wanted == SIR:
                x[i] = level_of(x[i], doubles(rows[i])[_PFA])
            pieces[i], terms = _guess(curves, own, wanted, x[i]), max(terms, own.terms)
            for j in range(4):
                put(totals, 64 * i + 16 * j, nothing(data))
        # Neighbours share coefficients, which stay in the cache if all take the same terms in turn.
        for first in range(0, terms, _TERMS_AT_ONCE):
            for i in range(count):
                address = stencils + i * STENCIL_BYTES
                own, k = stencil_at(address), pieces[i]
                at, end = own.corner + k * stride, min(first + _TERMS_AT_ONCE, own.terms)
                bases = (
                    at - stride * (k > 0),
                    at,
                    at + stride,
                    at + stride + stride * (k < last - 1),
                )
                if first < end:
                    sums = with_terms(_totals(totals, 64 * i), data, bases, address, first, end)
                    _keep(totals, 64 * i, sums)
        for i in range(count):
            address = stencils + i * STENCIL_BYTES
            x[i] = _along(curves, address, wanted, x[i], pieces[i], work, totals, 64 * i)
        for i in range(count):
            pfa = doubles(rows[i])[_PFA]
            out[visits[start + i]] = pd_of(x[i], pfa) if wanted == PD else x[i] + offset[i]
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
    call, row = call_at(address), stack(_POINT)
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
