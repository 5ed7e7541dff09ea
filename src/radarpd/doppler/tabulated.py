"""A source's gains at very many Doppler shifts, from a table over one PRF.

With one correlation, each gain is a function of the Doppler shift alone. The PRF is cut into cells,
and the sum over lags of gains.py is expanded in a Taylor series about the middle of each, by FFT.
The series bounds every filter's gain over a cell, which is all that ranking them needs. So it is
summed for only a filter or two a point. Its error is within the bound on the sum's own rounding.
"""

import math

import numpy as np

from radarpd.doppler.gains import TOLERANCE, Bounded, Filters, Source
from radarpd.doppler.spectrum import lags
from radarpd.model.arrays import Floats, Indices

# Across half a cell the last lag turns by at most π/64, and (π/64)⁸ / 8! is under 4 EPS.
_CELLS_A_PULSE, _TERMS = 64, 8
_MOST_COEFFICIENTS = 2**21
"""17 MB, which holds a bank of 64 filters."""
_LEAST_POINTS_A_CELL = 32
"""Making a cell costs about as much as it saves on a dozen points."""


def is_worth_tabulating(filters: Filters, points: int) -> bool:
    cells = _cell_count(filters)
    fits = cells * filters.count * _TERMS <= _MOST_COEFFICIENTS
    return fits and points >= _LEAST_POINTS_A_CELL * cells


class GainTable:
    """`series` is cells by filters by terms, and `optimistic` each series' best over its cell."""

    def __init__(self, source: Source, rho: Floats) -> None:
        """`rho` has one value."""
        self.source, self.rho = source, rho
        filters, self.cells = source.filters, _cell_count(source.filters)
        correlations = lags(source.correlation, rho, filters.pulses)
        self.rounding = source.rounding(correlations).item()
        of_cosines, of_sines = np.split(filters.coefficients, 2)
        by_lag = (of_cosines - 1j * of_sines) * correlations
        turn_a_cell = 2j * np.pi / self.cells * np.arange(filters.pulses)[:, None]
        self.series = np.empty((self.cells, filters.count, _TERMS))
        reach = np.full((self.cells, filters.count), self.rounding)
        for n in range(_TERMS):
            derivative = np.fft.ifft(by_lag * turn_a_cell**n, self.cells, axis=0, norm="forward")
            self.series[..., n] = derivative.real / math.factorial(n)
            if n:
                reach += np.abs(self.series[..., n]) / 2**n
        self.optimistic = self.series[..., 0] + source.favourable_sign * reach


class TabulatedGains:
    """The gains at a block's points, as `BlockGains` gives them."""

    def __init__(self, table: GainTable, cycles: Floats) -> None:
        self._table, self._cycles = table, cycles
        nearest = np.rint(cycles * table.cells)
        self._from_middle = cycles * table.cells - nearest
        self._cells = nearest.astype(np.intp) & (table.cells - 1)

    def optimistic(self) -> Floats:
        return self._table.optimistic.take(self._cells, axis=0)

    def refined(self, points: Indices, filters: Indices) -> Bounded:
        table, source = self._table, self._table.source
        pairs = self._cells[points] * source.filters.count + filters
        series = table.series.reshape(-1, _TERMS).take(pairs, axis=0)
        gains = np.polynomial.polynomial.polyval(self._from_middle[points], series.T, tensor=False)
        errors = np.full(gains.size, table.rounding)
        if (in_doubt := np.flatnonzero(errors > TOLERANCE * gains)).size:
            cycles = self._cycles[points[in_doubt]]
            gains[in_doubt] = source.stable_gains(filters[in_doubt], cycles, table.rho)
            errors[in_doubt] = source.least_errors[filters[in_doubt]]
        return Bounded(gains, errors)


def _cell_count(filters: Filters) -> int:
    """A power of two, so that a shift's place in its cell has no rounding."""
    return 1 << (_CELLS_A_PULSE * filters.pulses - 1).bit_length()
