"""Elementary functions on lanes, good to a few units in the last place.

Each reduces its argument to a short range, and sums a Taylor series there by Horner's rule:

    exp x  = 2^k exp r,           x = k ln 2 + r,   |r| <= ln(2) / 2
    sin x  = (-1)^k sin r,        x = k π + r,      |r| <= π / 2
    ln x   = k ln 2 + 2 atanh z,  x = 2^k m,        z = (m - 1) / (m + 1),  |z| <= 0.172
    arg z  from atan t,           by symmetry,      |t| <= tan(π / 8)

Unless the processor has a fused multiply-add, r also takes the rounding of k ln 2 or k π. Lookups
have an exp and a log of their own (table/lookup/compiled/formulas.py): they need only 1e-10, so
their exp has 8 terms for 13, and their log no division.
"""

import math

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import (
    Lanes,
    absolute,
    combine,
    exponent_of,
    if_less,
    imag,
    nearest,
    power_of_two,
    real,
    splat,
)
from radarpd.model.arrays import Floats

LN2 = math.log(2)
# What float64 drops from ln 2 and from π.
_LN2_REST = 2.3190468138462996e-17
_PI_REST = 1.2246467991473532e-16

# Each series stops where its next term, at the end of its range, is under 3e-16 of the sum.
_EXP = np.array([1 / math.factorial(n) for n in range(13)])
_SIN = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(10)])
_ATANH = np.array([1 / (2 * n + 1) for n in range(10)])
_ATAN = np.array([(-1) ** n / (2 * n + 1) for n in range(19)])

_LARGEST_EXPONENT = 709.0
"""Of exp: 709 / ln 2 rounds to 1023, the end of the range of `power_of_two`."""
_NEAR_UNIT_MODULUS = 0.25
"""`log1p` restores a rounding error where |1 + z|² is within this of 1. Further out, the logarithm
is too large for the error to matter."""


@subroutine(forceinline=True)
def _series(coefficients: Floats, x: Lanes) -> Lanes:
    result = splat(coefficients[-1])
    for n in range(len(coefficients) - 2, -1, -1):
        result = result * x + coefficients[n]
    return result


@subroutine(forceinline=True)
def norm(z: Lanes) -> Lanes:
    """The squared modulus."""
    return real(z) * real(z) + imag(z) * imag(z)


@subroutine(forceinline=True)
def exp(x: Lanes) -> Lanes:
    """It is zero below about -708.7, and stops growing at 709. NaN stays NaN."""
    capped = if_less(_LARGEST_EXPONENT, x, _LARGEST_EXPONENT, x)
    x = if_less(x, -_LARGEST_EXPONENT, -_LARGEST_EXPONENT, capped)
    doublings = nearest(x * (1 / LN2))
    return _series(_EXP, x - doublings * LN2 - doublings * _LN2_REST) * power_of_two(doublings)


@subroutine(forceinline=True)
def sin(x: Lanes) -> Lanes:
    half_turns = nearest(x * (1 / math.pi))
    rest = x - half_turns * math.pi - half_turns * _PI_REST
    odd = absolute(half_turns - 2 * nearest(0.5 * half_turns))
    return (1 - 2 * odd) * rest * _series(_SIN, rest * rest)


@subroutine(forceinline=True)
def complex_exp(z: Lanes) -> Lanes:
    """Near the real axis, the imaginary part keeps its relative accuracy."""
    modulus = exp(real(z))
    return combine(modulus * sin(imag(z) + math.pi / 2), modulus * sin(imag(z)))


@subroutine(forceinline=True)
def real_log(x: Lanes) -> Lanes:
    """For positive, finite x that is not subnormal."""
    doublings = exponent_of(x * math.sqrt(2))
    mantissa = x * power_of_two(0 - doublings)
    z = (mantissa - 1) / (mantissa + 1)
    return doublings * LN2 + 2 * z * _series(_ATANH, z * z)


@subroutine(forceinline=True)
def _angle(z: Lanes) -> Lanes:
    """atan2. Beyond tan(π / 8) it uses atan(s / l) = π / 4 + atan((s - l) / (s + l))."""
    x, y = absolute(real(z)), absolute(imag(z))
    small, large = if_less(x, y, x, y), if_less(x, y, y, x)
    edge = (math.sqrt(2) - 1) * large
    t = if_less(edge, small, small - large, small) / if_less(edge, small, small + large, large)
    angle = t * _series(_ATAN, t * t) + if_less(edge, small, math.pi / 4, 0.0)
    angle = if_less(x, y, math.pi / 2 - angle, angle)
    angle = if_less(real(z), 0.0, math.pi - angle, angle)
    return if_less(imag(z), 0.0, 0 - angle, angle)


@subroutine
def log(z: Lanes) -> Lanes:
    """The principal logarithm of complex lanes."""
    return combine(0.5 * real_log(norm(z)), _angle(z))


@subroutine
def log1p(z: Lanes) -> Lanes:
    """log(1 + z), keeping its relative accuracy for tiny z."""
    beyond_one = 2 * real(z) + norm(z)  # |1 + z|² - 1, without the rounding of 1 + z
    squared_modulus = norm(1 + z)
    rounding = (beyond_one - (squared_modulus - 1)) / squared_modulus
    correction = if_less(absolute(beyond_one), _NEAR_UNIT_MODULUS, rounding, 0.0)
    return combine(0.5 * (real_log(squared_modulus) + correction), _angle(1 + z))
