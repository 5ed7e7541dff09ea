"""Seeded draws, in batches of bounded size."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from radarpd.errors import ConvergenceError, InputError
from radarpd.model.arrays import Floats
from radarpd.model.keywords import Parameters, with_keywords
from radarpd.model.parameters import checked, from_db
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import textures
from radarpd.simulation.exact import Modes
from radarpd.simulation.voltage import Voltages
from radarpd.simulation.window import Window


@with_keywords
def sample(
    draws: int,
    sir_db: float,
    *,
    seed: int,
    first_principles: bool = False,
    **parameters: Unpack[Parameters],
) -> Floats:
    """Random values of the pulse-averaged power over mean interference, or with `cfar` over W.

    Either way, the share of them above `radarpd.threshold` is Pd. Working memory does not grow
    with `draws`. The effective model with a fractional `kappa`, or one above 8 and `pulses`, costs
    an eigenproblem a draw where there is texture and both correlations are present.

    Parameters
    ----------
    draws
        How many values to return.
    sir_db
        The mean target power over the mean interference, for one pulse, in dB; -inf is no target.
    seed
        A whole number, 0 or more, which fixes the result.
    first_principles
        Whether to draw the voltage-level model that each `model` approximates.
    {keywords}
    A simulation is the exception: it takes only single numbers, and whole `pulses`.

    Examples
    --------
    >>> ratios = sample(100_000, 10, seed=0, cfar="ca", reference_cells=16)
    >>> print(f"{(ratios > 8).mean():.2f}")  # (1 + 8 / (16 * 11)) ** -16
    0.49
    """
    check_whole("draws", draws)
    check_whole("seed", seed)
    signal = from_db(checked("sir_db", sir_db))
    if signal.ndim or not np.isfinite(signal):
        raise InputError(f"sir_db must be a single number below inf, not {sir_db!r}")
    scenario, rng = Scenario.of(**parameters), np.random.default_rng(seed)
    powers, start = np.empty(draws), 0
    for tested, estimates in _batches(scenario, signal.reshape(1), draws, rng, first_principles):
        powers[start : start + tested.size] = _over(tested[0], estimates)
        start += tested.size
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

    With `cfar`, the threshold is the multiplier. A draw that is not a number would count as a
    miss, and an infinite one as a detection, so either raises a `ConvergenceError`.
    """
    signals = from_db(sir_db).ravel()
    detections = np.zeros(signals.size, dtype=np.int64)
    for tested, estimates in _batches(scenario, signals, draws, rng, first_principles):
        if not (np.isfinite(tested).all() and np.isfinite(estimates).all()):
            raise ConvergenceError("a simulated power is not finite")
        detections += (_over(tested, estimates) > threshold).sum(axis=1)
    return detections.reshape(sir_db.shape)


def check_whole(name: str, value: Any, least: int = 0) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


def _batches(
    scenario: Scenario,
    signals: Floats,
    draws: int,
    rng: np.random.Generator,
    first_principles: bool,
) -> Iterator[tuple[Floats, Floats | float]]:
    """The tested cell's powers, a row for each signal, and each draw's W: 1 without `cfar`."""
    source = Voltages(scenario, signals) if first_principles else Modes(scenario, signals)
    window = Window(scenario, type(source)) if scenario.cfar else None
    for start in range(0, draws, source.batch):
        count = min(source.batch, draws - start)
        if window:
            texture, ties = window.draw_tested(rng, count)
            yield source.draw(rng, count, texture), window.draw(rng, ties)
        else:
            yield source.draw(rng, count, textures(rng, scenario, count)), 1.0


def _over(tested: Floats, estimates: Floats | float) -> Floats:
    """In very spiky clutter with no noise W can underflow, and then the ratio is rightly inf."""
    with np.errstate(over="ignore", divide="ignore"):
        return tested / estimates
