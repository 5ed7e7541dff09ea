"""The mean of a probability G(shift + x) over a tabulated law of x, with few values of G.

G is interpolated on `panels`, and the interpolant is integrated against the law (product
integration). So the samples need follow only G, however narrow or uneven the law. A *segment* is
one row's part of a panel. Its error is its panel's, weighted by the law, or if it is too light to
be worth solving, its whole mass. Segments are halved until their errors add to less than is
allowed. They lie on one dyadic grid, so rows with the same G sample it once. See docs/numerics.md,
"Panels".
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.integrals import panel_means
from radarpd.solver.cfar.panels import CDF, LOG_ODDS, NODES, SURVIVAL, cdf_log_odds, fit
from radarpd.solver.cfar.tabulated_laws import Laws
from radarpd.solver.grouping import distinct_rows
from radarpd.solver.tails import Accuracy, Tails, allowed_errors

_ROW, _START, _WIDTH, _MASS, _SURVIVAL, _CDF, _ERROR, _IS_SOLVED = range(8)
"""The columns of a segment."""
_NEGLIGIBLE_SHARE = 0.03
"""Of the error allowed: the mass of a segment, or of an end of the law, that may be left out."""
_SAFE_WIDTH, _MOST_REACH, _REACH_POWER = 4.0, 26.0, 0.1
"""A segment is tried whole if its width is at most the first, or if its width times (mass / error
allowed) to that power is at most the second. They set only the cost, and were found by trial with
benchmarks/cfar.py."""
_GAUSS_FACTOR, _LOOSEST_GAUSS, _GAUSS_FLOOR_SHARE = 20.0, 1e-3, 0.01
"""The change that a bisection of `integrals` may make: this factor times the finest error. It
divides the error of a rule of eight points by up to 2¹⁶, so what is left is far smaller."""
_TRUSTED_LOG_ODDS_ERROR = 0.01
_ROUNDING = 1e-12
"""Of the largest value of a polynomial in powers."""
_MOST_ROUNDS, _MOST_SEGMENTS = 60, 300


def expected_tails(
    function: Callable[[Indices, Floats], Tails],
    kinds: Indices,
    laws: Laws,
    which: Indices,
    shift: Floats,
    accuracy: Accuracy,
    base: Floats,
) -> Tails:
    """For each row, the mean of `function(row, shift + x)`, where x has the law `which`.

    Rows of equal `kinds` have the same function.
    """
    integrand, count = _Integrand(function, kinds, laws, which, shift, accuracy), len(kinds)
    segments, found = integrand.whole_laws(), np.empty((2, count))
    allowed, too_coarse = np.full(count, accuracy.relative), np.ones(count, dtype=bool)
    for _ in range(_MOST_ROUNDS):
        refined = integrand.refined(segments[too_coarse], allowed)
        segments = np.concatenate([segments[~too_coarse], refined])

        rows = _rows_of(segments)
        numbers = np.bincount(rows, minlength=count)
        survival, cdf, error = (
            np.bincount(rows, segments[:, column], count) for column in (_SURVIVAL, _CDF, _ERROR)
        )
        allowed = np.minimum(*allowed_errors(accuracy, survival, cdf, base))
        found[:, numbers > 0] = survival[numbers > 0], cdf[numbers > 0]
        unsettled = ~(error <= allowed)[rows]
        if not unsettled.any():
            found = np.maximum(found, 0)
            return np.where(found <= found[::-1], found, 1 - found[::-1])
        if numbers.max() > _MOST_SEGMENTS:
            break
        segments, rows = segments[unsettled], rows[unsettled]
        too_coarse = segments[:, _ERROR] * numbers[rows] > allowed[rows]
        # So that all of a row's negligible segments together stay within its error.
        allowed /= np.maximum(_NEGLIGIBLE_SHARE * numbers, 1)
    raise ConvergenceError("the average over the reference cells did not converge")


def _rows_of(segments: Floats) -> Indices:
    return segments[:, _ROW].astype(np.intp)


@dataclass(frozen=True)
class _Integrand:
    """The arguments of `expected_tails`."""

    function: Callable[[Indices, Floats], Tails]
    kinds: Indices
    laws: Laws
    which: Indices
    shift: Floats
    accuracy: Accuracy

    def whole_laws(self) -> Floats:
        """For each row, one segment that holds all of its law but the negligible ends."""
        relative, survival_floor, cdf_floor, _ = self.accuracy
        # The survival function is largest at the lower end, so only its own floor counts there.
        below, above = _NEGLIGIBLE_SHARE * relative * np.minimum(survival_floor, [1, cdf_floor])
        low = self.laws.quantiles(np.log(below))[self.which] + self.shift
        high = self.laws.quantiles(-np.log(above))[self.which] + self.shift
        # A power of two that starts at a multiple of its quarter, and still covers the interval.
        width = 2 ** np.ceil(np.log2((high - low) * 4 / 3))
        start = np.floor(4 * low / width) * width / 4
        return self._unsolved(np.column_stack([np.arange(len(low)), start, width]))

    def refined(self, segments: Floats, allowed: Floats) -> Floats:
        """Solved segments are halved, and then all that matter to their row's error are solved."""
        solved = segments[:, _IS_SOLVED] > 0
        segments = np.concatenate([segments[~solved], self._halved(segments[solved])])
        segments = self._narrowed(segments, allowed)
        heavy = segments[:, _MASS] > _NEGLIGIBLE_SHARE * allowed[_rows_of(segments)]
        if heavy.any():
            segments[heavy] = self._solved(segments[heavy])
        return segments

    def _narrowed(self, segments: Floats, allowed: Floats) -> Floats:
        """The segments, split until they are likely to pass: the more they weigh, the narrower."""
        kept, heaviest = [segments[:0]], 1 / self.accuracy.relative
        while len(segments):
            weight, width = segments[:, _MASS] / allowed[_rows_of(segments)], segments[:, _WIDTH]
            reach = width * np.minimum(weight, heaviest) ** _REACH_POWER
            wide = (reach > _MOST_REACH) & (width > _SAFE_WIDTH) & (weight > _NEGLIGIBLE_SHARE)
            kept.append(segments[~wide])
            segments = self._halved(segments[wide])
        return np.concatenate(kept)

    def _halved(self, segments: Floats) -> Floats:
        halves = np.repeat(segments[:, :_MASS], 2, axis=0)
        halves[:, _WIDTH] /= 2
        halves[1::2, _START] += halves[1::2, _WIDTH]
        return self._unsolved(halves)

    def _unsolved(self, places: Floats) -> Floats:
        """Segments with these first three columns. Until one is solved, its error is its mass."""
        rows = _rows_of(places)
        start = places[:, _START] - self.shift[rows]
        at_start = self.laws.tails(self.which[rows], start)
        at_end = self.laws.tails(self.which[rows], start + places[:, _WIDTH])
        by_survival, by_cdf = np.abs(at_end - at_start)
        mass, zeros = np.where(at_end[1] < 0.5, by_cdf, by_survival), np.zeros(len(rows))
        return np.column_stack([places, mass, zeros, zeros, mass, zeros])

    def _solved(self, segments: Floats) -> Floats:
        rows, start, width = _rows_of(segments), segments[:, _START], segments[:, _WIDTH]
        _, survival_floor, cdf_floor, finest = self.accuracy
        distinct, chosen = distinct_rows(self.kinds[rows], start, width)
        x = start[distinct, None] + width[distinct, None] * NODES
        tails = self.function(np.repeat(rows[distinct], NODES.size), x.ravel())
        form, coefficients, error = _best_fit(tails.reshape(2, *x.shape), finest)
        panels = np.column_stack([x[:, 0], x[:, -1], form, coefficients])

        is_relative, error = form[chosen] == LOG_ODDS, error[chosen]
        absolute_error = np.where(is_relative, 0, error * segments[:, _MASS])
        changes = np.full((len(rows), 3), min(_GAUSS_FACTOR * finest, _LOOSEST_GAUSS))
        floors = finest * np.array([survival_floor, cdf_floor])
        changes[:, 1:] = _GAUSS_FLOOR_SHARE * np.maximum(floors, absolute_error[:, None])
        means = panel_means(*self.laws, self.which[rows], self.shift[rows], panels, chosen, changes)
        error = np.where(is_relative, error * np.abs(means).min(axis=1), absolute_error)
        segments[:, _SURVIVAL:] = np.column_stack([means, error, np.ones(len(rows))])
        segments[np.isnan(means[:, 0]), _SURVIVAL:] = 0, 0, 1, 1  # such an error has it halved
        return segments


def _best_fit(tails: Tails, relative: float) -> tuple[Floats, Floats, Floats]:
    """Each panel's form, polynomial and error, which is relative for LOG_ODDS and else absolute.

    The log odds fail where a tail drops to nothing; there the smaller tail itself may fit better.
    """
    coefficients, error = fit(cdf_log_odds(tails))
    form, rough = np.full(len(error), float(LOG_ODDS)), np.flatnonzero(error > relative)
    survival, cdf = tails[:, rough]
    is_upper = survival.max(axis=1) < cdf.max(axis=1)
    tail = np.where(is_upper[:, None], survival, cdf)
    plain, plain_error = fit(tail)
    plain_error = np.maximum(2 * plain_error, _ROUNDING * tail.max(axis=1))
    odds_error = np.minimum(error[rough], 1) * np.minimum(survival, cdf).max(axis=1)
    better = (error[rough] > _TRUSTED_LOG_ODDS_ERROR) | (odds_error > plain_error)
    chosen = rough[better]
    form[chosen] = np.where(is_upper[better], SURVIVAL, CDF)
    coefficients[chosen], error[chosen] = plain[better], plain_error[better]
    return form, coefficients, error
