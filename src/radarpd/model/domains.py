"""Checking and broadcasting the arguments of a function that has domains of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, common_shape
from radarpd.model.axes import Domain
from radarpd.model.parameters import as_floats


def checked_in(
    domains: Mapping[str, Domain], /, **arguments: Any
) -> tuple[dict[str, Any], list[Floats]]:
    """The aligned arguments, for `like_inputs`, and each as an array inside its domain."""
    given = aligned(arguments)
    numbers = {name: as_floats(name, value) for name, value in given.items()}
    for name, array in numbers.items():
        domain = domains[name]
        good = (array >= domain.low) & (array <= domain.high)
        if domain.whole:
            good &= array == np.floor(array)
        if not good.all():
            raise InputError(f"{name} must be {domain.words}, not {array[~good].flat[0]:.15g}")
    common_shape(numbers)
    return given, list(numbers.values())
