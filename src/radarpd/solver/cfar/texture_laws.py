"""The law of y = ln U - mode for a texture U, and y against its normal score z = Φ⁻¹(F(y)).

A shared window averages over the first, and a correlated one over the score.
"""

import functools

import numpy as np
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, Indices
from radarpd.model.parameters import choice
from radarpd.model.texture import GAMMA, INVERSE_GAMMA, NORMAL, TEXTURES, Texture
from radarpd.solver.cfar.panels import COEFFICIENTS, HIGH, LOG_ODDS, LOW, NODES, fit
from radarpd.solver.cfar.tabulated_laws import Laws, tabulate
from radarpd.solver.tails import Tails

_NARROW = 2e4
"""From this concentration SciPy loses the far tails, and the r* formula is good to 1e-8."""
_DEVIANCE_SERIES = 2 / special.factorial(np.arange(9, 1, -1))
"""Of 2 (eʸ - 1 - y) / y², highest power first."""
_R_STAR_STEPS = 9
"""Each gains nearly two digits."""
_POWER_LAW_LOG = -40.0
"""Below this log of a gamma variate g, its CDF is g^k / Γ(k + 1) to rounding."""
_SCORE_EDGES = np.arange(-12, 12.5, 0.5)
"""Panels this narrow hold y to rounding, down to a shape of 0.05."""


def _gamma_tails(k: Floats, y: Floats) -> Tails:
    """At eʸ times the mean of a gamma law of shape k. A narrow one is Barndorff-Nielsen's r*."""
    root = y * np.sqrt(np.polyval(_DEVIANCE_SERIES, np.clip(y, -1, 1)))
    r_star = np.sqrt(k) * root + (1 / 3 - y / 36) / np.sqrt(k)
    exact = special.gammaincc(k, k * np.exp(y)), special.gammainc(k, k * np.exp(y))
    return np.where(k > _NARROW, special.ndtr([-r_star, r_star]), exact)


def _gamma_log_quantile(k: float, z: Floats) -> Floats:
    """The y at which `_gamma_tails` are those of the score z."""
    if k > _NARROW:
        y = np.zeros(z.shape)
        for _ in range(_R_STAR_STEPS):
            y = (z - (1 / 3 - y / 36) / np.sqrt(k)) / np.sqrt(k * np.polyval(_DEVIANCE_SERIES, y))
        return y
    tail = special.ndtr(-np.abs(z))
    variate = np.where(z < 0, special.gammaincinv(k, tail), special.gammainccinv(k, tail))
    far = (special.log_ndtr(z) + special.gammaln(k + 1)) / k
    return np.where(far < _POWER_LAW_LOG, far, np.log(np.maximum(variate, 1e-300))) - np.log(k)


_TAILS = {
    GAMMA: _gamma_tails,
    INVERSE_GAMMA: lambda k, y: _gamma_tails(k, -y)[::-1],
    NORMAL: lambda k, y: special.ndtr([-y * np.sqrt(k), y * np.sqrt(k)]),
}
_LOG_QUANTILES = {
    GAMMA: _gamma_log_quantile,
    INVERSE_GAMMA: lambda k, z: -_gamma_log_quantile(k, -z),
    NORMAL: lambda k, z: z / np.sqrt(k),
}
"""Both by the texture's form, from its concentration k."""


def _law_of(texture: str) -> Texture:
    law = TEXTURES[choice("texture", texture, TEXTURES)]
    if law.form not in _TAILS:
        raise InputError(f"texture {texture} has no law for a window that shares it")
    return law


@functools.lru_cache(maxsize=32)
def texture_laws(texture: str, shapes: tuple[float, ...]) -> Laws:
    """One law for each of the finite `shapes`."""
    law = _law_of(texture)
    concentrations = np.array([law.concentration(shape) for shape in shapes])

    def tails(which: Indices, y: Floats) -> Tails:
        return _TAILS[law.form](concentrations[which], y)

    return tabulate(tails, len(shapes))


@functools.cache
def score_law() -> Laws:
    """The unit normal law."""
    return tabulate(lambda _, z: special.ndtr([-z, z]), 1)


@functools.lru_cache(maxsize=256)
def log_texture_panels(texture: str, shape: float) -> Floats:
    """Panels of one width, whose polynomials are y against the score."""
    law, low, high = _law_of(texture), _SCORE_EDGES[:-1], _SCORE_EDGES[1:]
    scores = low[:, None] + (high - low)[:, None] * NODES
    logs = _LOG_QUANTILES[law.form](law.concentration(shape), scores)
    return np.column_stack([low, high, np.full(len(low), LOG_ODDS), fit(logs)[0]])


def log_texture_at(panels: Floats, scores: Floats) -> Floats:
    """From `log_texture_panels`."""
    held = panels[np.searchsorted(panels[:, HIGH], scores)]
    t = 2 * (scores - held[:, LOW]) / (held[:, HIGH] - held[:, LOW]) - 1
    return np.asarray(np.polyval(held[:, COEFFICIENTS:].T[::-1], t), dtype=np.float64)
