"""The nodes at which a table holds its curves and its thresholds."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from radarpd.table.axes import Axis


@dataclass(frozen=True)
class Grid:
    """Seven curve axes, five threshold axes whose nodes include theirs, and the curves' levels."""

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
        """As strict JSON, in which an infinite node is a string."""

        def plain(axis: Axis) -> dict[str, Any]:
            return {
                **asdict(axis),
                "nodes": [x if math.isfinite(x) else str(x) for x in axis.nodes],
            }

        return {
            "curve_axes": [plain(axis) for axis in self.curve_axes],
            "threshold_axes": [plain(axis) for axis in self.threshold_axes],
            "levels": list(self.levels),
        }

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> "Grid":
        def axes(key: str) -> tuple[Axis, ...]:
            return tuple(Axis(**{**a, "nodes": tuple(map(float, a["nodes"]))}) for a in plain[key])

        return cls(axes("curve_axes"), axes("threshold_axes"), tuple(map(float, plain["levels"])))
