"""The arithmetic of a lookup, for one point or a vector of them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd.table.lookup.compiled.tracing import traced
from radarpd.table.lookup.monotone import LEAST_RISE_DB, level_in_piece, sir_in_piece

_LN2 = math.log(2)
_WHOLE = 1.5 * 2.0**52
"""Adding this rounds to a whole number, and leaves that number in the low bits."""


def _fitted(function: Any, low: float, high: float, degree: int) -> list[float]:
    fit = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return fit.convert(kind=np.polynomial.Polynomial).coef.tolist()


# Both are good to 1e-10, far below the rounding of the stored curves.
_TWO_TO_THE = _fitted(np.exp2, -0.5, 0.5, 7)
_LOG1P_OVER = _fitted(lambda u: np.log1p(u) / u, 0.5**0.5 - 1, 2**0.5 - 1, 11)


def _polynomial(x: Any, terms: Sequence[Any]) -> Any:
    """By Estrin's scheme, whose chain of dependent steps is short."""
    while len(terms) > 1:
        pairs = [terms[i + 1] * x + terms[i] for i in range(0, len(terms) - 1, 2)]
        terms, x = [*pairs, *terms[2 * len(pairs) :]], x * x
    return terms[0]


def _two_to_the(x: Any) -> Any:
    shifted = x + _WHOLE
    power = _polynomial(x - (shifted - _WHOLE), _TWO_TO_THE)
    return (power.view(np.int64) + (shifted.view(np.int64) << 52)).view(np.float64)


@traced
def exp(x: Any) -> Any:
    """Held to between 2**-1000 and 2**1000."""
    return _two_to_the(np.minimum(np.maximum(x * (1 / _LN2), -1000), 1000))


@traced
def log(x: Any) -> Any:
    """For finite x of 1e-300 or more."""
    bits = x.view(np.int64)
    twos = (bits - int(np.float64(0.5**0.5).view(np.int64))) >> 52
    u = (bits - (twos << 52)).view(np.float64) - 1
    whole = (twos + int(np.float64(_WHOLE).view(np.int64))).view(np.float64) - _WHOLE
    return u * _polynomial(u, _LOG1P_OVER) + whole * _LN2


@traced
def level_of(pd: Any, pfa: Any) -> Any:
    """For Pd from `pfa` to 1."""
    ratio = (pd - pfa) / (1 - pd)
    return np.where(pd < 1, np.where(pd > pfa, log(ratio), -np.inf), np.inf)


@traced
def pd_of(level: Any, pfa: Any) -> Any:
    """Beyond these limits, Pd rounds to `pfa` or to 1."""
    odds = _two_to_the(np.minimum(np.maximum(level * (-1 / _LN2), -64), 128))
    return pfa + (1 - pfa) / (1 + np.where(level >= -np.inf, odds, level))


traced(level_in_piece)
traced(sir_in_piece)


@traced
def piece_at(pieces: Any, at: Any) -> Any:
    return [pieces[at + i].astype(np.float64) for i in range(6)]


@subroutine(forceinline=True)
def make_rise(curve: Any, first: int, last: int, pivot: int) -> None:
    """`monotone.made_to_rise` for part of a curve."""
    pivot = min(max(pivot, first), last)
    for k in range(pivot, last):
        curve[k + 1] = max(curve[k + 1], curve[k] + LEAST_RISE_DB)
    for k in range(pivot, first, -1):
        curve[k - 1] = min(curve[k - 1], curve[k] - LEAST_RISE_DB)
