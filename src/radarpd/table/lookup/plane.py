"""A table with at most two free ranges, laid out so that a lookup stays in the processor's cache.

It is the same spline, not a resampling. The thresholds' nodes include the curves', so the curves
can be written on the thresholds' B-splines and the two added once.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis
from radarpd.table.lookup import kernels
from radarpd.table.lookup.cells import Ruler, ruler_of
from radarpd.table.lookup.interpolant import Interpolant, along
from radarpd.table.lookup.monotone import CLEAR_RISE_DB, pieces_of, pivot_of
from radarpd.table.lookup.records import (
    CELL,
    EDGE,
    LANES,
    NO_LEVEL,
    PLANE,
    STEP,
    address,
    aligned_zeros,
    record,
)


class Plane:
    """`sir_db` holds B-spline coefficients, with a dimension for each axis, then the level."""

    def __init__(self, axes: Sequence[Axis], sir_db: Floats, levels: Floats, pfa: float) -> None:
        self.names = tuple(axis.name for axis in axes)
        pivot = pivot_of(levels)
        # float32 is most exact near zero.
        middle = (sir_db[..., pivot].min() + sir_db[..., pivot].max()) / 2
        for position, axis in enumerate(axes):  # a line or a parabola gives these no weight
            if len(axis.nodes) < 4:
                sir_db = sir_db.take(range(4), axis=position, mode="clip")
        pieces, level_ruler, lanes, guides = _along_levels(tuple(levels.tolist()))
        padded = np.concatenate([sir_db - middle, np.full_like(sir_db[..., :1], NO_LEVEL)], axis=-1)
        windows = np.moveaxis(padded[..., lanes], -2, 0)
        data = aligned_zeros(windows.size, np.float32)
        data.reshape(windows.shape)[...] = windows
        rulers, rough = [ruler_of(axis) for axis in axes], _rough_cells(sir_db)
        self._kept = data, pieces, level_ruler, rulers, rough
        self.record = record(
            PLANE,
            pfa=pfa,
            middle=middle,
            data=data,
            rank=len(axes),
            pfa_axis=self.names.index("pfa") if "pfa" in self.names else -1,
            row=windows.shape[-2] * LANES if len(axes) == 2 else LANES,
            window=windows[0].size,
            guides=guides,
            windows=len(windows),
            pieces=pieces,
            last=len(levels) - 1,
            pivot=pivot,
            rough=rough,
            any_rough=rough.any(),
            levels=level_ruler.record[0],
            **{
                place: own.record[0]
                for place, own in zip(("first", "second"), rulers, strict=False)
            },
        )
        self.address, self.bytes = address(self.record), data.nbytes

    def answer(self, wanted: int, given: Floats, values: Mapping[str, Any], count: int) -> Floats:
        """For points inside the domain. Each axis has a number or a float64 array."""
        a, b, *_ = *(np.atleast_1d(values[name]) for name in self.names), given, given
        out = np.empty(count)
        if not kernels.entry("plane_points.at_points")(self.address, wanted, given, a, b, out):
            raise AssertionError("a point is outside the plane")
        return out


def suits(offsets: Interpolant, curves: Interpolant) -> bool:
    """Whether the two make a plane."""
    if len(curves.free) > 2 or not all(axis.is_spline for axis in curves.free):
        return False
    forms = {(a.name, a.offset, a.saturation, a.continuous) for a in (*curves.free, *offsets.free)}
    return len(forms) == len(curves.free)


def plane_of(offsets: Interpolant, curves: Interpolant, levels: Floats, pfa: float) -> Plane:
    finer = {axis.name: axis for axis in offsets.free}
    sir_db = curves.slab()
    for position, axis in enumerate(curves.free):
        if axis.name in finer:
            sir_db = along(_refinement(axis, finer[axis.name]), sir_db, position)
    shape = [len(finer[axis.name].nodes) if axis.name in finer else 1 for axis in curves.free]
    sir_db = sir_db + offsets.slab().reshape(*shape, 1)
    return Plane([finer.get(axis.name, axis) for axis in curves.free], sir_db, levels, pfa)


@functools.lru_cache(32)
def _refinement(coarse: Axis, fine: Axis) -> Floats:
    return fine.prefilter() @ coarse.basis(fine.coordinate(fine.nodes))


@functools.lru_cache(32)
def _along_levels(levels: tuple[float, ...]) -> tuple[np.ndarray, Ruler, np.ndarray, int]:
    """The pieces, their ruler, the level in each lane of each window, and the count of guides.

    A window holds its pieces' levels and their neighbours. The guides come first, and hold the
    level at which each later window takes over. Lanes with no level name the one after the last.
    """
    count, pieces = len(levels), pieces_of(np.array(levels)).astype(np.float32)
    cells = np.zeros((count - 1, CELL))
    cells[:, EDGE] = pieces[:, 4]
    starts = np.arange(0, count - 1, STEP)
    guides = np.append(starts[1:], np.full(-len(starts[1:]) % LANES, count)).reshape(-1, LANES)
    lanes = np.vstack([guides, starts[:, None] + np.arange(-1, LANES - 1)])
    return pieces, Ruler(cells, levels[-1]), np.minimum(lanes, count), len(guides)


def _rough_cells(sir_db: Floats) -> np.ndarray:
    """Where a curve may have to be made to rise, by the first coefficient of the cell."""
    rough: Any = np.atleast_1d((np.diff(sir_db) < CLEAR_RISE_DB).any(axis=-1))
    for position in range(rough.ndim):
        ahead = np.arange(rough.shape[position])[:, None] + np.arange(4)
        rough = rough.take(ahead, axis=position, mode="clip").any(axis=position + 1)
    return np.ascontiguousarray(rough)
