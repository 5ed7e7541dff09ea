"""The share of a source's power that each filter passes, against noise's share of 1.

For unit weights with the autocorrelation r(k) = Σ wₙ₊ₖ conj(wₙ), and a source with the correlation
ρ(k) and a Doppler shift of θ radians a pulse,

    g = 1 + 2 Σₖ ρ(k) (Re r(k) cos kθ + Im r(k) sin kθ),  over k from 1.

That is one real matrix product for all points and filters. Its rounding error is absolute, so each
gain carries a bound, and one that the bound leaves in doubt is found again by `deep_nulls`.
"""

from typing import NamedTuple

import numpy as np

from radarpd.doppler.deep_nulls import stable_gains
from radarpd.doppler.spectrum import EPS, lags, phasors
from radarpd.doppler.weights import Complexes
from radarpd.model.arrays import Floats, Indices
from radarpd.model.correlation import Correlation

TOLERANCE = 1e-4
"""The relative error allowed in a gain, which is 0.0004 dB."""
# A block's points, and its points times filters or pulses. Smaller blocks cost more in overhead,
# and larger ones leave the cache; `benchmarks/doppler.py speed` shows the effect.
_MOST_BLOCK_POINTS, _MOST_BLOCK_VALUES = 2**13, 2**18
# The lag sum is within this times Σ |ρ(k)| (1 + k |r(k)|), where k is for the phasors' error.
# `benchmarks/doppler.py accuracy` searches for the largest share of that bound that is reached.
_LAG_SUM_ROUNDING = 16 * EPS


class Filters:
    """Unit weights, filters by pulses, and the terms of their sums over lags."""

    def __init__(self, weights: Complexes) -> None:
        self.weights = weights
        self.count, self.pulses = weights.shape
        self.block_points = min(_MOST_BLOCK_POINTS, _MOST_BLOCK_VALUES // max(weights.shape) or 1)
        power_response = np.abs(np.fft.fft(weights, 2 * self.pulses)) ** 2
        r = np.fft.ihfft(power_response)[:, : self.pulses].T
        self.moduli = np.abs(r)
        self.rounding = _LAG_SUM_ROUNDING * (1 + np.arange(self.pulses) * self.moduli.max(axis=1))
        r[1:] *= 2  # for the negative lags
        self.coefficients = np.concatenate([r.real, r.imag])


class Source(NamedTuple):
    """A target's or the clutter's correlation, as filters see it."""

    filters: Filters
    correlation: Correlation
    least_errors: Floats
    """For each filter, what the rounding of a user's own lags can do to its gain; else 0."""
    favourable_sign: int
    """The sign of an error in the gain that raises the SIR: the target's 1, the clutter's -1."""

    def rounding(self, correlations: Floats) -> Floats:
        """The bound on a sum over lags, for each column of `correlations`."""
        return self.filters.rounding @ np.abs(correlations) + self.least_errors.max()

    def stable_gains(self, filters: Indices, cycles: Floats, rho: Floats) -> Floats:
        """By `deep_nulls`, for each filter at its own `cycles`. One `rho` may serve all."""
        gains, step = np.empty(filters.size), self.filters.block_points
        for part in (slice(start, start + step) for start in range(0, filters.size, step)):
            weights, own_rho = (
                self.filters.weights[filters[part]],
                rho[part] if rho.size > 1 else rho,
            )
            gains[part] = stable_gains(weights, cycles[part], self.correlation, own_rho)
        return gains


class Bounded(NamedTuple):
    value: Floats
    error: Floats


class Gains:
    """`optimistic` holds each gain moved by its error in favour of the SIR, as rows by filters."""

    def __init__(self, source: Source, cycles: Floats, rho: Floats) -> None:
        """`cycles` has a value for each row. So has `rho`, or else one for all."""
        self._source, self._cycles, self._rho = source, cycles, rho
        filters = source.filters
        correlations = lags(source.correlation, rho, filters.pulses)
        rounding = source.rounding(correlations)
        self._rounding = np.broadcast_to(rounding, cycles.shape)
        turns = phasors(cycles, filters.pulses)
        cosines, sines = terms = np.empty((2, *turns.shape))
        np.multiply(turns.real, correlations, out=cosines)
        np.multiply(turns.imag, correlations, out=sines)
        cosines[0] += source.favourable_sign * rounding  # r(0) is 1, so this moves every gain
        self.optimistic = terms.reshape(-1, cycles.size).T @ filters.coefficients
        self._is_recomputed = np.zeros(self.optimistic.shape, bool)

    def refined(self, rows: Indices, filters: Indices) -> Bounded:
        """The gains of these pairs, within `TOLERANCE` if the source's lags allow it."""
        count = self._source.filters.count
        pairs = rows * count + filters
        gains = self._read(pairs, rows, filters)
        in_doubt = (gains.error > TOLERANCE * gains.value) & ~self._is_recomputed.take(pairs)
        if not in_doubt.any():
            return gains
        self._recompute(*np.divmod(np.unique(pairs[in_doubt]), count))
        return self._read(pairs, rows, filters)

    def _read(self, pairs: Indices, rows: Indices, filters: Indices) -> Bounded:
        source = self._source
        is_recomputed = self._is_recomputed.take(pairs)
        error = np.where(is_recomputed, source.least_errors[filters], self._rounding[rows])
        return Bounded(self.optimistic.take(pairs) - source.favourable_sign * error, error)

    def _recompute(self, rows: Indices, filters: Indices) -> None:
        source = self._source
        rho = self._rho[rows] if self._rho.size > 1 else self._rho
        gains = source.stable_gains(filters, self._cycles[rows], rho)
        gains += source.favourable_sign * source.least_errors[filters]
        self.optimistic[rows, filters], self._is_recomputed[rows, filters] = gains, True


class BlockGains(NamedTuple):
    """The gains at a block's points."""

    gains: Gains
    rows: Indices | None = None
    """Each point's row; None if `gains` has one for each point in turn, or one for all."""

    def optimistic(self) -> Floats:
        """An array that broadcasts to points by filters."""
        return self.gains.optimistic if self.rows is None else self.gains.optimistic[self.rows]

    def refined(self, points: Indices, filters: Indices) -> Bounded:
        last = len(self.gains.optimistic) - 1  # 0 if one row serves every point
        rows = np.minimum(points, last) if self.rows is None else self.rows[points]
        return self.gains.refined(rows, filters)
