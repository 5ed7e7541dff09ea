"""The steps of bicubic_point.py, each taken for a whole batch of points before the next.

One point is a chain of dependent steps. A short loop over points has independent ones, which keep
the processor full. A `count` is a whole number of vectors of `WIDTH`.
"""

from typing import Any, NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, load, store, traced
from radarpd.table.lookup.compiled.bicubic_point import (
    EVERY_LANE,
    INNER_LANES,
    bicubic_sum,
    count_at_most,
    cubic_sum,
    float32_weights,
    group_at,
    group_sirs,
    search_key,
    weighted_sum,
)
from radarpd.table.lookup.compiled.formulas import level_in_piece, level_of, pd_of, sir_in_piece
from radarpd.table.lookup.compiled.memory import (
    beyond,
    doubles,
    int32s,
    local_doubles,
    local_int32s,
    local_singles,
    singles,
)
from radarpd.table.lookup.compiled.weights import bucket_of, coordinate, interval_in_bucket
from radarpd.table.lookup.monotone import LOWER_LEVEL, PIECE_SIZE
from radarpd.table.lookup.records import GROUP_PIECES, GROUP_SIZE, INTERVAL_SIZE, ORDER, PD

BATCH = 64
"""Points. Their working arrays, about 10 kB, leave most of the first-level cache to the table.
Chosen by trial: see the rows that start with "bound" in benchmarks/queries.py."""
_BATCH_SIRS = BATCH * GROUP_SIZE


class Batch(NamedTuple):
    """Coefficients as a `BICUBIC` has them, and each point's start among them and its weights."""

    data: Any
    rank: int
    row_stride: int
    group_stride: int
    starts: Any
    first: Any
    second: Any


class Planes(NamedTuple):
    """A third axis, along which the whole of a `Batch`'s coefficients repeat (see tricubic.py)."""

    stride: int
    weights: Any


@traced
def _count_between(x: Any, low: Any, high: Any) -> Any:
    return ((x >= low) & (x <= high)).count()


@traced
def _plus(a: Any, b: Any) -> Any:
    return a + b


@traced
def _point_weights(weights: Any, point: Any) -> Any:
    """As four numbers, which the processor spreads over a vector as it loads them."""
    return [weights[ORDER * point + i] for i in range(ORDER)]


@traced
def gather_four(pointer: Any, starts: Any, first_point: Any) -> Any:
    """The four float32 at each of eight points' `starts`, as four vectors with a lane a point.

    It is a transpose by two rounds of shuffles, each within a half of the register.
    """
    rows = [pointer.load(starts[first_point + i], 4) for i in range(8)]
    a, b, c, d = (rows[i].shuffle(rows[i + 4], range(8)) for i in range(4))
    return [
        a.shuffle(b, pairs).shuffle(c.shuffle(d, pairs), lanes).astype(np.float64)
        for pairs in ((0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15))
        for lanes in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15))
    ]


@subroutine
def locate(axis: Any, values: Any, count: int, found: Any, weights: Any) -> bool:
    """Fill in each value's knot interval and weights. Returns whether all are inside the axis."""
    y = local_doubles(BATCH)
    bucket = local_int32s(BATCH)
    low, high, origin, scale = axis.low, axis.high, axis.origin, axis.scale
    inside = 0
    for i in range(0, count, WIDTH):
        inside += _count_between(load(values, i), low, high)
        coordinates = coordinate(axis, load(values, i))
        store(y, i, coordinates)
        store(bucket, i, bucket_of(coordinates, origin, scale))
    intervals, buckets = doubles(axis.intervals), int32s(axis.buckets)
    for i in range(count):
        found[i] = interval = interval_in_bucket(intervals, buckets, bucket[i], y[i])
        store(weights, ORDER * i, float32_weights(intervals, interval * INTERVAL_SIZE, y[i]))
    return inside == count


