"""The laws of positive quantities, tabulated far into both tails, many at a time.

A law is a run of adjoining `panels` of its log odds against x, the log of the quantity. Panels
spread from x = 0, doubling, until they reach `_ENDS`, and are halved until they fit. Beyond the
ends a law goes on as a straight line, which is a power law. See docs/numerics.md, "Panels".
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from radarpd._jit import kernel
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.panels import (
    COEFFICIENTS,
    DEGREE,
    HIGH,
    LOG_ODDS,
    LOW,
    NODES,
    cdf_log_odds,
    fit,
    panel_holding,
    value_at,
)
from radarpd.solver.tails import Tails

LEAST_LOG = -600.0
"""Below this log, a power nears underflow, and its law has long been a power law."""

_ERROR = 3e-8
"""In the log odds. The 30 steps to a mean of 65,535 cells must together stay under 1e-6."""
_STRICT = -33.0, 22.0
"""The log odds between which that holds. False alarms come from the lower tail, and a Pfa of
1e-12 is at -28. Beyond, the error may grow as the tail shrinks, by at most `_MOST_LOG_GROWTH`."""
_MOST_LOG_GROWTH = 12.0
_ENDS = -55.0, 45.0
"""The mass beyond them is under a millionth of the least Pfa, and under 1e-19."""
_OVERSHOOT = 15.0
"""How far past an end a panel may reach. Further out, the tails' own floors make it rough."""
_WORTH_CUTTING = 0.7
"""A panel is cut back, rather than halved, if that leaves less than this share of it."""
_LEAST_END_SLOPE, _FIRST_LINE_FALL, _LINE_LENGTH = 1e-2, 30.0, 1e4
"""Of the lines beyond the ends: the least slope, the first panel's fall, and their length in x."""
_MOST_ROUNDS, _MOST_PANELS = 60, 200
_BISECTIONS = 30
_PLACE_ROUNDING = 2e-15
"""Of x, relative: a few roundings, in taking its exponential and in changes of unit."""


class Laws(NamedTuple):
    """Law n is the `panels` from `starts[n]` to `starts[n + 1]`."""

    panels: Floats
    starts: Indices

    @classmethod
    def joined(cls, each: Sequence[Floats]) -> "Laws":
        return cls(np.concatenate(each), np.cumsum([0, *map(len, each)]))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def each(self) -> list[Floats]:
        return np.split(self.panels, self.starts[1:-1])

    def tails(self, which: Indices, x: Floats) -> Tails:
        log_odds = _log_odds_at(*self, which, x)
        return special.expit([-log_odds, log_odds])

    def quantiles(self, log_odds: float) -> Floats:
        """The x at which each law has these log odds."""
        return _quantiles(*self, log_odds)

    def scaled(self, factor: float) -> "Laws":
        return self.shifted(np.full(self.size, np.log(factor)))

    def shifted(self, log_factors: Floats) -> "Laws":
        """Each law scaled by its own factor."""
        panels = self.panels.copy()
        panels[:, LOW : HIGH + 1] += np.repeat(log_factors, np.diff(self.starts))[:, None]
        return Laws(panels, self.starts)


@kernel
def _log_odds_at(panels: Floats, starts: Indices, which: Indices, x: Floats) -> Floats:
    out = np.empty(len(x))
    for n in range(len(x)):
        out[n] = value_at(panels, panel_holding(panels, starts, which[n], x[n]), x[n])
    return out


@kernel
def _quantiles(panels: Floats, starts: Indices, log_odds: float) -> Floats:
    out = np.empty(len(starts) - 1)
    for law in range(len(out)):
        i = starts[law]
        while i + 1 < starts[law + 1] and value_at(panels, i, panels[i, HIGH]) < log_odds:
            i += 1
        low, high = panels[i, LOW], panels[i, HIGH]
        for _ in range(_BISECTIONS):
            out[law] = 0.5 * (low + high)
            if value_at(panels, i, out[law]) < log_odds:
                low = out[law]
            else:
                high = out[law]
    return out


class _Trials(NamedTuple):
    """The intervals to try as panels."""

    law: Indices
    low: Floats
    high: Floats
    outwards: Floats
    """-1 or 1 if the interval is the furthest so far on that side, and else 0."""


