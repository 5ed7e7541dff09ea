"""Checking and broadcasting the arguments of a function that has domains of its own."""

from collections.abc import Mapping
from typing import Any

from radarpd.model.arrays import Floats, aligned, common_shape, unmasked
from radarpd.model.axes import Domain
from radarpd.model.parameters import checked


def checked_in(
    domains: Mapping[str, Domain], /, **arguments: Any
) -> tuple[dict[str, Any], list[Floats]]:
    """The aligned arguments, for `like_inputs`, and each as an array inside its domain."""
    given = aligned(arguments)
    numbers = {name: checked(name, x, domains[name]) for name, x in unmasked(given).items()}
    common_shape(numbers)
    return given, list(numbers.values())
