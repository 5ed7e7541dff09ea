"""The mean and variance of the pulse-averaged power, and the effective numbers of looks."""

from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arguments import Arguments, Parameters, checked_arguments
from radarpd.model.arrays import Floats
from radarpd.model.correlation import dmg_spectrum, looks, sequence, toeplitz
from radarpd.model.parameters import from_db, power_fractions
from radarpd.model.texture import TEXTURES


class Looks(NamedTuple):
    """Effective numbers of independent looks."""

    L: Any
    """Of the clutter speckle: M² / Tr(C_c²)."""
    B: Any
    """Of the target: M² / Tr(C_s²)."""
    N: Any
    """Of their cross term: M² / Tr(C_c C_s), with the model's own matrices."""


def mean(sir_db: ArrayLike, **parameters: Unpack[Parameters]) -> Any:
    """Mean pulse-averaged power over mean interference: 1 + S, whatever the parameters."""
    arguments = checked_arguments({"sir_db": sir_db}, **parameters)
    return arguments.result(1 + from_db(arguments.column("sir_db")))


def variance(sir_db: ArrayLike, **parameters: Unpack[Parameters]) -> Any:
    """Variance of the pulse-averaged power over mean interference.

    (1 - q²)/M + ζq²/L + S²/(κB) + 2S((1 - q)/M + q/N), with ζ = 1 + (L + 1) var(U).
    It is infinite for Pareto clutter of shape 2 or less.
    """
    arguments = checked_arguments({"sir_db": sir_db}, **parameters)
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
    return arguments.result(np.where(np.isposinf(signal), np.inf, total))


def effective_looks(**parameters: Unpack[Parameters]) -> Looks:
    """The effective looks L (clutter), B (target) and N (cross term)."""
    arguments = checked_arguments({}, **parameters)
    return Looks(*(arguments.result(values) for values in _looks(arguments)))


def _looks(arguments: Arguments) -> Floats:
    found = np.empty((3, int(np.prod(arguments.shape))))
    for (pulses, rho_s, rho_c), where in arguments.groups("pulses", "rho_target", "rho_clutter"):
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
