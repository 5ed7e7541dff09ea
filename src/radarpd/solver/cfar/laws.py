"""The laws of positive quantities, tabulated far into both tails, many at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from radarpd.errors import ConvergenceError
from radarpd.solver.cfar import integrals
from radarpd.solver.cfar.integrals import DEGREE, HIGH, LOG_ODDS, LOW, POWERS, Floats, Indices

Tails = tuple[Floats, Floats]
"""A survival function and its complement, each accurate when it is small."""

NODES = (1 + chebyshev.chebpts2(DEGREE + 1)) / 2
"""Where a panel is sampled, as shares of its width. Both ends are among them."""
LEAST_LOG = -600.0
"""Below this log, a power nears underflow, and its law has long been a power law."""

_TO_SERIES: np.ndarray = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * n + [1]), (0, DEGREE - n)) for n in range(DEGREE + 1)]
)
_ERROR = 3e-8
"""In the log odds, between `_STRICT`. It may grow as the tail shrinks, out to `_ENDS`."""
_STRICT, _ENDS = (-33.0, 22.0), (-55.0, 45.0)
_OVERSHOOT = 15.0
_MAX_ROUNDS, _MAX_PANELS = 60, 200


class Laws(NamedTuple):
    """Law n is the `panels` from `starts[n]` to `starts[n + 1]`."""

    panels: Floats
    starts: Indices

    @classmethod
    def joined(cls, each: Sequence[Floats]) -> "Laws":
        return cls(np.concatenate(each), np.cumsum([0, *map(len, each)]))

    def each(self) -> list[Floats]:
        return np.split(self.panels, self.starts[1:-1])

    def tails(self, which: Indices, x: Floats) -> Tails:
        log_odds = integrals.log_odds_at(*self, which, x)
        return special.expit(-log_odds), special.expit(log_odds)

    def scaled(self, factor: float) -> "Laws":
        panels = self.panels.copy()
        panels[:, LOW : HIGH + 1] += np.log(factor)
        return Laws(panels, self.starts)


def log_odds_of(tails: Tails) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(tails[1], 0)) - np.log(np.maximum(tails[0], 0))


def fit(values: Floats) -> tuple[Floats, Floats]:
    """The polynomial through each row's values at `NODES`, and its error; inf if one is not finite.

    The error is judged by the last two Chebyshev terms. They can be small by chance, so it is
    never less than the four before them foretell.
    """
    finite = np.isfinite(np.abs(values).max(axis=1))
    # einsum, since the rounding of a BLAS product varies with the number of threads.
    series = np.einsum("ij,jk->ik", np.where(finite[:, None], values, 0), _TO_SERIES)
    early, late, last = (np.abs(series[:, n]) + np.abs(series[:, n + 1]) for n in (-6, -4, -2))
    error = np.where(
        finite, np.maximum(last, late * np.minimum(late / (early + 1e-300), 1)), np.inf
    )
    return np.einsum("ij,jk->ik", series, _TO_POWERS), error


def tabulate(function: Callable[[Indices, Floats], Tails], count: int) -> Laws:
    """`count` laws, from `function(which, x)`, their tails at exp(x).

    Panels spread from x = 0 until they reach `_ENDS`, and are halved until they fit.
    """
    which, outwards = np.repeat(np.arange(count), 2), np.tile([-1, 1], count)
    low, high = np.minimum(outwards, 0.0), np.maximum(outwards, 0.0)
    done = []
    for _ in range(_MAX_ROUNDS):
        x = low[:, None] + (high - low)[:, None] * NODES
        x[:, -1], rows = high, np.arange(len(x))
        values = log_odds_of(function(np.repeat(which, DEGREE + 1), x.ravel())).reshape(x.shape)
        if np.isnan(values).any() or len(x) > _MAX_PANELS * count:
            break
        powers, error = fit(values)
        first, last = values[:, 0], values[:, -1]
        wanted = (last > _ENDS[0]) & (first < _ENDS[1])
        beyond = np.clip(np.maximum(_STRICT[0] - last, first - _STRICT[1]), 0, 12)
        inside = (first > _ENDS[0] - _OVERSHOOT) & (last < _ENDS[1] + _OVERSHOOT)
        good = wanted & inside & (error <= _ERROR * np.exp(beyond))
        done.append(np.column_stack([which, low, high, np.full(len(x), LOG_ODDS), powers])[good])

        # A panel that reaches far past an end is cut back to it, and any other is halved.
        start = x[rows, np.maximum((values < _ENDS[0]).sum(axis=1) - 1, 0)]
        stop = x[rows, np.minimum((values < _ENDS[1]).sum(axis=1), DEGREE)]
        cut = wanted & ~inside & (stop - start < 0.7 * (high - low))
        halved, middle = wanted & ~good & ~cut, 0.5 * (start + stop)
        left = (outwards < 0) & (first > _ENDS[0]) & (low > LEAST_LOG)
        right = (outwards > 0) & (last < _ENDS[1])
        kinds = (
            (cut, start, stop, 0),
            (halved, start, middle, 0),
            (halved, middle, stop, 0),
            (left, np.maximum(2 * low, LEAST_LOG), low, -1),
            (right, high, 2 * high, 1),
        )
        which, low, high, outwards = np.hstack(
            [np.stack([which, a, b, np.full(len(x), way)])[:, own] for own, a, b, way in kinds]
        )
        which = which.astype(np.intp)
        if not which.size:
            return _extended(np.concatenate(done), count)
    raise ConvergenceError("the law of the reference cells did not converge")


def _extended(numbered: Floats, count: int) -> Laws:
    """Laws from their panels, each led by its law's number. Both ends go on as straight lines."""
    numbered = numbered[np.lexsort([numbered[:, 1 + LOW], numbered[:, 0]])]
    starts = np.searchsorted(numbered[:, 0], np.arange(count + 1))
    parts = [numbered]
    for way, ends, side in ((-1, numbered[starts[:-1]], LOW), (1, numbered[starts[1:] - 1], HIGH)):
        panels = ends[:, 1:]
        value, near = (np.polyval(panels[:, POWERS:].T[::-1], t * way) for t in (1, 0.9))
        slope = np.maximum(way * (value - near) * 20 / (panels[:, HIGH] - panels[:, LOW]), 1e-2)
        # Two panels, so that no quadrature can miss the mass of the first.
        for inner, outer in ((0.0, 30 / slope), (30 / slope, 1e4)):
            line = np.zeros_like(ends)
            line[:, 0] = ends[:, 0]
            line[:, 1 + side] = panels[:, side] + way * outer
            line[:, 1 + LOW + HIGH - side] = panels[:, side] + way * inner
            line[:, 1 + POWERS] = value + way * slope * (outer + inner) / 2
            line[:, 2 + POWERS] = slope * (outer - inner) / 2
            parts.append(line)
    whole = np.concatenate(parts)
    whole = whole[np.lexsort([whole[:, 1 + LOW], whole[:, 0]])]
    return Laws(np.ascontiguousarray(whole[:, 1:]), starts + 4 * np.arange(count + 1))


