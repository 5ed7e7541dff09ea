"""One point of a `BICUBIC` record, whose layout bicubic.py describes.

Its steps are those of an array's points, to the bit. `a` and `b` are the values of the first and
second axes, and `first` and `second` their weights. See docs/numerics.md, "Table lookups".
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import store, traced
from radarpd.table.lookup.compiled.formulas import (
    level_in_piece,
    level_of,
    make_monotone,
    pd_of,
    piece_at,
    sir_in_piece,
)
from radarpd.table.lookup.compiled.memory import (
    bicubic_at,
    call_at,
    doubles,
    is_set,
    local_singles,
    singles,
)
from radarpd.table.lookup.compiled.weights import confined, coordinate, interval_of, weights_in
from radarpd.table.lookup.monotone import PIECE_LEVELS, PIECE_SIZE, UPPER_LEVEL
from radarpd.table.lookup.records import (
    GROUP_PIECES,
    GROUP_SIZE,
    HIGHEST_SIR,
    INTERVAL_SIZE,
    NAN,
    ORDER,
    PD,
    START,
)

EVERY_LANE = 2**GROUP_SIZE - 1
INNER_LANES = sum(2**lane for lane in range(2, GROUP_PIECES + 1))
"""As bits: the lanes of a group that hold the levels between its pieces."""


@traced
def weighted_sum(vectors: Any, weights: Any) -> Any:
    return vectors[3] * weights[3] + (
        vectors[2] * weights[2] + (vectors[1] * weights[1] + vectors[0] * weights[0])
    )


@traced
def group_at(data: Any, at: Any) -> Any:
    """A group's coefficients at one node, in float32."""
    return data.load(at, GROUP_SIZE)


@traced
def cubic_sum(data: Any, at: Any, weights: Any) -> Any:
    """Σ weights[j] c[j], over four adjacent nodes."""
    return weighted_sum([group_at(data, at + j * GROUP_SIZE) for j in range(ORDER)], weights)


@traced
def bicubic_sum(data: Any, at: Any, row_stride: Any, first: Any, second: Any) -> Any:
    """Σ first[i] Σ second[j] c[i, j]."""
    rows = [cubic_sum(data, at + i * row_stride, second) for i in range(ORDER)]
    return weighted_sum(rows, first)


@subroutine(forceinline=True)
def group_sirs(data: Any, at: int, rank: int, row_stride: int, first: Any, second: Any) -> Any:
    """The SIRs of a group's levels, from its coefficients that start `at`."""
    if rank == 2:
        return bicubic_sum(data, at, row_stride, first, second)
    return cubic_sum(data, at, first) if rank == 1 else group_at(data, at)


@traced
def search_key(sir_db: Any) -> Any:
    """The SIR as it is compared with a group's: in float32, and below a lane with no level."""
    return np.minimum(sir_db, HIGHEST_SIR).astype(np.float32)


@traced
def count_at_most(sirs: Any, key: Any, lanes: Any) -> Any:
    """How many of these `lanes`, given as bits, are at most `key`."""
    return (sirs <= key).count(lanes)


@traced
def float32_weights(intervals: Any, row: Any, y: Any) -> Any:
    return weights_in(intervals, row, y - intervals[row + START]).astype(np.float32)


@traced
def load_weights(pointer: Any) -> Any:
    return pointer.load(0, ORDER)


@traced
def _piece_sirs(sirs: Any, lane: Any) -> Any:
    return [sirs[lane + i].astype(np.float64) for i in range(PIECE_LEVELS)]


@subroutine(forceinline=True)
def _locate(axis: Any, value: float) -> tuple[int, Any]:
    """The knot interval of a value, and its weights."""
    y = coordinate(axis, value)
    interval = interval_of(axis, y)
    return interval, float32_weights(doubles(axis.intervals), interval * INTERVAL_SIZE, y)


