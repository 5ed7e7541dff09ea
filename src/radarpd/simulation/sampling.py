"""Seeded draws, in batches of bounded size."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import checked, from_db
from radarpd.model.scenario import Scenario
from radarpd.simulation.exact import Modes
from radarpd.simulation.voltage import Voltages


def sample(
    draws: int, sir_db: float, *, seed: int, first_principles: bool = False, **parameters: Any
) -> Floats:
    """`draws` values of the pulse-averaged power over mean interference.

    The keywords are the solver's, each a single value. Working memory does not grow with
    `draws`. The effective model with a fractional `kappa`, or one above 8 and `pulses`, costs an
    eigenproblem a draw where there is texture and both correlations are present.

    `first_principles` draws the voltage-level model that each `model` approximates.
    """
    check_whole("draws", draws)
    check_whole("seed", seed)
    signal = from_db(checked("sir_db", sir_db))
    if signal.ndim or not np.isfinite(signal):
        raise InputError(f"sir_db must be a single number below inf, not {sir_db!r}")
    scenario, rng = Scenario.of(**parameters), np.random.default_rng(seed)
    powers, start = np.empty(draws), 0
    for (part,) in _batches(scenario, signal.reshape(1), draws, rng, first_principles):
        powers[start : start + part.size] = part
        start += part.size
    return powers


def count_detections(
    scenario: Scenario,
    threshold: float,
    sir_db: Floats,
    draws: int,
    rng: np.random.Generator,
    first_principles: bool = False,
) -> np.ndarray:
    """How many of `draws` pass the threshold at each SIR. The SIRs share their draws."""
    batches = _batches(scenario, from_db(sir_db).ravel(), draws, rng, first_principles)
    return np.sum([(part > threshold).sum(axis=1) for part in batches], 0).reshape(sir_db.shape)


def check_whole(name: str, value: Any, least: int = 0) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


def _batches(
    scenario: Scenario,
    signals: Floats,
    draws: int,
    rng: np.random.Generator,
    first_principles: bool,
) -> Iterator[Floats]:
    source = Voltages(scenario, signals) if first_principles else Modes(scenario, signals)
    for start in range(0, draws, source.batch):
        count = min(source.batch, draws - start)
        yield source.draw(rng, count, _texture(rng, scenario, count))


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
