"""The laws of ln W at many scores of the tested cell, on `panels`.

This is `tabulate` for tails that are known only to a floor and a rounding error. A law ends where
its tail nears those, and goes on as a straight line. Its panels spread from a guess of its middle
and are halved until they fit, always on one dyadic grid, so that the laws share their samples.
"""

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.bands import Bands
from radarpd.solver.cfar.correlated.precision import Precision, RoundedTails
from radarpd.solver.cfar.panels import COEFFICIENTS, HIGH, LOG_ODDS, LOW, NODES, cdf_log_odds, fit
from radarpd.solver.cfar.tabulated_laws import Laws, in_order, place_error, with_straight_ends

_ABOVE_ROUNDING = 30.0
"""A tail ends at this many times its error."""
_END_RISE = 2.0
"""The line beyond an end has the slope over at least this much of the log odds."""
_MOST_ROUNDS, _MOST_PANELS = 120, 400


def conditional_laws(bands: Bands, scores: Floats, middles: Floats) -> Laws:
    """One for each of the `scores`. `middles` are logs of W that are likely there."""
    count, start = len(scores), np.round(middles)
    law, outwards = np.arange(count).repeat(2), np.tile([-1.0, 1.0], count)
    low, width = start[law] + np.minimum(outwards, 0), np.ones(2 * count)
    precision = bands.cells.precision
    floors, kept_laws, kept = precision.floors_at(scores), [], []
    lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
    for _ in range(_MOST_ROUNDS):
        x = low[:, None] + width[:, None] * NODES
        tails = bands.tails(scores, law, x)
        if np.isnan(tails).any() or len(x) > _MOST_PANELS * count:
            break
        under = tails.cdf < floors[law] + _ABOVE_ROUNDING * tails.rounding
        over = tails.survival < precision.least_survival + _ABOVE_ROUNDING * tails.rounding
        np.maximum.at(lowest, law[under[:, -1]], x[under[:, -1], -1])
        np.minimum.at(highest, law[over[:, 0]], low[over[:, 0]])
        needed = (x[:, -1] > lowest[law]) & (low < highest[law])

        values = cdf_log_odds(np.array(tails[:2]))
        coefficients, error = fit(values)
        allowed = _allowed_in_log_odds(precision, tails, floors[law]) + place_error(x, values)
        good = needed & np.isfinite(error) & (error <= allowed)
        kept.append(np.column_stack([low, x[:, -1], np.full(len(x), LOG_ODDS), coefficients])[good])
        kept_laws.append(law[good])

        halved = needed & ~good
        goes_on = ((outwards < 0) & ~under[:, 0]) | ((outwards > 0) & ~over[:, -1])
        edge = np.where(outwards < 0, low, x[:, -1])[goes_on]
        further = _next_widths(edge, np.abs(edge - start[law[goes_on]]))
        half = width[halved] / 2
        law = np.concatenate([law[halved], law[halved], law[goes_on]])
        low = np.concatenate(
            [low[halved], low[halved] + half, edge - further * (outwards[goes_on] < 0)]
        )
        width = np.concatenate([half, half, further])
        outwards = np.concatenate([np.zeros(2 * len(half)), outwards[goes_on]])
        if not law.size:
            numbers, panels = np.concatenate(kept_laws), np.concatenate(kept)
            inside = (panels[:, LOW] >= lowest[numbers]) & (panels[:, HIGH] <= highest[numbers])
            laws = in_order(numbers[inside], panels[inside], count)
            return with_straight_ends(laws, _end_slopes(laws))
    raise ConvergenceError("the law of the reference cells did not converge")


def _allowed_in_log_odds(precision: Precision, tails: RoundedTails, floors: Floats) -> Floats:
    """A panel's error is much the same all along it, so its strictest point sets the limit.

    That is the median, if the panel holds it: a narrow law may fit between two of the nodes.
    """
    smaller = np.maximum(np.minimum(tails.survival, tails.cdf), 1e-300)
    tails = tails._replace(rounding=tails.rounding.max(axis=1, keepdims=True))
    holds_median = (tails.cdf[:, 0] < 0.5) & (tails.cdf[:, -1] >= 0.5)
    at_median = np.where(holds_median, 2 * (precision.relative + tails.rounding[:, 0]), np.inf)
    return np.minimum((precision.allowed_error(tails, floors) / smaller).min(axis=1), at_median)


def _next_widths(edge: Floats, travelled: Floats) -> Floats:
    """Powers of two that divide the whole numbers `edge`, and at most half the way `travelled`."""
    whole = edge.astype(np.int64)
    most = 2 ** np.floor(np.log2(np.maximum(travelled / 2, 1)))
    return np.where(whole == 0, most, np.minimum(whole & -whole, most))


def _end_slopes(laws: Laws) -> Floats:
    """By end and law. The last panel alone may be too short to show a slope above its rounding."""
    slopes = np.empty((2, laws.size))
    for n, panels in enumerate(laws.each()):
        powers = panels[:, COEFFICIENTS:]
        x = np.append(panels[:, LOW], panels[-1, HIGH])
        odds = np.append(powers[:, ::2].sum(axis=1) - powers[:, 1::2].sum(axis=1), powers[-1].sum())
        for side, end in enumerate((0, -1)):
            far: Indices = np.flatnonzero(np.abs(odds - odds[end]) > _END_RISE)
            slopes[side, n] = (odds[far[end]] - odds[end]) / (x[far[end]] - x[end])
    return slopes
