"""What kernels are told, as records that they reach by address.

One address is far cheaper to pass than a dozen arrays. Whoever makes a record keeps it alive, with
every array that it points to. Strides count numbers, not bytes.
"""

from typing import Any

import numpy as np

from radarpd.model.axes import AXES
from radarpd.table.axis import ORDER

PD, SIR, SIR_AT_LEVEL, OFFSET, PFA, SURVIVAL = range(6)
"""What is wanted: Pd at an SIR; the SIR at a Pd or at a level; the threshold's offset; or for a set
threshold, its Pfa, or its Pd at an SIR."""
UNANSWERED = -1.0
"""What a kernel gives for a probability that it leaves to its caller."""

BOUNDS = ("raise", "clip", "nan")
RAISE, CLIP, NAN = range(3)
ROUNDING = 1e-12
"""The relative distance within which a float64 counts as a node or an end of a range. It allows
for a caller's arithmetic, and is far below any spacing of nodes."""

COLUMNS = {name: column for column, name in enumerate(AXES)}
"""A point is a row with these columns."""
POINT_SIZE = len(COLUMNS)

START, END, FIRST_NODE, NODE_COUNT, CUBICS = range(5)
"""The columns of an interval's row (see intervals.py).

The weight of node `FIRST_NODE` + i has its coefficient of t**p in column `CUBICS` + 4p + i.
"""
INTERVAL_SIZE = CUBICS + ORDER * ORDER
NO_SPLINE = -1
"""The `form` of an axis whose rows are found by the value itself, and not by a coordinate."""
BUCKETS = 2048
"""Equal parts of a spline's coordinate. With some tens of knots, about one part in a hundred
holds a knot, and so needs a search."""

VECTOR_AXES = 3
"""The last axes of an interpolant, which the general kernel sums in vectors (see stencils.py)."""
PARTIAL_SUMS = ORDER * ORDER

GROUP_SIZE = 8
"""A `Bicubic` keeps its levels in groups of this many float32, which fill an AVX register."""
GROUP_PIECES = GROUP_SIZE - 3
"""Five pieces have six levels, and their slopes need one more at each end."""
NO_LEVEL, HIGHEST_SIR = 1e30, 1e20
"""What a lane with no level holds, and the most that an SIR counts for in a search of lanes."""

CACHE_LINE = 64
"""Bytes."""

_REAL, _WHOLE, _ADDRESS = "f8", "i8", "i8"

AXIS = np.dtype(
    [
        ("low", _REAL),
        ("high", _REAL),
        ("offset", _REAL),  # with `saturation` and `form`, the coordinate y of table/axis.py
        ("saturation", _REAL),
        ("origin", _REAL),  # y lies in the bucket (y - origin) * scale
        ("scale", _REAL),
        ("form", _WHOLE),
        ("count", _WHOLE),  # of intervals
        ("intervals", _ADDRESS),
        ("buckets", _ADDRESS),  # each one's interval; or if it holds a knot, ~(its first interval)
        ("column", _WHOLE),  # in a point
        ("stride", _WHOLE),  # among an interpolant's coefficients
        ("slab_stride", _WHOLE),  # in its `ready`
    ],
    align=True,
)

INTERPOLANT = np.dtype(
    [
        ("data", _ADDRESS),  # the coefficients: float32 for curves, and float64 for offsets
        ("axes", _ADDRESS),
        ("axis_count", _WHOLE),
        ("terms", _WHOLE),  # the most that a stencil has
        ("ready", _ADDRESS),  # for each combination of the slab axes' values, whether it is loaded
        ("unmoved_levels", _ADDRESS),  # and its row of `Interpolant._find_unmoved_levels`
        ("level_stride", _WHOLE),
        ("levels", _ADDRESS),
        ("pieces", _ADDRESS),  # `monotone.pieces_of`
        ("last_level", _WHOLE),
        ("middle_level", _WHOLE),
    ],
    align=True,
)

STENCIL = np.dtype(
    [
        ("weights", _REAL, VECTOR_AXES * ORDER),
        ("slab", _WHOLE),  # its place in the interpolant's `ready`
        ("corner", _WHOLE),  # its first coefficient, at the first level
        ("nearest", _WHOLE),  # from there to the coefficient nearest to the point
        ("terms", _WHOLE),
        ("starts", _ADDRESS),  # of each term, from the corner
        ("products", _ADDRESS),  # of each term's weights
        ("third_stride", _WHOLE),  # that of the third axis from the end; 0 if one node has weight
    ],
    align=True,
)
"""The coefficients that have weight at one point, and those weights (see stencils.py)."""

BICUBIC = np.dtype(
    [
        ("pfa", _REAL),
        ("reference_db", _REAL),  # subtracted from every coefficient
        ("data", _ADDRESS),
        ("rank", _WHOLE),  # the count of axes: 0, 1 or 2
        ("pfa_axis", _WHOLE),  # which of them is Pfa, or -1
        ("row_stride", _WHOLE),  # from node to node of the first axis
        ("group_stride", _WHOLE),
        ("index_groups", _WHOLE),
        ("groups", _WHOLE),  # with the index groups
        ("pieces", _ADDRESS),
        ("last_level", _WHOLE),
        ("middle_level", _WHOLE),
        ("may_fall", _ADDRESS),  # for each pair of intervals, whether a curve may not be monotone
        ("any_may_fall", _WHOLE),
        ("first", AXIS),
        ("second", AXIS),
        ("levels", AXIS),  # whose intervals are the pieces
    ],
    align=True,
)

PFA_KNOTS = np.dtype(
    [
        ("axis", AXIS),  # the thresholds' range of Pfa
        ("knots", _ADDRESS),  # their coordinates, without the repeats at the ends
        ("last_interval", _WHOLE),
        ("end_slack_db", _REAL),
    ],
    align=True,
)

TRICUBIC = np.dtype(
    [
        ("curves", _ADDRESS),  # a `BICUBIC`, whose strides serve the thresholds too
        ("planes", AXIS),  # the curves' range of Pfa
        ("thresholds", _ADDRESS),
        ("knot_groups", _WHOLE),
        ("reference_db", _REAL),  # subtracted from every offset
        ("pulses", _REAL),
        ("pfa_knots", _ADDRESS),
    ],
    align=True,
)

CALL = np.dtype(
    [
        ("wanted", _WHOLE),
        ("bounds", _WHOLE),
        # On the bicubic path:
        ("bicubic", _ADDRESS),
        ("swapped", _WHOLE),  # whether the caller gives its second axis first
        # On the general path:
        ("curves", _ADDRESS),
        ("offsets", _ADDRESS),  # for a Pfa, they are `Inversion.at_knots`
        ("pfa_knots", _ADDRESS),
        ("axes", _ADDRESS),  # one for each value that the caller gives
        ("axis_count", _WHOLE),
        ("point", _ADDRESS),  # a row with the values of the other axes
    ],
    align=True,
)
"""All that stays the same from one single-point query to the next."""


def record(kind: np.dtype, **fields: Any) -> np.ndarray:
    """One record. An array of numbers or records stands for its address."""
    made = np.zeros(1, kind)
    for name, value in fields.items():
        made[name] = address(value) if isinstance(value, np.ndarray) else value
    return made


def address(array: np.ndarray) -> int:
    return array.ctypes.data


def aligned_zeros(size: int, dtype: type) -> np.ndarray:
    """Zeros that start a cache line. They take no memory until written."""
    spare: np.ndarray = np.zeros(size + CACHE_LINE, dtype)
    return spare[-address(spare) % CACHE_LINE // spare.itemsize :][:size]
