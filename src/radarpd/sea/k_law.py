"""K clutter in noise: its tails, and the shape that explains a recording's spikiness.

The mean power is 1 throughout, of which `noise` is the noise's share.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from radarpd.model.arrays import Floats
from radarpd.sea.tallies import Spikiness
from radarpd.sea.tiling import SIGNIFICANT, independent_error

_SHAPES = (1e-4, 1e8)

# The trapezoid rule in the logit of the texture's tail probability suits every shape.
_TAILS = special.expit(np.arange(-40, 30, 0.25))
_WEIGHTS = _TAILS * (1 - _TAILS) / (_TAILS @ (1 - _TAILS))
_NEGLIGIBLE_WEIGHT = 1e-10
"""Beside the least Pfa that a recording can measure."""
_SADDLES = 2 * np.sinh(np.arange(-2.225, 3.2, 0.05))
"""About in standard deviations from the mean. They skip 0, where the formula is 0 / 0."""


@dataclass(frozen=True)
class InverseShape:
    """1 / shape, which is the texture's variance. Chance can make it negative."""

    rows: Floats
    """As of `jackknife_means`."""
    score: float
    """In standard errors, from no texture."""
    measured: bool = True
    """False if the data say nothing of the texture."""

    @property
    def value(self) -> float:
        return float(self.rows[0])


def exceedance(levels: Floats, noise: float, shape: float, looks: float = 1.0) -> Floats:
    """The chance that one pulse's power, or the mean of independent looks, passes each level."""
    chance = np.zeros(levels.size)
    for texture, weight in zip(*_quadrature(shape), strict=True):
        ratios = levels / max(noise + (1 - noise) * texture, 1e-200)
        tail = np.exp(-ratios) if looks == 1 else special.gammaincc(looks, looks * ratios)
        chance += weight * tail
    return chance


def burst_exceedance(levels: Floats, noise: float, shape: float, spectrum: Floats) -> Floats:
    """The same for a burst's mean power. `spectrum` is the speckle correlation's eigenvalues.

    Given the texture, the power is a sum of exponentials with means aᵢ, whose cumulant function is
    K(s) = -Σ ln(1 - s aᵢ). At the level t = K'(s), the Lugannani-Rice formula gives its tail
    from w = sign(s) √(2 (s t - K)) and v = s √K''. That is interpolated between saddlepoints s,
    so no root is sought. The tests hold it within 3% of the solver, down to 1e-6.
    """
    chance = np.zeros(levels.size)
    for texture, weight in zip(*_quadrature(shape), strict=True):
        if weight < _NEGLIGIBLE_WEIGHT:
            continue
        means = (noise + (1 - noise) * texture * spectrum.clip(0)).clip(1e-200) / spectrum.size
        largest = means.max()
        relative = means / largest
        saddles = -np.expm1(-_SADDLES / np.linalg.norm(relative))
        tilts = saddles[:, None] * relative
        tilted = relative / (1 - tilts)
        reached = tilted.sum(axis=1)
        w = np.sign(saddles) * np.sqrt(2 * (saddles * reached + np.log1p(-tilts).sum(axis=1)))
        deviates = special.ndtri(_lugannani_rice(w, saddles, tilted).clip(1e-300, 1 - 1e-15))
        at_levels = np.interp(np.log(levels / largest), np.log(reached), deviates)
        chance += weight * special.ndtr(at_levels)
    return chance


def _lugannani_rice(w: Floats, saddles: Floats, tilted: Floats) -> Floats:
    """The tail to second order, from the exponentials' means when tilted to each saddlepoint."""
    squares = tilted * tilted
    variance = squares.sum(axis=1)
    skewness = 2 * (squares * tilted).sum(axis=1) / variance**1.5
    kurtosis = 6 * (squares * squares).sum(axis=1) / variance**2
    v = saddles * np.sqrt(variance)
    first = 1 / v - 1 / w
    second = (kurtosis / 8 - 5 * skewness**2 / 24) / v - skewness / (2 * v**2) - v**-3 + w**-3
    return special.ndtr(-w) + np.exp(-(w**2) / 2) / math.sqrt(2 * math.pi) * (first + second)


def transform(data: Spikiness, noise: float, textures: Floats, row: int = 0) -> Floats:
    """h: the mean of the data's statistic at each texture, exact for any speckle correlation."""
    powers = data.powers[row]
    means = powers + (textures[:, None] - 1) * (powers - noise).clip(0)
    return (1 / (1 + means * data.weights / data.looks)).prod(axis=1) ** data.looks


def inverse_shape(data: Spikiness, noise: float) -> InverseShape | None:
    """Match the data's transform to the model's. None if no K clutter is as spiky."""

    def excesses(inverse: float, rows: int = len(data.transform)) -> Floats:
        textures, weights = _quadrature(1 / inverse if inverse else np.inf)
        model = [transform(data, noise, textures, row) @ weights for row in range(rows)]
        return data.transform[:rows] - model

    def excess(inverse: float) -> float:
        return float(excesses(inverse, 1)[0])

    smooth = excesses(0)
    # A few huge spikes swell the jackknife's error, so Gaussian data's bound caps it.
    spread = data.transform[0] - smooth[0] - np.exp(-data.powers[0] @ data.weights)
    score = smooth[0] / np.clip(independent_error(smooth), 1e-12, 3 * spread / np.sqrt(data.cells))
    least, most = 1 / _SHAPES[1], 1 / _SHAPES[0]
    if excess(most) > 0:
        return InverseShape(0 * smooth, score, measured=False) if score < SIGNIFICANT else None
    value = 0.0
    if excess(least) > 0:
        value = math.exp(optimize.brentq(lambda x: excess(np.exp(x)), np.log(least), np.log(most)))
    step = 1e-4 * (value + 0.01)
    slope = max((excess(value) - excess(value + step)) / step, 1e-100)
    return InverseShape(value + excesses(value) / slope, score)


def one_look_error(data: Spikiness, noise: float, inverse: float) -> float:
    """The standard error of 1 / shape from single pulses, had each cell just one, by the model.

    It is that of g - β × power, where β is the slope of g's mean in the mean power.
    """
    decay, inverse = float(data.weights[0]), max(inverse, 1e-3)
    textures, weights = _quadrature(1 / inverse)
    means, h = noise + (1 - noise) * textures, transform(data, noise, textures)
    beta = -decay * (textures * h**2) @ weights
    squares = 1 / (1 + 2 * decay * means) - 2 * beta * means * h**2 + 2 * (beta * means) ** 2
    variance = squares @ weights - ((h - beta * means) @ weights) ** 2
    spikier = transform(data, noise, _quadrature(1 / (1.01 * inverse))[0])
    slope = float((spikier - h) @ weights) / (0.01 * inverse)
    return math.sqrt(variance / data.cells) / max(slope, 1e-100)


def texture_quantiles(shape: float, tails: Floats) -> Floats:
    """The textures that are exceeded with these probabilities."""
    return special.gammainccinv(shape, tails) / shape


def _quadrature(shape: float) -> tuple[Floats, Floats]:
    """Textures, and their weights."""
    return (texture_quantiles(shape, _TAILS), _WEIGHTS) if shape < np.inf else (np.ones(1),) * 2
