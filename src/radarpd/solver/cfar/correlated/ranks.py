"""The law of W for `os` on one band, at any score z₀ of the tested cell.

W is at most w if at least `rank` cells are. Along a side, the chain carries the probability of each
count of such cells: with Fₖ(w) the CDF of cell k at each node,

    p(count) ← (1 - Fₖ) K p(count) + Fₖ K p(count - 1).

Given z₀ the two sides' counts are independent. All terms are positive, so both tails keep their
relative accuracy. For a high rank it is cheaper to count the cells above w.
"""

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cell.law import CellLaw
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import COLUMNS, TINY, Grid, Transition, applied, apply
from radarpd.solver.cfar.correlated.precision import RoundedTails
from radarpd.solver.tails import Tails, from_signed

_TEST_POINTS, _TEST_SPREADS = np.linspace(-1, 0, 3), np.array([-30, -2, 2, 30])
_SLACK = 1e-5
"""Of the floor, for one cell's tails, so that a thousand together are well within it."""


class RanksBand:
    """One band on one grid. It takes the arguments of `MeansBand`, and has nothing to choose."""

    def __init__(self, cells: WindowCells, band: int, grid: Grid, *_: object) -> None:
        self._cells, self._band, self._grid = cells, band, grid
        self._step = cells.links.between_cells(grid)
        rank, from_top = cells.detector.rank, cells.detector.cells + 1 - cells.detector.rank
        self._counts_below, self._enough = rank <= from_top, int(min(rank, from_top))
        self._known: dict[bytes, Floats] = {}

    @property
    def nbytes(self) -> int:
        return self._step.weights.nbytes + sum(each.nbytes for each in self._known.values())

    def test_points(self) -> Floats:
        """Logs of W. An interferer's law may be too narrow for the even ones to meet it."""
        points = _TEST_POINTS
        if level := self._cells.interferers_level(self._band):
            around = np.log(level) + self._cells.interferer_spread() * _TEST_SPREADS
            points = np.union1d(points, around[(around > -1) & (around < 0)])
        return self._band + points

    def tails(self, scores: Floats, rows: Indices, x: Floats) -> RoundedTails:
        """For each of `rows` of the `scores`, at its row of `x`, the logs of W."""
        found = np.empty((2, *x.shape))
        groups: dict[bytes, list[int]] = {}
        for i, points in enumerate(x):
            groups.setdefault(points.tobytes(), []).append(i)
        for key, group in groups.items():
            points, which = np.unique(x[group[0]], return_inverse=True)
            if key not in self._known:
                self._known[key] = self._sides(points)
            guard = self._cells.links.across_guard(self._grid, scores[rows[group]])
            sides = [applied(guard, side) for side in self._known[key]]
            tails = _reaching(sides[0], sides[-1], len(points), self._top, self._enough)
            found[:, group] = tails[:, :, which]
        short, enough = found
        survival, cdf = (short, enough) if self._counts_below else (enough, short)
        return RoundedTails(survival, cdf, np.zeros(x.shape))

    @property
    def _top(self) -> int:
        """The highest count that a side carries, which stands for all higher ones too."""
        return min(self._enough, self._cells.sides[0])

    def _sides(self, x: Floats) -> Floats:
        cells, interferers = self._cells, int(self._cells.detector.interferers)
        plain = interfered = self._cell_tails(cells.plain, False, x)
        if interferers:
            interfered = self._cell_tails(cells.interfered, True, x)
        sides = cells.sides if cells.sides_differ else cells.sides[:1]
        return np.array(
            [
                _side(self._step, plain, interfered, count, others, self._top)
                for count, others in zip(sides, (interferers, 0), strict=False)
            ]
        )

    def _cell_tails(self, cell: CellLaw, interfered: bool, x: Floats) -> Tails:
        """That a cell is not counted, and that it is, by node and ascending `x`."""
        powers = self._cells.powers(self._grid, self._band, interfered)
        thresholds = np.tile(np.exp(x - self._band), len(powers))
        edges = np.arange(len(powers) + 1) * len(x)
        slack = np.full(thresholds.size, _SLACK * self._cells.precision.floor)
        tails = from_signed(cell.signed_tails(powers, edges, thresholds, slack))
        if np.isnan(tails).any():
            raise ConvergenceError("the law of a reference cell did not converge")
        tails = np.where(tails < TINY, 0, tails).reshape(2, len(powers), len(x))
        return tails if self._counts_below else tails[::-1].copy()


@subroutine(allocates=False)
def _count_cell(tails: Tails, before: Floats, highest: int, top: int, after: Floats) -> None:
    """The counts up to `highest`, with one more cell. Column count · points + i is point i's."""
    points = tails.shape[2]
    for count in range(highest + 1):
        for i in range(points):
            block, column = divmod(count * points + i, COLUMNS)
            lower_block, lower_column = divmod(max(count - 1, 0) * points + i, COLUMNS)
            for j in range(tails.shape[1]):
                value = before[block, j, column] * (1.0 if count == top else tails[0, j, i])
                if count:
                    value += before[lower_block, j, lower_column] * tails[1, j, i]
                after[block, j, column] = value if abs(value) > TINY else 0.0


@kernel
def _side(
    step: Transition, plain: Tails, interfered: Tails, cells: int, interferers: int, top: int
) -> Floats:
    """The probability of each count, given the nearest cell's score, in blocks of columns."""
    nodes, points = plain.shape[1:]
    shape = -(-(top + 1) * points // COLUMNS), nodes, COLUMNS
    before, after = np.zeros(shape), np.zeros(shape)
    for i in range(points):
        before[i // COLUMNS, :, i % COLUMNS] = 1.0
    for cell in range(cells):
        for block in range(-(-(min(cell, top) + 1) * points // COLUMNS) if cell else 0):
            apply(step, after[block], before[block])
        tails = plain if cell < cells - interferers else interfered
        _count_cell(tails, before, min(cell + 1, top), top, after)
    return after


@kernel
def _reaching(one: Floats, other: Floats, points: int, top: int, enough: int) -> Floats:
    """That two sides' counts add to less than `enough`, and that they reach it."""
    out, sums = np.zeros((2, one.shape[1], points)), np.zeros((2, top + 2))
    for row in range(one.shape[1]):
        for i in range(points):
            for count in range(top + 1):  # the other side's chances to be under a count, and not
                block, column = divmod(count * points + i, COLUMNS)
                sums[0, count + 1] = sums[0, count] + other[block, row, column]
                block, column = divmod((top - count) * points + i, COLUMNS)
                sums[1, top - count] = sums[1, top - count + 1] + other[block, row, column]
            for count in range(top + 1):
                block, column = divmod(count * points + i, COLUMNS)
                needed = min(enough - count, top + 1)
                out[0, row, i] += one[block, row, column] * sums[0, needed]
                out[1, row, i] += one[block, row, column] * sums[1, needed]
    return out
