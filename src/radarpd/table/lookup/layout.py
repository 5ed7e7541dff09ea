"""Where an interpolant keeps each coefficient of one level of a slab."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis


class Layout:
    """The kernel sums the last three `axes` four nodes at a time, which only splines fill.

    It reads the last two as 16 adjacent numbers. So if both are splines, each cell of the last
    keeps its own copy of its four nodes, and the last is the one that makes the fewest copies.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        own = sorted(axes, key=lambda a: (len(a.nodes) > 1, a.is_spline, min(len(a.nodes), 4)))
        own = [axis for axis in own if len(axis.nodes) > 1 or axis in own[-3:]]
        self._by_cell = own[-2].is_spline and len(own[-2].nodes) > 1
        if self._by_cell:
            splines = [axis for axis in own[::-1] if axis.is_spline and len(axis.nodes) > 1]
            last = min(splines, key=lambda axis: _cells(axis) / len(axis.nodes))
            own.sort(key=lambda axis: axis is last)
        self.axes, stored = own, [axis for axis in axes if len(axis.nodes) > 1]
        self._order = [len(stored), *(stored.index(axis) for axis in own if axis in stored)]
        shape = [len(axis.nodes) for axis in own]
        if self._by_cell:
            shape = [_cells(own[-1]), *shape[:-1], 4]
        self.size = math.prod(shape)
        self.strides = [math.prod(shape[i + 1 :]) for i in range(len(own))]
        """From cell to cell, and also from node to node, but the last axis's nodes are adjacent."""
        if self._by_cell:
            self.strides.append(self.strides.pop(0))

    def fill(self, rows: np.ndarray, slab: Floats) -> None:
        """Fill a row for each level. `slab` has a dimension for each free axis, then the level."""
        slab = slab.transpose(self._order)
        if self._by_cell:
            if slab.shape[-1] < 4:  # a line or a parabola gives the extra nodes no weight
                slab = slab.take(range(4), axis=-1, mode="clip")
            slab = np.moveaxis(sliding_window_view(slab, 4, axis=-1), -2, 1)
        rows.reshape(slab.shape)[...] = slab


def _cells(axis: Axis) -> int:
    return max(len(axis.nodes) - 3, 1)
