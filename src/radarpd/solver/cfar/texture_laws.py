"""The law of y = ln U - mode for a texture U, tabulated for the average in a shared window."""

import functools

import numpy as np
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, Indices
from radarpd.model.parameters import choice
from radarpd.model.texture import GAMMA, INVERSE_GAMMA, NORMAL, TEXTURES
from radarpd.solver.cfar.tabulated_laws import Laws, tabulate
from radarpd.solver.tails import Tails

_NARROW = 2e4
"""From this concentration SciPy loses the far tails, and the r* formula is good to 1e-8."""
_DEVIANCE_SERIES = 2 / special.factorial(np.arange(9, 1, -1))
"""Of 2 (eʸ - 1 - y) / y², highest power first."""


def _gamma_tails(k: Floats, y: Floats) -> Tails:
    """At eʸ times the mean of a gamma law of shape k. A narrow one is Barndorff-Nielsen's r*."""
    root = y * np.sqrt(np.polyval(_DEVIANCE_SERIES, np.clip(y, -1, 1)))
    r_star = np.sqrt(k) * root + (1 / 3 - y / 36) / np.sqrt(k)
    exact = special.gammaincc(k, k * np.exp(y)), special.gammainc(k, k * np.exp(y))
    return np.where(k > _NARROW, special.ndtr([-r_star, r_star]), exact)


_TAILS = {
    GAMMA: _gamma_tails,
    INVERSE_GAMMA: lambda k, y: _gamma_tails(k, -y)[::-1],
    NORMAL: lambda k, y: special.ndtr([-y * np.sqrt(k), y * np.sqrt(k)]),
}
"""By the texture's form, from its concentration k."""


@functools.lru_cache(maxsize=32)
def texture_laws(texture: str, shapes: tuple[float, ...]) -> Laws:
    """One law for each of the finite `shapes`."""
    law = TEXTURES[choice("texture", texture, TEXTURES)]
    if law.form not in _TAILS:
        raise InputError(f"texture {texture} has no law for a window that shares it")
    concentrations = np.array([law.concentration(shape) for shape in shapes])

    def tails(which: Indices, y: Floats) -> Tails:
        return _TAILS[law.form](concentrations[which], y)

    return tabulate(tails, len(shapes))
