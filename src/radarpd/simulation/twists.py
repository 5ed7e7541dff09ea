"""The twists that make a correlated window's W low, and the choice among them.

Each family bounds the chance that W is below t, given the tested score, by Chernoff's inequality:

    a mean of n cells X:      g = E[exp(-s X) | z],    chance ≤ exp(s n t) E[Π g],
    the k-th smallest cell:   g = 1 - F + F x,         chance ≤ x^-k E[Π g],

where F is the chance that a cell of score z is below t. The twist with the least bound is chosen
from a ladder of s, or of t and x. All of this is approximate, and only chooses where to draw.
"""

import math

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation import tilting
from radarpd.simulation.cells import in_batches
from radarpd.simulation.interference import Interference
from radarpd.simulation.scores import TextureOfScore, step_correlations, step_spread
from radarpd.simulation.twisted_chain import GRID_REACH, TwistedChain, locate

# These resolutions were chosen by trial. benchmarks/window_errors.py measures what they give.
_FINEST_GRID, _COARSEST_GRID = 0.01, 0.1
_LOG_MEAN_A_NODE = 0.4
"""Within those limits, the most that a cell's log mean power changes between nodes of the grid."""
_SCORE_A_RUNG = 0.04
"""Where the texture rules a cell's power, a ladder's rungs are at most this far apart in score."""
_LOG_POWER_A_RUNG = 0.25
"""And where speckle and noise rule it, this far apart in log power."""
_DEEPEST = 45
"""Minus the log of the least chance that the ladders reach."""
_LOG_RATIOS = np.sinh(np.linspace(-7.4, 4.5, 477)) / 8
"""Of a threshold to a cell's mean power, at which F is tabulated: from -102 to 5.6."""


class _Twists:
    """The grid of scores, the cells' textures on it, and the chain."""

    def __init__(self, scenario: Scenario, law: Interference, sides: tuple[int, ...]) -> None:
        self._modes, self.textures = law.sketch, TextureOfScore(scenario)
        self._spread = step_spread(scenario.rho_texture)
        self._window_spread = step_spread(scenario.rho_texture ** max(sides))
        usual = np.linspace(-4, 4, 81)
        slopes = np.gradient(self._modes.log_mean(self.textures.log_texture(usual)), usual)
        spacing = min(self._spread, _LOG_MEAN_A_NODE / max(slopes.max(), 1))
        nodes = math.ceil(2 * GRID_REACH / np.clip(spacing, _FINEST_GRID, _COARSEST_GRID)) + 1
        self._grid = np.linspace(-GRID_REACH, GRID_REACH, nodes)
        self._y = self.textures.log_texture(self._grid)
        self._log_mean_powers = self._modes.log_mean(self._y)
        self._slopes = np.gradient(self._log_mean_powers, self._grid)
        self.chain = TwistedChain(self._grid, step_correlations(scenario), sides)

    def speckle_share(self, log_threshold: Floats) -> Floats:
        """Roughly, the share of ln X's variance near a threshold that is not the texture's."""
        slopes = np.interp(log_threshold, self._log_mean_powers, self._slopes)
        return 1 / (1 + (slopes * self._window_spread) ** 2)

    def _ladder(self, below: float, above: float, finest: float) -> Floats:
        """Log powers that pass the cells' mean powers by these margins, `finest` or more apart."""
        powers = self._log_mean_powers
        gaps = self._slopes * min(_SCORE_A_RUNG, self._spread)
        rungs = [powers[0] - below]
        while rungs[-1] < powers[-1] + above:
            rungs.append(rungs[-1] + max(finest, np.interp(rungs[-1], powers, gaps, 0, 0)))
        return np.array(rungs)


class MeanTwists(_Twists):
    """For the mean of the cells on `sides`. Twist 0 has s = 0."""

    def __init__(self, scenario: Scenario, law: Interference, sides: tuple[int, ...]) -> None:
        super().__init__(scenario, law, sides)
        self._cells = sum(sides)
        below = _DEEPEST / self._cells + math.log(scenario.pulses) + 2
        above = math.log(self._cells) / 2 + 2
        self._log_tilts = np.append(-np.inf, -self._ladder(below, above, _LOG_POWER_A_RUNG))
        log_means = in_batches(
            lambda twists: self.chain.log_means(self.log_factors(twists)).T,
            2 * self._grid.size,
            np.arange(self._log_tilts.size),
        )
        # -ln E[Π g] grows as the texture does, so it is its log that is nearly linear in the score.
        self._log_exponents = np.log((-log_means.T).clip(1e-30), order="C")

    def log_factors(self, twists: np.ndarray) -> Floats:
        modes = self._modes
        tilted = (modes.powers(self._y, -log_tilt) for log_tilt in self._log_tilts[twists])
        return np.stack([-np.log1p(powers) @ modes.counts for powers in tilted], axis=1)

    def best(self, tested: Floats, log_threshold: Floats) -> tuple[np.ndarray, Floats]:
        """The twist for each tested score and threshold, and its log bound."""

        def rows(tested: Floats, log_threshold: Floats) -> Floats:
            node, fraction = locate(self._grid, tested)
            lower, upper = self._log_exponents[node], self._log_exponents[node + 1]
            bounds = self._cells * np.exp((self._log_tilts + log_threshold[:, None]).clip(-60, 60))
            bounds -= np.exp(lower + fraction[:, None] * (upper - lower))
            return np.stack([bounds.argmin(axis=1), bounds.min(axis=1)], axis=1)

        twists, bounds = in_batches(rows, self._log_tilts.size, tested, log_threshold).T
        return twists.astype(np.intp), bounds


