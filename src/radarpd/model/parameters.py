"""The names, domains and defaults of the model's parameters."""

import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats

AXES = ("pulses", "kappa", "rho_target", "rho_clutter", "cnr_db", "shape", "pfa")
DEFAULTS = {
    "pulses": 1.0,
    "kappa": 1.0,
    "rho_target": 1.0,
    "rho_clutter": 0.0,
    "cnr_db": -inf,
    "shape": inf,
}
MODELS = ("effective", "diagonal", "dmg")
METHODS = ("sdp", "pade", "series", "sp")
SWERLING = ((inf, 1.0), (1.0, 1.0), (1.0, 0.0), (2.0, 1.0), (2.0, 0.0), (inf, 1.0))
"""`kappa` and `rho_target` of Swerling cases 0 to 5."""


@dataclass(frozen=True)
class Domain:
    """A closed interval, and the words that describe it in an error."""

    low: float
    high: float
    words: str
    whole: bool = False


_CORRELATION = Domain(0, 1, "from 0 to 1")
_DECIBELS = Domain(-inf, inf, "a number of dB from -inf to inf")
DOMAINS = {
    "pulses": Domain(1, 4096, "a whole number from 1 to 4096", whole=True),
    "kappa": Domain(0.5, inf, "0.5 or more (inf is a steady target)"),
    "rho_target": _CORRELATION,
    "rho_clutter": _CORRELATION,
    "cnr_db": _DECIBELS,
    "shape": Domain(0.05, inf, "0.05 or more (inf is no texture)"),
    "pfa": Domain(1e-16, 0.5, "from 1e-16 to 0.5"),
    "sir_db": _DECIBELS,
    "snr_db": _DECIBELS,
    "pd": Domain(0, 1, "from pfa to 1"),
    "v": Domain(0, inf, "0 or more"),
    "swerling": Domain(0, 5, "a whole number from 0 to 5", whole=True),
    "decorrelation_time": Domain(0, inf, "0 seconds or more"),
    "prf": Domain(np.finfo(float).tiny, np.finfo(float).max, "a finite rate above 0 Hz"),
}


def as_floats(name: str, value: Any) -> Floats:
    """`value` as a float64 array, or an error naming `name` if it is not real numbers."""
    try:
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiuO":
            return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or an array of them, not {reprlib.repr(value)}")


def checked(name: str, value: Any) -> Floats:
    """`value` as a float64 array inside the domain of `name`. Only `sir_db` may hold NaN."""
    array, domain = as_floats(name, value), DOMAINS[name]
    if name == "sir_db":
        return array
    good = (array >= domain.low) & (array <= domain.high)
    if domain.whole:
        good &= array == np.floor(array)
    if not good.all():
        raise InputError(f"{name} must be {domain.words}, not {array[~good].flat[0]:.15g}")
    return array


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """`value`, if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {reprlib.repr(value)}")
    return value


def resolve_swerling(swerling: Any, kappa: Any, rho_target: Any) -> tuple[Any, Any]:
    """`kappa` and `rho_target` from whichever form was given; None stays None."""
    if swerling is None:
        return kappa, rho_target
    if kappa is not None or rho_target is not None:
        raise InputError("give either swerling or kappa and rho_target, not both")
    cases = np.array(SWERLING)[checked("swerling", swerling).astype(np.intp)]
    return cases[..., 0], cases[..., 1]


def power_fractions(cnr_db: Any) -> tuple[Floats, Floats]:
    """The shares of noise (1 - q) and clutter (q) in the interference, each to full precision."""
    with np.errstate(over="ignore"):
        decades = np.asarray(cnr_db, dtype=np.float64) / 10
        return 1 / (1 + 10.0**decades), 1 / (1 + 10.0**-decades)


def from_db(decibels: Any) -> Floats:
    """A power ratio from decibels."""
    with np.errstate(over="ignore"):
        return 10.0 ** (np.asarray(decibels, dtype=np.float64) / 10)
