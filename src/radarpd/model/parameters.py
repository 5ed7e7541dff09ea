"""Checking single arguments against their domains."""

import reprlib
from collections.abc import Collection
from math import inf
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, as_reals
from radarpd.model.axes import ANY_DECIBELS, AXES, MOST_CELLS, Domain

DEFAULTS = {name: spec.default for name, spec in AXES.items() if spec.default is not None}
MODELS = ("effective", "diagonal", "dmg")
METHODS = ("sdp", "pade", "series", "sp", "reference")
EXACT_METHODS = ("sdp", "reference")
SWERLING = ((inf, 1.0), (1.0, 1.0), (1.0, 0.0), (2.0, 1.0), (2.0, 0.0), (inf, 1.0))
"""`kappa` and `rho_target` of Swerling cases 0 to 5."""

DOMAINS = {name: spec.domain for name, spec in AXES.items()} | {
    "sir_db": ANY_DECIBELS,
    "pd": Domain(0, 1, "from pfa to 1", may_be_missing=True),
    "v": Domain(0, inf, "0 or more", may_be_missing=True),
    "swerling": Domain(0, 5, "a whole number from 0 to 5", whole=True),
    "rank": Domain(1, MOST_CELLS, "a whole number from 1 to reference_cells", whole=True),
    "guard_cells": Domain(0, np.finfo(float).max, "an even whole number from 0", whole=True),
    "interferers": Domain(
        0, MOST_CELLS // 2, "a whole number from 0 to half of reference_cells", whole=True
    ),
    "interferer_sir_db": Domain(
        -inf, np.finfo(float).max, "a finite number of dB, or -inf for no interferer"
    ),
    "decorrelation_time": Domain(0, inf, "0 seconds or more"),
    "prf": Domain(np.finfo(float).tiny, np.finfo(float).max, "a finite rate above 0 Hz"),
}

BLOCK = 65536
"""Points converted, checked or solved at a time, which bounds the working memory."""


def as_floats(name: str, value: Any) -> Floats:
    """`value` as a float64 array, or an error naming `name` if it is not real numbers."""
    return np.asarray(as_reals(name, value), dtype=np.float64)


def checked(name: str, value: Any, domain: Domain | None = None) -> Floats:
    """`value` as a float64 array inside `domain`, or that of `name`."""
    array, domain = as_floats(name, value), domain or DOMAINS[name]
    if name == "sir_db":
        return array
    good = (array >= domain.low) & (array <= domain.high)
    if domain.whole:
        good &= array == np.floor(array)
    if domain.most_finite < inf:
        good &= (array <= domain.most_finite) | (array == inf)
    if domain.may_be_missing:
        good |= np.isnan(array)
    if not good.all():
        raise InputError(f"{name} must be {domain.words}, not {array[~good].flat[0]:.15g}")
    return array


def checked_in_blocks(name: str, array: np.ndarray, domain: Domain | None = None) -> np.ndarray:
    """As `checked`, but an array of more than a `BLOCK` is returned uncopied, in its own type."""
    if array.size <= BLOCK:
        return checked(name, array, domain)
    flat = array.reshape(-1) if array.flags.c_contiguous else array.flat
    for start in range(0, array.size, BLOCK):
        checked(name, flat[start : start + BLOCK], domain)
    return array


def checked_number(name: str, value: Any, domain: Domain) -> float:
    if np.ma.is_masked(value) or (number := checked(name, value, domain)).ndim:
        raise InputError(f"{name} must be a single number, not {reprlib.repr(value)}")
    return float(number)


def check_pd(pd: Floats, pfa: Floats) -> None:
    """Refuse a Pd that no SIR gives. The two have one shape."""
    impossible = (pd < pfa) | (pd > 1)
    if impossible.any():
        raise InputError(
            f"pd must be from pfa ({pfa[impossible][0]:.15g}) to 1, not {pd[impossible][0]:.15g}"
        )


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
