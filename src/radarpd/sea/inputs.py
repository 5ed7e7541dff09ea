"""The forms in which recordings come, and their checks. An array on disk is left there."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import InputError
from radarpd.model.units import conversion_factor, magnitude, unit_of
from radarpd.sea.tiling import FEWEST_CELLS

Complexes = NDArray[np.complex128]

_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
"""Names of I and Q in a compound type. The first are MATLAB's."""
_REAL_KINDS = "fiu"
_TRANSPOSE = (
    "h5py reverses the axes of MATLAB's arrays, so save them with the pulses first, "
    "or pass dataset[()].T"
)


def in_one_unit(name: str, samples: Any, noise_power: Any) -> tuple[Any, Any]:
    """Both as plain numbers, with the noise in the unit of |iq|² or of `power`, by `name`."""
    exponent, power = (2, "|iq|²") if name == "iq" else (1, name)
    if hasattr(samples, "variable") and unit_of(samples.variable._data) is not None:
        samples = samples.data  # a quantity inside an xarray; `data` alone would load from disk
    unit, noise_unit = unit_of(samples), unit_of(noise_power)
    if unit is not None:
        if _is_decibels(unit):
            raise InputError(f"{name} must be linear, and is given in {unit}: convert it from dB")
        samples = magnitude(samples)
    if noise_unit is None:
        return samples, noise_power
    if unit is not None:
        with contextlib.suppress(ValueError):
            return samples, magnitude(noise_power) * conversion_factor(noise_unit, unit**exponent)
    elif not _is_decibels(noise_unit):
        warnings.warn(
            f"{name} has no unit, so {power} is taken to be in {noise_unit}", stacklevel=3
        )
        return samples, magnitude(noise_power)
    raise InputError(f"noise_power must be in the unit of {power}, and is given in {noise_unit}")


def _is_decibels(unit: Any) -> bool:
    return str(unit).startswith(("dB", "decibel"))


class Samples:
    """I/Q, stored as complex numbers, as a compound of I and Q, or with a last axis of I and Q."""

    def __init__(self, iq: Any) -> None:
        self._stored = iq = _array("iq", iq, "bursts by pulses")
        self._fields = _iq_fields(iq.dtype)
        self._paired = iq.dtype.kind in _REAL_KINDS and len(iq.shape) > 2 and iq.shape[-1] == 2
        self.shape = tuple(iq.shape[:-1] if self._paired else iq.shape)
        if not (iq.dtype.kind == "c" or self._fields or self._paired):
            raise InputError(
                f"iq must be complex (I and Q) samples, not {iq.dtype}: real amplitudes or powers "
                "lack the phase, and powers go to fit_power. If I and Q alternate, as in SigMF, "
                "pass iq.reshape(-1, pulses, 2); if they are two arrays, i + 1j * q"
            )
        if len(self.shape) not in (2, 3) or self.shape[-1] < 2:
            raise InputError(
                "iq must be bursts by 2 or more pulses, or bursts by range cells by pulses, "
                f"not of shape {iq.shape}"
            )
        *cells, pulses = self.shape
        if math.prod(cells) < FEWEST_CELLS:
            raise InputError(
                f"iq has too few bursts: {math.prod(cells)} of {pulses} pulses, and a fit needs at "
                f"least {FEWEST_CELLS}. The pulses are the last axis; {_TRANSPOSE}"
            )
        self.doubts = []
        from_matlab = "MATLAB_class" in getattr(iq, "attrs", ())
        if from_matlab and pulses >= FEWEST_CELLS and pulses > cells[0]:
            self.doubts.append(f"iq is read as {cells[0]} bursts of {pulses} pulses: {_TRANSPOSE}")
        if (iq.dtype[0] if self._fields else iq.dtype).kind == "u":
            self.doubts.append("iq is unsigned, so it holds a DC offset: subtract the mid-scale")

    def __getitem__(self, cells: tuple[slice, ...]) -> Complexes:
        """These cells' pulses, as a contiguous array."""
        stored = self._stored[cells]
        if np.ma.isMaskedArray(stored):
            parts = [stored[field] for field in self._fields] or [stored]
            if any(np.ma.is_masked(part) for part in parts):
                raise InputError("iq has masked samples; leave out the bursts that hold them")
        block = np.asarray(stored)
        if self._fields:
            block = np.stack([block[field] for field in self._fields], axis=-1)
        if self._fields or self._paired:
            return np.ascontiguousarray(block, float).view(complex)[..., 0]
        return np.ascontiguousarray(block, complex)


def _iq_fields(dtype: np.dtype) -> tuple[str, ...]:
    """The names of I and Q, in that order; none if the type is not a compound."""
    if dtype.names is None:
        return ()
    names = {name.lower(): name for name in dtype.names}
    if all(dtype[name].kind in _REAL_KINDS for name in dtype.names):
        for pair in _FIELDS:
            if set(names) == set(pair):
                return tuple(names[name] for name in pair)
    raise InputError(
        f"iq must be complex, or a compound of the numbers real and imag, not {dtype}: "
        "join its fields as iq[name_of_i] + 1j * iq[name_of_q]"
    )


def checked_powers(power: Any) -> Any:
    power = _array("power", power, "linear powers")
    if power.dtype.kind not in _REAL_KINDS:
        raise InputError(
            f"power must be real numbers, not {power.dtype}: "
            "give I/Q to fit, or its abs(iq)**2 to fit_power"
        )
    check_enough_cells(math.prod(power.shape))
    return power


def check_enough_cells(cells: int) -> None:
    if cells < FEWEST_CELLS:
        raise InputError(
            f"power has too few cells: {cells}, and a fit needs at least {FEWEST_CELLS} unmasked"
        )


def _array(name: str, value: Any, content: str) -> Any:
    if not isinstance(getattr(value, "dtype", None), np.dtype):
        is_list = isinstance(value, list | tuple)
        try:
            has_masks = is_list and len(value) > 0 and any(map(np.ma.isMaskedArray, value))
            value = np.ma.stack(value) if has_masks else np.asarray(value)
        except ValueError:
            raise InputError(f"{name} must be an array of {content}, all of one length") from None
    if 0 in value.shape:
        raise InputError(f"{name} is empty: its shape is {value.shape}")
    return value