def mean_of(laws: Laws, count: int) -> Laws:
    """The laws of the mean of `count` independent draws, by repeated doubling."""
    mean, taken = laws, 1
    for digit in f"{count:b}"[1:]:
        half, taken = mean.scaled(0.5), 2 * taken
        mean = _sum_of(half, half)
        if digit == "1":
            taken += 1
            mean = _sum_of(mean.scaled(1 - 1 / taken), laws.scaled(1 / taken))
    return mean


def _sum_of(first: Laws, second: Laws) -> Laws:
    """A convolution of positive terms, which unlike a transform's inverse suits any tail."""

    def tails(which: Indices, x: Floats) -> Tails:
        parts = integrals.sum_tails(*first, *second, which, x)
        parts += parts if first is second else integrals.sum_tails(*second, *first, which, x)
        halfway = [own.tails(which, x - np.log(2)) for own in (first, second)]
        both_above, both_below = np.prod(halfway, axis=0)
        return parts[:, 0] + both_above, parts[:, 1] - both_below

    return tabulate(tails, len(first.starts) - 1)


def order_statistic(laws: Laws, rank: int, count: int) -> Laws:
    """The laws of the `rank`-th smallest of `count` independent draws."""

    def tails(which: Indices, x: Floats) -> Tails:
        above, below = laws.tails(which, x)
        from_top = count + 1 - rank
        return special.betainc(from_top, rank, above), special.betainc(rank, from_top, below)

    return tabulate(tails, len(laws.starts) - 1)
