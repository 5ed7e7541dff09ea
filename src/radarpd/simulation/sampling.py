"""Seeded draws, in batches of bounded size."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import checked, from_db
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import textures
from radarpd.simulation.exact import Modes
from radarpd.simulation.voltage import Voltages
from radarpd.simulation.window import Window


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
    """How many of `draws` pass the threshold at each SIR. The SIRs share their draws.

    With `cfar`, the threshold is the multiplier.
    """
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
    # The voltage-level model's interference has the effective model's law.
    model = "effective" if first_principles else scenario.model
    window = Window(scenario, model) if scenario.cfar else None
    for start in range(0, draws, source.batch):
        count = min(source.batch, draws - start)
        texture = textures(rng, scenario, count)
        powers = source.draw(rng, count, texture)
        if window:
            with np.errstate(over="ignore", divide="ignore"):
                powers /= window.draw(rng, count, texture)
        yield powers
