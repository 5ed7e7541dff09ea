"""Cells of interference alone: sums of gamma-distributed modes, scaled by a texture."""

from collections.abc import Callable
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation.exact import BATCH_NUMBERS, spectrum


def distinct_modes(scenario: Scenario, model: str) -> tuple[Floats, Floats]:
    """The speckle's distinct eigenvalues, descending, and how many modes have each."""
    if not scenario.clutter_fraction:
        return np.ones(1), np.array([float(scenario.pulses)])
    values, counts = np.unique(spectrum(model, scenario.clutter_lags), return_counts=True)
    return values[::-1].copy(), counts[::-1].astype(float)


def gammas(rng: np.random.Generator, counts: Floats, rows: int) -> Floats:
    """Rows of sums of unit exponentials, with `counts` terms in each column."""
    several = counts != 1
    if several.all():
        return rng.standard_gamma(counts, (rows, counts.size))
    values = rng.standard_exponential((rows, counts.size))
    if several.any():
        values[:, several] = rng.standard_gamma(counts[several], (rows, int(several.sum())))
    return values


def textures(rng: np.random.Generator, scenario: Scenario, count: int) -> Floats:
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


def in_batches(function: Callable[..., Floats], numbers_a_row: float, *arrays: Any) -> Floats:
    """`function` of the arrays' rows, a bounded number at a time."""
    step = max(1, int(BATCH_NUMBERS // numbers_a_row))
    starts = range(0, len(arrays[0]), step)
    return np.concatenate([function(*(x[at : at + step] for x in arrays)) for at in starts])
