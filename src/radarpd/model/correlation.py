"""Pulse-to-pulse correlation: families, users' own sequences, and their matrices."""

import functools
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import as_floats, choice

FAMILIES = {"markov": 1, "gaussian": 2}
"""The correlation at lag k is rho ** (k ** power); these are the powers."""

Correlation = str | tuple[float, ...]
"""A family's name, or the correlations at lags 0, 1, 2, ..."""

_ROUNDING = 1e-12


def checked_correlation(name: str, value: Any, pulses: int) -> Correlation:
    """A family's name, or the first `pulses` lags of a valid correlation sequence."""
    if isinstance(value, str):
        return choice(name, value, FAMILIES)
    if np.ma.is_masked(value):
        raise InputError(f"{name} must have no masked lags")
    lags = as_floats(name, value)
    if lags.ndim != 1 or lags.size < pulses:
        raise InputError(
            f"{name} must be one of {', '.join(FAMILIES)}, or a sequence with the lags 0 to "
            f"{pulses - 1}, not an array of shape {lags.shape}"
        )
    if not abs(lags[0] - 1) <= _ROUNDING:
        raise InputError(f"{name} must be 1 at lag 0, not {lags[0]:.15g}")
    outside = ~(np.abs(lags) <= 1 + _ROUNDING)
    if outside.any():
        lag = int(outside.argmax())
        raise InputError(f"{name} must be from -1 to 1, not {lags[lag]:.15g} at lag {lag}")
    own = (1.0, *lags[1:pulses].tolist())
    if not _is_semidefinite(own):
        raise InputError(
            f"{name} is not a valid correlation over {pulses} pulses: "
            "its Toeplitz matrix must be positive semidefinite, and has a negative eigenvalue. "
            "Rounding a smooth one, as to float32, can do that"
        )
    return own


def refuse_rho_beside_lags(side: str, correlation: Any, rho: Any, set_by: str = "") -> None:
    """A user's own lags, for the target or the clutter, leave nothing for a rho to decide."""
    if not isinstance(correlation, str) and rho is not None:
        which = set_by and f" (which {set_by} sets)"
        raise InputError(
            f"give either a sequence for {side}_correlation or rho_{side}{which}, not both"
        )


@functools.lru_cache(maxsize=16)
def _is_semidefinite(lags: tuple[float, ...]) -> bool:
    matrix = toeplitz(np.array(lags))
    matrix[np.diag_indices(len(lags))] += _ROUNDING * len(lags)
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def sequence(correlation: Correlation, rho: float, pulses: int) -> Floats:
    """The correlations at lags 0 to `pulses` - 1."""
    if isinstance(correlation, str):
        return rho ** (np.arange(pulses, dtype=np.float64) ** FAMILIES[correlation])
    return np.array(correlation[:pulses])


def toeplitz(lags: Floats) -> Floats:
    """The symmetric Toeplitz matrix with first row `lags`."""
    mirrored = np.concatenate([lags[:0:-1], lags])
    return np.lib.stride_tricks.sliding_window_view(mirrored, lags.size)[::-1].copy()


def looks(first: Floats, second: Floats) -> float:
    """M² / Tr(C₁C₂) for two correlation sequences."""
    pulses = first.size
    pairs = 2.0 * np.arange(pulses - 1, 0, -1)
    trace = float(pulses + pairs @ (first[1:] * second[1:]))
    return pulses**2 / trace if trace > 0 else np.inf


def dmg_spectrum(lags: Floats) -> tuple[float, float]:
    """The DMG matrix's eigenvalues: 1 - ρ', M - 1 times over, and 1 + (M - 1)ρ' once.

    ρ' is the root mean square of the off-diagonal correlations, which keeps the effective looks.
    """
    pulses = lags.size
    if pulses == 1:
        return 1.0, 1.0
    share = 2.0 * np.arange(pulses - 1, 0, -1) / (pulses * (pulses - 1))
    rho = float(np.sqrt(share @ lags[1:] ** 2))
    deficit = float(share @ ((1 - lags[1:]) * (1 + lags[1:])))
    return deficit / (1 + rho), 1 + (pulses - 1) * rho
