"""Exact samplers of the effective, diagonal and DMG models.

Given the texture, each model is a mean over M modes, and in each mode a target voltage adds to
complex Gaussian interference. The models differ only in how the modes get their powers.
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.correlation import dmg_spectrum, toeplitz
from radarpd.model.scenario import Scenario

BATCH_NUMBERS = 2**17


def spectrum(model: str, lags: Floats) -> Floats:
    """The model's eigenvalues for these correlations, ascending."""
    if model == "dmg" or (lags[1:] == abs(lags[-1])).all():
        return np.repeat(dmg_spectrum(lags), [lags.size - 1, 1])
    return np.linalg.eigvalsh(toeplitz(lags)).clip(0)


def mean_powers(target: Floats, interference: Floats, signals: Floats) -> Floats:
    """For each signal (rows), the power of a unit target so scaled, plus the interference.

    The voltages are arrays of draws by components.
    """
    target_power, cross, interference_power = (
        np.einsum("dm,dm->d", *pair)
        for pair in ((target, target), (target, interference), (interference, interference))
    )
    return (
        signals[:, None] * target_power + 2 * np.sqrt(signals)[:, None] * cross + interference_power
    )


def is_coupled(scenario: Scenario) -> bool:
    """Whether the target must be rotated into the clutter's eigenbasis."""
    correlated = scenario.target_lags[1:].any() and scenario.clutter_lags[1:].any()
    return bool(scenario.model == "effective" and scenario.clutter_fraction and correlated)


def needs_eigenvalues(scenario: Scenario) -> bool:
    """Whether each texture value and each signal costs an eigenproblem."""
    kappa = scenario.kappa
    by_vectors = kappa.is_integer() and kappa <= max(scenario.pulses, 8)
    return is_coupled(scenario) and bool(np.isfinite(kappa)) and not by_vectors


class Modes:
    """One scenario in the eigenbasis of its clutter, at several target powers."""

    def __init__(self, scenario: Scenario, signals: Floats) -> None:
        self.scenario, self.signals = scenario, signals
        self.batch = max(1, BATCH_NUMBERS // scenario.pulses)
        self.unit_powers, self.lifted = self._independent, False
        if not (signals.any() and is_coupled(scenario)):
            self.clutter = spectrum(scenario.model, scenario.clutter_lags)
            self.target = spectrum(scenario.model, scenario.target_lags)
            return
        values, basis = np.linalg.eigh(toeplitz(scenario.clutter_lags))
        self.clutter = values.clip(0)
        self.rotated = basis.T @ toeplitz(scenario.target_lags) @ basis
        if np.isinf(scenario.kappa):
            self.target = self.rotated.diagonal().clip(0)
        elif needs_eigenvalues(scenario):
            self.lifted = True
            if np.isfinite(scenario.shape):
                self.batch = max(1, self.batch // scenario.pulses)
        else:
            values, vectors = np.linalg.eigh(self.rotated)
            self.root = (vectors * np.sqrt(values.clip(0))).T
            self.unit_powers = self._from_vectors

    def draw(self, rng: np.random.Generator, count: int, texture: Floats) -> Floats:
        """A row of `count` powers for each signal, all rows from the same random numbers."""
        scenario = self.scenario
        clutter = scenario.clutter_fraction * texture * self.clutter
        voltage = rng.standard_normal((2, count, scenario.pulses))
        voltage *= np.sqrt((scenario.noise_fraction + clutter) / 2)
        along, across = voltage
        if self.lifted:
            fluctuation = self._fluctuation(rng, count)
            targets = (fluctuation * self._lift(signal, clutter) for signal in self.signals)
            total = np.array([((np.sqrt(power) + along) ** 2).sum(axis=1) for power in targets])
        else:
            total = mean_powers(np.sqrt(self.unit_powers(rng, count)), along, self.signals)
        return (total + np.einsum("dm,dm->d", across, across)) / scenario.pulses

    def _fluctuation(self, rng: np.random.Generator, count: int) -> Floats:
        kappa, size = self.scenario.kappa, (count, self.scenario.pulses)
        return np.ones(size) if np.isinf(kappa) else rng.standard_gamma(kappa, size) / kappa

    def _independent(self, rng: np.random.Generator, count: int) -> Floats:
        return self.target * self._fluctuation(rng, count)

    def _from_vectors(self, rng: np.random.Generator, count: int) -> Floats:
        components, size = 2 * int(self.scenario.kappa), (count, self.scenario.pulses)
        total = np.zeros(size)
        for _ in range(components):
            total += (rng.standard_normal(size) @ self.root) ** 2
        return total / components

    def _lift(self, signal: float, clutter: Floats) -> Floats:
        # Adding the target lifts each sorted eigenvalue by that mode's mean power over kappa.
        kappa = self.scenario.kappa
        both = clutter[:, None] * np.eye(self.scenario.pulses) + signal / kappa * self.rotated
        return kappa * (np.linalg.eigvalsh(both) - clutter).clip(0)
