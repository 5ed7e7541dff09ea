"""Broadcasting of arguments, and results shaped like them."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import InputError

Floats = NDArray[np.float64]


def _instances(values: Mapping[str, Any], module: str, kind: str) -> dict[str, Any]:
    # If the caller has not imported the library, no argument can come from it.
    library = getattr(sys.modules.get(module), kind, None)
    return {k: v for k, v in values.items() if isinstance(v, library)} if library else {}


def aligned(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """`arguments` with any xarray arrays broadcast against each other by dimension name."""
    series = _instances(arguments, "pandas", "Series")
    indexes = [value.index for value in series.values()]
    if any(not index.equals(indexes[0]) for index in indexes[1:]):
        raise InputError(f"the Series given for {', '.join(series)} have different indexes")
    labelled = _instances(arguments, "xarray", "DataArray")
    if len(labelled) < 2:
        return dict(arguments)
    xarray = sys.modules["xarray"]
    try:
        together = xarray.broadcast(*xarray.align(*labelled.values(), join="exact"))
    except ValueError:
        raise InputError(f"the coordinates of {', '.join(labelled)} do not match") from None
    return {**arguments, **dict(zip(labelled, together, strict=True))}


def common_shape(arrays: Mapping[str, Floats]) -> tuple[int, ...]:
    """The shape that `arrays` broadcast to."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None


def like_inputs(result: Floats, arguments: Mapping[str, Any]) -> Any:
    """A float for a scalar result; else an array, labelled like the `aligned` arguments."""
    if result.ndim == 0:
        return float(result)
    for value in _instances(arguments, "xarray", "DataArray").values():
        if value.shape == result.shape:
            return type(value)(result, coords=value.coords, dims=value.dims)
    for value in _instances(arguments, "pandas", "Series").values():
        if value.shape == result.shape:
            return type(value)(result, index=value.index)
    return result
