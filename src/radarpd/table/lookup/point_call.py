"""A query of single points, prepared so that each costs one call of a kernel."""

from collections.abc import Sequence

import numpy as np

from radarpd.table.lookup import kernels
from radarpd.table.lookup.cells import ruler_of
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.plane import Plane
from radarpd.table.lookup.records import (
    BOUNDS,
    CALL,
    COLUMNS,
    OFFSET,
    RULER,
    WIDTH,
    address,
    record,
)


class PointCall:
    """`entry(address, x, values + padding)` answers, or gives NaN or for Pd a negative number."""

    __slots__ = ("_kept", "address", "entry", "kernel", "padding")

    def __init__(self, kernel: str, padding: int, call: np.ndarray, *kept: object) -> None:
        self.kernel, self.entry, self.padding = kernel, kernels.entry(kernel), (0.0,) * padding
        self.address, self._kept = address(call), (call, kept)


def on_plane(plane: Plane, wanted: int, names: Sequence[str], bounds: str) -> PointCall:
    """The `names` are the plane's, in either order."""
    swapped = tuple(names) != plane.names
    call = record(
        CALL, wanted=wanted, bounds=BOUNDS.index(bounds), plane=plane.record, swapped=swapped
    )
    return PointCall("plane_point.at_point", 2 - len(names), call, plane)


def prepared(paths: Paths, wanted: int, names: Sequence[str], bounds: str) -> PointCall:
    """A call that takes the values of the axes `names`."""
    if paths.is_plane and wanted != OFFSET and set(names) == set(paths.plane.names):
        return on_plane(paths.plane, wanted, names, bounds)
    axes = {axis.name: axis for axis in paths.curves.axes}
    rulers = [ruler_of(axes[name]) for name in names]
    records = np.array([ruler.record[0] for ruler in rulers], RULER)
    point = np.array([axes[name].nodes[0] if name in axes else 0.0 for name in COLUMNS])
    call = record(
        CALL,
        wanted=wanted,
        bounds=BOUNDS.index(bounds),
        curves=paths.curves.record,
        offsets=paths.offsets.record,
        rulers=records,
        count=len(names),
        point=point,
    )
    return PointCall("tensor.at_point", WIDTH - len(names), call, paths, rulers, records, point)
