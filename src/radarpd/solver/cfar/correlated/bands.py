"""The law of W in one sea, given the tested cell's score, joined from bands that are each checked.

A band is solved on a grid of scores and on a finer one. They are compared across the band, at
scores from all along the grid, and the grid is refined until they agree. The rules converge
geometrically, so the finer one's error is far below the difference. A band depends on nothing but
its sea, so what is cached changes no result.
"""

from collections import OrderedDict
from collections.abc import Callable
from weakref import WeakSet

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import Grid
from radarpd.solver.cfar.correlated.means import MeansBand
from radarpd.solver.cfar.correlated.precision import RoundedTails
from radarpd.solver.cfar.correlated.ranks import RanksBand

Band = MeansBand | RanksBand

_FINER, _MOST_REFINEMENTS = 4 / 3, 8
_FINE_SHARE = 0.5
"""Of the error allowed. An error exp(-a / step) on one grid is its power `_FINER` on the next."""
_PROBES = 24
_USUAL_BYTES, _MOST_BYTES = 30e6, 500e6
_LARGE: "WeakSet[Bands]" = WeakSet()
"""The one sea that may keep more than the usual, as a steady interferer or no noise needs."""


class Bands:
    def __init__(self, cells: WindowCells) -> None:
        self.cells = cells
        self._known: OrderedDict[int, Band] = OrderedDict()

    def tails(self, scores: Floats, which: Indices, x: Floats) -> RoundedTails:
        """For each of the scores `which`, at its ascending row of `x`, the logs of W.

        A row that lies within one band, ends included, is taken from that band alone.
        """
        bands = np.ceil(x)
        bands[:, 0] = np.floor(x[:, 0]) + 1
        found = np.empty((3, *x.shape))
        for band in np.unique(bands).astype(int).tolist():
            inside = bands == band
            rows = np.flatnonzero(inside.any(axis=1))
            inside, distinct = inside[rows], np.unique(which[rows], return_inverse=True)
            # Each row's points in the band come first, and the last of them fills the rest.
            first, counts = inside.argmax(axis=1)[:, None], inside.sum(axis=1)[:, None]
            columns = first + np.minimum(np.arange(counts.max()), counts - 1)
            at = rows[:, None], columns
            found[:, *at] = self._band(band).tails(scores[distinct[0]], distinct[1], x[at])
        return RoundedTails(*found)

    def _band(self, band: int) -> Band:
        known = self._known
        if band not in known:
            size = sum(each.nbytes for each in known.values())
            if size > _USUAL_BYTES and self not in _LARGE:
                for other in list(_LARGE):
                    other._known = OrderedDict()
                _LARGE.clear()
                _LARGE.add(self)
            while size > _MOST_BYTES:
                size -= known.popitem(last=False)[1].nbytes
            known[band] = _converged(self.cells, band)
        known.move_to_end(band)
        return known[band]


def _converged(cells: WindowCells, band: int) -> Band:
    spacing = cells.spacing(band)
    grid = Grid.of(spacing, cells.log_texture)
    probes = grid.scores[np.abs(grid.scores) < cells.precision.most_tested_score]
    probes = probes[:: -(-len(probes) // _PROBES)].copy()
    kind: Callable[..., Band] = RanksBand if cells.detector.cfar == "os" else MeansBand
    solved = kind(cells, band, grid, probes, None)
    points = probes, np.arange(len(probes)), np.tile(solved.test_points(), (len(probes), 1))
    coarse, relative = solved.tails(*points), cells.precision.relative
    most_difference = (_FINE_SHARE * relative) ** (1 / _FINER) / relative
    for _ in range(_MOST_REFINEMENTS):
        spacing = spacing.finer(_FINER)
        solved = kind(cells, band, Grid.of(spacing, cells.log_texture), probes, solved)
        fine = solved.tails(*points)
        if not cells.precision.differ(fine, coarse, probes, most_difference):
            return solved
        coarse = fine
    raise ConvergenceError("the grid of the reference cells' textures did not converge")
