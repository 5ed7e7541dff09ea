"""From an axis's value to its cell and its weights. Each takes a `RULER` record."""

import math
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.axes import COMPLEMENT, DECIBELS, MINUS_LOG
from radarpd.table.axis import HUGE, NEPERS_PER_DB
from radarpd.table.lookup.compiled.formulas import exp, log
from radarpd.table.lookup.compiled.memory import doubles, words
from radarpd.table.lookup.compiled.tracing import traced
from radarpd.table.lookup.records import (
    AS_GIVEN,
    BUCKETS,
    CELL,
    CLIP,
    EDGE,
    NEXT,
    POWERS,
    ROUNDING,
)


@traced
def _line(x: Any, slope: Any, offset: Any) -> Any:
    return np.minimum(x, HUGE) * slope + offset


@traced
def _ratio(a: Any, b: Any) -> Any:
    return a / b


@traced
def _times(a: Any, b: Any) -> Any:
    return a * b


@subroutine(forceinline=True)
def coordinate(ruler: Any, x: Any) -> Any:
    """`axis.coordinate`, for a number or a vector."""
    form = ruler.form
    if form == DECIBELS:
        x = _times(x, NEPERS_PER_DB)
        if ruler.offset == 0 and ruler.saturation == 0:
            return x
        x = exp(x)
    elif form == COMPLEMENT:
        x = _line(x, -1.0, 1.0)
    elif form == MINUS_LOG:
        x = _times(log(x), -1.0)
    if ruler.saturation != 0:
        x = _ratio(_line(x, 1.0, ruler.offset), _line(x, ruler.saturation, 1.0))
    elif ruler.offset != 0:
        x = _line(x, 1.0, ruler.offset)
    x = log(x)
    return _times(x, -1.0) if form == COMPLEMENT or form == MINUS_LOG else x  # noqa: SIM109


@traced
def bucket_of(y: Any, origin: Any, scale: Any) -> Any:
    place = y * scale + (0 - origin * scale)
    return np.minimum(np.where(place > 0, place, 0), BUCKETS - 1).astype(np.int32)


@subroutine(forceinline=True)
def cell_from(cells: Any, buckets: Any, bucket: int, y: float) -> int:
    cell = np.intp(buckets[bucket])
    if cell < 0:
        cell = ~cell
        while y >= cells[cell * CELL + NEXT]:
            cell += 1
    return int(cell)


@subroutine(forceinline=True)
def cell_of(ruler: Any, y: float) -> int:
    """The cell of a range that holds this coordinate."""
    bucket = bucket_of(y, ruler.origin, ruler.scale)
    return cell_from(doubles(ruler.cells), words(ruler.buckets), bucket, y)


@subroutine(forceinline=True)
def last_at_most(ruler: Any, x: float) -> int:
    """The last cell whose single value is at most x, or the first."""
    cells, first, count = doubles(ruler.cells), 0, ruler.count
    while count > 1:
        half = count >> 1
        first += half * (cells[(first + half) * CELL + EDGE] <= x)
        count -= half
    return first


@traced
def weights_in(cells: Any, at: Any, t: Any) -> Any:
    """The four weights of the cell that starts `at`, at `t` beyond its edge."""
    a, b, c, d = (cells.lanes(at + POWERS + 4 * power, 4) for power in range(4))
    return ((d * t + c) * t + b) * t + a


@subroutine
def held(ruler: Any, x: float, bounds: int) -> float:
    """`bounds.confine`: the value that answers for x, or NaN."""
    nearest = ruler.low if x < ruler.low else ruler.high if x > ruler.high else x
    x = nearest if bounds == CLIP else x
    if ruler.form == AS_GIVEN:
        cells, at = doubles(ruler.cells), last_at_most(ruler, x) * CELL
        above = cells[at + NEXT] - x < x - cells[at + EDGE]
        nearest = cells[at + NEXT] if above else cells[at + EDGE]
    return (
        nearest
        if x == nearest or abs(x - nearest) <= ROUNDING * abs(nearest) < np.inf
        else math.nan
    )
