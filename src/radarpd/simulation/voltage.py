"""The paper's first-principles model, drawn as the two quadrature voltages of each pulse."""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.correlation import toeplitz
from radarpd.model.scenario import Scenario
from radarpd.simulation.exact import BATCH_NUMBERS, mean_powers


def _eigen(lags: Floats) -> tuple[Floats, Floats]:
    """The square roots of the eigenvalues as a column, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(toeplitz(lags))
    return np.sqrt(values.clip(0))[:, None], vectors.T


class Voltages:
    """Two-sided Nakagami target components, correlated speckle and white noise."""

    def __init__(self, scenario: Scenario, signals: Floats) -> None:
        self.scenario, self.signals = scenario, signals
        self.batch = max(1, BATCH_NUMBERS // scenario.pulses)
        speckle, clutter_basis = _eigen(scenario.clutter_lags)
        target, target_basis = _eigen(scenario.target_lags)
        if not scenario.target_lags[1:].any():
            # Every basis diagonalises an uncorrelated target; the paper takes the clutter's.
            target_basis = clutter_basis
        self.target = target * target_basis
        self.speckle = np.sqrt(scenario.clutter_fraction) * speckle * clutter_basis

    def draw(self, rng: np.random.Generator, count: int, texture: Floats) -> Floats:
        pulses = self.scenario.pulses
        half, size = self.scenario.kappa / 2, (count, pulses)
        total = np.zeros((self.signals.size, count))
        for _quadrature in range(2):
            components = rng.choice([-1.0, 1.0], size)
            if np.isfinite(half):
                components *= np.sqrt(rng.standard_gamma(half, size) / half)
            interference = np.sqrt(texture) * (rng.standard_normal(size) @ self.speckle)
            interference += np.sqrt(self.scenario.noise_fraction) * rng.standard_normal(size)
            total += mean_powers(components @ self.target, interference, self.signals)
        return total / (2 * pulses)
