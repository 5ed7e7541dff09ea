"""`Inversion.pfa`, for a batch of points whose knot intervals have been found.

`knots` is a `PFA_KNOTS` record, and a `count` is a whole number of vectors of `WIDTH`.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, load, store, traced
from radarpd.table.lookup import inversion
from radarpd.table.lookup.compiled.formulas import exp, log
from radarpd.table.lookup.compiled.memory import doubles
from radarpd.table.lookup.inversion import LEAST_V, MOST_STEPS, MOST_V, RESIDUAL_DB

pfa_or_side = traced(inversion.pfa_or_side)
_first_guess = traced(inversion.first_guess)
_improved = traced(inversion.improved)


@traced
def offset_of(v: Any, pulses: Any) -> Any:
    """`encoding.offset_db`. NaN stays NaN, and a negative threshold gives it."""
    held = np.minimum(np.maximum(v, LEAST_V), MOST_V)
    guard = held / pulses
    larger = 0.5 * (np.absolute(held - 1) + np.sqrt((held - 1) * (held - 1) + guard))
    offset = log(np.where(held >= 1, larger, 0.25 * guard / larger)) * (10 / math.log(10))
    return np.where(v >= 0, offset, np.nan)


@traced
def _count_above(x: Any, limit: Any) -> Any:
    return (x > limit).count()


@traced
def _pfa_at(y: Any, offset: Any, saturation: Any, low: Any, high: Any) -> Any:
    """`Axis.value`."""
    ratio = exp(-y)
    return np.minimum(np.maximum(exp((offset - ratio) / (1 - saturation * ratio)), low), high)


@subroutine
def find_pfas(
    knots: Any, count: int, interval: Any, ends: Any, offset: Any, nearest: Any, y: Any, pfa: Any
) -> None:
    """Fill in the table's `nearest` to each `offset`, its `pfa`, and that Pfa's coordinate `y`.

    `ends` has a row of `count` for each of the `ENDS`.
    """
    for i in range(0, count, WIDTH):
        first, last = load(ends, i), load(ends, count + i)
        left, right = load(ends, 2 * count + i), load(ends, 3 * count + i)
        inside, cubic, bracket = _first_guess(load(offset, i), (first, last, left, right))
        for step in range(MOST_STEPS):
            bracket, residual = _improved(cubic, bracket, float(step))
            if not _count_above(residual, RESIDUAL_DB):
                break
        store(nearest, i, inside)
        store(y, i, bracket[0])
    at = doubles(knots.knots)
    for i in range(count):
        y[i] = at[interval[i]] + y[i] * (at[interval[i] + 1] - at[interval[i]])
    axis = knots.axis
    for i in range(0, count, WIDTH):
        store(pfa, i, _pfa_at(load(y, i), axis.offset, axis.saturation, axis.low, axis.high))
