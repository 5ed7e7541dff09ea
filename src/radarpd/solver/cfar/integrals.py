"""Integrals of one panel's tails against another's density, ∫ G(x) dF(x).

Each is an eight-point Gauss-Legendre rule, bisected until that changes it by less than is allowed.
One that does not settle is NaN.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, Lanes, absolute, combine, if_less, load, real, total
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.panels import (
    FORM,
    HIGH,
    LOG_ODDS,
    LOW,
    SURVIVAL,
    panel_holding,
    values_and_slopes,
)
from radarpd.solver.lane_math import LN2, exp, log

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(WIDTH)
_MOST_BISECTIONS = 1000
_MOST_LOG_ODDS = 300.0
"""A product of two such tails is still a normal float."""
_LOG_ROUNDING = -40.0
"""1 - exp(x) is 1 below this."""
_SUM_ERRORS = 1e-8, 1e-45, 1e-45
"""For `sum_tails`: below a tabulated law's error, with floors far beyond its ends."""
_LOW, _HIGH, _SURVIVAL, _CDF = range(4)
"""The columns of the stack of intervals that wait for bisection."""


@subroutine(forceinline=True)
def _tails(log_odds: Lanes) -> tuple[Lanes, Lanes]:
    size = absolute(log_odds)
    ratio = exp(if_less(size, _MOST_LOG_ODDS, 0 - size, -_MOST_LOG_ODDS))
    large = 1 / (1 + ratio)
    small = ratio * large
    return if_less(log_odds, 0.0, large, small), if_less(log_odds, 0.0, small, large)


@subroutine(allocates=False)
def _gauss(
    law: Floats, i: int, other: Floats, j: int, place: float, of_sum: bool, low: float, high: float
) -> tuple[float, float]:
    """The tails of `other[j]`, integrated over `law[i]` from `low` to `high`.

    They are taken at `place` + x, or for the other term `of_sum`, at ln(exp(place) - exp(x)).
    """
    half = 0.5 * (high - low)
    x = low + half * (1 + load(_NODES, 0))
    log_odds, slope = values_and_slopes(law, i, x)
    survival, cdf = _tails(log_odds)
    weight = half * load(_WEIGHTS, 0) * slope * survival * cdf
    if of_sum:
        log_share = if_less(x - place, _LOG_ROUNDING, _LOG_ROUNDING, x - place)
        x = real(log(combine(1 - exp(log_share), 0.0)))
    value = values_and_slopes(other, j, place + x)[0]
    if other[j, FORM] == LOG_ODDS:
        survival, cdf = _tails(value)
    elif other[j, FORM] == SURVIVAL:
        survival, cdf = value, 1 - value
    else:
        survival, cdf = 1 - value, value
    return total(weight * survival), total(weight * cdf)


@subroutine(allocates=False)
def _add_integral(
    law: Floats,
    i: int,
    other: Floats,
    j: int,
    place: float,
    of_sum: bool,
    span: tuple[float, float],
    allowed: tuple[float, float, float],
    sums: tuple[float, float],
    stack: Floats,
) -> tuple[float, float]:
    """`sums` plus `_gauss` over `span`, which is bisected until that changes little; else NaN.

    `allowed` is the relative change, and the absolute ones in the two tails.
    """
    (survival, cdf), (relative, survival_slack, cdf_slack), top = sums, allowed, 0
    stack[0, _LOW], stack[0, _HIGH] = span
    stack[0, _SURVIVAL], stack[0, _CDF] = _gauss(law, i, other, j, place, of_sum, span[0], span[1])
    for _ in range(_MOST_BISECTIONS):
        low, high = stack[top, _LOW], stack[top, _HIGH]
        middle = 0.5 * (low + high)
        left = _gauss(law, i, other, j, place, of_sum, low, middle)
        right = _gauss(law, i, other, j, place, of_sum, middle, high)
        more_survival, more_cdf = left[0] + right[0], left[1] + right[1]
        survival_change = abs(more_survival - stack[top, _SURVIVAL])
        cdf_change = abs(more_cdf - stack[top, _CDF])
        if (
            survival_change <= relative * abs(survival + more_survival) + survival_slack
            and cdf_change <= relative * abs(cdf + more_cdf) + cdf_slack
        ):
            survival += more_survival
            cdf += more_cdf
            top -= 1
            if top < 0:
                return survival, cdf
        else:
            stack[top, _HIGH] = middle
            stack[top, _SURVIVAL], stack[top, _CDF] = left
            top += 1
            stack[top, _LOW], stack[top, _HIGH] = middle, high
            stack[top, _SURVIVAL], stack[top, _CDF] = right
    return math.nan, math.nan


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
    out, stack = np.empty((len(which), 2)), np.empty((_MOST_BISECTIONS + 1, 4))
    for n in range(len(which)):
        j, sums, errors = chosen[n], (0.0, 0.0), (allowed[n, 0], allowed[n, 1], allowed[n, 2])
        low, high = other[j, LOW] - shift[n], other[j, HIGH] - shift[n]
        for i in range(panel_holding(panels, starts, which[n], high), starts[which[n]] - 1, -1):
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
    out, stack = np.empty((len(which), 2)), np.empty((_MOST_BISECTIONS + 1, 4))
    for n in range(len(which)):
        high, sums = place[n] - LN2, (0.0, 0.0)
        i = panel_holding(panels, starts, which[n], high)
        j = panel_holding(other, other_starts, which[n], high)
        while i >= starts[which[n]]:
            # As X falls, Y rises towards z, and leaves its panel at this X.
            gap = other[j, HIGH] - place[n]
            edge = place[n] + math.log(-math.expm1(gap)) if gap < 0 else -math.inf
            low = max(panels[i, LOW], edge)
            if low < high:
                sums = _add_integral(
                    panels, i, other, j, place[n], True, (low, high), _SUM_ERRORS, sums, stack
                )
                high = low
            if edge > panels[i, LOW]:
                j += 1
            else:
                i -= 1
        out[n, 0], out[n, 1] = sums
    return out
