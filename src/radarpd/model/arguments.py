"""Validation of the keywords that every model function shares."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, as_reals, common_shape, like_inputs, unmasked
from radarpd.model.axes import Domain
from radarpd.model.correlation import Correlation, checked_correlation, refuse_rho_beside_lags
from radarpd.model.detector import NUMBERS, checked_detector
from radarpd.model.keywords import Parameters, warn_if_no_clutter
from radarpd.model.parameters import (
    BLOCK,
    DEFAULTS,
    DOMAINS,
    MODELS,
    checked_in_blocks,
    choice,
    resolve_swerling,
)
from radarpd.model.texture import checked_texture

MAX_POINTS = 10**8
"""The most results one call may ask the solver for."""
_BEYOND_TABLES = {
    "pfa": Domain(DOMAINS["pfa"].low, 1, "from 1e-16 to 1"),
    "pulses": Domain(1, DOMAINS["pulses"].high, "a number from 1 to 4096"),
}


@dataclass(frozen=True)
class Arguments:
    """The validated arguments of one call, at the points that no mask hides."""

    numbers: dict[str, np.ndarray]
    """Float64, except that an array of more than a block keeps its type."""
    shape: tuple[int, ...]
    texture: str
    model: str
    target_correlation: Correlation
    clutter_correlation: Correlation
    cfar: str | None
    reference_texture: str
    """Says nothing where `numbers` has `rho_texture`."""
    given: dict[str, Any]

    @property
    def reference_cells(self) -> Floats | None:
        return self.numbers.get("reference_cells")

    @property
    def rank(self) -> Floats | None:
        """With its default filled in for `os`, and None for the other detectors."""
        return self.numbers.get("rank")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def column(self, name: str) -> Floats:
        """One argument, broadcast and flattened."""
        return np.broadcast_to(self.numbers[name], self.shape).astype(np.float64, "C").ravel()

    def only(self, *names: str) -> "Arguments":
        """The same call, broadcast over those of `names` that it has."""
        numbers = {name: self.numbers[name] for name in names if name in self.numbers}
        return replace(self, numbers=numbers, shape=common_shape(numbers))

    def groups(self, *names: str) -> Iterator[tuple[list[float], NDArray[np.intp]]]:
        """Each distinct combination of `names`, with the flat positions that hold it."""
        if self.size and all(self.numbers[name].size == 1 for name in names):
            yield [self.numbers[name].item() for name in names], np.arange(self.size)
        elif self.size:
            keys = np.stack([self.column(name) for name in names], axis=1)
            order = np.lexsort(keys.T[::-1])
            changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
            for positions in np.split(order, np.flatnonzero(changes) + 1):
                yield keys[positions[0]].tolist(), positions

    def by_blocks(self, solve: Callable[["Arguments"], Floats]) -> Floats:
        """The flat results of `solve`, which is given a block of the points at a time."""
        if self.size <= BLOCK:
            return solve(self)
        found = np.empty(self.size)
        for start in range(0, self.size, BLOCK):
            part = slice(start, start + BLOCK)
            numbers = {
                name: x.ravel() if x.size == 1 else np.broadcast_to(x, self.shape).flat[part]
                for name, x in self.numbers.items()
            }
            numbers = {name: x.astype(np.float64, copy=False) for name, x in numbers.items()}
            found[part] = solve(replace(self, numbers=numbers, shape=found[part].shape))
        return found

    def result(self, flat: Floats) -> Any:
        """Flat results in the shape and kind of the arguments."""
        return like_inputs(flat.reshape(self.shape), self.given)


def checked_arguments(leading: Mapping[str, Any], /, **parameters: Any) -> Arguments:
    """Validate a function's `leading` numeric arguments and its model `parameters`."""
    for name in parameters.keys() - Parameters.__annotations__.keys():
        raise TypeError(
            f"unknown parameter {name!r}; the model has {', '.join(Parameters.__annotations__)}"
        )
    numeric = dict(parameters)
    texture = numeric.pop("texture", "k")
    model = choice("model", numeric.pop("model", "effective"), MODELS)
    target = numeric.pop("target_correlation", "markov")
    clutter = numeric.pop("clutter_correlation", "markov")
    cfar, window = numeric.pop("cfar", None), numeric.pop("reference_texture", None)
    given = aligned({**leading, **numeric})
    values = unmasked(given)
    detector = {name: values.pop(name, None) for name in NUMBERS}
    detector, window = checked_detector(cfar, reference_texture=window, **detector)
    values["kappa"], values["rho_target"] = resolve_swerling(
        values.pop("swerling", None), values.get("kappa"), values.get("rho_target")
    )
    set_by = "" if given.get("swerling") is None else "swerling"
    refuse_rho_beside_lags("target", target, values["rho_target"], set_by)
    refuse_rho_beside_lags("clutter", clutter, values.get("rho_clutter"))
    for name in ("kappa", "rho_target", "rho_clutter"):
        if values.get(name) is None:
            values[name] = DEFAULTS[name]

    arrays = {name: as_reals(name, x) for name, x in {**DEFAULTS, **values}.items()}
    shape = common_shape(arrays | detector)
    if math.prod(shape) > MAX_POINTS:
        raise InputError(
            f"the arguments broadcast to shape {shape}, and one call solves at most "
            f"{MAX_POINTS:,} points; split the call, or build a table"
        )
    numbers = {
        name: checked_in_blocks(name, x, _BEYOND_TABLES.get(name)) for name, x in arrays.items()
    }
    numbers |= detector
    checked_texture(texture, float(numbers["shape"].min()) if numbers["shape"].size else np.inf)
    _check_fractional_pulses(numbers, isinstance(target, str) and isinstance(clutter, str))
    most_pulses = int(numbers["pulses"].max(initial=1))
    correlations = (
        checked_correlation("target_correlation", target, most_pulses),
        checked_correlation("clutter_correlation", clutter, most_pulses),
    )
    warn_if_no_clutter(parameters)
    return Arguments(numbers, shape, texture, model, *correlations, cfar, window, given)


def _check_fractional_pulses(numbers: Mapping[str, np.ndarray], families: bool) -> None:
    pulses, rho_target = numbers["pulses"], numbers["rho_target"]
    fractional = pulses != np.floor(pulses)
    if fractional.any():
        separable = (numbers["rho_clutter"] == 0) & ((rho_target == 0) | (rho_target == 1))
        wrong = fractional & ~(separable & families)
        if wrong.any():
            raise InputError(
                "pulses must be a whole number unless rho_clutter is 0 and rho_target is 0 or 1, "
                "with no sequence of lags in their place, not "
                f"{np.broadcast_to(pulses, wrong.shape)[wrong][0]:.15g}"
            )
