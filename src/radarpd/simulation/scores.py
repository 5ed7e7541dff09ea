"""A texture that is correlated along range, by way of its normal scores.

Cell k has the texture Q(Φ(z_k)), and z is a unit Gaussian Markov chain: z_k = ρ z_(k-1) + σ ε_k,
with σ² = 1 - ρ². It runs outwards from the tested cell on both sides, and its first step crosses
the guard cells. A row of a window holds the longer side and then the other, each from the guard
outwards.
"""

import math

import numpy as np
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario

_LARGEST_SCORE, _SCORE_STEP = 20.0, 1 / 64
"""Of the table of ln u. A score beyond it has a chance of 1e-88."""
_CUBE_ROOT_SHAPE = 1e5
"""Above it SciPy's gamma quantile loses its far tails, and Wilson and Hilferty's is the better."""
_POWER_LAW_BELOW = 1e-20
"""Below it a gamma variable's distribution function is a pure power, to rounding."""


def is_correlated(scenario: Scenario) -> bool:
    """Whether the window has a texture that is neither independent nor shared."""
    textured = math.isfinite(scenario.shape) and scenario.clutter_fraction > 0
    return textured and 0 < scenario.rho_texture < 1


def side_lengths(cells: int) -> tuple[int, int]:
    return cells - cells // 2, cells // 2


def step_correlations(scenario: Scenario) -> tuple[float, float]:
    """ρ of the step across the guard cells, and of each later one."""
    return scenario.rho_texture ** (scenario.guard_cells // 2 + 1), scenario.rho_texture


def step_spread(rho: float) -> float:
    """σ."""
    return math.sqrt((1 - rho) * (1 + rho))


def window_scores(rng: np.random.Generator, scenario: Scenario, tested: Floats) -> Floats:
    """A row of the reference cells' scores for each `tested` score."""
    across_guard, adjacent = step_correlations(scenario)
    sides = []
    for length in side_lengths(int(scenario.reference_cells or 0)):
        side, previous, rho = rng.standard_normal((length, tested.size)), tested, across_guard
        for cell in side:
            cell *= step_spread(rho)
            cell += rho * previous
            previous, rho = cell, adjacent
        sides.append(side)
    return np.concatenate(sides).T


class TextureOfScore:
    """y = ln Q(Φ(z)) and its inverse, by cubic interpolation in a table. y is good to 1e-7."""

    def __init__(self, scenario: Scenario) -> None:
        reach = round(_LARGEST_SCORE / _SCORE_STEP) + 1
        self._scores = _SCORE_STEP * np.arange(-reach, reach + 2, dtype=float)
        self._values = y = log_quantiles(scenario.texture, scenario.shape, self._scores)
        # Lagrange's cubic through the two nodes on either side of each interval.
        before, left, right, after = y[:-3], y[1:-2], y[2:-1], y[3:]
        square = (before + right) / 2 - left
        cube = (after - before) / 6 + (left - right) / 2
        self._coefficients = cube, square, right - left - square - cube, left

    def log_texture(self, scores: Floats) -> Floats:
        position = (scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE) + _LARGEST_SCORE) / _SCORE_STEP
        interval = position.astype(np.intp)
        position -= interval
        y = self._coefficients[0][interval]
        for coefficient in self._coefficients[1:]:
            y *= position
            y += coefficient[interval]
        return y

    def score(self, y: Floats) -> Floats:
        first = np.interp(y, self._values, self._scores)
        # Linear interpolation makes nearly the same error at the y that its answer really has.
        return 2 * first - np.interp(self.log_texture(first), self._values, self._scores)


def log_quantiles(texture: str, shape: float, scores: Floats) -> Floats:
    """ln Q(Φ(z)), with no table."""
    if texture == "k":
        return _log_gamma_quantiles(shape, scores)
    if texture == "pareto":
        return np.log1p(-1 / shape) - _log_gamma_quantiles(shape, -scores)
    if texture == "lognormal":
        spread = np.log1p(1 / shape)
        return np.sqrt(spread) * scores - spread / 2
    raise InputError(f"texture {texture} has no sampler")


def _log_gamma_quantiles(shape: float, scores: Floats) -> Floats:
    """Of a gamma variable with unit mean. Each tail is inverted from its own small probability."""
    if shape > _CUBE_ROOT_SHAPE:
        return 3 * np.log1p(scores / (3 * np.sqrt(shape)) - 1 / (9 * shape))
    tails, low = special.ndtr(-np.abs(scores)), scores < 0
    gamma = np.empty(scores.size)
    gamma[low] = special.gammaincinv(shape, tails[low])
    gamma[~low] = special.gammainccinv(shape, tails[~low])
    power_law = (special.log_ndtr(scores) + special.gammaln(shape + 1)) / shape
    log_gamma = np.where(gamma > _POWER_LAW_BELOW, np.log(gamma.clip(_POWER_LAW_BELOW)), power_law)
    return log_gamma - np.log(shape)
