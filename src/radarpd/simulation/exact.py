"""Exact samplers of the effective, diagonal and DMG models.

Given the texture, each model is a mean over M modes, and in each mode a target voltage adds to
complex Gaussian interference. The models differ only in how the modes get their powers.
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.correlation import dmg_spectrum, toeplitz
from radarpd.model.scenario import Scenario

BATCH_NUMBERS = 2**20


def _spectrum(model: str, lags: Floats) -> Floats:
    if model == "dmg":
        return np.repeat(dmg_spectrum(lags), [lags.size - 1, 1])
    return np.linalg.eigvalsh(toeplitz(lags)).clip(0)


class Modes:
    """One scenario in the eigenbasis of its clutter."""

    def __init__(self, scenario: Scenario, signal: float) -> None:
        self.scenario, self.signal = scenario, signal
        target, clutter, kappa = scenario.target_lags, scenario.clutter_lags, scenario.kappa
        self.batch = max(1, BATCH_NUMBERS // scenario.pulses)
        self.clutter = _spectrum(scenario.model, clutter)
        self.target_powers = self._independent
        coupled = signal and scenario.clutter_fraction and target[1:].any() and clutter[1:].any()
        if scenario.model != "effective" or not coupled:
            self.target = _spectrum(scenario.model, target)
            return
        basis = np.linalg.eigh(toeplitz(clutter))[1]
        self.rotated = basis.T @ toeplitz(target) @ basis
        if np.isinf(kappa):
            self.target = self.rotated.diagonal().clip(0)
        elif kappa.is_integer() and kappa <= scenario.pulses:
            values, vectors = np.linalg.eigh(self.rotated)
            self.root = (vectors * np.sqrt(values.clip(0))).T
            self.target_powers = self._from_vectors
        else:
            self.batch = max(1, self.batch // scenario.pulses)
            self.target_powers = self._from_eigenvalues

    def draw(self, rng: np.random.Generator, count: int, texture: Floats) -> Floats:
        scenario = self.scenario
        clutter = scenario.clutter_fraction * texture * self.clutter
        target = self.target_powers(rng, count, clutter)
        voltage = rng.standard_normal((2, *target.shape))
        voltage *= np.sqrt((scenario.noise_fraction + clutter) / 2)
        voltage[0] += np.sqrt(target)
        return np.einsum("qdm,qdm->d", voltage, voltage) / scenario.pulses

    def _fluctuation(self, rng: np.random.Generator, count: int) -> Floats:
        kappa, size = self.scenario.kappa, (count, self.scenario.pulses)
        return np.ones(size) if np.isinf(kappa) else rng.standard_gamma(kappa, size) / kappa

    def _independent(self, rng: np.random.Generator, count: int, clutter: Floats) -> Floats:
        return self.signal * self.target * self._fluctuation(rng, count)

    def _from_vectors(self, rng: np.random.Generator, count: int, clutter: Floats) -> Floats:
        components, size = 2 * int(self.scenario.kappa), (count, self.scenario.pulses)
        total = np.zeros(size)
        for _ in range(components):
            total += (rng.standard_normal(size) @ self.root) ** 2
        return self.signal / components * total

    def _from_eigenvalues(self, rng: np.random.Generator, count: int, clutter: Floats) -> Floats:
        # Adding the target lifts each sorted eigenvalue by that mode's mean power over kappa.
        kappa = self.scenario.kappa
        both = clutter[:, None] * np.eye(self.scenario.pulses) + self.signal / kappa * self.rotated
        lift = (np.linalg.eigvalsh(both) - clutter).clip(0)
        return kappa * lift * self._fluctuation(rng, count)
