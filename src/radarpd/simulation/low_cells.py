"""The chance that the mean of some reference cells is below a threshold, for each kind of window.

Each method takes the tested cell's log texture `y` and the log of the threshold, as flat arrays.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.simulation import tilting
from radarpd.simulation.cells import in_batches
from radarpd.simulation.interference import Interference

_LOG_TILTS = 12 * np.sinh(np.arange(-0.7, 4.74, 0.008))
_NEGLIGIBLE = -90
"""A log chance that no proposal needs to resolve."""


class SharedTexture:
    """Cells that all have the tested cell's texture, or none."""

    def __init__(self, law: Interference) -> None:
        self._law = law

    def rough(self, cells: int, y: Floats, log_threshold: Floats) -> Floats:
        """The log chance, approximately."""
        sketch = self._law.sketch
        return tilting.rough_log_below(
            sketch.powers(y, log_threshold) / cells, cells * sketch.counts
        )

    def estimate(
        self,
        rng: np.random.Generator,
        cells: int,
        repeats: int,
        copies: int,
        y: Floats,
        log_threshold: Floats,
    ) -> Floats:
        """A row of `repeats` independent, unbiased estimates, each from `copies` sets of cells."""
        modes = self._law.exact
        counts = cells * modes.counts

        def rows(y: Floats, log_threshold: Floats) -> Floats:
            powers = modes.powers(y, log_threshold) / cells
            tilts = tilting.centred(powers, counts)[0].clip(max=0)

            def draw(at: np.ndarray) -> Floats:
                return tilting.below(rng, powers[at], counts, tilts[at])

            chances = in_batches(draw, counts.size, np.arange(y.size).repeat(repeats * copies))
            return chances.reshape(-1, repeats, copies).mean(axis=2)

        return in_batches(rows, counts.size * repeats * copies, y, log_threshold)


class IndependentTextures:
    """Cells with a texture each. Tilting a cell by exp(-s × power) tilts its texture too."""

    def __init__(self, law: Interference, window_of_cell: Callable[[Floats], Floats]) -> None:
        self._law, self._window_of_cell = law, window_of_cell
        self._cell_table: tuple[Floats, Floats] | None = None
        tilts, transforms, proposals, means = [0.0], [0.0], [law.masses], [np.inf]
        for log_tilt in _LOG_TILTS:
            given = -np.log1p(law.sketch.powers(law.edges, -log_tilt)) @ law.sketch.counts
            scaled, tilt = np.exp(given - given[0]), np.exp(log_tilt)
            transform = given[0] + np.log(law.masses @ (scaled[:-1] + scaled[1:]) / 2)
            means.append(
                min(means[-1], max((transforms[-1] - transform) / (tilt - tilts[-1]), 1e-305))
            )
            tilts.append(tilt)
            transforms.append(transform)
            # A bin is scored at its weakest end, so that none is undersampled.
            proposals.append(law.masses * scaled[:-1] / (law.masses @ scaled[:-1]))
            if transform + tilt * means[-1] < _NEGLIGIBLE:
                break
        self._tilts, self._transforms, self._proposals = (
            np.array(tilts),
            np.array(transforms),
            proposals,
        )
        self._switches = -np.log(means[1:])

    def rough(self, cells: int, y: Floats, log_threshold: Floats) -> Floats:
        """The log chance, approximately."""
        if cells == 1:
            self._cell_table = self._cell_table or self._tabulate_cell()
            return np.interp(log_threshold, *self._cell_table)
        rungs = self._rungs(log_threshold)
        bound = cells * (self._transforms[rungs] + self._tilts[rungs] * np.exp(log_threshold))
        return bound - np.log1p(np.sqrt(2 * np.abs(bound)))

    def estimate(
        self,
        rng: np.random.Generator,
        cells: int,
        repeats: int,
        copies: int,
        y: Floats,
        log_threshold: Floats,
    ) -> Floats:
        """A row of `repeats` independent, unbiased estimates, each from `copies` sets of cells."""
        rungs, chances = self._rungs(log_threshold), np.empty((y.size, repeats))
        numbers = cells * copies * (self._law.exact.counts.size + 4)
        for rung in np.unique(rungs):
            draw, rows = partial(self._draw, rng, rung, cells, copies), rungs == rung
            chances[rows] = in_batches(draw, numbers, log_threshold[rows].repeat(repeats)).reshape(
                -1, repeats
            )
        return chances

    def _rungs(self, log_threshold: Floats) -> np.ndarray:
        """The tilt with the least Chernoff bound."""
        return np.searchsorted(self._switches, -log_threshold)

    def _draw(
        self, rng: np.random.Generator, rung: int, cells: int, copies: int, log_threshold: Floats
    ) -> Floats:
        law, proposal = self._law, self._proposals[rung]
        # The copies of a cell are stratified in its texture.
        uniform = (
            np.arange(copies)[:, None] + rng.random((log_threshold.size, copies, cells))
        ) / copies
        cumulative = proposal.cumsum()
        bins = np.searchsorted(cumulative, uniform.ravel() * cumulative[-1])
        widths = np.diff(law.edges)[bins]
        y = law.edges[bins] + widths * rng.random(bins.size)
        log_weights = law.log_density(y) + np.log(widths / proposal[bins])
        log_total = log_threshold.repeat(copies) + np.log(cells)
        chances = tilting.below(
            rng,
            law.exact.powers(y, log_total.repeat(cells)).reshape(log_total.size, -1),
            np.tile(law.exact.counts, cells),
            -self._tilts[rung] * np.exp(log_total),
            log_weights.reshape(-1, cells).sum(axis=1),
        )
        return chances.reshape(-1, copies).mean(axis=1)

    def _tabulate_cell(self) -> tuple[Floats, Floats]:
        """One cell's log chance, at thresholds close enough to follow the whole window's."""
        law = self._law
        y, masses = law.edges[1::3] / 2 + law.edges[2::3] / 2, law.masses.reshape(-1, 3).sum(axis=1)

        def cell(thresholds: Floats) -> Floats:
            powers = law.sketch.powers(np.tile(y, thresholds.size), thresholds.repeat(y.size))
            given = tilting.rough_log_below(powers, law.sketch.counts).reshape(-1, y.size)
            return special.logsumexp(given, axis=1, b=masses).clip(max=0)

        thresholds = np.array([-690, -100, -30, -10, -3, 0, 3, 10, 90.0])
        chances = cell(thresholds)
        for _ in range(24):
            wide = np.flatnonzero(np.diff(self._window_of_cell(chances).clip(_NEGLIGIBLE)) > 1.5)
            if not wide.size:
                break
            middles = (thresholds[wide] + thresholds[wide + 1]) / 2
            thresholds = np.insert(thresholds, wide + 1, middles)
            chances = np.insert(chances, wide + 1, cell(middles))
        return thresholds, chances
