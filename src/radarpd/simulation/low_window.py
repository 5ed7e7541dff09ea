"""The chance that a CFAR detector's estimate W is below a threshold.

Each detector's is linear in the chances of its independent parts: the window, its halves or its
cells. So independent unbiased estimates of those give an unbiased estimate of it.
"""

from functools import partial

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import in_batches
from radarpd.simulation.interference import Interference
from radarpd.simulation.low_cells import IndependentTextures, SharedTexture

_MOST_DOUBLINGS = 8
_LEAST_RESOLVED = -72
"""A smaller log chance is not worth more than one window."""


class LowWindow:
    """Methods take the tested cell's log texture `y` and the log threshold, as flat arrays."""

    def __init__(self, scenario: Scenario, law: Interference) -> None:
        self._cfar, self._law, self._rank = scenario.cfar, law, scenario.rank or 0
        self._ideal = scenario.reference_cells == np.inf
        total = 1 if self._ideal else int(scenario.reference_cells or 0)
        self._parts = total if self._rank else 1 if scenario.cfar == "ca" else 2
        self._cells = total // self._parts
        independent = law.textured and scenario.rho_texture == 0
        self._source = (
            IndependentTextures(law, self._of_part) if independent else SharedTexture(law)
        )
        self._needs_copies = bool(self._rank) and (independent or law.exact.counts.size > 1)

    def rough(self, y: Floats, log_threshold: Floats) -> tuple[Floats, Floats]:
        """The log chance, approximately, and how many windows an estimate of it simulates."""
        if self._ideal:
            return np.where(log_threshold > self._law.exact.log_mean(y), 0, -np.inf), np.ones(
                y.size
            )
        part = self._source.rough(self._cells, y, log_threshold)
        whole = self._of_part(part)
        return whole, np.where(whole > _LEAST_RESOLVED, self._copies(part), 1)

    def estimate(self, rng: np.random.Generator, y: Floats, log_threshold: Floats) -> Floats:
        if self._ideal:
            return np.exp(self.rough(y, log_threshold)[0])
        return in_batches(partial(self._estimate, rng), self._parts / 2, y, log_threshold)

    def _estimate(self, rng: np.random.Generator, y: Floats, log_threshold: Floats) -> Floats:
        copies = self.rough(y, log_threshold)[1] if self._needs_copies else np.ones(y.size)
        chances = np.empty((y.size, self._parts))
        for count in np.unique(copies):
            rows = copies == count
            chances[rows] = self._source.estimate(
                rng, self._cells, self._parts, int(count), y[rows], log_threshold[rows]
            )
        return at_least(self._needed, chances)

    @property
    def _needed(self) -> int:
        """How many parts must be below the threshold for W to be."""
        return self._rank or (2 if self._cfar == "go" else 1)

    def _of_part(self, log_chance: Floats) -> Floats:
        chance = special.betainc(self._needed, self._parts - self._needed + 1, np.exp(log_chance))
        return np.log(chance.clip(1e-300))

    def _copies(self, log_chance: Floats) -> Floats:
        if not self._needs_copies:
            return np.ones(log_chance.size)
        return copies_of_a_cell(self._rank, self._parts, np.exp(log_chance))


def copies_of_a_cell(rank: int, cells: int, chance: Floats) -> Floats:
    """For `os` the cells' errors multiply. So many copies of each keep the product's in bounds."""
    chance = chance.clip(1e-100, 1 - 1e-9)
    elasticity = (rank - cells * chance).clip(0) / (1 - chance)
    cell_variance = np.minimum(1 / chance - 1, 1 + np.sqrt(-np.log(chance) / 2))
    wanted = 1 + 1.5 * elasticity**2 * cell_variance / cells
    return 2 ** np.log2(wanted).round().clip(0, _MOST_DOUBLINGS)


def at_least(needed: int, chances: Floats) -> Floats:
    """The chance that `needed` or more of each row's independent events happen."""
    # Row j is the chance of j or more so far. No sum cancels, so a tiny one stays accurate.
    tails, total = np.zeros((needed + 1, len(chances))), chances.shape[1]
    tails[0] = 1
    for done, chance in enumerate(np.ascontiguousarray(chances.T), 1):
        low, high = max(1, needed - (total - done)), min(needed, done) + 1
        tails[low:high] += chance * (tails[low - 1 : high - 1] - tails[low:high])
    return tails[needed]