@subroutine
def _from_whole_curve(
    spline: Any, wanted: int, x: float, at: int, first: Any, second: Any
) -> tuple[int, Any]:
    """The piece that holds x and its SIRs, where the curve may have to be made monotone."""
    data = singles(spline.data)
    # As in the first group, level k is at k + 1.
    curve = np.empty(GROUP_PIECES * spline.groups + GROUP_SIZE - GROUP_PIECES)
    sirs = local_singles(GROUP_SIZE)
    for group in range(spline.groups - spline.index_groups):
        start = at + (spline.index_groups + group) * spline.group_stride
        store(sirs, 0, group_sirs(data, start, spline.rank, spline.row_stride, first, second))
        for lane in range(GROUP_SIZE):
            curve[GROUP_PIECES * group + lane] = sirs[lane]
    make_monotone(curve, 1, spline.last_level + 1, spline.middle_level + 1)
    pieces = singles(spline.pieces)
    k = 0
    while k < spline.last_level - 1:
        piece_end = curve[k + 2] if wanted == PD else pieces[k * PIECE_SIZE + UPPER_LEVEL]
        if not x >= piece_end:
            break
        k += 1
    return k, (curve[k], curve[k + 1], curve[k + 2], curve[k + 3])


@subroutine(forceinline=True)
def answer(spline: Any, wanted: int, x: float, a: float, b: float) -> float:
    """Pd at the SIR x, or the SIR at the Pd x, at a point inside the domain."""
    data, rank = singles(spline.data), spline.rank
    row_stride, group_stride = spline.row_stride, spline.group_stride
    at = 0  # where the point's coefficients start in a group
    first = second = load_weights(data)  # any numbers will do for an axis that is not there
    if rank == 2:
        interval, second = _locate(spline.second, b)
        at = interval * GROUP_SIZE
    if rank:
        interval, first = _locate(spline.first, a)
        at += interval * row_stride

    pfa = spline.pfa if spline.pfa_axis < 0 else b if spline.pfa_axis else a
    if wanted != PD and not pfa <= x <= 1:
        return math.nan
    x = x - spline.reference_db if wanted == PD else level_of(x, pfa)

    if spline.any_may_fall and is_set(spline.may_fall + at // GROUP_SIZE):
        k, sirs = _from_whole_curve(spline, wanted, x, at, first, second)
    else:
        group = k = 0
        if wanted == PD:
            for index in range(spline.index_groups):
                edges = group_sirs(data, at + index * group_stride, rank, row_stride, first, second)
                group += count_at_most(edges, search_key(x), EVERY_LANE)
        else:
            k = interval_of(spline.levels, x)
            group = k // GROUP_PIECES
        start = at + (spline.index_groups + group) * group_stride
        in_group = group_sirs(data, start, rank, row_stride, first, second)
        stored = local_singles(GROUP_SIZE)
        store(stored, 0, in_group)
        if wanted == PD:
            k = GROUP_PIECES * group + count_at_most(in_group, search_key(x), INNER_LANES)
            k = min(k, spline.last_level - 1)
        sirs = _piece_sirs(stored, k - GROUP_PIECES * group)

    piece = piece_at(singles(spline.pieces), k * PIECE_SIZE)
    if wanted == PD:
        return pd_of(level_in_piece(x, sirs, piece), pfa)
    return sir_in_piece(x, sirs, piece) + spline.reference_db


@kernel(nogil=False)
def at_point(address: int, x: float, values: tuple[float, float]) -> float:
    """Answer a `CALL`. NaN is no answer; for Pd, -1 - i says that value i is outside."""
    call = call_at(address)
    spline = bicubic_at(call.bicubic)
    a, b = values
    if call.swapped:
        a, b = b, a
    outside = -1
    if spline.rank > 1 and not spline.second.low <= b <= spline.second.high:
        b = confined(spline.second, b, call.bounds)
        if math.isnan(b):
            outside = 1 - call.swapped
    if spline.rank > 0 and not spline.first.low <= a <= spline.first.high:
        a = confined(spline.first, a, call.bounds)
        if math.isnan(a):
            outside = call.swapped
    if outside >= 0:
        return -1.0 - outside if call.wanted == PD and call.bounds != NAN else math.nan
    return answer(spline, call.wanted, x, a, b)
