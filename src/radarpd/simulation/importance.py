"""False-alarm rates far too small to count, by importance sampling.

Given the texture, the summed power is a sum of exponential modes. The strongest is integrated
exactly and the others are drawn with an exponential tilt. The texture is drawn by its tail
probability, favouring the values that give false alarms. Every change of law is weighted back
exactly, so a poor proposal widens the standard error and biases nothing.
"""

from typing import NamedTuple, Unpack

import numpy as np
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.keywords import Parameters, with_keywords
from radarpd.model.parameters import as_floats
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import distinct_modes
from radarpd.simulation.cfar_importance import CfarAlarms
from radarpd.simulation.exact import BATCH_NUMBERS
from radarpd.simulation.sampling import check_whole

_CELL_EDGES = special.expit(np.linspace(-100, 12, 2241))
"""Tail probabilities of the texture, ascending. The end cells run on to 0 and 1."""
_GROUPS = 48
_BISECTIONS = 24


class Estimate(NamedTuple):
    value: float
    standard_error: float


@with_keywords
def false_alarm_rate(
    threshold: float, *, seed: int, draws: int = 50_000, **parameters: Unpack[Parameters]
) -> Estimate:
    """The chance that interference alone passes `threshold`, with its standard error.

    The estimate is unbiased, and serves down to 1e-16. The target's keywords have no effect, and
    `interferers` are refused.

    Parameters
    ----------
    threshold
        Linear, over the mean interference. With `cfar` it is the multiplier.
    seed
        A whole number, 0 or more, which fixes the result.
    draws
        How many cells to test, or with `cfar` about how many windows to simulate (1,000 at least).
    {keywords}
    A simulation is the exception: it takes only single numbers, and whole `pulses`.

    Examples
    --------
    >>> rate, error = false_alarm_rate(144, seed=0, cfar="ca", reference_cells=16)
    >>> print(f"{rate:.1e}", error < 0.01 * rate)  # (1 + 144 / 16) ** -16
    1.0e-16 True
    """
    check_whole("draws", draws, least=2)
    check_whole("seed", seed)
    value = as_floats("threshold", threshold)
    if value.ndim or not 0 < value < np.inf:
        raise InputError(f"threshold must be a single positive finite number, not {threshold!r}")
    sampler = FalseAlarms(Scenario.of(**parameters))
    return sampler.estimate(float(value), draws, np.random.default_rng(seed))


class FalseAlarms:
    """The importance sampler of one detector in one sea."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.interferers:
            raise InputError(
                "interferers must be 0 for importance sampling: a Pfa is that of a window without "
                "them. To count false alarms with them, use sample with sir_db=-inf"
            )
        known_mean = scenario.reference_cells == np.inf and scenario.rho_texture < 1
        adaptive = scenario.cfar and not known_mean
        self._sampler = CfarAlarms(scenario) if adaptive else _FixedAlarms(scenario)

    def estimate(self, threshold: float, draws: int, rng: np.random.Generator) -> Estimate:
        """With `cfar`, the threshold is the multiplier."""
        sums, terms = self._sampler.moments(threshold, draws, rng)
        mean, square = sums / terms
        return Estimate(float(mean), float(np.sqrt(max(square - mean**2, 0) / (terms - 1))))


class _FixedAlarms:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._textured = bool(np.isfinite(scenario.shape) and scenario.clutter_fraction)
        # Equal modes are drawn together, as one gamma variable.
        values, counts = distinct_modes(scenario, scenario.model)
        modes = values.repeat(counts.astype(int))
        counts[0] -= 1
        weaker = counts[::-1] > 0
        self._modes, self._counts = np.append(values[0], values[::-1][weaker]), counts[::-1][weaker]
        # The proposal needs only a sketch of the spectrum, with the strongest modes kept apart.
        starts = np.unique(np.geomspace(1, modes.size, _GROUPS).astype(int)) - 1
        self._sketch_counts = np.diff(starts, append=modes.size)
        self._sketch = np.add.reduceat(modes, starts) / self._sketch_counts

    def moments(self, threshold: float, draws: int, rng: np.random.Generator) -> tuple[Floats, int]:
        total = threshold * self._scenario.pulses
        knots = _CELL_EDGES if self._textured else np.array([0.5])
        tilts, log_chances = self._design(total, knots)
        edges = np.concatenate([[0], knots[1:], [1]])
        widths = np.diff(edges)
        # A cell is scored at its spikiest end, so that none is undersampled.
        proposal = special.softmax(np.log(widths) + log_chances)
        batch, sums = max(1, BATCH_NUMBERS // self._modes.size), np.zeros(2)
        for start in range(0, draws, batch):
            cells = rng.choice(widths.size, min(batch, draws - start), p=proposal)
            tails = edges[cells + 1] - widths[cells] * rng.random(cells.size)
            weights = self._weights(total, tails, np.interp(tails, knots, tilts), rng)
            weights *= widths[cells] / proposal[cells]
            sums += weights.sum(), weights @ weights
        return sums, draws

    def _weights(
        self, total: float, tails: Floats, tilts: Floats, rng: np.random.Generator
    ) -> Floats:
        ratios, scaled_total = self._scaled(total, tails, self._modes)
        ratios = ratios[:, 1:]
        shrink = 1 - tilts[:, None] * ratios
        weaker = (rng.standard_gamma(self._counts, ratios.shape) * ratios / shrink).sum(axis=1)
        log_ratio = -np.log(shrink) @ self._counts - tilts * weaker
        return np.exp(log_ratio - np.maximum(scaled_total - weaker, 0))

    def _design(self, total: float, tails: Floats) -> tuple[Floats, Floats]:
        """The tilt that centres the sum on the threshold, and a rough log chance of passing."""
        ratios, scaled_total = self._scaled(total, tails, self._sketch)
        tilts = np.zeros(tails.size)
        for step in 0.5 ** np.arange(1, _BISECTIONS):
            means = ratios / (1 - (tilts + step)[:, None] * ratios)
            tilts += step * (means @ self._sketch_counts < scaled_total)
        shrink = 1 - tilts[:, None] * ratios
        chernoff = -np.log(shrink) @ self._sketch_counts - tilts * scaled_total
        spread = np.sqrt((ratios / shrink) ** 2 @ self._sketch_counts)
        return tilts, chernoff - np.log1p(2 * tilts * np.minimum(spread, 100))

    def _scaled(self, total: float, tails: Floats, modes: Floats) -> tuple[Floats, Floats]:
        """The modes' mean powers and the threshold, in units of the first mode's power."""
        clutter = self._scenario.clutter_fraction * self._texture(tails).clip(1e-100, 1e100)
        powers = self._scenario.noise_fraction + clutter[:, None] * modes
        return powers / powers[:, :1], total / powers[:, 0]

    def _texture(self, tails: Floats) -> Floats:
        """The texture values exceeded with these probabilities."""
        shape, law = self._scenario.shape, self._scenario.texture
        if not self._textured:
            return np.ones(tails.size)
        if law == "k":
            return special.gammainccinv(shape, tails) / shape
        if law == "pareto":
            return (shape - 1) / special.gammaincinv(shape, tails)
        if law == "lognormal":
            spread = np.log1p(1 / shape)
            return np.exp(-spread / 2 - np.sqrt(spread) * special.ndtri(tails))
        raise InputError(f"texture {law} has no sampler")
