"""The chance that W is below a threshold, when the texture is correlated along range.

The window's scores come from a twisted chain. Given them the cells are independent, and the chance
is estimated by tilting the speckle and noise. Given the tested cell's score the two sides are
independent too, so `go` and `so` estimate each alone.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation import tilting
from radarpd.simulation.cells import in_batches
from radarpd.simulation.interference import Interference
from radarpd.simulation.low_cells import SharedTexture
from radarpd.simulation.low_window import LowWindow, at_least, copies_of_a_cell
from radarpd.simulation.scores import side_lengths
from radarpd.simulation.twists import MeanTwists, RankTwists

_COPIES_A_WINDOW = 8
"""So many copies of the cells' speckle cost about as much as one draw of their scores."""


class LowCorrelatedWindow:
    """Methods take the tested cell's log texture `y` and the log threshold, as flat arrays."""

    def __init__(self, scenario: Scenario, law: Interference) -> None:
        self._cfar, self._law, self._rank = scenario.cfar, law, scenario.rank or 0
        self._cells = int(scenario.reference_cells or 0)
        sides = side_lengths(self._cells)
        self._by_halves = scenario.cfar in ("go", "so")
        family = RankTwists if self._rank else MeanTwists
        self._twists = family(scenario, law, sides[:1] if self._by_halves else sides)
        self._given_texture = SharedTexture(law)
        self._shared = LowWindow(replace(scenario, rho_texture=1.0), law)
        self._needs_copies = bool(self._rank) and law.exact.counts.size > 1

    def rough(self, y: Floats, log_threshold: Floats) -> tuple[Floats, Floats]:
        """The log chance, approximately, and how many windows an estimate of it simulates."""
        bound = self._twists.best(self._twists.textures.score(y), log_threshold)[1].clip(max=0)
        chance = bound - np.log1p(np.sqrt(-2 * bound))
        if self._by_halves:
            chance = 2 * chance if self._cfar == "go" else chance + np.log(2 - np.exp(chance))
        # Very near ρ = 1 the grid is too coarse and can understate the chance. A shared texture's
        # is then right, and elsewhere it adds few false alarms.
        chance = np.maximum(chance, self._shared.rough(y, log_threshold)[0])
        if not self._needs_copies:
            return chance, np.ones(y.size)
        of_cell = special.betaincinv(self._rank, self._cells - self._rank + 1, np.exp(chance))
        # Where the texture rules, most cells are surely above the threshold or surely below.
        copies = copies_of_a_cell(self._rank, self._cells, of_cell)
        copies *= self._twists.speckle_share(log_threshold)
        return chance, np.maximum(copies / _COPIES_A_WINDOW, 1)

    def estimate(self, rng: np.random.Generator, y: Floats, log_threshold: Floats) -> Floats:
        tested = self._twists.textures.score(y)
        twists = self._twists.best(tested, log_threshold)[0]
        if not self._by_halves:
            return self._estimate_part(rng, tested, twists, log_threshold)
        both = self._estimate_part(rng, *(x.repeat(2) for x in (tested, twists, log_threshold)))
        return at_least(2 if self._cfar == "go" else 1, both.reshape(-1, 2))

    def _estimate_part(
        self, rng: np.random.Generator, tested: Floats, twists: np.ndarray, log_threshold: Floats
    ) -> Floats:
        """Of the whole window, or of one side for `go` and `so`."""
        family, chances = self._twists, np.empty(tested.size)
        given_scores = partial(self._rank_below if self._rank else self._mean_below, rng)
        for rows, scores, log_weights in family.chain.draw(rng, tested, twists, family.log_factors):
            y = family.textures.log_texture(scores)
            numbers = y.shape[1] * self._law.exact.counts.size
            chances[rows] = np.exp(log_weights) * in_batches(
                given_scores, numbers, y, log_threshold[rows]
            )
        return chances

    def _mean_below(self, rng: np.random.Generator, y: Floats, log_threshold: Floats) -> Floats:
        """An unbiased estimate for each row of log textures."""
        modes, cells = self._law.exact, y.shape[1]
        strongest_first = -np.sort(-y, axis=1).ravel()
        powers = modes.powers(strongest_first, log_threshold.repeat(cells)) / cells
        powers, counts = powers.reshape(len(y), -1), np.tile(modes.counts, cells)
        return tilting.below(rng, powers, counts, tilting.centred(powers, counts)[0].clip(max=0))

    def _rank_below(self, rng: np.random.Generator, y: Floats, log_threshold: Floats) -> Floats:
        """An unbiased estimate for each row of log textures."""
        cell = self._given_texture
        thresholds = np.broadcast_to(log_threshold[:, None], y.shape)
        copies, chances = np.ones(len(y)), np.empty(y.shape)
        if self._needs_copies:
            rough = np.exp(cell.rough(1, y.ravel(), thresholds.ravel())).reshape(y.shape)
            copies = copies_of_a_cell(self._rank, self._cells, rough.mean(axis=1))
        for count in np.unique(copies):
            rows = copies == count
            estimates = cell.estimate(
                rng, 1, 1, int(count), y[rows].ravel(), thresholds[rows].ravel()
            )
            chances[rows] = estimates.reshape(-1, self._cells)
        return at_least(self._rank, chances)