@subroutine
def sum_groups(
    batch: Batch,
    planes: Planes | None,
    skip: int,
    count: int,
    out: Any,
    keys: Any,
    lanes: int,
    tally: Any,
) -> None:
    """Put in `out` the SIRs of the group that lies `skip` groups on from each point's start.

    To the point's `tally` is added the count of its `lanes` that are at most its key.
    """
    data = beyond(singles(batch.data), skip * batch.group_stride)
    starts = batch.starts
    if planes is not None:  # decided at compilation
        rank, row_stride, stride = batch.rank, batch.row_stride, planes.stride
        for i in range(count):
            first, second = _point_weights(batch.first, i), _point_weights(batch.second, i)
            in_planes = (
                group_sirs(data, starts[i] + 0 * stride, rank, row_stride, first, second),
                group_sirs(data, starts[i] + 1 * stride, rank, row_stride, first, second),
                group_sirs(data, starts[i] + 2 * stride, rank, row_stride, first, second),
                group_sirs(data, starts[i] + 3 * stride, rank, row_stride, first, second),
            )
            sirs = weighted_sum(in_planes, _point_weights(planes.weights, i))
            tally[i] += count_at_most(sirs, keys[i], lanes)
            store(out, GROUP_SIZE * i, sirs)
    elif batch.rank == 2:
        for i in range(count):
            first, second = _point_weights(batch.first, i), _point_weights(batch.second, i)
            sirs = bicubic_sum(data, starts[i], batch.row_stride, first, second)
            tally[i] += count_at_most(sirs, keys[i], lanes)
            store(out, GROUP_SIZE * i, sirs)
    elif batch.rank == 1:
        for i in range(count):
            sirs = cubic_sum(data, starts[i], _point_weights(batch.first, i))
            tally[i] += count_at_most(sirs, keys[i], lanes)
            store(out, GROUP_SIZE * i, sirs)
    else:
        for i in range(count):
            sirs = group_at(data, starts[i])
            tally[i] += count_at_most(sirs, keys[i], lanes)
            store(out, GROUP_SIZE * i, sirs)


@subroutine(forceinline=True)
def answer_batch(
    spline: Any,
    batch: Batch,
    planes: Planes | None,
    wanted: int,
    count: int,
    given: Any,
    pfa: Any,
    out: Any,
) -> bool:
    """Fill `out`, as if no curve had to be made monotone. Returns False at a Pd that none has."""
    x = local_doubles(BATCH)  # the SIR less the reference, or the level
    keys = local_singles(BATCH)
    group = local_int32s(BATCH)
    piece = local_int32s(BATCH)
    sirs = local_singles(_BATCH_SIRS)
    levels, reference_db, last = spline.levels, spline.reference_db, spline.last_level

    # Each point's group: from the index groups for an SIR, and from its piece for a level.
    if wanted == PD:
        for i in range(0, count, WIDTH):
            relative_db = _plus(load(given, i), -reference_db)
            store(x, i, relative_db)
            store(keys, i, search_key(relative_db))
        for i in range(count):
            group[i] = 0
        for index in range(spline.index_groups):
            # np.intp keeps numba from compiling the subroutine again for a literal.
            sum_groups(batch, planes, index, count, sirs, keys, np.intp(EVERY_LANE), group)
        for i in range(count):
            piece[i] = GROUP_PIECES * group[i]
    else:
        bucket = local_int32s(BATCH)
        for i in range(0, count, WIDTH):
            if _count_between(load(given, i), load(pfa, i), 1.0) < WIDTH:
                return False
            store(x, i, level_of(load(given, i), load(pfa, i)))
            store(bucket, i, bucket_of(load(x, i), levels.origin, levels.scale))
        intervals, buckets = doubles(levels.intervals), int32s(levels.buckets)
        for i in range(count):
            piece[i] = interval_in_bucket(intervals, buckets, bucket[i], x[i])
            group[i] = np.uint32(piece[i]) // np.uint32(GROUP_PIECES)  # unsigned is quicker
            keys[i] = 0

    # That group's SIRs, and for an SIR the piece among them.
    for i in range(count):
        batch.starts[i] += group[i] * batch.group_stride
    searched_lanes = INNER_LANES if wanted == PD else 0
    sum_groups(batch, planes, spline.index_groups, count, sirs, keys, searched_lanes, piece)
    sirs_start = local_int32s(BATCH)
    piece_start = local_int32s(BATCH)
    for i in range(count):
        k = min(piece[i], np.int32(last - 1))
        sirs_start[i] = GROUP_SIZE * i + k - GROUP_PIECES * group[i]
        piece_start[i] = k * PIECE_SIZE

    # The rational quadratic, with a point in each lane.
    slope_weights = singles(spline.pieces)
    piece_levels = beyond(slope_weights, LOWER_LEVEL)
    for i in range(0, count, WIDTH):
        around = gather_four(sirs, sirs_start, i)
        row = gather_four(slope_weights, piece_start, i)
        whole_row = row + gather_four(piece_levels, piece_start, i)  # tuples, laid end to end
        if wanted == PD:
            store(x, i, level_in_piece(load(x, i), around, whole_row))
        else:
            store(out, i, _plus(sir_in_piece(load(x, i), around, whole_row), reference_db))
    if wanted == PD:
        for i in range(0, count, WIDTH):
            store(out, i, pd_of(load(x, i), load(pfa, i)))
    return True
