"""The average of a probability over a tabulated law, with few values of the probability.

The probability is interpolated on panels, and the interpolant is integrated against the law. So
the samples need follow only the probability, however narrow or uneven the law. Panels lie on one
dyadic lattice, which rows share, and are halved where their error matters to a row's answer.
"""

from collections.abc import Callable

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.solver.cfar import integrals
from radarpd.solver.cfar.integrals import CDF, LOG_ODDS, SURVIVAL, Floats, Indices
from radarpd.solver.cfar.laws import NODES, Laws, Tails, fit, log_odds_of
from radarpd.solver.quadrature import Accuracy

_ROW, _START, _WIDTH, _MASS, _ABOVE, _BELOW, _ERROR, _SOLVED = range(8)
"""The columns of a piece, which is one row's part of one panel."""
_NEGLECTED = 0.03
"""The share of the allowed error that each end of the law may take with it."""
_FIRST_WIDTH = 4.0
_REACH = 26.0
"""A panel is tried whole up to that width, or if its error seems small by this; by experiment."""
_MAX_ROUNDS, _MAX_PIECES = 60, 300


def distinct_rows(*columns: np.ndarray) -> tuple[Indices, Indices]:
    """One row of each kind, and every row's kind. Far faster than `np.unique` along an axis."""
    order = np.lexsort(columns[::-1])
    new = np.zeros(order.size, dtype=bool)
    new[:1] = True
    for column in columns:
        new[1:] |= column[order[1:]] != column[order[:-1]]
    kinds = np.empty(order.size, np.intp)
    kinds[order] = np.cumsum(new) - 1
    return order[new], kinds


def average(
    function: Callable[[Indices, Floats], Tails],
    kinds: Indices,
    laws: Laws,
    which: Indices,
    shift: Floats,
    accuracy: Accuracy,
    least_relative: float,
    base: Floats,
) -> Tails:
    """For each row, the mean of `function(row, shift + x)`, where x has the row's law, `which`.

    Rows of equal `kinds` have the same function. `accuracy` is as for the fixed threshold, but
    asks no less an error than `least_relative` times the survival function.
    """
    count, relative, floors = len(kinds), accuracy.relative, np.array(accuracy[1:])

    def solved(pieces: Floats) -> Floats:
        rows, start, width = pieces[:, _ROW].astype(np.intp), pieces[:, _START], pieces[:, _WIDTH]
        own, chosen = distinct_rows(kinds[rows], start, width)
        x = start[own, None] + width[own, None] * NODES
        above, below = function(np.repeat(rows[own], NODES.size), x.ravel())
        form, powers, error = _fit(above.reshape(x.shape), below.reshape(x.shape), least_relative)
        panels = np.column_stack([x[:, 0], x[:, -1], form, powers])

        plain, error = form[chosen] != LOG_ODDS, error[chosen]
        plain_error = np.where(plain, error * pieces[:, _MASS], 0)
        # Halving a rule of eight points cuts its error far more than this takes for granted.
        allowed = np.full((len(rows), 3), min(20 * least_relative, 1e-3))
        allowed[:, 1:] = 0.01 * np.maximum(least_relative * floors, plain_error[:, None])
        means = integrals.panel_means(*laws, which[rows], shift[rows], panels, chosen, allowed)
        error = np.where(plain, plain_error, error * np.abs(means).min(axis=1))
        pieces[:, _ABOVE:] = np.column_stack([means, error, np.ones(len(rows))])
        pieces[np.isnan(means[:, 0]), _ABOVE:] = 0, 0, 1, 1
        return pieces

    def halved(pieces: Floats) -> Floats:
        halves = np.repeat(pieces[:, :_MASS], 2, axis=0)
        halves[:, _WIDTH] /= 2
        halves[1::2, _START] += halves[1::2, _WIDTH]
        return _unsolved(halves, laws, which, shift)

    def narrowed(pieces: Floats, allowed: Floats) -> Floats:
        """The pieces, split until they are likely to pass: the more they weigh, the narrower."""
        kept = [pieces[:0]]
        while len(pieces):
            weight = pieces[:, _MASS] / allowed[pieces[:, _ROW].astype(np.intp)]
            reach = pieces[:, _WIDTH] * np.minimum(weight, 1 / relative) ** 0.1
            wide = (reach > _REACH) & (pieces[:, _WIDTH] > _FIRST_WIDTH) & (weight > _NEGLECTED)
            kept.append(pieces[~wide])
            pieces = halved(pieces[wide])
        return np.concatenate(kept)

    ends = np.log(_NEGLECTED * relative * np.array([floors[0], floors.min()])) * [1, -1]
    low, high = (integrals.quantiles(*laws, end)[which] + shift for end in ends)
    width = 2 ** np.ceil(np.log2((high - low) * 4 / 3))
    places = np.column_stack([np.arange(count), np.floor(4 * low / width) * width / 4, width])
    pieces, found = _unsolved(places, laws, which, shift), np.empty((2, count))
    allowed, coarse = np.full(count, relative), np.ones(count, dtype=bool)
    for _ in range(_MAX_ROUNDS):
        tried = pieces[:, _SOLVED] > 0
        new = np.concatenate([pieces[coarse & ~tried], halved(pieces[coarse & tried])])
        new = narrowed(new, allowed)
        heavy = new[:, _MASS] > _NEGLECTED * allowed[new[:, _ROW].astype(np.intp)]
        if heavy.any():
            new[heavy] = solved(new[heavy])
        pieces = np.concatenate([pieces[~coarse], new])

        rows = pieces[:, _ROW].astype(np.intp)
        above, below, error = (np.bincount(rows, x, count) for x in pieces[:, _ABOVE:_SOLVED].T)
        excess = np.maximum(relative * np.maximum(above - base, floors[0]), least_relative * above)
        allowed = np.minimum(excess, relative * np.maximum(below, floors[1]))
        numbers = np.bincount(rows, minlength=count)
        found[:, numbers > 0] = above[numbers > 0], below[numbers > 0]
        unsettled = (error > allowed)[rows]
        if not unsettled.any():
            above, below = np.maximum(found, 0)
            upper = above < below
            return np.where(upper, above, 1 - below), np.where(upper, 1 - above, below)
        if numbers.max() > _MAX_PIECES:
            break
        pieces, rows = pieces[unsettled], rows[unsettled]
        coarse = pieces[:, _ERROR] * numbers[rows] > allowed[rows]
        allowed /= np.maximum(_NEGLECTED * numbers, 1)
    raise ConvergenceError("the average over the reference cells did not converge")