class RankTwists(_Twists):
    """For the `rank`-th smallest cell. The twists run through every x for each t in turn."""

    def __init__(self, scenario: Scenario, law: Interference, sides: tuple[int, ...]) -> None:
        super().__init__(scenario, law, sides)
        cells, rank = sum(sides), scenario.rank or 0
        # Rungs are about two standard deviations apart: of ln W, and of the count below t.
        finest = min(_LOG_POWER_A_RUNG, 2 / math.sqrt(rank * self._effective_pulses()))
        self._log_thresholds = self._ladder(_DEEPEST / rank + 2, 2, finest)
        gap = 2 / math.sqrt(rank * (cells - rank + 1) / cells)
        most = _DEEPEST / rank + 3 * gap
        # Correlation widens the count's law, and then a small ln x goes far.
        self._log_x = np.concatenate([[0, gap / 6, gap / 2], np.arange(gap, most + gap, gap)])
        self._log_chances = self._cell_log_chances()

        def least_bounds(rungs: np.ndarray) -> Floats:
            twists = (rungs[:, None] * self._log_x.size + np.arange(self._log_x.size)).ravel()
            log_means = self.chain.log_means(self.log_factors(twists))
            bounds = log_means.reshape(self._grid.size, rungs.size, -1) - rank * self._log_x
            return np.stack([bounds.argmin(axis=2), bounds.min(axis=2)]).T

        numbers, rungs = 2 * self._grid.size * self._log_x.size, self._log_thresholds.size
        best_x, self._bounds = in_batches(least_bounds, numbers, np.arange(rungs)).T
        self._best_x = best_x.astype(np.intp)

    def log_factors(self, twists: np.ndarray) -> Floats:
        rungs, x = np.divmod(twists, self._log_x.size)
        return np.log1p(np.exp(self._log_chances[:, rungs]) * np.expm1(self._log_x[x]))

    def best(self, tested: Floats, log_threshold: Floats) -> tuple[np.ndarray, Floats]:
        """The twist for each tested score and threshold, and its log bound."""
        numbers = np.arange(self._log_thresholds.size, dtype=float)
        rung, along = locate(numbers, np.interp(log_threshold, self._log_thresholds, numbers))
        node, across = locate(self._grid, tested)
        lower, upper = (
            (1 - along) * self._bounds[at, rung] + along * self._bounds[at, rung + 1]
            for at in (node, node + 1)
        )
        node, rung = node + (across > 0.5), rung + (along > 0.5)
        return rung * self._log_x.size + self._best_x[node, rung], lower + across * (upper - lower)

    def _effective_pulses(self) -> float:
        """A cell's squared mean over its variance, at the weakest texture, where it is greatest."""
        powers = self._modes.powers(self._y[:1], self._log_mean_powers[:1])[0]
        return float(1 / (powers**2 @ self._modes.counts))

    def _cell_log_chances(self) -> Floats:
        """ln F, for each node (rows) and threshold.

        In units of the cell's mean, F depends on the texture only through the clutter's share of
        the power. So nodes with nearly the same share use one table.
        """
        modes, chances = self._modes, np.empty((self._grid.size, self._log_thresholds.size))
        groups = (4 * modes.log_clutter_to_noise(self._y)).clip(-16, 40).round()
        for group in np.unique(groups):
            nodes = np.flatnonzero(groups == group)
            y = np.full(_LOG_RATIOS.size, self._y[nodes[nodes.size // 2]])
            powers = modes.powers(y, modes.log_mean(y) + _LOG_RATIOS)
            table = tilting.rough_log_below(powers, modes.counts)
            ratios = self._log_thresholds - self._log_mean_powers[nodes, None]
            chances[nodes] = np.interp(ratios, _LOG_RATIOS, table)
        return chances
