"""The nodes at which a table holds its curves and thresholds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from radarpd.table.axes import Axis


@dataclass(frozen=True)
class Grid:
    """Seven curve axes, five finer threshold axes, and the Pd levels along a curve."""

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
        """Strict JSON: infinite nodes become the strings "inf" and "-inf"."""
        return {
            "curve_axes": [_axis_to_dict(axis) for axis in self.curve_axes],
            "threshold_axes": [_axis_to_dict(axis) for axis in self.threshold_axes],
            "levels": [float(level) for level in self.levels],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            tuple(_axis_from_dict(axis) for axis in data["curve_axes"]),
            tuple(_axis_from_dict(axis) for axis in data["threshold_axes"]),
            tuple(float(level) for level in data["levels"]),
        )


def _axis_to_dict(axis: Axis) -> dict[str, Any]:
    return {
        "name": axis.name,
        "nodes": [node if math.isfinite(node) else str(node) for node in map(float, axis.nodes)],
        "continuous": bool(axis.continuous),
        "offset": float(axis.offset),
        "saturation": float(axis.saturation),
    }


def _axis_from_dict(data: Mapping[str, Any]) -> Axis:
    nodes = tuple(float(node) for node in data["nodes"])
    return Axis(data["name"], nodes, data["continuous"], data["offset"], data["saturation"])
