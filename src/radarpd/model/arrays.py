"""Broadcasting of arguments, and results shaped like them."""

import reprlib
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import InputError
from radarpd.model.units import without_unit, without_units

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def _instances(values: Mapping[str, Any], module: str, kind: str) -> dict[str, Any]:
    # If the caller has not imported the library, no argument can come from it.
    library = getattr(sys.modules.get(module), kind, None)
    return {k: v for k, v in values.items() if isinstance(v, library)} if library else {}


def aligned(given: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments without units, and with xarray's broadcast against each other by dimension name.

    Those of pandas are paired by position, so their labels must agree.
    """
    arguments = without_units(given)
    if len(labelled := _instances(arguments, "xarray", "DataArray")) > 1:
        xarray = sys.modules["xarray"]
        try:
            together = xarray.broadcast(*xarray.align(*labelled.values(), join="exact"))
        except ValueError:
            raise InputError(f"the coordinates of {', '.join(labelled)} do not match") from None
        arguments |= zip(labelled, together, strict=True)
    if "pandas" in sys.modules:
        _check_pandas_labels(arguments)
    return arguments


def _check_pandas_labels(arguments: Mapping[str, Any]) -> None:
    """As in pandas, a Series runs along a DataFrame's columns."""
    series, frames = (_instances(arguments, "pandas", kind) for kind in ("Series", "DataFrame"))
    if not (series or frames):
        return
    rows = {name: frame.index for name, frame in frames.items()}
    last = {name: x.index for name, x in series.items()} | {n: x.columns for n, x in frames.items()}
    kinds = " and ".join(kind for kind, x in (("Series", series), ("DataFrames", frames)) if x)
    for axis, labels in ((-2, rows), (-1, last)):
        if not labels:
            continue
        first, *others = labels.values()
        if not all(first.equals(other) for other in others):
            what = "columns" if frames and axis == -1 else "indexes"
            raise InputError(f"the {kinds} given for {', '.join(labels)} have different {what}")
        for name, array in _instances(arguments, "xarray", "DataArray").items():
            other = array.indexes.get(array.dims[axis]) if array.ndim >= -axis else None
            if other is None or first.equals(other):
                continue
            # The default index, which only counts, says nothing against other labels.
            if type(first).__name__ != "RangeIndex" or set(other) == set(first):
                raise InputError(f"{name} and {', '.join(labels)} have different labels")


def common_shape(arrays: Mapping[str, Floats]) -> tuple[int, ...]:
    """The shape that `arrays` broadcast to."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None


def as_reals(name: str, value: Any) -> np.ndarray:
    """`value` as an array of real numbers, with no mask. An array keeps its type, uncopied."""
    value = without_unit(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiu":
            return array
        if value is not None and array.dtype.kind == "O":
            if pandas := sys.modules.get("pandas"):  # whose missing value is no float
                array = np.where([x is pandas.NA for x in array.flat], np.nan, array.ravel())
                array = array.reshape(np.shape(value))
            masked = _instances({name: value}, "numpy.ma", "MaskedArray")
            return np.asarray(value.filled(0) if masked else array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or an array of them, not {reprlib.repr(value)}")


def mask_of(arguments: Mapping[str, Any]) -> NDArray[np.bool_] | None:
    """Which of the broadcast points any argument masks; None if none is a masked array."""
    masked = _instances(arguments, "numpy.ma", "MaskedArray")
    if not masked:
        return None
    mask = np.zeros(common_shape(_numeric(arguments)), dtype=bool)
    for value in masked.values():
        mask |= np.ma.getmask(value)
    return mask


def unmasked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The `aligned` arguments at the points that no mask hides, flat; single numbers stay so.

    Without a masked array they are unchanged. `like_inputs` puts the results back in place.
    """
    mask = mask_of(arguments)
    if mask is None:
        return dict(arguments)
    return dict(arguments) | {
        name: np.broadcast_to(array, mask.shape)[~mask]
        for name, array in _numeric(arguments).items()
        if array.ndim or np.ma.isMaskedArray(arguments[name])
    }


def _numeric(arguments: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {k: as_reals(k, v) for k, v in arguments.items() if not isinstance(v, str | None)}


def like_inputs(result: Floats, arguments: Mapping[str, Any]) -> Any:
    """A float for a scalar result; else an array, masked or labelled like the `aligned` arguments.

    `result` holds every point, or the `unmasked` ones. NaN lies under a mask.
    """
    mask = mask_of(arguments)
    if mask is not None:
        whole = np.full(mask.shape, np.nan)
        whole[~mask] = result[~mask] if result.shape == mask.shape else result
        return np.ma.MaskedArray(whole, mask)[()]
    if result.ndim == 0:
        return float(result)
    for value in _instances(arguments, "xarray", "DataArray").values():
        if value.shape == result.shape:
            return type(value)(result, coords=value.coords, dims=value.dims)
    for value in _instances(arguments, "pandas", "Series").values():
        if value.shape == result.shape:
            return type(value)(result, index=value.index)
    for value in _instances(arguments, "pandas", "DataFrame").values():
        if value.shape == result.shape:
            return type(value)(result, index=value.index, columns=value.columns)
    return result
