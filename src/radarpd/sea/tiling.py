"""A recording's cells, cut into tiles for the jackknife and into blocks for reading."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FEWEST_CELLS = 100
"""Also about the number of tiles."""
RANGE_LAGS = 2
"""The farthest neighbour in range with which a cell is paired."""
SIGNIFICANT = 4.0
"""Standard errors. A smaller effect is taken as chance."""
_BLOCK_SAMPLES = 2**16
_CHANCE_CORRELATION = 0.1
"""One standard error of the correlation between neighbours, among 100 independent tiles."""


@dataclass(frozen=True)
class Block:
    """Part of a tile. Along the last axis, `index` may run past `width` to the next neighbours."""

    tile: int
    index: tuple[slice, ...]
    width: int


class Tiling:
    """Tiles as near to square as can be, so that correlated cells mostly share a tile.

    A cell is one burst or one power. With two or more axes of cells, the last is range.
    """

    def __init__(self, shape: Sequence[int], samples_per_cell: int = 1) -> None:
        self.shape = tuple(shape)
        self.has_range = len(shape) > 1
        self._block_cells = max(1, _BLOCK_SAMPLES // samples_per_cell)
        self._grid = [1] * len(shape)
        while math.prod(self._grid) < FEWEST_CELLS:
            self._grid[int(np.argmax(np.divide(shape, self._grid)))] += 1
        self.tiles = math.prod(self._grid)

    def whole(self) -> Iterator[tuple[slice, ...]]:
        """Blocks that hold each cell once, with no regard to the tiles."""
        return self._cut([(0, size) for size in self.shape])

    def blocks(self) -> Iterator[Block]:
        spans = (
            itertools.pairwise([n * size // parts for n in range(parts + 1)])
            for size, parts in zip(self.shape, self._grid, strict=True)
        )
        overlap = RANGE_LAGS if self.has_range else 0
        for tile, box in enumerate(itertools.product(*spans)):
            for *leading, last in self._cut(box):
                wider = slice(last.start, min(last.stop + overlap, self.shape[-1]))
                yield Block(tile, (*leading, wider), last.stop - last.start)

    def _cut(self, box: Sequence[tuple[int, int]]) -> Iterator[tuple[slice, ...]]:
        room, slices = self._block_cells, []
        for first, end in reversed(box):
            step = min(end - first, room)
            slices.append([slice(n, min(n + step, end)) for n in range(first, end, step)])
            room //= step
        return itertools.product(*reversed(slices))

    def variance(self, rows: NDArray[Any]) -> float:
        """The jackknife's variance of row 0, from `jackknife_means` or a function of them.

        A texture may outlast a tile. So along each axis the variance is multiplied by
        1 + 2 Σ r(k), with the tiles' autocorrelation r summed while it is positive.
        """
        deviations = (rows[1:] - rows[1:].mean()).reshape(self._grid)
        squares = float(np.vdot(deviations, deviations).real)
        variance = squares * (self.tiles - 1) / self.tiles
        for axis in range(deviations.ndim if squares else 0):
            along = np.moveaxis(deviations, axis, 0)
            lags = (np.vdot(along[k:], along[:-k]).real / squares for k in range(1, len(along)))
            positive = list(itertools.takewhile(lambda r: r > 0, lags))
            if positive and positive[0] > _CHANCE_CORRELATION:
                variance *= 1 + 2 * sum(positive)
        return variance

    def error(self, rows: NDArray[Any]) -> float:
        return math.sqrt(self.variance(rows))


def independent_error(rows: NDArray[Any]) -> float:
    """The jackknife's standard error of row 0, if the tiles are independent."""
    return math.sqrt(np.var(rows[1:]) * (len(rows) - 2))


def jackknife_means(sums: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """From each tile's sums: row 0 is the mean over all, and each later row leaves one out."""
    kept_sums, kept = (np.insert(x.sum(axis=0) - x, 0, x.sum(axis=0), 0) for x in (sums, counts))
    return (kept_sums.T / kept.clip(1)).T
