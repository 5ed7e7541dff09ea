"""What kernels are told, as records that they reach by address.

One address is far cheaper to pass than a dozen arrays. Whoever makes a record keeps it alive, with
every array that it points to.
"""

from typing import Any

import numpy as np

from radarpd.model.axes import AXES

PD, SIR, SIR_AT_LEVEL, OFFSET = range(4)
"""What is wanted: Pd at an SIR, the SIR at a Pd or at a level, or the threshold's offset."""

BOUNDS = ("raise", "clip", "nan")
RAISE, CLIP, NAN = range(3)
ROUNDING = 1e-12
"""The relative distance within which a float64 counts as a node or an end of a range."""

COLUMNS = {name: column for column, name in enumerate(AXES)}
"""A point is a row with these columns."""
WIDTH = len(COLUMNS)

EDGE, NEXT, FIRST, ORDER, POWERS, CELL = 0, 1, 2, 3, 4, 20
"""A cell's columns: its two edges, its first node, how many it uses, and their weights as cubics.

The weight of node `FIRST` + i has its coefficient of t**p in column `POWERS` + 4p + i.
"""
AS_GIVEN = -1
"""The form of an axis that is no spline, whose cells are found by the value itself."""
BUCKETS = 2048

LANES, STEP = 8, 5
"""A plane keeps its levels in windows of `LANES`, each of which serves `STEP` pieces."""
NO_LEVEL, HIGHEST_SIR = 1e30, 1e20
"""What a lane with no level holds, and the most that an SIR counts for in a search of lanes."""


def _record(reals: str, integers: str, *others: Any) -> np.dtype:
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype([*fields, *others], align=True)


RULER = _record(
    "low high offset saturation origin scale", "form count cells buckets column stride slab_stride"
)
"""An axis. `origin` and `scale` turn a coordinate into one of the `buckets`.

That names its cell, or if it holds an edge, its first cell with the bits inverted.
"""

INTERPOLANT = _record(
    "", "data rulers axes terms ready footings level_stride levels pieces last pivot"
)

STENCIL = np.dtype(
    [
        ("weights", "f8", 12),
        *_record("", "slab corner heaviest terms starts products deep").descr,
    ],
    align=True,
)
"""One point in an interpolant: the last three axes' weights, and the others' terms.

`deep` is the stride of the first of those three.
"""

PLANE = _record(
    "pfa middle",
    "data rank pfa_axis row window guides windows pieces last pivot rough any_rough",
    ("first", RULER),
    ("second", RULER),
    ("levels", RULER),
)

CALL = _record("", "wanted bounds plane swapped curves offsets rulers count point")
"""A query of one point: a plane's, or else with a ruler for each value, to put into `point`."""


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
    spare: np.ndarray = np.zeros(size + 64, dtype)
    return spare[-address(spare) % 64 // spare.itemsize :][:size]
