"""Seeded draws, in batches of bounded size."""

from numbers import Integral
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import checked, from_db
from radarpd.model.scenario import Scenario
from radarpd.simulation.exact import BATCH_NUMBERS, Modes
from radarpd.simulation.voltage import Voltages


def sample(
    draws: int, sir_db: float, *, seed: int, first_principles: bool = False, **parameters: Any
) -> Floats:
    """`draws` values of the pulse-averaged power over mean interference.

    The keywords are the solver's, each a single value. Working memory does not grow with
    `draws`. The effective model with a fractional `kappa`, or one above `pulses`, costs an
    eigenproblem a draw where there is texture and both correlations are present.

    `first_principles` draws the voltage-level model that each `model` approximates.
    """
    for name, value in (("draws", draws), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")
    signal = from_db(checked("sir_db", sir_db))
    if signal.ndim or not np.isfinite(signal):
        raise InputError(f"sir_db must be a single number below inf, not {sir_db!r}")
    scenario, rng = Scenario.of(**parameters), np.random.default_rng(seed)
    source = (Voltages if first_principles else Modes)(scenario, float(signal))
    batch = source.batch if isinstance(source, Modes) else BATCH_NUMBERS // scenario.pulses
    powers = np.empty(draws)
    for start in range(0, draws, batch):
        part = powers[start : start + batch]
        part[:] = source.draw(rng, part.size, _texture(rng, scenario, part.size))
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
