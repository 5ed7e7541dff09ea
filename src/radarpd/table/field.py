"""One stored array as an interpolant over the axes that are still free."""

import functools
import itertools
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axes import Axis
from radarpd.table.batches import LANES
from radarpd.table.kernels import LAGRANGE, NODE, SPLINE, interpolate
from radarpd.table.windows import interpolate_near


class Field:
    """Reads a slab, which is one node of pulses and kappa, when a query first needs it.

    `read(index)` gives the chunk at an index of all but the last three axes, with a last
    dimension of `width` values. The `bound` axes are interpolated away as the chunks stream in.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        bound: Mapping[str, float],
        read: Callable[[tuple[int, ...]], Floats],
        width: int,
        dtype: type,
    ) -> None:
        self._axes, self._read, self._width = axes, read, width
        self._weights = {a.name: a.weights(bound[a.name]) for a in axes if a.name in bound}
        shape = [1 if axis.name in bound else len(axis.nodes) for axis in axes]
        self.free = [axis for axis, size in zip(axes, shape, strict=True) if size > 1]
        self._slab_axes = [axis for axis in axes if axis.name in ("pulses", "kappa")]
        self._slab_shape = shape[len(self._slab_axes) :]
        self._loaded = np.zeros(shape[: len(self._slab_axes)], dtype=bool)
        self._dtype, self._lock = dtype, threading.Lock()
        self._near = functools.cache(_nodes_with_weight)
        self._data: np.ndarray | None = None
        self.bytes = int(np.prod(shape)) * width * np.dtype(dtype).itemsize

        self._cubic = tuple(i for i, a in enumerate(self.free) if a.continuous and len(a.nodes) > 3)
        self._layout = np.array([(_kind(a), len(a.nodes)) for a in self.free], np.int64)
        self._knots = np.zeros((len(self.free), max(shape) + 4))
        for row, axis in zip(self._knots, self.free, strict=True):
            if axis.continuous:
                knots = axis.knots() if _kind(axis) == SPLINE else axis.coordinate(axis.nodes)
                row[: len(knots)] = knots

    def __call__(self, values: Mapping[str, Floats], near: Floats | None = None) -> Floats:
        """A row for each point, or a single row if no free axis varies. Values are in range.

        Given `near`, each rising row need be right only around its point's value of it.
        """
        data = self._load(values)
        if not self.free:
            return data.reshape(1, -1).astype(np.float64)
        places = np.empty((len(self.free), max(values[axis.name].size for axis in self.free)))
        for i, axis in enumerate(self.free):
            own = values[axis.name]
            if own.size == 1:
                places[i] = axis.place(own.item())
            else:
                places[i] = (
                    axis.coordinate(own) if axis.continuous else np.searchsorted(axis.nodes, own)
                )
        grid = (data.reshape(-1), self._width, self._layout, self._knots, places)
        if (
            near is None
            or len(self._cubic) < 3
            or self._width < LANES
            or len(near) != places.shape[1]
        ):
            return interpolate(*grid)
        return interpolate_near(*grid, self._cubic[-2:], near, self._by_cell(places))

    def _by_cell(self, places: Floats) -> np.ndarray:
        """An order of the points in which neighbours share coefficients, and so the cache."""
        keys = np.zeros(places.shape[1], np.intp)
        if len(keys) == 1:
            return keys
        for axis, knots, y in zip(self.free, self._knots, places, strict=True):
            size = len(axis.nodes)
            cell = (
                np.searchsorted(knots[:size], y, "right") if axis.continuous else y.astype(np.intp)
            )
            keys = keys * (size + 1) + cell
        return np.argsort(keys)

    def coefficients(self) -> np.ndarray:
        """Every coefficient, with a dimension for each free axis and one for the row."""
        data = self._load({axis.name: np.array(axis.nodes) for axis in self.free})
        return data.reshape(*(len(axis.nodes) for axis in self.free), self._width)

    def _load(self, values: Mapping[str, Floats]) -> np.ndarray:
        with self._lock:
            if self._data is None:  # pages of zeros take no memory until they are written
                shape = (*self._loaded.shape, *self._slab_shape, self._width)
                self._data = np.zeros(shape, self._dtype)
            if not self._loaded.all():
                needed = (self._slabs_for(axis, values) for axis in self._slab_axes)
                for slab in itertools.product(*needed):
                    if not self._loaded[slab]:
                        self._data[slab] = self._coefficients(slab)
                        self._loaded[slab] = True
            return self._data

    def _slabs_for(self, axis: Axis, values: Mapping[str, Floats]) -> list[int]:
        if axis.name in self._weights or len(axis.nodes) == 1:
            return [0]
        return sorted({i for x in set(values[axis.name].tolist()) for i in self._near(axis, x)})

    def _coefficients(self, slab: tuple[int, ...]) -> Floats:
        # For each chunked axis: the stored index, where it is added, and with what weight.
        sources: list[list[tuple[int, int, float]]] = []
        for position, axis in enumerate(self._axes[:-3]):
            if axis.name in self._weights:
                sources.append([(i, 0, w) for i, w in enumerate(self._weights[axis.name][0]) if w])
            else:
                indexes = [slab[position]] if position < len(slab) else range(len(axis.nodes))
                sources.append([(i, i, 1.0) for i in indexes])
        total = np.zeros((*self._slab_shape, self._width))
        for source in itertools.product(*sources):
            index, target, weights = zip(*source, strict=True)
            chunk = self._read(index)
            for position, axis in enumerate(self._axes[-3:]):
                if axis.name in self._weights:
                    chunk = _apply(self._weights[axis.name], chunk, position)
            total[target[len(slab) :]] += np.prod(weights) * chunk
        for position, axis in enumerate(self._axes[len(slab) :]):
            if axis in self.free and _kind(axis) == SPLINE:
                total = _apply(axis.prefilter(), total, position)
        return total


def _nodes_with_weight(axis: Axis, value: float) -> list[int]:
    return np.flatnonzero(axis.weights(value)).tolist()


def _kind(axis: Axis) -> int:
    return NODE if not axis.continuous else LAGRANGE if axis.name == "pulses" else SPLINE


def _apply(matrix: Floats, array: Floats, position: int) -> Floats:
    return np.moveaxis(np.tensordot(matrix, array, (1, position)), 0, position)
