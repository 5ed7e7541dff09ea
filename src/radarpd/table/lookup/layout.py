"""Where an interpolant keeps each coefficient of one level of a slab.

The general kernel reads four nodes of each of the last three axes, whether or not they have weight,
so splines go last. It reads the last two axes as 16 adjacent numbers. So if both are splines, each
knot interval of the last keeps a copy of its four nodes, and the dimensions are

    knot interval of the last axis, the other axes in order, node within that interval.

With n nodes that multiplies the size by 4(n - 3) / n, so the spline for which this is least goes
last. Otherwise the coefficients are a plain array.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radarpd.model.arrays import Floats
from radarpd.table.axis import ORDER, Axis
from radarpd.table.lookup.records import VECTOR_AXES


class Layout:
    """The order of the `axes`, their `strides`, and the `size` of one level.

    A stride is from interval to interval, and also from node to node, except that the last axis's
    nodes are adjacent.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        ranked = sorted(axes, key=lambda a: (_is_free(a), a.is_spline, min(len(a.nodes), ORDER)))
        # An axis of one node is kept only to make up the kernel's three.
        self.axes = [axis for axis in ranked if _is_free(axis) or axis in ranked[-VECTOR_AXES:]]
        self._copies_nodes = self.axes[-2].is_spline and _is_free(self.axes[-2])
        if self._copies_nodes:
            splines = [axis for axis in self.axes[::-1] if axis.is_spline and _is_free(axis)]
            last = min(splines, key=lambda axis: _interval_count(axis) / len(axis.nodes))
            self.axes.sort(key=lambda axis: axis is last)

        stored = [axis for axis in axes if _is_free(axis)]
        self._order = [len(stored), *(stored.index(axis) for axis in self.axes if axis in stored)]
        shape = [len(axis.nodes) for axis in self.axes]
        if self._copies_nodes:
            shape = [_interval_count(self.axes[-1]), *shape[:-1], ORDER]
        self.size = math.prod(shape)
        self.strides = [math.prod(shape[i + 1 :]) for i in range(len(self.axes))]
        if self._copies_nodes:
            self.strides.append(self.strides.pop(0))

    def fill(self, rows: np.ndarray, slab: Floats) -> None:
        """Fill a row for each level. `slab` has a dimension for each free axis, then the level."""
        slab = slab.transpose(self._order)
        if self._copies_nodes:
            if slab.shape[-1] < ORDER:  # a line or a parabola gives the extra nodes no weight
                slab = slab.take(range(ORDER), axis=-1, mode="clip")
            slab = np.moveaxis(sliding_window_view(slab, ORDER, axis=-1), -2, 1)
        rows.reshape(slab.shape)[...] = slab


def _is_free(axis: Axis) -> bool:
    return len(axis.nodes) > 1


def _interval_count(axis: Axis) -> int:
    return max(len(axis.nodes) - (ORDER - 1), 1)
