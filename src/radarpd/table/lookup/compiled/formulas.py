"""The arithmetic of a lookup, for one point or a vector of them.

    exp x = 2^k 2^r,           x / ln 2 = k + r,  |r| <= 1/2
    ln x  = k ln 2 + u P(u),   x = 2^k (1 + u),   1/√2 <= 1 + u < √2

2^r and P(u) = ln(1 + u) / u are Chebyshev interpolants, good to 1e-10, which is far below the
rounding of the stored curves. solver/lane_math.py has an exp and a log of full precision, but
these take fewer steps, and give the same bits for a number as for a lane.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import traced
from radarpd._lanes.operations import MANTISSA_BITS, bits_of
from radarpd.table.lookup import monotone
from radarpd.table.lookup.monotone import LEAST_RISE_DB, PIECE_FIELDS

_LN2 = math.log(2)
_ROUNDER = 1.5 * 2.0**MANTISSA_BITS
"""Adding this rounds to a whole number, of either sign, and leaves that number in the low bits."""
_MOST_DOUBLINGS = 1000
"""Keeps 2^k among the normal floats, whose exponents run from -1022 to 1023."""
_LEAST_LOG2_ODDS, _MOST_LOG2_ODDS = -64, 128
"""Of a miss. Beyond these, Pd rounds to 1, or to any `pfa` above 1e-22."""


def _fitted(function: Any, low: float, high: float, degree: int) -> list[float]:
    fit = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return fit.convert(kind=np.polynomial.Polynomial).coef.tolist()


_TWO_TO_THE = _fitted(np.exp2, -0.5, 0.5, degree=7)
_LOG1P_OVER_U = _fitted(lambda u: np.log1p(u) / u, 0.5**0.5 - 1, 2**0.5 - 1, degree=11)


def _polynomial(x: Any, terms: Sequence[Any]) -> Any:
    """By Estrin's scheme, whose chain of dependent steps is shorter than Horner's."""
    while len(terms) > 1:
        pairs = [terms[i + 1] * x + terms[i] for i in range(0, len(terms) - 1, 2)]
        terms = [*pairs, *terms[2 * len(pairs) :]]
        x = x * x
    return terms[0]


def _two_to_the(x: Any) -> Any:
    """2^k is applied by adding k to the exponent's bits."""
    shifted = x + _ROUNDER
    power = _polynomial(x - (shifted - _ROUNDER), _TWO_TO_THE)
    return (power.view(np.int64) + (shifted.view(np.int64) << MANTISSA_BITS)).view(np.float64)


@traced
def exp(x: Any) -> Any:
    """Held to between 2**-1000 and 2**1000."""
    return _two_to_the(np.minimum(np.maximum(x * (1 / _LN2), -_MOST_DOUBLINGS), _MOST_DOUBLINGS))


@traced
def log(x: Any) -> Any:
    """For finite x of 1e-300 or more."""
    bits = x.view(np.int64)
    k = (bits - bits_of(0.5**0.5)) >> MANTISSA_BITS
    u = (bits - (k << MANTISSA_BITS)).view(np.float64) - 1
    k_as_float = (k + bits_of(_ROUNDER)).view(np.float64) - _ROUNDER  # AVX2 cannot convert int64
    return u * _polynomial(u, _LOG1P_OVER_U) + k_as_float * _LN2


@traced
def level_of(pd: Any, pfa: Any) -> Any:
    """`encoding.level`, for Pd from `pfa` to 1."""
    odds = (pd - pfa) / (1 - pd)
    return np.where(pd < 1, np.where(pd > pfa, log(odds), -np.inf), np.inf)


@traced
def pd_of(level: Any, pfa: Any) -> Any:
    """`encoding.pd_at`."""
    log2_odds = np.minimum(np.maximum(level * (-1 / _LN2), _LEAST_LOG2_ODDS), _MOST_LOG2_ODDS)
    odds_of_miss = _two_to_the(log2_odds)
    is_number = level >= -np.inf  # `_two_to_the` does not keep NaN
    return pfa + (1 - pfa) / (1 + np.where(is_number, odds_of_miss, level))


level_in_piece = traced(monotone.level_in_piece)
sir_in_piece = traced(monotone.sir_in_piece)


@traced
def piece_at(pieces: Any, start: Any) -> Any:
    """A row of `monotone.pieces_of`, in float64."""
    return [pieces[start + i].astype(np.float64) for i in range(PIECE_FIELDS)]


@subroutine(forceinline=True)
def make_monotone(curve: Any, first: int, last: int, middle: int) -> None:
    """`monotone.made_monotone`, in place, for the part of a curve from `first` to `last`."""
    middle = min(max(middle, first), last)
    for k in range(middle, last):
        curve[k + 1] = max(curve[k + 1], curve[k] + LEAST_RISE_DB)
    for k in range(middle, first, -1):
        curve[k - 1] = min(curve[k - 1], curve[k] - LEAST_RISE_DB)
