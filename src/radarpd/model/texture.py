"""Laws of the clutter texture U, each with unit mean.

The solver integrates over y = ln U - mode, whose density is
exp(log_peak - concentration * profile(y)). A new law is one entry in `TEXTURES` and, unless it
shares a profile, one branch in `profile` and its tails and quantiles in
solver/cfar/texture_laws.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import choice

GAMMA, INVERSE_GAMMA, NORMAL = range(3)


@subroutine
def profile(form: int, y: float) -> float:
    """Minus the log density of y at unit concentration: y²/2 near its minimum at 0."""
    if form == NORMAL:
        return 0.5 * y * y
    if form == INVERSE_GAMMA:
        y = -y
    elif form != GAMMA:
        return math.nan
    if abs(y) < 1e-2:
        return y * y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720)))))
    return math.exp(y) - 1 - y if abs(y) > 0.5 else math.expm1(y) - y


@subroutine(forceinline=True)
def density(form: int, concentration: float, log_peak: float, y: float) -> float:
    """The density of y = ln U - mode."""
    return math.exp(log_peak - concentration * profile(form, y))


def _gamma_log_peak(k: float) -> float:
    if k < 100:
        return k * math.log(k) - k - math.lgamma(k)
    return _normal_log_peak(k) - (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k


def _normal_log_peak(k: float) -> float:
    return 0.5 * math.log(k / (2 * math.pi))


@dataclass(frozen=True)
class Texture:
    """One law. Its functions take a finite `shape`, except `log_peak`, of the concentration."""

    form: int
    concentration: Callable[[float], float]
    mode: Callable[[float], float]
    log_peak: Callable[[float], float]
    variance: Callable[[float], float]
    shape_above: float = 0.0
    mass_near_zero: bool = False
    """Whether the density of ln U falls only exponentially to the left."""


TEXTURES = {
    "k": Texture(
        GAMMA,
        concentration=lambda shape: shape,
        mode=lambda shape: 0.0,
        log_peak=_gamma_log_peak,
        variance=lambda shape: 1 / shape,
        mass_near_zero=True,
    ),
    "pareto": Texture(
        INVERSE_GAMMA,
        concentration=lambda shape: shape,
        mode=lambda shape: math.log1p(-1 / shape),
        log_peak=_gamma_log_peak,
        variance=lambda shape: 1 / (shape - 2) if shape > 2 else math.inf,
        shape_above=1.0,
    ),
    "lognormal": Texture(
        NORMAL,
        concentration=lambda shape: 1 / math.log1p(1 / shape),
        mode=lambda shape: -0.5 * math.log1p(1 / shape),
        log_peak=_normal_log_peak,
        variance=lambda shape: 1 / shape,
    ),
}


def checked_texture(texture: Any, shape: Floats | float) -> Texture:
    """The law named `texture`, if it exists for every `shape`."""
    law = TEXTURES[choice("texture", texture, TEXTURES)]
    lowest = np.min(shape, initial=np.inf)
    if lowest <= law.shape_above:
        raise InputError(
            f"shape must be above {law.shape_above:g} for texture {texture}, not {lowest:.15g}"
        )
    return law