def tabulate(function: Callable[[Indices, Floats], Tails], count: int) -> Laws:
    """`count` laws, from `function(which, x)`, their tails at exp(x)."""
    sides = np.tile([-1.0, 1.0], count)
    trials = _Trials(np.arange(count).repeat(2), np.minimum(sides, 0), np.maximum(sides, 0), sides)
    laws, panels = [], []
    for _ in range(_MOST_ROUNDS):
        x = trials.low[:, None] + (trials.high - trials.low)[:, None] * NODES
        x[:, -1] = trials.high
        values = cdf_log_odds(function(trials.law.repeat(DEGREE + 1), x.ravel())).reshape(x.shape)
        if np.isnan(values).any() or len(x) > _MOST_PANELS * count:
            break
        coefficients, error = fit(values)
        first, last = values[:, 0], values[:, -1]
        needed = (last > _ENDS[0]) & (first < _ENDS[1])
        overshoots = (first <= _ENDS[0] - _OVERSHOOT) | (last >= _ENDS[1] + _OVERSHOOT)
        beyond = np.clip(np.maximum(_STRICT[0] - last, first - _STRICT[1]), 0, _MOST_LOG_GROWTH)
        good = needed & ~overshoots & (error <= _ERROR * np.exp(beyond) + place_error(x, values))
        forms = np.full(len(x), LOG_ODDS)
        panels.append(np.column_stack([trials.low, trials.high, forms, coefficients])[good])
        laws.append(trials.law[good])

        trials = _next_trials(trials, x, values, needed & ~good, overshoots)
        if not trials.law.size:
            found = in_order(np.concatenate(laws), np.concatenate(panels), count)
            return with_straight_ends(found, _end_slopes(found))
    raise ConvergenceError("the law of the reference cells did not converge")


def place_error(x: Floats, values: Floats) -> Floats:
    """What the rounding of `x` leaves in each panel. Only a steady interferer is steep enough."""
    with np.errstate(invalid="ignore"):
        slope = np.abs(values[:, -1] - values[:, 0]) / (x[:, -1] - x[:, 0])
    return np.where(np.isfinite(slope), _PLACE_ROUNDING * (1 + np.abs(x[:, 0])) * slope, 0)


def _next_trials(
    trials: _Trials, x: Floats, values: Floats, failed: np.ndarray, overshoots: np.ndarray
) -> _Trials:
    """A failed interval is cut back to the ends, or halved. An outermost one gets a successor."""
    law, low, high, outwards = trials
    rows = np.arange(len(x))
    start = x[rows, np.maximum((values < _ENDS[0]).sum(axis=1) - 1, 0)]
    stop = x[rows, np.minimum((values < _ENDS[1]).sum(axis=1), DEGREE)]
    cut = failed & overshoots & (stop - start < _WORTH_CUTTING * (high - low))
    halved, middle = failed & ~cut, 0.5 * (start + stop)
    leftwards = (outwards < 0) & (values[:, 0] > _ENDS[0]) & (low > LEAST_LOG)
    rightwards = (outwards > 0) & (values[:, -1] < _ENDS[1])
    inner = np.zeros(len(x))
    successors = (
        (cut, start, stop, inner),
        (halved, start, middle, inner),
        (halved, middle, stop, inner),
        (leftwards, np.maximum(2 * low, LEAST_LOG), low, outwards),
        (rightwards, high, 2 * high, outwards),
    )
    joined = np.hstack([np.array([law, *columns])[:, chosen] for chosen, *columns in successors])
    return _Trials(joined[0].astype(np.intp), *joined[1:])


def in_order(laws: Indices, panels: Floats, count: int) -> Laws:
    """The `count` laws that these panels belong to."""
    order = np.lexsort([panels[:, LOW], laws])
    return Laws(panels[order], np.searchsorted(laws[order], np.arange(count + 1)))


def _end_panels(laws: Laws) -> tuple[tuple[int, Floats], ...]:
    """For each end: its direction, and every law's panel there."""
    return (-1, laws.panels[laws.starts[:-1]]), (1, laws.panels[laws.starts[1:] - 1])


def _polynomial(panels: Floats, t: float) -> np.ndarray:
    return np.polyval(panels[:, COEFFICIENTS:].T[::-1], t)


def _end_slopes(laws: Laws) -> Floats:
    """By end and law: that over the last twentieth of the end panel."""
    slopes = []
    for way, ends in _end_panels(laws):
        rise = way * (_polynomial(ends, way) - _polynomial(ends, 0.9 * way))
        slopes.append(rise * 20 / (ends[:, HIGH] - ends[:, LOW]))
    return np.array(slopes)


def with_straight_ends(laws: Laws, slopes: Floats) -> Laws:
    """The `laws`, each going on as a line from both its ends. `slopes` are by end and law."""
    lines, slopes = [], np.maximum(slopes, _LEAST_END_SLOPE)
    for (way, ends), slope, side in zip(_end_panels(laws), slopes, (LOW, HIGH), strict=True):
        value = _polynomial(ends, way)
        # Two panels, so that no quadrature can miss the mass of the first.
        joint = _FIRST_LINE_FALL / slope
        for inner, outer in ((0.0, joint), (joint, _LINE_LENGTH)):
            line = np.zeros_like(ends)
            line[:, side] = ends[:, side] + way * outer
            line[:, LOW + HIGH - side] = ends[:, side] + way * inner
            line[:, COEFFICIENTS] = value + way * slope * (outer + inner) / 2
            line[:, COEFFICIENTS + 1] = slope * (outer - inner) / 2
            lines.append(line)
    each = np.arange(laws.size)
    numbers = np.concatenate([each.repeat(np.diff(laws.starts)), np.tile(each, len(lines))])
    return in_order(numbers, np.concatenate([laws.panels, *lines]), laws.size)
