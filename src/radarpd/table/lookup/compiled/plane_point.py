"""One point of a `Plane`. Its steps are those of an array's points, to the bit."""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.table.lookup.compiled.formulas import level_of, make_rise, pd_of, piece_at
from radarpd.table.lookup.compiled.memory import call_at, doubles, is_set, plane_at, singles, stack
from radarpd.table.lookup.compiled.rulers import cell_of, coordinate, held, weights_in
from radarpd.table.lookup.compiled.tracing import eight, four, put, traced
from radarpd.table.lookup.monotone import PIECE, level_in_piece, sir_in_piece
from radarpd.table.lookup.records import CELL, EDGE, HIGHEST_SIR, LANES, NAN, PD, STEP

EVERY_LANE, INNER_LANES = 2**LANES - 1, 2 ** (STEP + 1) - 4
"""As bits. The inner lanes hold the levels between a window's pieces."""


def _mixed(runs: list[Any], weights: Any) -> Any:
    return runs[3] * weights[3] + (
        runs[2] * weights[2] + (runs[1] * weights[1] + runs[0] * weights[0])
    )


@traced
def on_line(data: Any, at: Any, weights: Any) -> Any:
    return _mixed([data.lanes(at + i * LANES, LANES) for i in range(4)], weights)


@traced
def on_plane(data: Any, at: Any, row: Any, first: Any, second: Any) -> Any:
    return _mixed([on_line(data, at + i * row, second) for i in range(4)], first)


@subroutine(forceinline=True)
def window(data: Any, at: int, rank: int, row: int, first: Any, second: Any) -> Any:
    """The SIRs in a window, from its coefficients `at` and each axis's weights."""
    if rank == 2:
        return on_plane(data, at, row, first, second)
    return on_line(data, at, first) if rank == 1 else eight(data, at)


@traced
def searched(x: Any) -> Any:
    return np.minimum(x, HIGHEST_SIR).astype(np.float32)


@traced
def passed(sirs: Any, x: Any, lanes: Any) -> Any:
    """How many of these `lanes`, given as bits, are at most x."""
    return (sirs <= x).sum(lanes)


@traced
def single_weights(cells: Any, at: Any, y: Any) -> Any:
    return weights_in(cells, at, y - cells[at + EDGE]).astype(np.float32)


@traced
def _around(sirs: Any, at: Any) -> Any:
    return [sirs[at + i].astype(np.float64) for i in range(4)]


@subroutine(forceinline=True)
def _placed(ruler: Any, x: float) -> tuple[int, Any]:
    y = coordinate(ruler, x)
    cell = cell_of(ruler, y)
    return cell, single_weights(doubles(ruler.cells), cell * CELL, y)


@subroutine
def _rough(plane: Any, wanted: int, x: float, at: int, first: Any, second: Any) -> tuple[int, Any]:
    """The piece and its SIRs, from the whole curve made to rise."""
    curve, lanes = np.empty(STEP * plane.windows + 3), singles(stack(32))
    for own in range(plane.windows - plane.guides):
        start = at + (plane.guides + own) * plane.window
        put(lanes, 0, window(singles(plane.data), start, plane.rank, plane.row, first, second))
        for i in range(LANES):
            curve[STEP * own + i] = lanes[i]
    make_rise(curve, 1, plane.last + 1, plane.pivot + 1)
    k = 0
    while k < plane.last - 1:
        if not x >= (curve[k + 2] if wanted == PD else singles(plane.pieces)[k * PIECE + 5]):
            break
        k += 1
    return k, (curve[k], curve[k + 1], curve[k + 2], curve[k + 3])


@subroutine(forceinline=True)
def answer(plane: Any, wanted: int, x: float, a: float, b: float) -> float:
    """Pd at the SIR x, or the reverse, at a point inside the domain."""
    data, rank, row, size, at = singles(plane.data), plane.rank, plane.row, plane.window, 0
    first = second = four(data, 0)
    if rank == 2:
        cell, second = _placed(plane.second, b)
        at = cell * LANES
    if rank:
        cell, first = _placed(plane.first, a)
        at += cell * row
    pfa = plane.pfa if plane.pfa_axis < 0 else b if plane.pfa_axis else a
    if wanted != PD and not pfa <= x <= 1:
        return math.nan
    x = x - plane.middle if wanted == PD else level_of(x, pfa)
    if plane.any_rough and is_set(plane.rough + at // LANES):
        k, sirs = _rough(plane, wanted, x, at, first, second)
    else:
        own, k, lanes = 0, 0, singles(stack(32))
        if wanted == PD:
            for guide in range(plane.guides):
                found = window(data, at + guide * size, rank, row, first, second)
                own += passed(found, searched(x), EVERY_LANE)
        else:
            k = cell_of(plane.levels, x)
            own = k // STEP
        found = window(data, at + (plane.guides + own) * size, rank, row, first, second)
        put(lanes, 0, found)
        if wanted == PD:
            k = min(STEP * own + passed(found, searched(x), INNER_LANES), plane.last - 1)
        sirs = _around(lanes, k - STEP * own)
    piece = piece_at(singles(plane.pieces), k * PIECE)
    if wanted == PD:
        return pd_of(level_in_piece(x, sirs, piece), pfa)
    return sir_in_piece(x, sirs, piece) + plane.middle


@kernel(nogil=False)
def at_point(address: int, x: float, values: tuple[float, float]) -> float:
    """Answer a `CALL`. NaN is no answer; for Pd, -1 - i says that value i is outside."""
    call = call_at(address)
    plane, (a, b), outside = plane_at(call.plane), values, -1
    if call.swapped:
        a, b = b, a
    if plane.rank > 1 and not plane.second.low <= b <= plane.second.high:
        b = held(plane.second, b, call.bounds)
        outside = 1 - call.swapped if math.isnan(b) else outside
    if plane.rank > 0 and not plane.first.low <= a <= plane.first.high:
        a = held(plane.first, a, call.bounds)
        outside = call.swapped if math.isnan(a) else outside
    if outside >= 0:
        return -1.0 - outside if call.wanted == PD and call.bounds != NAN else math.nan
    return answer(plane, call.wanted, x, a, b)
