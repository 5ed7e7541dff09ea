"""The mean and variance of the pulse-averaged power, and the effective numbers of looks."""

from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arguments import Arguments, checked_arguments
from radarpd.model.arrays import Floats
from radarpd.model.correlation import dmg_spectrum, looks, sequence, toeplitz
from radarpd.model.keywords import ModelParameters, with_keywords
from radarpd.model.parameters import from_db, power_fractions
from radarpd.model.texture import TEXTURES

_ANY_CNR: dict[str, Any] = {"cnr_db": -np.inf}
"""For answers that do not depend on it, and so need no warning that it is left out."""


class Looks(NamedTuple):
    """Effective numbers of independent looks."""

    L: Any
    """Of the clutter speckle: M² / Tr(C_c²)."""
    B: Any
    """Of the target: M² / Tr(C_s²)."""
    N: Any
    """Of their cross term: M² / Tr(C_c C_s), with the model's own matrices."""


@with_keywords
def mean(sir_db: ArrayLike, **parameters: Unpack[ModelParameters]) -> Any:
    """Mean pulse-averaged power over mean interference, linear: 1 + S, whatever the keywords.

    Parameters
    ----------
    sir_db
        S in dB: the mean target power over the mean noise-plus-clutter power, for one pulse.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> radarpd.mean(10, pulses=16)
    11.0
    """
    arguments = checked_arguments({"sir_db": sir_db}, **{**_ANY_CNR, **parameters})
    return arguments.result(arguments.by_blocks(lambda block: 1 + from_db(block.column("sir_db"))))


@with_keywords
def variance(sir_db: ArrayLike, **parameters: Unpack[ModelParameters]) -> Any:
    """Variance of the pulse-averaged power over mean interference.

    (1 - q²)/M + ζq²/L + S²/(κB) + 2S((1 - q)/M + q/N), with ζ = 1 + (L + 1) var(U).
    It is infinite for Pareto clutter of shape 2 or less.

    Parameters
    ----------
    sir_db
        S in dB: the mean target power over the mean noise-plus-clutter power, for one pulse.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> radarpd.variance(0, pulses=16, swerling=2)
    0.25
    """
    arguments = checked_arguments({"sir_db": sir_db}, **parameters)
    return arguments.result(arguments.by_blocks(_variance))


def _variance(arguments: Arguments) -> Floats:
    clutter_looks, target_looks, cross_looks = _looks(arguments)
    pulses, signal = arguments.column("pulses"), from_db(arguments.column("sir_db"))
    noise, clutter = power_fractions(arguments.column("cnr_db"))
    spread = np.zeros(pulses.size)
    for (shape,), where in arguments.groups("shape"):
        spread[where] = TEXTURES[arguments.texture].variance(shape)
    spread[clutter == 0] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        total = (
            noise * (1 + clutter) / pulses
            + clutter**2 * (1 + (clutter_looks + 1) * spread) / clutter_looks
            + signal * (signal / (arguments.column("kappa") * target_looks))
            + 2 * signal * (noise / pulses + clutter / cross_looks)
        )
    return np.where(np.isposinf(signal), np.inf, total)


@with_keywords
def effective_looks(**parameters: Unpack[ModelParameters]) -> Looks:
    """The effective numbers of independent looks: L (clutter), B (target) and N (cross term).

    Parameters
    ----------
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> radarpd.effective_looks(pulses=2, rho_clutter=0.5, swerling=2)
    Looks(L=1.6, B=2.0, N=2.0)
    """
    arguments = checked_arguments({}, **{**_ANY_CNR, **parameters})
    return Looks(*(arguments.result(values) for values in _looks(arguments)))


def _looks(arguments: Arguments) -> Floats:
    found = np.empty((3, arguments.size))
    for (pulses, rho_s, rho_c), where in arguments.groups("pulses", "rho_target", "rho_clutter"):
        if pulses % 1:
            found[:, where] = [[pulses], [1 if rho_s else pulses], [pulses]]
            continue
        target = sequence(arguments.target_correlation, rho_s, int(pulses))
        clutter = sequence(arguments.clutter_correlation, rho_c, int(pulses))
        found[0, where] = looks(clutter, clutter)
        found[1, where] = looks(target, target)
        found[2, where] = _cross_looks(arguments.model, clutter, target)
    return found


def _cross_looks(model: str, clutter: Floats, target: Floats) -> float:
    pulses = clutter.size
    if model == "dmg":
        low, high = np.multiply(dmg_spectrum(clutter), dmg_spectrum(target))
        return float(pulses**2 / ((pulses - 1) * low + high))
    if model == "diagonal":
        spectra = [np.linalg.eigvalsh(toeplitz(lags)) for lags in (clutter, target)]
        return float(pulses**2 / (spectra[0] @ spectra[1]))
    return looks(clutter, target)
