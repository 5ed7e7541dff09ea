"""The weights of filter banks and cancellers, and the checks on a user's own."""

import math
import numbers
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.axes import Domain
from radarpd.model.parameters import DOMAINS, checked, checked_number
from radarpd.model.units import without_unit

Complexes = NDArray[np.complex128]

# A little beyond this, the binomial coefficients overflow a float.
_CANCELLER_PULSES = Domain(1, 1024, "a whole number from 1 to 1024", whole=True)


def bank(pulses: int, window: str | tuple[Any, ...] | ArrayLike | None = None) -> Complexes:
    """The weights of a DFT filter bank, filters by pulses.

    Filter k is window[n] exp(2πi k n / pulses), and is centred on k / pulses of the PRF. `window`
    is rectangular by default. It may be an array of `pulses` numbers, or a name, tuple or number
    for `scipy.signal.get_window`, which is made symmetric. Only those three need SciPy.

    >>> bank(3, window="hamming")[0].real.round(2).tolist()
    [0.08, 1.0, 0.08]
    """
    count = int(checked_number("pulses", pulses, DOMAINS["pulses"]))
    name = window[0] if isinstance(window, tuple) and window else None
    is_number = isinstance(window, numbers.Real) and not isinstance(window, bool)
    if is_number or isinstance(window, str) or isinstance(name, str):
        window = _scipy_window(window, count)
    taper = _finite_numbers("window", np.ones(count) if window is None else window)
    if taper.shape != (count,):
        raise InputError(f"window must have {count} values, one a pulse, not shape {taper.shape}")
    if not taper.any():
        raise InputError(f"window must not be zero at all {count} pulses")
    n = np.arange(count)
    roots_of_unity = np.exp(2j * np.pi * n / count)
    return taper * roots_of_unity[np.outer(n, n) % count]


def canceller(pulses: int) -> Floats:
    """The weights of a binomial MTI canceller: (-1)ⁿ C(pulses - 1, n).

    >>> canceller(3).tolist()
    [1.0, -2.0, 1.0]
    """
    count = int(checked_number("pulses", pulses, _CANCELLER_PULSES))
    return np.array([(-1) ** n * math.comb(count - 1, n) for n in range(count)], dtype=np.float64)


def unit_weights(weights: Any) -> Complexes:
    """One filter or a bank, checked, with each filter scaled to a noise gain of 1."""
    array = _finite_numbers("weights", weights)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            "weights must be one filter's pulses, or filters by pulses, and not empty; "
            f"their shape is {array.shape}"
        )
    if array.ndim == 2 and array.shape[0] > array.shape[1] == 1:
        raise InputError(
            f"weights of shape {array.shape} would be {len(array)} filters of one pulse each; "
            "give one filter as a flat array, such as weights.ravel()"
        )
    checked("the number of pulses in weights", array.shape[-1], DOMAINS["pulses"])
    parts = array.view(np.float64)
    largest = np.abs(parts).max(axis=-1, keepdims=True)
    if not largest.all():
        which = f", as those of filter {largest.argmin()} are" if array.ndim == 2 else ""
        raise InputError(f"weights must not be all zero{which}")
    parts = parts / largest  # or their squares could overflow or vanish
    return (parts / np.linalg.norm(parts, axis=-1, keepdims=True)).view(np.complex128)


def _finite_numbers(name: str, value: Any) -> Complexes:
    value = without_unit(name, value)
    try:
        given = np.ma.asarray(value)
        if given.dtype.kind not in "iufcO":
            raise TypeError
        array = np.array(given.filled(0), dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of numbers, not {reprlib.repr(value)}") from None
    if np.ma.is_masked(given):
        raise InputError(f"{name} must have no masked values; give 0 for a pulse that is not used")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {given[~np.isfinite(array)][0]}")
    return array


def _scipy_window(window: Any, pulses: int) -> Floats:
    try:
        from scipy.signal import get_window
    except ImportError:
        raise InputError(
            f"window={window!r} needs SciPy: install scipy, or pass the window as an array"
        ) from None
    try:
        return get_window(window, pulses, fftbins=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"SciPy cannot make window={window!r}: {error}") from None
