"""An array of points of a `TRICUBIC` record, whose layout tricubic.py describes, a batch at a time.

`a` and `b` are the values of the first and second axes beside `pfa`.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, load, store, traced
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.bicubic_array import in_vectors, overlap
from radarpd.table.lookup.compiled.bicubic_batch import (
    BATCH,
    Batch,
    Planes,
    answer_batch,
    gather_four,
    locate,
    sum_groups,
)
from radarpd.table.lookup.compiled.bicubic_point import EVERY_LANE, float32_weights, search_key
from radarpd.table.lookup.compiled.memory import (
    bicubic_at,
    doubles,
    is_set,
    local_doubles,
    local_int32s,
    local_singles,
    pfa_knots_at,
    tricubic_at,
)
from radarpd.table.lookup.compiled.roots import find_pfas, offset_of
from radarpd.table.lookup.compiled.weights import interval_of
from radarpd.table.lookup.inversion import ENDS
from radarpd.table.lookup.records import (
    CLIP,
    GROUP_SIZE,
    INTERVAL_SIZE,
    NAN,
    ORDER,
    PD,
    UNANSWERED,
)

_BATCH_WEIGHTS, _BATCH_ENDS, _BATCH_SUMS = BATCH * ORDER, BATCH * ENDS, BATCH * GROUP_SIZE


@traced
def _offset_and_key(v: Any, pulses: Any, reference_db: Any) -> Any:
    offset = offset_of(v, pulses) - reference_db
    return offset, search_key(-offset)


@subroutine(forceinline=True)
def _find_intervals(
    table: Any, batch: Batch, count: int, v: Any, offset: Any, interval: Any, ends: Any
) -> None:
    """Fill in each threshold's `offset` less the reference, its knot `interval` and its `ends`."""
    keys, sums, places = local_singles(BATCH), local_singles(_BATCH_SUMS), local_int32s(BATCH)
    for i in range(0, count, WIDTH):
        offsets, negated = _offset_and_key(load(v, i), table.pulses, table.reference_db)
        store(offset, i, offsets)
        store(keys, i, negated)
    for i in range(count):
        interval[i], places[i] = 0, GROUP_SIZE * i
    for group in range(table.knot_groups):
        sum_groups(batch, None, group, count, sums, keys, np.intp(EVERY_LANE), interval)
    for i in range(count):
        batch.starts[i] += interval[i] * batch.group_stride
    sum_groups(batch, None, table.knot_groups, count, sums, keys, np.intp(0), interval)
    for i in range(0, count, WIDTH):
        rows = gather_four(sums, places, i)
        for end in range(ENDS):
            store(ends, end * count + i, rows[end])


@kernel
def at_points(
    address: int, bounds: int, v: Floats, sir_db: Floats, a: Floats, b: Floats, out: Floats
) -> bool:
    """Fill `out`, and say whether every point is answered. An input has its length, or one value.

    It stops at a value of an axis that is outside the domain, or if `out` overlaps an input. It
    leaves `UNANSWERED` a point that is to raise, or whose curve may have to be made monotone.
    """
    if overlap(out, v) or overlap(out, sir_db) or overlap(out, a) or overlap(out, b):
        return False
    table = tricubic_at(address)
    spline, knots = bicubic_at(table.curves), pfa_knots_at(table.pfa_knots)
    rank, row_stride, group_stride = spline.rank, spline.row_stride, spline.group_stride
    cells, starts, along_b = local_int32s(BATCH), local_int32s(BATCH), local_int32s(BATCH)
    first, second = local_singles(_BATCH_WEIGHTS), local_singles(_BATCH_WEIGHTS)
    thresholds = Batch(table.thresholds, rank, row_stride, group_stride, starts, first, second)
    curves = Batch(spline.data, rank, row_stride, group_stride, starts, first, second)
    planes = Planes(spline.groups * group_stride, local_singles(_BATCH_WEIGHTS))
    spare, spare_v = local_doubles(BATCH), local_doubles(BATCH)
    interval, ends = local_int32s(BATCH), local_doubles(_BATCH_ENDS)
    offset, nearest = local_doubles(BATCH), local_doubles(BATCH)
    y, pfa = local_doubles(BATCH), local_doubles(BATCH)
    x, pd = local_doubles(BATCH), local_doubles(BATCH)
    all_answered = True

    for start in range(0, len(out), BATCH):
        count = min(BATCH, len(out) - start)
        padded = count + -count % WIDTH

        # The weights on the two axes, and from them the Pfa.
        for i in range(padded):
            cells[i] = 0
        if rank > 0:
            if not locate(spline.first, in_vectors(a, start, count, spare), padded, cells, first):
                return False
            for i in range(padded):
                cells[i] *= row_stride
        if rank > 1:
            values = in_vectors(b, start, count, spare)
            if not locate(spline.second, values, padded, along_b, second):
                return False
            for i in range(padded):
                cells[i] += along_b[i] * GROUP_SIZE
        for i in range(padded):
            starts[i] = cells[i]
        batch_v = in_vectors(v, start, count, spare_v)
        _find_intervals(table, thresholds, padded, batch_v, offset, interval, ends)
        find_pfas(knots, padded, interval, ends, offset, nearest, y, pfa)

        # Pd on that Pfa's curve, if there is a target.
        batch_sir = in_vectors(sir_db, start, count, spare)
        targets = 0
        for i in range(padded):
            x[i] = batch_sir[i] - (nearest[i] + table.reference_db)
            targets += batch_sir[i] != -math.inf
        if targets:
            intervals = doubles(table.planes.intervals)
            for i in range(padded):
                plane = interval_of(table.planes, y[i])
                starts[i] = cells[i] + plane * planes.stride
                weights = float32_weights(intervals, plane * INTERVAL_SIZE, y[i])
                store(planes.weights, ORDER * i, weights)
            answer_batch(spline, curves, planes, np.intp(PD), padded, x, pfa, pd)
        found = pd if targets else pfa

        for i in range(count):
            answer, excess_db = found[i], offset[i] - nearest[i]
            has_target = batch_sir[i] != -math.inf
            if has_target and is_set(spline.may_fall + cells[i] // GROUP_SIZE):
                answer = UNANSWERED
            if math.isnan(excess_db):
                answer = UNANSWERED if batch_v[i] < 0 else math.nan
            elif abs(excess_db) > knots.end_slack_db and bounds != CLIP:
                answer = math.nan if bounds == NAN else UNANSWERED
            all_answered &= answer != UNANSWERED
            out[start + i] = answer
    return all_answered
