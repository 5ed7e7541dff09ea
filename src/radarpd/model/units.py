"""Quantities of pint, astropy and unyt, as plain numbers in the unit that an argument is named for.

None of those libraries is imported: if the caller has not imported one, no argument is from it.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError

_NEVER_WITH_UNITS = frozenset({float, int, str, type(None)})
_BY_SUFFIX = {"db": "dB", "deg": "deg", "hz": "Hz", "m": "m", "m2": "m**2"}
_BY_NAME = {"decorrelation_time": "s", "prf": "Hz"}
_PLAIN = ("", "dimensionless")
_DECIBELS = ("dB", "dB(1)", "decibel")
_COUNTS = ("count", "ct")


def unit_of(value: Any) -> Any:
    """The unit of a quantity, or None for anything else."""
    if _is_pint(value):
        return value.units
    if isinstance(value, np.ndarray):
        unit = getattr(value, "unit", None)
        return getattr(value, "units", None) if unit is None else unit
    return None


def _may_have_units() -> bool:
    return "pint" in sys.modules or "astropy.units" in sys.modules or "unyt" in sys.modules


def without_units(arguments: Mapping[str, Any]) -> dict[str, Any]:
    if not _may_have_units():
        return dict(arguments)
    return {name: without_unit(name, value) for name, value in arguments.items()}


def without_unit(name: str, value: Any) -> Any:
    """`value` in the unit of the argument `name`, with its labels and its mask."""
    if type(value) in _NEVER_WITH_UNITS or not _may_have_units():
        return value
    if (unit := unit_of(value)) is not None:
        factor, numbers = _factor(name, value, unit), magnitude(value)
        return numbers if factor == 1 else numbers * factor
    if isinstance(value, list | tuple):
        return [without_unit(name, item) for item in value]
    if isinstance(value, np.ma.MaskedArray) and unit_of(value.data) is not None:
        return np.ma.MaskedArray(without_unit(name, value.data), value.mask)
    if type(value) is np.ndarray:
        return without_unit(name, value.tolist()) if value.dtype == object else value
    library = type(value).__module__.partition(".")[0]
    if library == "xarray" and unit_of(getattr(value, "data", None)) is not None:
        return value.copy(deep=False, data=np.asarray(without_unit(name, value.data)))
    if library == "pandas" and hasattr(value, "iloc"):
        return _in_pandas(name, value)
    return without_unit(name, value.quantity) if library == "pint_pandas" else value


def magnitude(quantity: Any) -> Any:
    """Its numbers, in its own unit."""
    if _is_pint(quantity):
        return quantity.magnitude
    mask = getattr(quantity, "mask", None)
    numbers = np.asarray(getattr(quantity, "unmasked", quantity))
    return numbers if mask is None else np.ma.MaskedArray(numbers, mask)


def _is_pint(value: Any) -> bool:
    return hasattr(type(value), "to_root_units")


def _in_pandas(name: str, table: Any) -> Any:
    """A Series or a DataFrame can hold quantities as objects, or in a column of pint-pandas."""
    if table.ndim == 2:
        is_plain = all(
            dtype.kind in "fiu" and not hasattr(dtype, "units") for dtype in table.dtypes
        )
        return table if is_plain else table.apply(lambda column: _in_pandas(name, column))
    if hasattr(table.dtype, "units"):
        return type(table)(without_unit(name, table.array), table.index)
    if table.dtype == object:
        return type(table)(without_unit(name, table.to_numpy()), table.index)
    return table


def _factor(name: str, quantity: Any, unit: Any) -> float:
    """What takes numbers from that `unit` to the argument's."""
    wanted = _BY_NAME.get(name) or _BY_SUFFIX.get(
        name.rpartition("_")[2] if "_" in name else "", ""
    )
    text = format(unit, "D") if _is_pint(quantity) else str(unit)
    # 10 log10 of a ratio has no unit in these libraries, and is the usual way to get dB.
    if text in {"dB": _DECIBELS + _PLAIN, "": _COUNTS + _PLAIN}.get(wanted, ()):
        return 1.0
    if wanted != "dB" and text not in _DECIBELS:
        try:
            return conversion_factor(unit, wanted)
        except ValueError:
            pass
    should = f"be in {wanted}" if wanted else "have no unit"
    raise InputError(f"{name} must {should}, and is given in {text or 'dimensionless'}")


def conversion_factor(unit: Any, wanted: Any) -> float:
    """How many of the `wanted` unit make one `unit`. A ValueError if it measures something else."""
    try:
        one = 1.0 * unit
        if not _is_pint(one):
            factor, doubled = (float(x.to_value(wanted)) for x in (one, 2.0 * unit))
            if doubled == 2 * factor:  # which a logarithmic unit is not
                return factor
        # To pint a radian is a plain number, so it would take rad/s for Hz.
        elif (one / type(one)(1.0, wanted)).to_root_units().unitless:
            return float(one.m_as(wanted))
    except Exception as error:  # each library has errors of its own
        raise ValueError(error) from None
    raise ValueError(f"{unit} is not {wanted}")
