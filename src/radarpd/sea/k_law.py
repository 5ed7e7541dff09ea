"""K clutter in noise: its tail, and the shape that explains a recording's spikiness."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.sea.recording import Spikiness, variance

SIGNIFICANT = 4.0
"""Standard errors. A smaller effect is taken as chance."""
_SHAPES = (1e-4, 1e8)

# The trapezoid rule in the logit of the texture's tail probability suits every shape.
_TAILS = special.expit(np.arange(-40, 30, 0.25))
_WEIGHTS = _TAILS * (1 - _TAILS) / (_TAILS @ (1 - _TAILS))


@dataclass(frozen=True)
class InverseShape:
    """1 / shape, which is the texture's variance. Chance can make it negative."""

    value: float
    error: float
    score: float
    """In standard errors, from no texture."""


def exceedance(levels: Floats, noise: float, shape: float) -> Floats:
    """The chance that one pulse's power passes each level. The mean power is 1."""
    powers = (noise + (1 - noise) * _textures(shape)).clip(1e-200)
    return np.exp(-levels[:, None] / powers) @ _WEIGHTS


def inverse_shape(data: Spikiness, noise: float, bursts: int) -> InverseShape:
    """Match the data's transform, which the model gives exactly for any speckle correlation."""
    clutter = (data.powers - noise).clip(0) * data.weights
    steady = 1 + data.powers * data.weights - clutter

    def excesses(inverse: float, rows: int | None = None) -> Floats:
        textures = _textures(1 / inverse if inverse else np.inf)[:, None]
        pairs = zip(steady[:rows], clutter[:rows], strict=True)
        model = [(1 / (a + textures * b)).prod(axis=1) @ _WEIGHTS for a, b in pairs]
        return data.transform[:rows] - model

    def excess(inverse: float) -> float:
        return float(excesses(inverse, 1)[0])

    smooth = excesses(0)
    # A few huge spikes swell the jackknife's error, so Gaussian data's bound caps it.
    spread = data.transform[0] - smooth[0] - np.exp(-data.powers[0] @ data.weights)
    score = smooth[0] / np.clip(np.sqrt(variance(smooth)), 1e-12, 3 * spread / np.sqrt(bursts))
    least, most = 1 / _SHAPES[1], 1 / _SHAPES[0]
    if excess(most) > 0:
        if score < SIGNIFICANT:
            return InverseShape(0.0, np.inf, score)
        raise InputError(
            "no K clutter is as spiky as iq: noise_power is too high, "
            "or a few samples hold nearly all the power"
        )
    value = 0.0
    if excess(least) > 0:
        value = math.exp(optimize.brentq(lambda x: excess(np.exp(x)), np.log(least), np.log(most)))
    step = 1e-4 * (value + 0.01)
    slope = max((excess(value) - excess(value + step)) / step, 1e-300)
    rows = excesses(value)
    return InverseShape(float(value + rows[0] / slope), variance(rows) ** 0.5 / slope, score)


def _textures(shape: float) -> Floats:
    return special.gammainccinv(shape, _TAILS) / shape if shape < np.inf else np.ones(_TAILS.size)
