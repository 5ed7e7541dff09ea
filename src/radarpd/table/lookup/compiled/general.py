"""The general path: interpolation across any axes, of only the levels that a point needs.

A piece of a curve needs the SIRs at four levels, each of which is a sum over the point's stencil.
The piece is guessed, those four are summed together, and the guess is then checked. A wrong guess
costs more sums, and never changes the answer. See docs/numerics.md, "Table lookups".

`curves` and `offsets` are `INTERPOLANT` records.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import store, traced
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.formulas import (
    level_in_piece,
    level_of,
    make_monotone,
    pd_of,
    piece_at,
    sir_in_piece,
)
from radarpd.table.lookup.compiled.memory import (
    address_of,
    beyond,
    call_at,
    doubles,
    int32s,
    int64s,
    interpolant_at,
    is_set,
    local_doubles,
    local_int64s,
    local_singles,
    local_stencils,
    singles,
    stencil_at,
    weights_of,
)
from radarpd.table.lookup.compiled.stencils import (
    BATCH,
    fill_stencils,
    finished,
    give_room,
    no_sums,
    value_of,
    with_terms,
)
from radarpd.table.lookup.compiled.weights import fill_point
from radarpd.table.lookup.monotone import PIECE_LEVELS, PIECE_SIZE
from radarpd.table.lookup.records import (
    COLUMNS,
    NAN,
    OFFSET,
    ORDER,
    PARTIAL_SUMS,
    PD,
    POINT_SIZE,
    SIR,
)

_PFA = COLUMNS["pfa"]
_POINT_SUMS = PIECE_LEVELS * PARTIAL_SUMS
_BATCH_SUMS = BATCH * _POINT_SUMS
_TERMS_AT_ONCE = 4
"""How many of its terms a point sums before the next takes its turn. Fewer keep the shared
coefficients in the processor's cache, and more save reloading the partial sums. Chosen by trial:
see the row "every range free" of benchmarks/queries.py."""


@traced
def _level_sums(sums: Any, level: Any) -> Any:
    return sums.load(PARTIAL_SUMS * level, PARTIAL_SUMS)


@traced
def _load_sums(sums: Any) -> Any:
    return [_level_sums(sums, level) for level in range(PIECE_LEVELS)]


@traced
def _store_sums(sums: Any, vectors: Any) -> None:
    for level in range(PIECE_LEVELS):
        sums[PARTIAL_SUMS * level] = vectors[level]


@subroutine(forceinline=True)
def _guess_piece(curves: Any, stencil: Any, wanted: int, x: float) -> int:
    """The piece that holds the level x; or the SIR x, on the curve of the nearest coefficient."""
    data, levels = singles(curves.data), doubles(curves.levels)
    k = 0
    span = curves.last_level
    while span > 1:
        half = span >> 1
        nearest = stencil.corner + stencil.nearest + (k + half) * curves.level_stride
        edge = data[nearest] if wanted == PD else levels[k + half]
        k += half * np.intp(edge <= x)  # a branch would be mispredicted half the time
        span -= half
    return k


@subroutine(forceinline=True)
def _along_curve(
    curves: Any, stencil: Any, wanted: int, x: float, guess: int, sums: Any, curve: Floats
) -> float:
    """The level at the SIR x, or the SIR at the level x. `curve` is room for the SIRs.

    `sums` holds the partial sums of the four levels of the piece `guess`. Making a curve monotone
    works outwards from its middle, so an SIR may depend on those nearer the middle. They are
    summed too, as far in as a level that is known never to be moved.
    """
    data, last = singles(curves.data), curves.last_level
    unmoved = beyond(int32s(curves.unmoved_levels), stencil.slab * (last + 1))
    k = guess
    low, high = 0, -1  # the levels of `curve` that are filled: none yet
    while True:
        first, final = max(k - 1, 0), min(k + 2, last)
        bottom, top = min(first, unmoved[first]), max(final, unmoved[final])
        for level in range(bottom, top + 1):
            if low <= level <= high:
                continue
            if -1 <= level - guess <= 2:
                curve[level] = finished(_level_sums(sums, level - guess + 1), weights_of(stencil))
            else:
                curve[level] = value_of(data, level * curves.level_stride, stencil)
        low = min(bottom, low) if high >= 0 else bottom
        high = max(top, high)
        make_monotone(curve, low, high, curves.middle_level)
        if wanted == PD and k > 0 and x < curve[k]:
            k -= 1
        elif wanted == PD and k < last - 1 and x >= curve[k + 1]:
            k += 1
        else:
            break
    # An end piece reads one SIR beyond the curve, and gives it no weight.
    sirs = (curve[k - 1], curve[k], curve[k + 1], curve[k + 2])
    piece = piece_at(doubles(curves.pieces), k * PIECE_SIZE)
    return level_in_piece(x, sirs, piece) if wanted == PD else sir_in_piece(x, sirs, piece)


@subroutine
def _answer(
    curves: Any, offsets: Any, wanted: int, points: Any, given: Any, out: Any, order: Any, size: int
) -> bool:
    """Fill `out` at the `size` rows in `order`. Returns False at a slab that is not loaded."""
    stencils = local_stencils(BATCH)
    batch_sums = local_singles(_BATCH_SUMS)
    rows = local_int64s(BATCH)
    offset = local_doubles(BATCH)
    x = local_doubles(BATCH)
    pieces = local_int64s(BATCH)
    data, last, stride = singles(curves.data), curves.last_level, curves.level_stride

    # One allocation holds a curve, and then each stencil's starts and products, with some to spare.
    curve_room = last + 2
    term_room = max(curves.terms, offsets.terms) + ORDER
    work = np.empty(curve_room + 2 * term_room * min(size, BATCH))
    give_room(stencils, min(size, BATCH), work[curve_room:], term_room)

    for start in range(0, size, BATCH):
        count = min(BATCH, size - start)
        for i in range(count):
            rows[i] = address_of(beyond(points, order[start + i] * POINT_SIZE))

        # The threshold's offset.
        fill_stencils(offsets, rows, count, stencils)
        for i in range(count):
            stencil = stencil_at(stencils, i)
            if not is_set(offsets.ready + stencil.slab):
                return False
            offset[i] = value_of(doubles(offsets.data), 0, stencil)
        if wanted == OFFSET:
            for i in range(count):
                out[order[start + i]] = offset[i]
            continue

        # In x, the SIR less that offset, or the level; and a guess at its piece.
        fill_stencils(curves, rows, count, stencils)
        most_terms = 0
        for i in range(count):
            stencil = stencil_at(stencils, i)
            x[i] = given[order[start + i]]
            if not is_set(curves.ready + stencil.slab):
                return False
            if wanted == PD:
                x[i] -= offset[i]
            elif wanted == SIR:
                x[i] = level_of(x[i], doubles(rows[i])[_PFA])
            pieces[i] = _guess_piece(curves, stencil, wanted, x[i])
            most_terms = max(most_terms, stencil.terms)
            for level in range(PIECE_LEVELS):
                store(batch_sums, _POINT_SUMS * i + PARTIAL_SUMS * level, no_sums(data))

        # The partial sums of that piece's four levels. Neighbouring points share coefficients,
        # which stay in the cache if all take the same terms in turn.
        for first in range(0, most_terms, _TERMS_AT_ONCE):
            for i in range(count):
                stencil = stencil_at(stencils, i)
                end = min(first + _TERMS_AT_ONCE, stencil.terms)
                k = pieces[i]
                lower = stencil.corner + k * stride
                upper = lower + stride
                # An end piece repeats a level in place of its missing neighbour, without a branch.
                corners = (lower - stride * (k > 0), lower, upper, upper + stride * (k < last - 1))
                if first < end:
                    sums = beyond(batch_sums, _POINT_SUMS * i)
                    added = with_terms(_load_sums(sums), data, corners, stencil, first, end)
                    _store_sums(sums, added)

        for i in range(count):
            sums = beyond(batch_sums, _POINT_SUMS * i)
            stencil = stencil_at(stencils, i)
            x[i] = _along_curve(curves, stencil, wanted, x[i], pieces[i], sums, work)
        for i in range(count):
            pfa = doubles(rows[i])[_PFA]
            out[order[start + i]] = pd_of(x[i], pfa) if wanted == PD else x[i] + offset[i]
    return True


@kernel
def at_points(
    curves: int,
    offsets: int,
    wanted: int,
    points: Floats,
    given: Floats,
    out: Floats,
    order: np.ndarray,
) -> bool:
    """Answer points inside the domain, in this `order`. Returns False if a slab is not loaded."""
    return _answer(
        interpolant_at(curves),
        interpolant_at(offsets),
        wanted,
        doubles(points.ctypes.data),
        doubles(given.ctypes.data),
        doubles(out.ctypes.data),
        int64s(order.ctypes.data),
        len(order),
    )


@kernel(nogil=False)
def at_point(address: int, x: float, values: tuple[float, ...]) -> float:
    """Answer a `CALL`. NaN is no answer; for Pd, -1 - i says that value i is outside."""
    call = call_at(address)
    point = local_doubles(POINT_SIZE)
    outside = fill_point(call, values, point)
    if outside >= 0:
        return -1.0 - outside if call.wanted == PD and call.bounds != NAN else math.nan
    if call.wanted == SIR and not point[_PFA] <= x <= 1:
        return math.nan

    in_and_out = local_doubles(1)
    in_and_out[0] = x
    order = local_int64s(1)
    order[0] = 0
    curves, offsets = interpolant_at(call.curves), interpolant_at(call.offsets)
    done = _answer(curves, offsets, call.wanted, point, in_and_out, in_and_out, order, np.intp(1))
    return in_and_out[0] if done else math.nan
