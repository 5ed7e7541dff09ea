"""From an axis's value to its interval and its four weights, as `intervals.locate` does in NumPy.

Each `axis` is an `AXIS` record, and `intervals` a pointer to its rows.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import traced
from radarpd.model.axes import COMPLEMENT, DECIBELS, MINUS_LOG
from radarpd.table.axis import HUGE, NEPERS_PER_DB
from radarpd.table.lookup.compiled.formulas import exp, log
from radarpd.table.lookup.compiled.memory import axis_at, doubles, int32s
from radarpd.table.lookup.records import (
    BUCKETS,
    CLIP,
    CUBICS,
    END,
    INTERVAL_SIZE,
    NO_SPLINE,
    ORDER,
    POINT_SIZE,
    ROUNDING,
    START,
)


@traced
def _affine(x: Any, slope: Any, offset: Any) -> Any:
    return np.minimum(x, HUGE) * slope + offset


@traced
def _ratio(a: Any, b: Any) -> Any:
    return a / b


@traced
def _times(a: Any, b: Any) -> Any:
    return a * b


@subroutine(forceinline=True)
def coordinate(axis: Any, x: Any) -> Any:
    """y = ±ln((X + offset) / (1 + saturation X)), as in table/axis.py, for a number or a vector."""
    form = axis.form
    if form == DECIBELS:
        x = _times(x, NEPERS_PER_DB)
        if axis.offset == 0 and axis.saturation == 0:
            return x
        x = exp(x)
    elif form == COMPLEMENT:
        x = _affine(x, -1.0, 1.0)
    elif form == MINUS_LOG:
        x = _times(log(x), -1.0)
    if axis.saturation != 0:
        x = _ratio(_affine(x, 1.0, axis.offset), _affine(x, axis.saturation, 1.0))
    elif axis.offset != 0:
        x = _affine(x, 1.0, axis.offset)
    x = log(x)
    return _times(x, -1.0) if form == COMPLEMENT or form == MINUS_LOG else x  # noqa: SIM109


@traced
def bucket_of(y: Any, origin: Any, scale: Any) -> Any:
    """The bucket of a coordinate. NaN takes the first."""
    place = y * scale + (0 - origin * scale)
    return np.minimum(np.where(place > 0, place, 0), BUCKETS - 1).astype(np.int32)


@subroutine(forceinline=True)
def interval_in_bucket(intervals: Any, buckets: Any, bucket: int, y: float) -> int:
    interval = np.intp(buckets[bucket])
    if interval < 0:  # a knot lies in this bucket
        interval = ~interval
        while y >= intervals[interval * INTERVAL_SIZE + END]:
            interval += 1
    return int(interval)


@subroutine(forceinline=True)
def interval_of(axis: Any, y: float) -> int:
    """The knot interval of a spline that holds this coordinate."""
    bucket = bucket_of(y, axis.origin, axis.scale)
    return interval_in_bucket(doubles(axis.intervals), int32s(axis.buckets), bucket, y)


@subroutine(forceinline=True)
def last_at_most(axis: Any, x: float) -> int:
    """On an axis that is no spline, the last row whose value is at most x, or else the first."""
    intervals = doubles(axis.intervals)
    first = 0
    count = axis.count
    while count > 1:
        half = count >> 1
        # A product, since the processor would mispredict a branch half the time.
        first += half * (intervals[(first + half) * INTERVAL_SIZE + START] <= x)
        count -= half
    return first


@traced
def weights_in(intervals: Any, row: Any, t: Any) -> Any:
    """The four weights, at `t` beyond the start of the interval whose numbers begin at `row`."""
    a, b, c, d = (intervals.load(row + CUBICS + ORDER * power, ORDER) for power in range(ORDER))
    return ((d * t + c) * t + b) * t + a


@subroutine
def confined(axis: Any, x: float, bounds: int) -> float:
    """`bounds.confine`: the value that answers for x, or NaN if there is none."""
    nearest = axis.low if x < axis.low else axis.high if x > axis.high else x
    if bounds == CLIP:
        x = nearest
    if axis.form == NO_SPLINE:
        intervals = doubles(axis.intervals)
        row = last_at_most(axis, x) * INTERVAL_SIZE
        below, above = intervals[row + START], intervals[row + END]
        nearest = above if above - x < x - below else below
    if x == nearest or abs(x - nearest) <= ROUNDING * abs(nearest) < np.inf:
        return nearest
    return math.nan


@subroutine(forceinline=True)
def fill_point(call: Any, values: Any, point: Any) -> int:
    """Make a `CALL`'s `values` a `point`. Returns the place of one that is outside, or else -1."""
    for column in range(POINT_SIZE):
        point[column] = doubles(call.point)[column]
    for i in range(call.axis_count):
        axis = axis_at(call.axes, i)
        point[axis.column] = confined(axis, values[i], call.bounds)
        if math.isnan(point[axis.column]):
            return i
    return -1
