"""The bicubic path: a table with at most two free axes, both splines, laid out for vector code.

    SIR at level k = Σᵢ Σⱼ vᵢ wⱼ c[i, j, k],  over four nodes of each axis

It is the documented spline, not a resampling. The thresholds' nodes include the curves', so the
curves can be written on the thresholds' B-splines, and the two added once.

The levels are kept in *groups* of eight, so that one vector sum gives all that five pieces need.
*Index groups* come first, and hold every fifth level: their SIRs tell which group holds a given
SIR. The coefficients are float32, which is the only error. See docs/numerics.md, "Table lookups".
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import ORDER, Axis
from radarpd.table.lookup import kernels
from radarpd.table.lookup.interpolant import Interpolant, along
from radarpd.table.lookup.intervals import Intervals, intervals_of
from radarpd.table.lookup.monotone import CLEAR_RISE_DB, LOWER_LEVEL, middle_level_of, pieces_of
from radarpd.table.lookup.records import (
    BICUBIC,
    GROUP_PIECES,
    GROUP_SIZE,
    INTERVAL_SIZE,
    NO_LEVEL,
    START,
    address,
    aligned_zeros,
    record,
)

OVERHEAD_BYTES = 3e4
"""A round allowance for the objects and small arrays that go with a `Bicubic`'s coefficients."""


class Bicubic:
    """`sir_db` holds B-spline coefficients, with a dimension for each axis, then the level.

    With one axis it is a cubic, and with none a single curve. A `Tricubic`'s has a first
    dimension for its planes.
    """

    def __init__(self, axes: Sequence[Axis], sir_db: Floats, levels: Floats, pfa: float) -> None:
        self.names = tuple(axis.name for axis in axes)
        middle = middle_level_of(levels)
        # float32 is most exact near zero.
        reference_db = (sir_db[..., middle].min() + sir_db[..., middle].max()) / 2
        sir_db = with_four_nodes(sir_db)
        grouping = _grouping_of(tuple(levels.tolist()))
        data = in_groups(sir_db - reference_db, grouping.lanes, len(axes))
        group_shape = data.shape[-1 - len(axes) :]

        intervals = [intervals_of(axis) for axis in axes]
        axis_records = (axis.record[0] for axis in intervals)
        may_fall = _may_fall(sir_db, len(axes))
        self._kept_alive = data, grouping, intervals, may_fall
        self.record = record(
            BICUBIC,
            pfa=pfa,
            reference_db=reference_db,
            data=data,
            rank=len(axes),
            pfa_axis=self.names.index("pfa") if "pfa" in self.names else -1,
            row_stride=group_shape[1] * GROUP_SIZE if len(axes) == 2 else GROUP_SIZE,
            group_stride=math.prod(group_shape),
            index_groups=grouping.index_groups,
            groups=len(grouping.lanes),
            pieces=grouping.pieces,
            last_level=len(levels) - 1,
            middle_level=middle,
            may_fall=may_fall,
            any_may_fall=may_fall.any(),
            levels=grouping.intervals.record[0],
            **dict(zip(("first", "second"), axis_records, strict=False)),
        )
        self.address = address(self.record)
        self.bytes = data.nbytes

    def answer(self, wanted: int, given: Floats, values: Mapping[str, Any], count: int) -> Floats:
        """For points inside the domain. Each axis has a number or a float64 array."""
        columns = [np.atleast_1d(values[name]) for name in self.names]
        a, b, *_ = *columns, given, given  # the kernel ignores the array of a missing axis
        out = np.empty(count)
        if not kernels.entry("bicubic_array.at_points")(self.address, wanted, given, a, b, out):
            raise AssertionError("a point is outside the table")
        return out


def are_splines(offsets: Interpolant, curves: Interpolant) -> bool:
    """Whether each free axis is a spline, in the same coordinate in both."""
    forms = {(a.name, a.offset, a.saturation, a.continuous) for a in (*curves.free, *offsets.free)}
    return len(forms) == len(curves.free) and all(axis.is_spline for axis in curves.free)


def sum_of(offsets: Interpolant, curves: Interpolant, levels: Floats, pfa: float) -> Bicubic:
    """The two interpolants as one, on the offsets' finer nodes."""
    axes, sir_db, offsets_db = on_finer_nodes(offsets, curves)
    return Bicubic(axes, sir_db + offsets_db, levels, pfa)


