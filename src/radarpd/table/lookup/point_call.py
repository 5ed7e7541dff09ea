"""A query of single points, prepared so that each costs one call of a kernel."""

from collections.abc import Sequence

import numpy as np

from radarpd.table.lookup import kernels
from radarpd.table.lookup.bicubic import Bicubic
from radarpd.table.lookup.intervals import intervals_of
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.records import (
    AXIS,
    BOUNDS,
    CALL,
    COLUMNS,
    PD,
    PFA,
    POINT_SIZE,
    SIR,
    address,
    record,
)


class PointCall:
    """`entry(address, x, values + padding)` answers, or gives NaN or for Pd a negative number.

    A kernel takes a fixed count of values, whatever the axes, so that it is compiled only once.
    """

    __slots__ = ("_kept_alive", "address", "entry", "kernel", "padding")

    def __init__(self, kernel: str, padding: int, call: np.ndarray, *pointed_to: object) -> None:
        self.kernel = kernel
        self.entry = kernels.entry(kernel)
        self.padding = (0.0,) * padding
        self.address = address(call)
        self._kept_alive = call, pointed_to


def on_bicubic(spline: Bicubic, wanted: int, names: Sequence[str], bounds: str) -> PointCall:
    """The `names` are those of the spline's axes, in either order."""
    swapped = tuple(names) != spline.names
    call = record(
        CALL, wanted=wanted, bounds=BOUNDS.index(bounds), bicubic=spline.record, swapped=swapped
    )
    return PointCall("bicubic_point.at_point", 2 - len(names), call, spline)


def prepared(paths: Paths, wanted: int, names: Sequence[str], bounds: str) -> PointCall:
    """A call that takes the values of the axes `names`."""
    if paths.is_bicubic and wanted in (PD, SIR) and set(names) == set(paths.bicubic.names):
        return on_bicubic(paths.bicubic, wanted, names, bounds)
    axes = {axis.name: axis for axis in paths.curves.axes}
    intervals = [intervals_of(axes[name]) for name in names]
    records = np.array([axis.record[0] for axis in intervals], AXIS)
    point = np.array([axes[name].nodes[0] if name in axes else 0.0 for name in COLUMNS])
    kept_alive: list[object] = [paths, intervals, records, point]
    if wanted == PFA:
        kernel = "general_pfa.at_point"
        kept_alive.append(inversion := paths.inversion)  # another thread may cache one of its own
        read = {"offsets": inversion.at_knots.laid_out(), "pfa_knots": inversion.record}
    else:
        kernel = "general.at_point"
        read = {"offsets": paths.offsets.laid_out(), "curves": paths.curves.laid_out()}
        if paths.is_bicubic:  # whose full queries never load what this kernel reads
            paths.offsets.load(None)
            paths.curves.load(None)
    call = record(
        CALL,
        wanted=wanted,
        bounds=BOUNDS.index(bounds),
        axes=records,
        axis_count=len(names),
        point=point,
        **read,
    )
    padding = POINT_SIZE - len(names)
    return PointCall(kernel, padding, call, *kept_alive)
