"""Kernels on panels: polynomials that each stand for a probability over one interval.

A law is a run of adjoining panels of the log odds ln(F / (1 - F)) against the log of a power.
That form is smooth, and gives both tails with their relative accuracy.
"""

import math

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, Lanes, absolute, combine, if_less, load, real, splat, total
from radarpd.solver.lane_math import LN2, exp, log

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

DEGREE = 12
LOW, HIGH, FORM, POWERS = range(4)
"""A panel's columns. The coefficients, from POWERS on, are of a variable that runs from -1 to 1."""
LOG_ODDS, SURVIVAL, CDF = range(3)
"""What a panel's polynomial gives."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(WIDTH)
_MAX_PIECES = 1000


@subroutine(forceinline=True)
def _polynomial(panels: Floats, i: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """The value and the slope."""
    scale = 2 / (panels[i, HIGH] - panels[i, LOW])
    t = (x - panels[i, LOW]) * scale - 1
    value, slope = splat(panels[i, POWERS + DEGREE]), splat(0.0)
    for n in range(DEGREE - 1, -1, -1):
        slope = slope * t + value
        value = value * t + panels[i, POWERS + n]
    return value, slope * scale


@subroutine(forceinline=True)
def _tails(log_odds: Lanes) -> tuple[Lanes, Lanes]:
    ratio = exp(if_less(absolute(log_odds), 300.0, 0 - absolute(log_odds), -300.0))
    large = 1 / (1 + ratio)
    small = ratio * large
    return if_less(log_odds, 0.0, large, small), if_less(log_odds, 0.0, small, large)


@subroutine
def _gauss(
    law: Floats, i: int, other: Floats, j: int, place: float, rest: bool, low: float, high: float
) -> tuple[float, float]:
    """The means of the tails of `other[j]`, over the part of `law[i]` from `low` to `high`.

    They are taken at place + x, or with `rest` at ln(exp(place) - exp(x)).
    """
    half = 0.5 * (high - low)
    x = low + half * (1 + load(_NODES, 0))
    log_odds, slope = _polynomial(law, i, x)
    above, below = _tails(log_odds)
    weight = half * load(_WEIGHTS, 0) * slope * above * below
    if rest:
        x = real(log(combine(1 - exp(if_less(x - place, -40.0, -40.0, x - place)), 0.0)))
    value = _polynomial(other, j, place + x)[0]
    if other[j, FORM] == LOG_ODDS:
        above, below = _tails(value)
    elif other[j, FORM] == SURVIVAL:
        above, below = value, 1 - value
    else:
        above, below = 1 - value, value
    return total(weight * above), total(weight * below)


@subroutine
def _add_integral(
    law: Floats,
    i: int,
    other: Floats,
    j: int,
    place: float,
    rest: bool,
    span: tuple[float, float],
    allowed: tuple[float, float, float],
    sums: tuple[float, float],
    stack: Floats,
) -> tuple[float, float]:
    """`sums` plus `_gauss` over `span`, which is halved until that changes little; else NaN.

    `allowed` is the relative change, and the absolute ones in the two tails.
    """
    above, below = sums
    stack[0, 0], stack[0, 1] = span
    stack[0, 2], stack[0, 3] = _gauss(law, i, other, j, place, rest, span[0], span[1])
    top = 0
    for _ in range(_MAX_PIECES):
        low, high = stack[top, 0], stack[top, 1]
        middle = 0.5 * (low + high)
        left = _gauss(law, i, other, j, place, rest, low, middle)
        right = _gauss(law, i, other, j, place, rest, middle, high)
        more, less = left[0] + right[0], left[1] + right[1]
        if (
            abs(more - stack[top, 2]) <= allowed[0] * abs(above + more) + allowed[1]
            and abs(less - stack[top, 3]) <= allowed[0] * abs(below + less) + allowed[2]
        ):
            above, below, top = above + more, below + less, top - 1
            if top < 0:
                return above, below
        else:
            stack[top, 1], stack[top, 2], stack[top, 3] = middle, left[0], left[1]
            top += 1
            stack[top, 0], stack[top, 1] = middle, high
            stack[top, 2], stack[top, 3] = right
    return math.nan, math.nan


@subroutine
def _holding(panels: Floats, starts: Indices, law: int, x: float) -> int:
    i = starts[law]
    while i + 1 < starts[law + 1] and panels[i, HIGH] < x:
        i += 1
    return i


@subroutine
def _value(panels: Floats, i: int, x: float) -> float:
    t, value = 2 * (x - panels[i, LOW]) / (panels[i, HIGH] - panels[i, LOW]) - 1, 0.0
    for n in range(DEGREE, -1, -1):
        value = value * t + panels[i, POWERS + n]
    return value


@kernel
def log_odds_at(panels: Floats, starts: Indices, which: Indices, x: Floats) -> Floats:
    """The log odds of the laws `which` at `x`."""
    out = np.empty(len(x))
    for n in range(len(x)):
        out[n] = _value(panels, _holding(panels, starts, which[n], x[n]), x[n])
    return out


@kernel
def quantiles(panels: Floats, starts: Indices, log_odds: float) -> Floats:
    """Where each law has these log odds."""
    out = np.empty(len(starts) - 1)
    for law in range(len(out)):
        i = starts[law]
        while i + 1 < starts[law + 1] and _value(panels, i, panels[i, HIGH]) < log_odds:
            i += 1
        low, high = panels[i, LOW], panels[i, HIGH]
        for _ in range(30):
            out[law] = 0.5 * (low + high)
            low, high = (
                (out[law], high) if _value(panels, i, out[law]) < log_odds else (low, out[law])
            )
    return out


@kernel
def panel_means(
    panels: Floats,
    starts: Indices,
    which: Indices,
    shift: Floats,
    other: Floats,
    chosen: Indices,
    allowed: Floats,
) -> Floats:
    """The two tails of each `chosen` panel of `other`, integrated over a law moved by `shift`."""
    out, stack = np.empty((len(which), 2)), np.empty((_MAX_PIECES + 1, 4))
    for n in range(len(which)):
        j, sums, errors = chosen[n], (0.0, 0.0), (allowed[n, 0], allowed[n, 1], allowed[n, 2])
        low, high = other[j, LOW] - shift[n], other[j, HIGH] - shift[n]
        for i in range(_holding(panels, starts, which[n], high), starts[which[n]] - 1, -1):
            span = max(low, panels[i, LOW]), min(high, panels[i, HIGH])
            if span[0] < span[1]:
                sums = _add_integral(
                    panels, i, other, j, shift[n], False, span, errors, sums, stack
                )
        out[n, 0], out[n, 1] = sums
    return out


@kernel
def sum_tails(
    panels: Floats,
    starts: Indices,
    other: Floats,
    other_starts: Indices,
    which: Indices,
    place: Floats,
) -> Floats:
    """P(X + Y > z) and P(X + Y < z), each jointly with X < z / 2, at z = exp(`place`).

    X has the laws `which` of `panels`, and Y those of `other`.
    """
    out, stack = np.empty((len(which), 2)), np.empty((_MAX_PIECES + 1, 4))
    for n in range(len(which)):
        high, sums = place[n] - LN2, (0.0, 0.0)
        i = _holding(panels, starts, which[n], high)
        j = _holding(other, other_starts, which[n], high)
        while i >= starts[which[n]]:
            # As X falls, Y rises towards z, and leaves its panel at this X.
            gap = other[j, HIGH] - place[n]
            edge = place[n] + math.log(-math.expm1(gap)) if gap < 0 else -math.inf
            low = max(panels[i, LOW], edge)
            if low < high:
                span, errors = (low, high), (1e-8, 1e-45, 1e-45)
                sums = _add_integral(panels, i, other, j, place[n], True, span, errors, sums, stack)
                high = low
            i, j = (i, j + 1) if edge > panels[i, LOW] else (i - 1, j)
        out[n, 0], out[n, 1] = sums
    return out