def _unsolved(places: Floats, laws: Laws, which: Indices, shift: Floats) -> Floats:
    """Pieces at these `places`. Until one is solved, its error is all its mass."""
    rows = places[:, _ROW].astype(np.intp)
    start = places[:, _START] - shift[rows]
    (above_start, below_start), (above_end, below_end) = (
        laws.tails(which[rows], x) for x in (start, start + places[:, _WIDTH])
    )
    mass = np.abs(np.where(below_end < 0.5, below_end - below_start, above_start - above_end))
    zeros = np.zeros(len(rows))
    return np.column_stack([places, mass, zeros, zeros, mass, zeros])


def _fit(above: Floats, below: Floats, relative: float) -> tuple[Floats, Floats, Floats]:
    """Each panel's form, polynomial and error, which is relative for LOG_ODDS and else absolute.

    The log odds fail where a tail drops to nothing; there the tail itself is interpolated.
    """
    powers, error = fit(log_odds_of((above, below)))
    form, rough = np.full(len(error), float(LOG_ODDS)), np.flatnonzero(error > relative)
    above, below = above[rough], below[rough]
    upper = above.max(axis=1) < below.max(axis=1)
    tail = np.where(upper[:, None], above, below)
    plain_powers, plain_error = fit(tail)
    plain_error = np.maximum(2 * plain_error, 1e-12 * tail.max(axis=1))
    largest = np.minimum(above, below).max(axis=1)
    better = (error[rough] > 0.01) | (np.minimum(error[rough], 1) * largest > plain_error)
    chosen = rough[better]
    form[chosen] = np.where(upper[better], SURVIVAL, CDF)
    powers[chosen], error[chosen] = plain_powers[better], plain_error[better]
    return form, powers, error
