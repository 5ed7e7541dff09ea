"""`rho_texture`: the correlation of the texture's normal score z between adjacent range cells.

A `Spikiness` holds the correlation r of h(z), a function of the texture alone. If h has the
coefficients aₙ in the orthonormal Hermite polynomials, Mehler's formula gives
r = Σ aₙ² ρⁿ / Σ aₙ², over n ≥ 1, which is solved for ρ. The K law enters only through the aₙ.
"""

import math

import numpy as np
from scipy import interpolate, special

from radarpd.model.arrays import Floats
from radarpd.sea import k_law
from radarpd.sea.inputs import Complexes
from radarpd.sea.tallies import Spikiness
from radarpd.sea.tiling import SIGNIFICANT, Tiling

_SCORES = np.linspace(-8, 8, 321)
_HERMITE_TERMS = 40
_RHOS = np.linspace(0, 1, 201)
_TOLERATED_BIAS = 0.01
"""A third of the accuracy that is promised."""
_TOLERATED_MISFIT = 0.02
"""Of the correlation two cells apart, from the model's ρ²."""


def rho_texture(
    data: Spikiness,
    noise: float,
    shape: float,
    tiling: Tiling,
    doubts: list[str],
    coherence: Complexes | None = None,
) -> tuple[float, float]:
    """The estimate and its standard error. Only I/Q gives the speckle's `coherence` in range."""
    to_rho = interpolate.make_interp_spline(_mehler(data, noise, shape), _RHOS, k=1)
    adjacent, *farther = (to_rho(rows) for rows in data.range_correlations)
    rho, error = float(adjacent[0]), tiling.error(adjacent)
    cause = "speckle that is correlated between range cells, as by oversampling, may inflate it"
    if coherence is not None and _is_coherent(coherence, data, tiling):
        doubts.append(
            f"adjacent range cells have a coherence of {abs(coherence[0]):.2f}: their correlated "
            "speckle may inflate rho_texture; use cells a resolution apart"
        )
    elif rho > 1 + max(SIGNIFICANT * error, _TOLERATED_BIAS):
        doubts.append(f"rho_texture comes out as {rho:.3g}, and is given as 1: {cause}")
    elif rho < -max(SIGNIFICANT * error, _TOLERATED_BIAS):
        doubts.append(f"rho_texture comes out as {rho:.2g}, and is given as 0")
    elif farther:
        misfit = farther[0] - adjacent**2
        if abs(misfit[0]) > max(SIGNIFICANT * tiling.error(misfit), _TOLERATED_MISFIT):
            doubts.append(
                f"rho_texture is {rho:.2f}, but cells two apart correlate at {farther[0][0]:.2f}, "
                "not at its square: the texture's correlation is not geometric"
                + (f", or {cause}" if coherence is None else "")
            )
    return min(max(rho, 0.0), 1.0), error


def _is_coherent(coherence: Complexes, data: Spikiness, tiling: Tiling) -> bool:
    """Speckle of coherence μ adds about |μ|² of its share of the variance to the covariance."""
    modulus = abs(coherence[0])
    matters = modulus**2 * data.speckle_ratio > _TOLERATED_BIAS
    return bool(matters and modulus > SIGNIFICANT * tiling.error(coherence))


def _mehler(data: Spikiness, noise: float, shape: float) -> Floats:
    """r at each of `_RHOS`."""
    h = k_law.transform(data, noise, k_law.texture_quantiles(shape, special.ndtr(-_SCORES)))
    density = special.softmax(-(_SCORES**2) / 2)
    norms = np.sqrt([float(math.factorial(n)) for n in range(_HERMITE_TERMS + 1)])
    hermite = np.polynomial.hermite_e.hermevander(_SCORES, _HERMITE_TERMS) / norms
    squares = ((density * (h - density @ h)) @ hermite) ** 2
    return np.polynomial.polynomial.polyval(_RHOS, squares) / squares.sum()
