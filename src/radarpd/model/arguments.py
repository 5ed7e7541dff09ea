"""Validation of the keywords that every model function shares."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, common_shape, like_inputs
from radarpd.model.correlation import Correlation, checked_correlation
from radarpd.model.detector import checked_detector
from radarpd.model.parameters import DEFAULTS, MODELS, checked, choice, resolve_swerling
from radarpd.model.texture import checked_texture

MAX_POINTS = 10**8
"""The most results one call may ask the solver for."""


class Parameters(TypedDict, total=False):
    """The model's keywords. docs/solver.md gives their domains and defaults."""

    pulses: ArrayLike
    kappa: ArrayLike | None
    rho_target: ArrayLike | None
    swerling: ArrayLike | None
    rho_clutter: ArrayLike | None
    cnr_db: ArrayLike
    shape: ArrayLike
    texture: str
    model: str
    target_correlation: str | ArrayLike
    clutter_correlation: str | ArrayLike
    cfar: str | None
    reference_cells: ArrayLike | None
    rank: ArrayLike | None
    reference_texture: str


@dataclass(frozen=True)
class Arguments:
    """The validated arguments of one call."""

    numbers: dict[str, Floats]
    shape: tuple[int, ...]
    texture: str
    model: str
    target_correlation: Correlation
    clutter_correlation: Correlation
    cfar: str | None
    reference_texture: str
    given: dict[str, Any]

    @property
    def reference_cells(self) -> Floats | None:
        return self.numbers.get("reference_cells")

    @property
    def rank(self) -> Floats | None:
        """With its default filled in for `os`, and None for the other detectors."""
        return self.numbers.get("rank")

    def column(self, name: str) -> Floats:
        """One argument, broadcast and flattened."""
        return np.broadcast_to(self.numbers[name], self.shape).ravel()

    def only(self, *names: str) -> "Arguments":
        """The same call, broadcast over `names` alone."""
        numbers = {name: self.numbers[name] for name in names}
        return replace(self, numbers=numbers, shape=common_shape(numbers))

    def groups(self, *names: str) -> Iterator[tuple[list[float], NDArray[np.intp]]]:
        """Each distinct combination of `names`, with the flat positions that hold it."""
        size = int(np.prod(self.shape))
        if size and all(self.numbers[name].size == 1 for name in names):
            yield [self.numbers[name].item() for name in names], np.arange(size)
        elif size:
            keys = np.stack([self.column(name) for name in names], axis=1)
            order = np.lexsort(keys.T[::-1])
            changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
            for positions in np.split(order, np.flatnonzero(changes) + 1):
                yield keys[positions[0]].tolist(), positions

    def result(self, flat: Floats) -> Any:
        """Flat results in the shape and kind of the arguments."""
        return like_inputs(flat.reshape(self.shape), self.given)


def checked_arguments(leading: Mapping[str, Any], /, **parameters: Any) -> Arguments:
    """Validate a function's `leading` numeric arguments and its model `parameters`."""
    for name in parameters.keys() - Parameters.__annotations__.keys():
        raise TypeError(
            f"unknown parameter {name!r}; the model has {', '.join(Parameters.__annotations__)}"
        )
    texture = parameters.pop("texture", "k")
    model = choice("model", parameters.pop("model", "effective"), MODELS)
    target = parameters.pop("target_correlation", "markov")
    clutter = parameters.pop("clutter_correlation", "markov")
    cfar, window = parameters.pop("cfar", None), parameters.pop("reference_texture", None)
    given = aligned({**leading, **parameters})
    values = dict(given)
    cells, rank = values.pop("reference_cells", None), values.pop("rank", None)
    detector, window = checked_detector(cfar, cells, rank, window)
    values["kappa"], values["rho_target"] = resolve_swerling(
        values.pop("swerling", None), values.get("kappa"), values.get("rho_target")
    )
    for side, correlation in (("target", target), ("clutter", clutter)):
        if not isinstance(correlation, str) and values.get(f"rho_{side}") is not None:
            raise InputError(
                f"give either a sequence for {side}_correlation or rho_{side}"
                f"{' (which swerling sets)' if given.get('swerling') is not None else ''}, not both"
            )
    for name in ("kappa", "rho_target", "rho_clutter"):
        if values.get(name) is None:
            values[name] = DEFAULTS[name]

    numbers = {name: checked(name, value) for name, value in {**DEFAULTS, **values}.items()}
    numbers |= detector
    shape = common_shape(numbers)
    if np.prod(shape, dtype=np.float64) > MAX_POINTS:
        raise InputError(
            f"the arguments broadcast to shape {shape}, and one call solves at most "
            f"{MAX_POINTS:,} points; split the call, or build a table"
        )
    checked_texture(texture, numbers["shape"])
    most_pulses = int(numbers["pulses"].max(initial=1))
    return Arguments(
        numbers,
        shape,
        texture,
        model,
        checked_correlation("target_correlation", target, most_pulses),
        checked_correlation("clutter_correlation", clutter, most_pulses),
        cfar,
        window,
        given,
    )
