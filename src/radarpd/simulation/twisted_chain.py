"""The window's normal scores, drawn with a preference for the cells that make W low.

A twist gives each cell a factor g(z), and favours the window by the product of its factors. With m
cells left on a side, the best proposal for the next score is the chain's step times

    ψ_m(z) = g(z) E[ψ_(m-1)(next score) | z],    ψ_0 = 1,

which is Doob's h-transform. ψ is found roughly, on a grid. The scores are not confined to that
grid: a step picks its innovation ε from a lattice of spacing Δ with a random offset, in proportion
to φ(ε) ψ, and has the weight Δ Σ φ ψ / ψ(picked). The offset is uniform, so the weighted draws have
the chain's own law whatever ψ is.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.simulation.exact import BATCH_NUMBERS
from radarpd.simulation.scores import step_spread

LogFactors = Callable[[np.ndarray], Floats]
"""ln g for these twists: a row for each node of the grid, and a column for each twist."""

GRID_REACH = 9.5
"""ψ is taken as constant beyond this score, which has a chance of 1e-21."""
_LATTICE_STEP = 0.4
"""Δ. Where g is a step, it adds about Δ² |ln chance| / 6 to the variance of a log weight."""
_INNOVATIONS = np.arange(-10, 5.4, _LATTICE_STEP)
"""Below lies a chance of 1e-23. Above lies 2e-8, of scores that only make W higher."""
_NODES_A_SPREAD = 3
"""A mean over one step is smooth on the scale σ, so it is found at so many nodes to a σ."""
_TABLE_NUMBERS = 2**21


class TwistedChain:
    """Both sides of a window, given the tested cell's score. Twists are numbered from 0."""

    def __init__(self, grid: Floats, correlations: tuple[float, float], sides: tuple[int, ...]):
        """`grid` is even. The `correlations` are those of the first step and of the later ones."""
        self._grid, self._sides = grid, sides
        self._first, self._later = (_Step(grid, rho) for rho in correlations)

    def log_means(self, log_factors: Floats) -> Floats:
        """ln E[product of all the cells' factors], given the tested score at each node."""
        total = np.zeros(log_factors.shape)
        for left, log_psi in enumerate(self._log_psis(log_factors), 1):
            if left in self._sides:
                total += self._sides.count(left) * self._first.log_mean(log_psi)
        return total

    def draw(
        self, rng: np.random.Generator, tested: Floats, twists: np.ndarray, log_factors: LogFactors
    ) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
        """In batches: which of the `tested` scores, their windows' scores, and the log weights."""
        used = np.unique(twists)
        twists_a_table = max(1, _TABLE_NUMBERS // (max(self._sides) * self._grid.size))
        rows_a_batch = BATCH_NUMBERS // max(4 * _INNOVATIONS.size, sum(self._sides) // 4)
        for start in range(0, used.size, twists_a_table):
            group = used[start : start + twists_a_table]
            tables = [log_psi.T.ravel() for log_psi in self._log_psis(log_factors(group))]
            members = np.flatnonzero((twists >= group[0]) & (twists <= group[-1]))
            for rows in np.array_split(members, math.ceil(members.size / rows_a_batch)):
                offsets = self._grid.size * np.searchsorted(group, twists[rows])
                yield rows, *self._walk(rng, tested[rows], tables, offsets)

    def _log_psis(self, log_factors: Floats) -> Iterator[Floats]:
        """ln ψ_1, ln ψ_2, ..., up to the longer side."""
        log_psi = log_factors
        yield log_psi
        for _ in range(max(self._sides) - 1):
            log_psi = log_factors + self._later.log_mean(log_psi)
            yield log_psi

    def _walk(
        self, rng: np.random.Generator, tested: Floats, tables: list[Floats], offsets: np.ndarray
    ) -> tuple[Floats, Floats]:
        scores, log_weights = [], np.zeros(tested.size)
        for length in self._sides:
            score, step = tested, self._first
            for table in reversed(tables[:length]):
                score, log_weight = step.draw(rng, score, table, offsets)
                scores.append(score)
                log_weights += log_weight
                step = self._later
        return np.stack(scores, axis=1), log_weights


def locate(grid: Floats, scores: Floats) -> tuple[np.ndarray, Floats]:
    """The node of an even grid below each score, and the fraction of the way to the next."""
    position = ((scores - grid[0]) / (grid[1] - grid[0])).clip(0, grid.size - 1.000001)
    below = position.astype(np.intp)
    return below, position - below


class _Step:
    """One step of the chain, from z to ρ z + σ ε."""

    def __init__(self, grid: Floats, rho: float) -> None:
        self._grid, self._rho, self._spread = grid, rho, step_spread(rho)
        spacing = grid[1] - grid[0]
        stride = max(1, int(self._spread / spacing / _NODES_A_SPREAD))
        # ψ can span far more than a float's range, so the kernel is cut into blocks of nearby
        # starts. Each has its own band of the grid, in which ψ is scaled.
        reach = -_INNOVATIONS[0] * self._spread + spacing
        starts_a_block = math.ceil(reach / (stride * spacing))
        blocks = math.ceil((grid.size / stride + 1) / starts_a_block)
        starts = grid[0] + stride * spacing * np.arange(blocks * starts_a_block)
        self._between = locate(starts, grid)
        centres = (rho * starts.clip(max=grid[-1])).reshape(blocks, starts_a_block)
        width = min(grid.size, math.ceil(2 * reach / spacing) + starts_a_block * stride)
        lowest = locate(grid, centres[:, 0] - reach)[0].clip(max=grid.size - width)
        self._bands = lowest[:, None] + np.arange(width)
        squares = ((grid[self._bands][:, None] - centres[..., None]) / self._spread) ** 2
        kernel = np.exp((squares.min(axis=2, keepdims=True) - squares) / 2)
        self._kernel = kernel / kernel.sum(axis=2, keepdims=True)

    def log_mean(self, log_values: Floats) -> Floats:
        """ln E[value at the next score], from each node, for each column."""
        banded = log_values[self._bands]
        scale = banded.max(axis=1, keepdims=True)
        banded -= scale
        # The floor keeps the products clear of subnormal numbers, which are slow.
        means = self._kernel @ np.exp(banded.clip(-300, out=banded), out=banded)
        at_starts = (np.log(means) + scale).reshape(-1, log_values.shape[1])
        below, fraction = self._between
        return at_starts[below] + fraction[:, None] * np.diff(at_starts, axis=0)[below]

    def draw(
        self, rng: np.random.Generator, previous: Floats, log_psi: Floats, offsets: np.ndarray
    ) -> tuple[Floats, Floats]:
        """The next scores and their log weights. Each draw's ln ψ begins at its offset."""
        shift, pick = rng.random((2, previous.size))
        innovations = _INNOVATIONS[:, None] + _LATTICE_STEP * shift
        candidates = self._rho * previous + self._spread * innovations
        below, fraction = locate(self._grid, candidates)
        below += offsets
        twist = log_psi[below]
        twist += fraction * (log_psi[below + 1] - twist)
        log_terms = twist - innovations**2 / 2
        scale = log_terms.max(axis=0)
        sums = np.exp(log_terms - scale).cumsum(axis=0)
        picked = (sums[:-1] <= pick * sums[-1]).sum(axis=0), np.arange(previous.size)
        log_total = scale + np.log(sums[-1] * _LATTICE_STEP / math.sqrt(2 * math.pi))
        return candidates[picked], log_total - twist[picked]
