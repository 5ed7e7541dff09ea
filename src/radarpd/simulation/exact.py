"""Exact samplers of the effective, diagonal and DMG models.

Given the texture, each model is a mean over M modes, and in each mode a target voltage adds to
complex Gaussian interference. The models differ only in how the modes get their powers.
"""

from numbers import Integral
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.correlation import dmg_spectrum, toeplitz
from radarpd.model.parameters import checked, from_db
from radarpd.model.scenario import Scenario

_BATCH_NUMBERS = 2**20


def sample(draws: int, sir_db: float, *, seed: int, **parameters: Any) -> Floats:
    """`draws` values of the pulse-averaged power over mean interference.

    The keywords are the solver's, each a single value. Working memory does not grow with
    `draws`. The effective model with a fractional `kappa`, or one above `pulses`, costs an
    eigenproblem a draw where there is texture and both correlations are present.
    """
    for name, value in (("draws", draws), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")
    signal = from_db(checked("sir_db", sir_db))
    if signal.ndim or not np.isfinite(signal):
        raise InputError(f"sir_db must be a single number below inf, not {sir_db!r}")
    modes, rng = _Modes(Scenario.of(**parameters), float(signal)), np.random.default_rng(seed)
    powers = np.empty(draws)
    for start in range(0, draws, modes.batch):
        part = powers[start : start + modes.batch]
        part[:] = modes.draw(rng, part.size)
    return powers


def _texture(rng: np.random.Generator, scenario: Scenario, count: int) -> Floats:
    """A column of unit-mean texture values, or one row where the texture has no effect."""
    shape, size = scenario.shape, (count, 1)
    if np.isinf(shape) or scenario.clutter_fraction == 0:
        return np.ones((1, 1))
    if scenario.texture == "k":
        return rng.standard_gamma(shape, size) / shape
    if scenario.texture == "pareto":
        return (shape - 1) / rng.standard_gamma(shape, size)
    if scenario.texture == "lognormal":
        spread = np.log1p(1 / shape)
        return rng.lognormal(-spread / 2, np.sqrt(spread), size)
    raise InputError(f"texture {scenario.texture} has no sampler")


def _spectrum(model: str, lags: Floats) -> Floats:
    if model == "dmg":
        return np.repeat(dmg_spectrum(lags), [lags.size - 1, 1])
    return np.linalg.eigvalsh(toeplitz(lags)).clip(0)


class _Modes:
    """One scenario in the eigenbasis of its clutter."""

    def __init__(self, scenario: Scenario, signal: float) -> None:
        self.scenario, self.signal = scenario, signal
        target, clutter, kappa = scenario.target_lags, scenario.clutter_lags, scenario.kappa
        self.batch = max(1, _BATCH_NUMBERS // scenario.pulses)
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

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        scenario = self.scenario
        clutter = scenario.clutter_fraction * _texture(rng, scenario, count) * self.clutter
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