def on_finer_nodes(offsets: Interpolant, curves: Interpolant) -> tuple[list[Axis], Floats, Floats]:
    """The free axes, as the offsets have them if they do, and both sets of coefficients on those.

    The offsets have a dimension of one for an axis that they lack.
    """
    finer = {axis.name: axis for axis in offsets.free}
    sir_db = curves.slab()
    for position, axis in enumerate(curves.free):
        if axis.name in finer:
            sir_db = along(_knot_insertion(axis, finer[axis.name]), sir_db, position)
    shape = [len(finer[axis.name].nodes) if axis.name in finer else 1 for axis in curves.free]
    axes = [finer.get(axis.name, axis) for axis in curves.free]
    return axes, sir_db, offsets.slab().reshape(*shape, -1)


def with_four_nodes(coefficients: Floats) -> Floats:
    """With at least four along every dimension but the last, as the kernels read them."""
    for position, count in enumerate(coefficients.shape[:-1]):
        if count < ORDER:  # a line or a parabola gives the extra nodes no weight
            coefficients = coefficients.take(range(ORDER), axis=position, mode="clip")
    return coefficients


def in_groups(numbers: Floats, lanes: np.ndarray, rank: int) -> np.ndarray:
    """In float32, by any plane, group, each of `rank` axes, and lane.

    `lanes` indexes the last dimension. Where it is -1, or past the end, the lane holds `NO_LEVEL`.
    """
    padded = np.concatenate([numbers, np.full_like(numbers[..., :1], NO_LEVEL)], axis=-1)
    groups = np.moveaxis(padded[..., lanes], -2, -2 - rank)
    data = aligned_zeros(groups.size, np.float32).reshape(groups.shape)
    data[...] = groups
    return data


@functools.lru_cache(32)
def _knot_insertion(coarse: Axis, fine: Axis) -> Floats:
    """The matrix from a spline's coefficients on `coarse` to the same spline's on `fine`."""
    return fine.prefilter() @ coarse.basis(fine.coordinate(fine.nodes))


class _Grouping(NamedTuple):
    pieces: np.ndarray
    """`pieces_of`, in float32."""
    intervals: Intervals
    """Finds the piece that holds a level."""
    lanes: np.ndarray
    """The level in each lane of each group. A lane with none has -1, or the count of levels."""
    index_groups: int


@functools.lru_cache(32)
def _grouping_of(levels: tuple[float, ...]) -> _Grouping:
    """Group g holds levels 5g - 1 to 5g + 6. The index groups hold levels 5, 10, 15 and so on."""
    count = len(levels)
    pieces = pieces_of(np.array(levels)).astype(np.float32)
    rows = np.zeros((count - 1, INTERVAL_SIZE))
    rows[:, START] = pieces[:, LOWER_LEVEL]

    first_pieces = np.arange(0, count - 1, GROUP_PIECES)
    indexed = first_pieces[1:]
    index = np.append(indexed, np.full(-len(indexed) % GROUP_SIZE, count)).reshape(-1, GROUP_SIZE)
    lanes = np.vstack([index, first_pieces[:, None] + np.arange(-1, GROUP_SIZE - 1)])
    return _Grouping(pieces, Intervals(rows, levels[-1]), np.minimum(lanes, count), len(index))


def _may_fall(sir_db: Floats, rank: int) -> np.ndarray:
    """For each pair of knot intervals, whether a curve there may have to be made monotone.

    B-spline weights are not negative and sum to 1, so a curve rises wherever all its 4 x 4
    coefficients' curves do.
    """
    planes_and_levels = (*range(sir_db.ndim - 1 - rank), -1)
    may_fall: Any = np.atleast_1d((np.diff(sir_db) < CLEAR_RISE_DB).any(axis=planes_and_levels))
    for position in range(may_fall.ndim):
        nodes = np.arange(may_fall.shape[position])[:, None] + np.arange(ORDER)
        may_fall = may_fall.take(nodes, axis=position, mode="clip").any(axis=position + 1)
    return np.ascontiguousarray(may_fall)
