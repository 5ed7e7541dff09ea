"""The law of W for `ca`, `go` and `so` on one band, at any score z₀ of the tested cell.

Given z₀ the window's two sides are independent. A side's share of a mean of n cells has the Laplace
transform

    L(s | z₀) = G D₁ K D₂ K ... Dₘ 1,

where G crosses the guard, K steps to the next cell, and the diagonal Dₖ holds cell k's MGF at s / n.
`ca` inverts the product of the sides' transforms. `go` and `so` invert each, to F₁ and F₂, and
have the CDFs F₁ F₂ and F₁ + F₂ - F₁ F₂.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, absolute, combine, if_less, imag, load, real, store
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cell.mgf import log_mgf, mgf_at
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.cfar.correlated import fourier
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import COLUMNS, Grid, Transition, applied, apply
from radarpd.solver.cfar.correlated.precision import RoundedTails, differ
from radarpd.solver.lane_math import exp, sin

_BLOCK = COLUMNS // 2
"""A block of columns holds the real parts at so many values of s, and then the imaginary parts."""
_FIRST_TERMS, _FEWER, _MORE, _MOST_TERMS = 160, 0.85, 1.25, 200_000
"""The terms are enough if the second share of them gives the same tails."""
_ROUNDING, _ROUNDING_A_FACTOR = 3e-16, 2e-18
"""Of exp(c w) L(c): for the sum, and for each cell and pulse. They are measured, with a margin."""
_TINY = 1e-140
"""A smaller value is made zero, since subnormal products are slow."""


class MeansBand:
    """One band on one grid. It has as many Fourier terms as the `probes` need, or as `like` has."""

    def __init__(
        self, cells: WindowCells, band: int, grid: Grid, probes: Floats, like: "MeansBand | None"
    ) -> None:
        self._cells, self._band, self._grid = cells, band, grid
        level = cells.interferers_level(band)
        width = level and level * cells.interferer_spread() / math.sqrt(cells.detector.interferers)
        self._series = fourier.series_for(level, width)
        self._sides = [np.empty((1 + cells.sides_differ, 0, len(grid.scores), COLUMNS))]
        self._sides *= len(self._series)
        self._terms: float = like._terms if like else _FIRST_TERMS
        self._extend()
        while like is None and not self._has_enough_terms(probes):
            if (terms := _MORE * self._terms) > _MOST_TERMS:
                raise ConvergenceError("the transform of the reference cells did not converge")
            self._terms = terms
            self._extend()

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self._sides)

    def test_points(self) -> Floats:
        """Logs of W, as dense as the highest frequencies and as far as those reach."""
        w = [
            np.linspace(fourier.BOTTOM, 1, int(self._terms * (1 - fourier.BOTTOM) / fourier.PERIOD))
        ]
        for period, centre, reach in self._series[1:]:
            w.append(centre + np.linspace(-reach, reach, int(self._terms * reach / period / 2)))
        joined = np.sort(np.concatenate(w))
        return self._band + np.log(joined[(joined >= fourier.BOTTOM) & (joined <= 1)])

    def tails(self, scores: Floats, rows: Indices, x: Floats) -> RoundedTails:
        """For each of `rows` of the `scores`, at its row of `x`, the logs of W."""
        return self._inverted(self._transforms(scores), self._terms, rows, x)

    def _has_enough_terms(self, probes: Floats) -> bool:
        transforms, rows = self._transforms(probes), np.arange(len(probes))
        x = np.tile(self.test_points(), (len(probes), 1))
        every, fewer = (self._inverted(transforms, n * self._terms, rows, x) for n in (1, _FEWER))
        return not differ(every, fewer, probes, times=1)

    def _extend(self) -> None:
        """Solve each side from its nearest cell outwards, at the values of s that are missing."""
        cells, frequencies = self._cells, []
        counts = fourier.counts_of(self._series, self._terms)
        for series, count, known in zip(self._series, counts, self._sides, strict=True):
            k = np.arange(known.shape[1] * _BLOCK, math.ceil(count / _BLOCK) * _BLOCK)
            frequencies.append(k * (2 * math.pi / series.period))
        s = fourier.DAMPING / cells.group, np.concatenate(frequencies) / cells.group
        plain = interfered = _factors(
            cells.plain.speckle, cells.powers(self._grid, self._band, False), *s
        )
        if interferers := int(cells.detector.interferers):
            powers = cells.powers(self._grid, self._band, True)
            interfered = _factors(cells.interfered.speckle, powers, *s)
        new = _sides(cells.between_cells(self._grid), plain, interfered, *cells.sides, interferers)
        edges = np.cumsum([len(each) // _BLOCK for each in frequencies])[:-1]
        parts = zip(self._sides, np.split(new, edges, axis=1), strict=True)
        self._sides = [np.concatenate(pair, axis=1) for pair in parts]

    def _transforms(self, scores: Floats) -> np.ndarray:
        """By group of cells, score and value of s."""
        guard = self._cells.across_guard(self._grid, scores)
        sides = np.array(
            [
                _as_complex(np.concatenate([applied(guard, part[side]) for part in self._sides]))
                for side in range(len(self._sides[0]))
            ]
        )
        return sides[:1] * sides[-1:] if self._cells.detector.cfar == "ca" else sides

    def _inverted(
        self, transforms: np.ndarray, terms: float, rows: Indices, x: Floats
    ) -> RoundedTails:
        sizes = tuple(part.shape[1] * _BLOCK for part in self._sides)
        weights = fourier.weights_of(tuple(self._series), terms, sizes)
        layout, count = (np.array(self._series), np.cumsum([0, *sizes]), rows), x.shape[1]
        w = np.ones((len(x), -(-count // WIDTH) * WIDTH))
        w[:, :count] = np.exp(x - self._band)
        cdfs = [fourier.summed(group * weights, *layout, w)[:, :count] for group in transforms]

        factors = self._cells.group * (self._cells.plain.speckle.pulses + 10)
        scale = (_ROUNDING + _ROUNDING_A_FACTOR * factors) * np.exp(fourier.DAMPING * w[:, :count])
        errors = [scale * np.abs(group[rows, :1]) for group in transforms]
        one, other, cfar = cdfs[0], cdfs[-1], self._cells.detector.cfar
        if cfar == "ca":
            return RoundedTails(1 - one, one, errors[0])
        if cfar == "go":
            rounding = errors[0] * (np.abs(other) + errors[-1]) + errors[-1] * np.abs(one)
            return RoundedTails(1 - one * other, one * other, rounding)
        rounding = errors[0] * (np.abs(1 - other) + errors[-1]) + errors[-1] * np.abs(1 - one)
        return RoundedTails((1 - one) * (1 - other), one + other * (1 - one), rounding)


@kernel
def _factors(speckle: Speckle, powers: Floats, damping: float, frequencies: Floats) -> Floats:
    """A cell's MGF, by block, node and column."""
    out = np.empty((len(frequencies) // _BLOCK, len(powers), COLUMNS))
    for j in range(len(powers)):
        mgf = mgf_at(speckle, powers[j, 0], powers[j, 1], powers[j, 2])
        for k in range(0, len(frequencies), WIDTH):
            logs = log_mgf(mgf, combine(damping, load(frequencies, k)))
            modulus = if_less(real(logs), math.log(_TINY), 0.0, exp(real(logs)))
            at = (k // _BLOCK * len(powers) + j) * COLUMNS + k % _BLOCK
            store(out, at, modulus * sin(imag(logs) + math.pi / 2))
            store(out, at + _BLOCK, modulus * sin(imag(logs)))
    return out


@subroutine(allocates=False)
def _add_cell(step: Transition, factors: Floats, values: Floats, work: Floats) -> None:
    """Put one more cell before those in `values`."""
    apply(step, values, work)
    for j in range(len(values)):
        for at in range(j * COLUMNS, j * COLUMNS + _BLOCK, WIDTH):
            product = combine(load(factors, at), load(factors, at + _BLOCK)) * combine(
                load(work, at), load(work, at + _BLOCK)
            )
            size = absolute(real(product)) + absolute(imag(product))
            store(values, at, if_less(size, _TINY, 0.0, real(product)))
            store(values, at + _BLOCK, if_less(size, _TINY, 0.0, imag(product)))


@kernel
def _sides(
    step: Transition, plain: Floats, interfered: Floats, first: int, second: int, interferers: int
) -> Floats:
    """D₁ K D₂ ... Dₘ 1 for each side, or for one if they are alike. They share their far cells."""
    out = np.empty((1 + (interferers > 0 or first != second), *plain.shape))
    work, shared = np.empty(plain.shape[1:]), min(first - interferers, second)
    for block in range(len(plain)):
        one, other = out[0, block], out[-1, block]
        one[:] = plain[block] if shared else interfered[block]
        for _ in range(1, shared):
            _add_cell(step, plain[block], one, work)
        if len(out) > 1:
            other[:] = one if shared else plain[block]
        for _ in range(max(shared, 1), second):
            _add_cell(step, plain[block], other, work)
        for cell in range(max(shared, 1), first):
            factors = plain[block] if cell < first - interferers else interfered[block]
            _add_cell(step, factors, one, work)
    return out


@kernel
def _as_complex(blocks: Floats) -> np.ndarray:
    """By row and value of s."""
    out = np.empty((blocks.shape[1], len(blocks) * _BLOCK), np.complex128)
    for n in range(len(blocks)):
        for i in range(blocks.shape[1]):
            for k in range(_BLOCK):
                out[i, n * _BLOCK + k] = complex(blocks[n, i, k], blocks[n, i, k + _BLOCK])
    return out
