"""Operations on `WIDTH` lanes of float64. A single number may stand for lanes that all hold it."""

import numpy as np

from radarpd._lanes.emitter import Value, constant_vector
from radarpd._lanes.tracer import Complex, traced

WIDTH = 8
"""One AVX-512 register of float64, or two of AVX2, whose instructions then overlap."""

# The fields of a float64, from IEEE 754.
MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SIGN_AND_EXPONENT = 0xFFF
_UNIT_SPACING = 2.0**MANTISSA_BITS
"""Floats just above this are one apart, so their low bits count up from it."""


def bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@traced
def splat(x: Value) -> Value:
    """A number in every lane."""
    return x.astype(np.float64).splat(WIDTH)


@traced
def ramp() -> Value:
    """0, 1, ... `WIDTH` - 1."""
    return constant_vector(range(WIDTH))


@traced
def combine(re: Value, im: Value) -> Complex:
    """Complex lanes from their parts."""
    return Complex(splat(re), splat(im))


@traced
def real(z: Complex) -> Value:
    return z.real


@traced
def imag(z: Complex) -> Value:
    return z.imag


@traced
def lane(x: Value, index: Value) -> Value:
    """One of the real lanes."""
    return x[index]


@traced
def total(x: Value) -> Value:
    """The sum of the real lanes, in pairs."""
    return splat(x).sum()


@traced
def load(array: Value, start: Value) -> Value:
    """`WIDTH` floats of a pointer or a contiguous array, from flat position `start`. Unchecked."""
    return array.load(start, WIDTH).astype(np.float64)


@traced
def store(array: Value, start: Value, x: Value) -> None:
    """The reverse of `load`, for a vector of any width."""
    array[start] = x.splat(WIDTH)


@traced
def transpose(array: Value, start: Value) -> None:
    """In place, the `WIDTH` by `WIDTH` matrix at flat position `start`. Unchecked.

    Interleaving each row of the upper half with its like in the lower half, log2(`WIDTH`) times
    over, transposes a matrix.
    """
    half = WIDTH // 2
    interleaved = [n // 2 + n % 2 * WIDTH for n in range(2 * WIDTH)]
    rows = [array.load(start + n * WIDTH, WIDTH) for n in range(WIDTH)]
    for _ in range(half.bit_length()):
        rows = [
            upper.shuffle(lower, lanes)
            for upper, lower in zip(rows[:half], rows[half:], strict=True)
            for lanes in (interleaved[:WIDTH], interleaved[WIDTH:])
        ]
    for n, row in enumerate(rows):
        array[start + n * WIDTH] = row


@traced
def if_less(a: Value, b: Value, then: Value, otherwise: Value) -> object:
    """`then` in the lanes where a < b, and `otherwise` in the rest, as where either is NaN."""
    return np.where(splat(a) < splat(b), splat(then), splat(otherwise))


@traced
def all_less(a: Value, b: Value) -> Value:
    """Whether a < b in every lane."""
    return (splat(a) < splat(b)).all()


@traced
def absolute(x: Value) -> Value:
    return np.absolute(splat(x))


@traced
def nearest(x: Value) -> Value:
    """The nearest whole numbers."""
    return np.rint(splat(x))


@traced
def power_of_two(exponent: Value) -> Value:
    """2**exponent, for whole exponents from -1022 to 1023; -1023 gives zero."""
    in_low_bits = splat(exponent) + (_UNIT_SPACING + _EXPONENT_BIAS)
    return (in_low_bits.view(np.int64) << MANTISSA_BITS).view(np.float64)


@traced
def exponent_of(x: Value) -> Value:
    """floor(log2(x)), for positive x."""
    biased = (splat(x).view(np.int64) >> MANTISSA_BITS) & _SIGN_AND_EXPONENT
    return (biased | bits_of(_UNIT_SPACING)).view(np.float64) - (_UNIT_SPACING + _EXPONENT_BIAS)
