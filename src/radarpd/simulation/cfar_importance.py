"""A CFAR detector's false-alarm rate, by importance sampling.

A draw picks the tested cell's texture and power z, and multiplies two independent unbiased
estimates: of the power's density at z, and of the chance that W is below z over the multiplier.
Approximations of both choose where to draw. They are weighted back exactly, and bias nothing.
"""

from functools import partial

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation import tilting
from radarpd.simulation.cells import in_batches
from radarpd.simulation.interference import Interference
from radarpd.simulation.low_correlated_window import LowCorrelatedWindow
from radarpd.simulation.low_window import LowWindow
from radarpd.simulation.scores import is_correlated

_FEWEST_WINDOWS, _FEWEST_TERMS = 1000, 300
"""With fewer, the skew of the weights would make a low estimate's standard error too small."""
_DEVIATIONS = np.append(np.arange(-7, 1, 0.25), np.sqrt(np.arange(1, 145, 1.5)))
"""Of the tested power given its texture. Beyond r lies a chance below exp(-r²/2)."""
_TEXTURE_EDGES = slice(150, None, 6)
"""Of the law's. The weakest textures, with a chance of 1e-11, add no more than their share."""
_CORRELATED_TEXTURE_EDGES = slice(72, None, 6)
"""Down to a chance of 1e-20. A weak texture varies most along range, so it can add far more."""
_DEFENCE, _FLATTENING = 0.05, 0.6
_BATCH = 2**15


class CfarAlarms:
    """The importance sampler of one detector in one sea."""

    def __init__(self, scenario: Scenario) -> None:
        self._law = law = Interference(scenario)
        correlated = law.textured and is_correlated(scenario)
        self._window = (LowCorrelatedWindow if correlated else LowWindow)(scenario, law)
        kept = _CORRELATED_TEXTURE_EDGES if correlated else _TEXTURE_EDGES
        self._edges = law.edges[kept] if law.textured else np.array([0.0, 1.0])
        y, r = (x.ravel() for x in np.meshgrid(self._edges, _DEVIATIONS, indexing="ij"))
        self._y, self._log_power, log_weight = self._place(y, r)
        powers = law.sketch.powers(self._y, self._log_power)
        self._areas = np.outer(np.diff(self._edges), np.diff(_DEVIATIONS)).ravel()
        log_density = tilting.rough_log_density(powers, law.sketch.counts)
        self._log_masses = self._highest(log_weight + log_density) + np.log(self._areas)

    def moments(
        self, multiplier: float, draws: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """The sums of independent estimates and of their squares, and how many there are.

        About `draws` windows are simulated, and for `os` one estimate may take many.
        """
        log_multiplier = np.log(multiplier)
        log_chances, copies = self._window.rough(self._y, self._log_power - log_multiplier)
        scores = self._log_masses + self._highest(log_chances).clip(-1e4)
        proposal = (1 - _DEFENCE) * special.softmax(scores)
        proposal += _DEFENCE * special.softmax(_FLATTENING * scores)
        windows_a_term = proposal @ self._highest(copies)
        terms = max(_FEWEST_TERMS, round(max(draws, _FEWEST_WINDOWS) / windows_a_term))
        sums, density = np.zeros(2), partial(self._density, rng)
        for start in range(0, terms, _BATCH):
            bins = rng.choice(proposal.size, min(_BATCH, terms - start), p=proposal)
            row, column = np.divmod(bins, _DEVIATIONS.size - 1)
            y, log_power, log_weight = self._place(
                rng.uniform(self._edges[row], self._edges[row + 1]),
                rng.uniform(_DEVIATIONS[column], _DEVIATIONS[column + 1]),
            )
            weights = np.exp(log_weight) * self._areas[bins] / proposal[bins]
            weights *= in_batches(density, self._law.exact.counts.size, y, log_power)
            weights *= self._window.estimate(rng, y, log_power - log_multiplier)
            sums += weights.sum(), weights @ weights
        return sums, terms

    def _density(self, rng: np.random.Generator, y: Floats, log_power: Floats) -> Floats:
        return tilting.density(rng, self._law.exact.powers(y, log_power), self._law.exact.counts)

    def _place(self, y: Floats, r: Floats) -> tuple[Floats, Floats, Floats]:
        """The log texture, ln z, and the log of the texture's density times d ln z / dr."""
        law = self._law
        y, log_density = (y, law.log_density(y)) if law.textured else (0 * y, 0 * y)
        log_mean = law.sketch.log_mean(y)
        powers = law.sketch.powers(y, log_mean)
        spread, top = np.sqrt(powers**2 @ law.sketch.counts), powers[:, 0]
        # Bernstein's bound for the upper tail, and a gamma law's for the lower.
        size = np.abs(r)
        above, fall = 1 + size * (spread + top * size / 2), spread * size
        log_ratio = np.where(r > 0, np.log(above), -fall * (1 + fall / 2))
        slope = np.where(r > 0, (spread + top * size) / above, spread * (1 + fall))
        return y, log_mean + log_ratio, log_density + np.log(slope)

    def _highest(self, values: Floats) -> Floats:
        """Each bin's largest corner, so that none is undersampled."""
        grid = values.reshape(self._edges.size, -1)
        grid = np.maximum(grid[:-1], grid[1:])
        return np.maximum(grid[:, :-1], grid[:, 1:]).ravel()
