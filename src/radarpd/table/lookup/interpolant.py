"""One stored array as an interpolant over the axes that are still free."""

import itertools
import math
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.table.axis import Axis
from radarpd.table.lookup import tensor
from radarpd.table.lookup.cells import FIRST, ORDER, POWERS, cells_of, form_of
from radarpd.table.lookup.monotone import pivot_of

_SLAB_AXES = ("pulses", "kappa")
_CLEAR_DB = 2e-4
"""A rise that rounding in float32 cannot undo."""
_SORTED_ABOVE_BYTES = 2e6
"""Coefficients that outgrow the processor's cache are visited in order."""


class Field:
    """Reads a slab, which is one node of pulses and kappa, when a query first needs it.

    `read(index)` gives the chunk at an index of all but the last three axes, with a last
    dimension for the `levels`. The `bound` axes are interpolated away as the chunks stream in.
    Points are rows of all the axes' values, inside the domain.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        bound: Mapping[str, float],
        read: Callable[[tuple[int, ...]], Floats],
        levels: Floats,
        dtype: type,
    ) -> None:
        self._axes, self._read, self._levels, self._dtype = axes, read, levels, dtype
        self._weights = {a.name: a.weights(bound[a.name]) for a in axes if a.name in bound}
        self.free = [axis for axis in axes if axis.name not in bound and len(axis.nodes) > 1]
        self._sizes = dict.fromkeys(AXES, 1) | {a.name: len(a.nodes) for a in self.free}
        self._stored_slab_axes = sum(axis.name in _SLAB_AXES for axis in axes)
        self.bytes = math.prod(self._sizes.values()) * len(levels) * np.dtype(dtype).itemsize
        self._lock = threading.Lock()
        self._data: np.ndarray | None = None

    def rows(self, points: Floats) -> Floats:
        """For each point, the value at every level."""
        out = np.empty((len(points), len(self._levels)))
        self._interpolate(tensor.ROWS, points, np.empty(len(points)), out.reshape(-1))
        return out

    def along(self, wanted: int, points: Floats, given: Floats) -> Floats:
        """For each point, Pd at the `given` SIR or the reverse, as `wanted` says."""
        out = np.empty(len(points))
        self._interpolate(wanted, points, given, out)
        return out

    def coefficients(self) -> np.ndarray:
        """Those of a field with one slab: a dimension for each free axis, and one for the level."""
        shape = [len(axis.nodes) for axis in self.free]
        return self._slab_coefficients((0, 0)).reshape(*shape, -1).astype(self._dtype)

    def _interpolate(self, wanted: int, points: Floats, given: Floats, out: Floats) -> None:
        if self._data is None:
            self._lay_out()
        visits = self._visits(points)
        while True:
            done, pulses, kappa = tensor.interpolate(
                self._data,
                self._plan,
                self._cells,
                self._footings,
                self._ready,
                self._level_stride,
                self._levels,
                wanted,
                points,
                given,
                out,
                visits,
            )
            if done == len(visits):
                return
            self._prepare(pulses, kappa)
            visits = visits[done:]

    def _visits(self, points: Floats) -> np.ndarray:
        """An order of the points in which neighbours share coefficients."""
        if len(points) < 256 or self.bytes < _SORTED_ABOVE_BYTES:
            return np.arange(len(points))
        keys = np.zeros(len(points), np.intp)
        for axis in self.free:
            edges = axis.nodes[2:-2] if axis.continuous else axis.nodes[1:]
            cell = np.searchsorted(edges, points[:, list(AXES).index(axis.name)], "right")
            keys = keys * (len(edges) + 1) + cell
        return np.argsort(keys, kind="stable")

    def _lay_out(self) -> None:
        with self._lock:
            if self._data is not None:
                return
            sizes = self._sizes
            axes = {name: Axis(name, (0.0,), False) for name in AXES}
            axes |= {axis.name: axis for axis in self.free}
            stored = [axis.name for axis in self._axes[self._stored_slab_axes :]]
            # The last three axes are summed four nodes at a time, which only splines fill.
            inner = sorted(stored, key=lambda n: (axes[n].is_spline, min(sizes[n], 4)))
            self._inner_order = [len(stored), *map(stored.index, inner)]
            shape = [sizes[name] for name in (*_SLAB_AXES, *inner)]
            shape.insert(2, len(self._levels))
            strides = [math.prod(shape[i + 1 :]) for i in range(len(shape))]
            self._level_stride = strides.pop(2)
            plan: list[tuple[float, ...]] = []
            cells: list[Floats] = []
            for name, stride in zip((*_SLAB_AXES, *inner), strides, strict=True):
                if sizes[name] > 1 or name not in inner[:-3]:
                    start = sum(map(len, cells))
                    cells.append(cells_of(axes[name]))
                    place = (list(AXES).index(name), start, len(cells[-1]), stride)
                    plan.append((*place, *form_of(axes[name])))
            self._plan, self._cells = np.array(plan, float), np.vstack(cells)
            self._ready = np.zeros((len(cells[0]), len(cells[1])), bool)
            self._footings = np.zeros((*self._ready.shape, len(self._levels)), np.int16)
            self._loaded: set[tuple[int, int]] = set()
            # A sum may reach past the end, with no weight. Zeros take no memory until written.
            data: np.ndarray = np.zeros(math.prod(shape) + 4 * sum(strides[-3:]), self._dtype)
            self._slabs = data[: math.prod(shape)].reshape(shape)
            self._data = data

    def _prepare(self, pulses: int, kappa: int) -> None:
        """Load what this cell of pulses needs, and find the levels that never have to be moved."""
        with self._lock:
            cell = self._cells[pulses]
            first, order = int(cell[FIRST]), int(cell[ORDER])
            for slab in {(node, kappa) for node in range(first, first + order)} - self._loaded:
                self._slabs[slab] = self._slab_coefficients(slab).transpose(self._inner_order)
                self._loaded.add(slab)
            slabs = self._slabs[first : first + order, kappa].reshape(order, len(self._levels), -1)
            weights, pivot = cell[POWERS : POWERS + order], pivot_of(self._levels)
            self._footings[pulses, kappa] = _footings(slabs, weights, pivot)
            # A new array, so that a running kernel never sees the mark before the numbers.
            ready = self._ready.copy()
            ready[pulses, kappa] = True
            self._ready = ready

    def _slab_coefficients(self, slab: tuple[int, int]) -> Floats:
        # For each chunked axis: the stored index, where it is added, and with what weight.
        sources: list[list[tuple[int, int, float]]] = []
        outer = self._stored_slab_axes
        for position, axis in enumerate(self._axes[:-3]):
            if axis.name in self._weights:
                sources.append([(i, 0, w) for i, w in enumerate(self._weights[axis.name][0]) if w])
            else:
                indexes = [slab[position]] if position < outer else range(len(axis.nodes))
                sources.append([(i, i, 1.0) for i in indexes])
        shape = [self._sizes[axis.name] for axis in self._axes[outer:]]
        total = np.zeros((*shape, len(self._levels)))
        for source in itertools.product(*sources):
            index, target, weights = zip(*source, strict=True)
            chunk = self._read(index)
            for position, axis in enumerate(self._axes[-3:]):
                if axis.name in self._weights:
                    chunk = _apply(self._weights[axis.name], chunk, position)
            total[target[outer:]] += math.prod(weights) * chunk
        for position, axis in enumerate(self._axes[outer:]):
            if axis in self.free and axis.is_spline:
                total = _apply(axis.prefilter(), total, position)
        return total


def _footings(slabs: np.ndarray, weights: Floats, pivot: int) -> list[int]:
    """For each level, the nearest towards the pivot that no curve crosses on its way from there.

    A curve is a convex combination of the coefficients' curves, so it is enough that they do not.
    """
    count = slabs.shape[1]
    footings = [pivot] * count
    for step, end in ((1, count), (-1, -1)):
        reached = step * weights @ slabs[:, pivot]
        for level in range(pivot + step, end, step):
            own, least = step * weights @ slabs[:, level], reached + _CLEAR_DB
            footings[level] = level if (own > least).all() else footings[level - step]
            reached = np.maximum(own, least)
    return footings


def _apply(matrix: Floats, array: Floats, position: int) -> Floats:
    return np.moveaxis(np.tensordot(matrix, array, (1, position)), 0, position)
