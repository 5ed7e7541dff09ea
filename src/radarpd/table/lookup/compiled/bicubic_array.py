"""An array of points of a `BICUBIC` record, a batch at a time.

`a` and `b` are the values of its first and second axes.
"""

from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, store
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.bicubic_batch import BATCH, Batch, answer_batch, locate
from radarpd.table.lookup.compiled.bicubic_point import answer, cubic_sum, load_weights
from radarpd.table.lookup.compiled.memory import (
    DOUBLE_BYTES,
    beyond,
    bicubic_at,
    doubles,
    is_set,
    local_doubles,
    local_int32s,
    local_singles,
    singles,
)
from radarpd.table.lookup.records import GROUP_SIZE, ORDER

_BATCH_WEIGHTS = BATCH * ORDER


@subroutine
def in_vectors(array: Floats, first: int, count: int, spare: Any) -> Any:
    """A pointer to `count` values, adjacent and in whole vectors: in place, or copied to `spare`.

    An array of one value stands for that value at every point.
    """
    start = np.intp(array.ctypes.data)
    stride = array.strides[0] if len(array) > 1 else 0
    if stride == DOUBLE_BYTES and count % WIDTH == 0:
        return beyond(doubles(start), first)
    for i in range(count + -count % WIDTH):
        spare[i] = doubles(start + stride * (first + min(i, count - 1)))[0]
    return spare


@subroutine(forceinline=True)
def _without_last_axis(batch: Batch, groups: int, interval: int, room: np.ndarray) -> Batch:
    """The batch with that axis summed away, at its first point's value, into `room`.

    The sums are those that each point would make, in the same order, so no bit changes.
    """
    line_size = batch.row_stride if batch.rank == 2 else batch.group_stride
    weights = load_weights(batch.second if batch.rank == 2 else batch.first)
    summed = np.intp(room.ctypes.data)
    for line in range(groups * batch.group_stride // line_size):
        sirs = cubic_sum(singles(batch.data), line * line_size + interval * GROUP_SIZE, weights)
        store(singles(summed), line * GROUP_SIZE, sirs)
    group_stride = batch.group_stride // line_size * GROUP_SIZE
    return Batch(
        summed, batch.rank - 1, GROUP_SIZE, group_stride, batch.starts, batch.first, batch.second
    )


@subroutine(forceinline=True)
def overlap(a: Floats, b: Floats) -> bool:
    """Whether the spans of memory of two arrays meet. A stride may be negative."""
    a_first, b_first = np.intp(a.ctypes.data), np.intp(b.ctypes.data)
    a_last = a_first + (len(a) - 1) * a.strides[0]
    b_last = b_first + (len(b) - 1) * b.strides[0]
    later_start = max(min(a_first, a_last), min(b_first, b_last))
    earlier_end = min(max(a_first, a_last), max(b_first, b_last)) + DOUBLE_BYTES
    return bool(later_start < earlier_end)


@kernel
def at_points(address: int, wanted: int, given: Floats, a: Floats, b: Floats, out: Floats) -> bool:
    """Fill `out`. An input has its length, or one value.

    Returns False at a value outside the domain, or if `out` overlaps an input.
    """
    if overlap(out, given) or overlap(out, a) or overlap(out, b):
        return False
    spline = bicubic_at(address)
    starts = local_int32s(BATCH)
    first, second = local_singles(_BATCH_WEIGHTS), local_singles(_BATCH_WEIGHTS)
    batch = Batch(
        spline.data, spline.rank, spline.row_stride, spline.group_stride, starts, first, second
    )
    spare_x, spare_out = local_doubles(BATCH), local_doubles(BATCH)
    spare_a, spare_b = local_doubles(BATCH), local_doubles(BATCH)
    batch_a, batch_b = spare_a, spare_b
    interval_a, interval_b = local_int32s(BATCH), local_int32s(BATCH)
    pfa = local_doubles(BATCH)
    for i in range(min(BATCH, len(out) + WIDTH - 1)):
        interval_a[i] = interval_b[i] = 0
        pfa[i] = spline.pfa

    # Over several batches, it pays to sum away the last axes if each has one value.
    varying = spline.rank
    while varying and len(b if varying == 2 else a) == 1 and len(out) > BATCH:
        varying -= 1
    room = np.empty(spline.groups * spline.group_stride if varying < spline.rank else 0, np.float32)

    for start in range(0, len(out), BATCH):
        count = min(BATCH, len(out) - start)
        padded = count + -count % WIDTH
        if batch.rank > 0:
            batch_a = in_vectors(a, start, count, spare_a)
            if not locate(spline.first, batch_a, padded, interval_a, first):
                return False
        if batch.rank > 1:
            batch_b = in_vectors(b, start, count, spare_b)
            if not locate(spline.second, batch_b, padded, interval_b, second):
                return False
        while batch.rank > varying:
            interval = interval_b[0] if batch.rank == 2 else interval_a[0]
            batch = _without_last_axis(batch, spline.groups, interval, room)
        stride_a = batch.row_stride if batch.rank > 0 else 0
        stride_b = GROUP_SIZE if batch.rank > 1 else 0
        for i in range(padded):
            starts[i] = interval_a[i] * stride_a + interval_b[i] * stride_b

        x = in_vectors(given, start, count, spare_x)
        if spline.pfa_axis >= 0:
            pfa = batch_b if spline.pfa_axis else batch_a
        in_place = out.strides[0] == DOUBLE_BYTES and count == padded
        results = beyond(doubles(out.ctypes.data), start) if in_place else spare_out
        if not answer_batch(spline, batch, None, wanted, padded, x, pfa, results):
            return False
        if spline.any_may_fall:  # the few points whose curves may fall are answered again, singly
            row_nodes = spline.row_stride // GROUP_SIZE
            for i in range(count):
                if is_set(spline.may_fall + interval_a[i] * row_nodes + interval_b[i]):
                    results[i] = answer(spline, wanted, x[i], batch_a[i], batch_b[i])
        if not in_place:
            for i in range(count):
                out[start + i] = results[i]
    return True
