"""The nodes at which a table holds its curves and thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from radarpd._json import strict
from radarpd.table.axis import Axis


@dataclass(frozen=True)
class Grid:
    """The curves' axes, the thresholds' finer ones, and the Pd levels along a curve."""

    curve_axes: tuple[Axis, ...]
    threshold_axes: tuple[Axis, ...]
    levels: tuple[float, ...]

    @property
    def curve_shape(self) -> tuple[int, ...]:
        return (*(len(axis.nodes) for axis in self.curve_axes), len(self.levels))

    @property
    def threshold_shape(self) -> tuple[int, ...]:
        return tuple(len(axis.nodes) for axis in self.threshold_axes)

    def to_dict(self) -> dict[str, Any]:
        return strict(asdict(self))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            tuple(_axis_from_dict(axis) for axis in data["curve_axes"]),
            tuple(_axis_from_dict(axis) for axis in data["threshold_axes"]),
            tuple(float(level) for level in data["levels"]),
        )


def _axis_from_dict(data: Mapping[str, Any]) -> Axis:
    nodes = tuple(float(node) for node in data["nodes"])
    return Axis(data["name"], nodes, data["continuous"], data["offset"], data["saturation"])


def outer(axes: Sequence[Axis]) -> list[Axis]:
    """The axes of which a block, and so a stored chunk, holds one node. They come first."""
    return [axis for axis in axes if not axis.spec.in_block]


def inner(axes: Sequence[Axis]) -> list[Axis]:
    """The axes that a block holds whole."""
    return [axis for axis in axes if axis.spec.in_block]


def node_at(axes: Sequence[Axis], index: Sequence[int]) -> dict[str, Any]:
    """The values at an index of the first axes."""
    return {axis.name: axis.nodes[i] for axis, i in zip(axes, index, strict=False)}
