"""The law of W for `ca`, `go` and `so` on one band, at any score z₀ of the tested cell.

`ca` inverts the product of the two sides' `transforms`. `go` and `so` invert each, to F₁ and F₂,
and have the CDFs F₁ F₂ and F₁ + F₂ - F₁ F₂.
"""

import math

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import COLUMNS, Grid
from radarpd.solver.cfar.correlated.fourier import DAMPING, Inversion
from radarpd.solver.cfar.correlated.precision import RoundedTails
from radarpd.solver.cfar.correlated.transforms import (
    BLOCK,
    across_guard,
    cell_factors,
    side_products,
)

_FIRST_TERMS, _MORE, _MOST_TERMS = 1.27, 4 / 3, 200_000
"""The first is in lengths of the taper."""
_FEWER = 0.85
"""The terms are enough if this share of them gives the same tails."""
_ROUNDING, _ROUNDING_A_FACTOR = 3e-16, 2e-18
"""Of exp(c w) L(c): for the sum, and for each cell and pulse. They are measured, with a margin."""


class MeansBand:
    """One band on one grid. It has as many Fourier terms as the `probes` need, or as `like` has."""

    def __init__(
        self, cells: WindowCells, band: int, grid: Grid, probes: Floats, like: "MeansBand | None"
    ) -> None:
        self._cells, self._band, self._grid = cells, band, grid
        self._step = cells.links.between_cells(grid)
        level = cells.interferers_level(band)
        width = level and level * cells.interferer_spread() / math.sqrt(cells.detector.interferers)
        self._inversion = Inversion.of(cells.precision.floor, level, width)
        empty = np.empty((1 + cells.sides_differ, 0, len(grid.scores), COLUMNS))
        self._products = [empty] * len(self._inversion.series)
        self._terms: float = like._terms if like else _FIRST_TERMS * self._inversion.taper_terms
        self._extend()
        while like is None and not self._has_enough_terms(probes):
            self._terms *= _MORE
            if sum(self._inversion.counts(self._terms)) > _MOST_TERMS:
                raise ConvergenceError("the transform of the reference cells did not converge")
            self._extend()

    @property
    def nbytes(self) -> int:
        return self._step.weights.nbytes + sum(part.nbytes for part in self._products)

    def test_points(self) -> Floats:
        """Logs of W."""
        return self._band + np.log(self._inversion.test_points(self._terms))

    def tails(self, scores: Floats, rows: Indices, x: Floats) -> RoundedTails:
        """For each of `rows` of the `scores`, at its row of `x`, the logs of W."""
        return self._inverted(self._transforms(scores), self._terms, rows, x)

    def _has_enough_terms(self, probes: Floats) -> bool:
        transforms, rows = self._transforms(probes), np.arange(len(probes))
        x = np.tile(self.test_points(), (len(probes), 1))
        every, fewer = (self._inverted(transforms, n * self._terms, rows, x) for n in (1, _FEWER))
        return not self._cells.precision.differ(every, fewer, probes, times=1)

    def _extend(self) -> None:
        """Solve each side from its nearest cell outwards, at the values of s that are missing."""
        cells, frequencies, counts = self._cells, [], self._inversion.counts(self._terms)
        for series, count, known in zip(
            self._inversion.series, counts, self._products, strict=True
        ):
            k = np.arange(known.shape[1] * BLOCK, math.ceil(count / BLOCK) * BLOCK)
            frequencies.append(k * (2 * math.pi / series.period))
        imag_s = np.concatenate(frequencies) / cells.group
        s = np.full(imag_s.size, DAMPING / cells.group), imag_s
        powers = cells.powers(self._grid, self._band, interfered=False)
        plain = interfered = cell_factors(cells.plain.speckle, powers, *s)
        if interferers := int(cells.detector.interferers):
            powers = cells.powers(self._grid, self._band, interfered=True)
            interfered = cell_factors(cells.interfered.speckle, powers, *s)
        new = side_products(self._step, plain, interfered, *cells.sides, interferers)
        edges = np.cumsum([len(each) // BLOCK for each in frequencies])[:-1]
        parts = zip(self._products, np.split(new, edges, axis=1), strict=True)
        self._products = [np.concatenate(pair, axis=1) for pair in parts]

    def _transforms(self, scores: Floats) -> np.ndarray:
        """By group of cells, score and value of s."""
        guard = self._cells.links.across_guard(self._grid, scores)
        parts = [across_guard(guard, part) for part in self._products]
        sides = np.concatenate(parts, axis=2) if parts[1:] else parts[0]
        return sides[:1] * sides[-1:] if self._cells.detector.cfar == "ca" else sides

    def _inverted(
        self, transforms: np.ndarray, terms: float, rows: Indices, x: Floats
    ) -> RoundedTails:
        sizes, w = tuple(part.shape[1] * BLOCK for part in self._products), np.exp(x - self._band)
        factors = self._cells.group * (self._cells.plain.speckle.pulses + 10)
        scale = (_ROUNDING + _ROUNDING_A_FACTOR * factors) * np.exp(DAMPING * w)
        cdfs, errors = [], []
        for group in transforms:
            cdf, of_phases = self._inversion.cdfs(group, sizes, terms, rows, w)
            cdfs.append(cdf)
            errors.append(of_phases + scale * np.abs(group[rows, :1]))

        one, other, cfar = cdfs[0], cdfs[-1], self._cells.detector.cfar
        if cfar == "ca":
            return RoundedTails(1 - one, one, errors[0])
        if cfar == "go":
            rounding = errors[0] * (np.abs(other) + errors[-1]) + errors[-1] * np.abs(one)
            return RoundedTails(1 - one * other, one * other, rounding)
        rounding = errors[0] * (np.abs(1 - other) + errors[-1]) + errors[-1] * np.abs(1 - one)
        return RoundedTails((1 - one) * (1 - other), one + other * (1 - one), rounding)
