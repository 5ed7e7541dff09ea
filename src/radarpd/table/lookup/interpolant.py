"""One stored array as an interpolant over the axes that are still free."""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis
from radarpd.table.grid import inner, outer
from radarpd.table.lookup.cells import locate, ruler_of
from radarpd.table.lookup.layout import Layout
from radarpd.table.lookup.monotone import CLEAR_RISE_DB, pieces_of, pivot_of
from radarpd.table.lookup.records import COLUMNS, INTERPOLANT, aligned_zeros, record

_GATHERED = 2**17
"""The most coefficients that `rows` copies at once."""


class Interpolant:
    """B-spline coefficients, read a slab at a time when a query first needs them.

    A slab is one node of each free outer axis that is no spline. `read(index)` gives the chunk at
    an index of the outer axes, with a last dimension for the `levels`. The `bound` axes are
    interpolated away as the chunks stream in. Points are rows of `COLUMNS`, inside the domain.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        bound: Mapping[str, float],
        read: Callable[[tuple[int, ...]], Floats],
        levels: Floats,
        dtype: type,
    ) -> None:
        self._stored, self._bound, self._read = axes, bound, read
        self._levels, self._dtype = levels, dtype
        self.axes = [Axis(a.name, (bound[a.name],), False) if a.name in bound else a for a in axes]
        self.free = [axis for axis in self.axes if len(axis.nodes) > 1]
        self.slab_axes = [axis for axis in outer(self.free) if not axis.is_spline]
        self._layout = Layout([axis for axis in self.axes if axis not in self.slab_axes])
        self._shape = [*_sizes(self.slab_axes), len(levels), self._layout.size]
        self.bytes = math.prod(self._shape) * np.dtype(dtype).itemsize
        self.terms = math.prod(min(len(a.nodes), 4) for a in self.free if a.continuous)
        """The most coefficients that have weight in one value."""
        self._lock = threading.Lock()
        self._record: np.ndarray | None = None

    @property
    def slowest_first(self) -> list[Axis]:
        """The free axes, in the order of their strides."""
        self.record  # noqa: B018
        return sorted(self.free, key=lambda axis: -self._strides[axis.name])

    def slab(self, index: Sequence[int] = ()) -> Floats:
        """Coefficients with a dimension for each other free axis, and one for the level."""
        chosen = {axis.name: i for axis, i in zip(self.slab_axes, index, strict=True)}
        rest = [axis for axis in self.free if axis.name not in chosen]
        slab = np.empty((*_sizes(rest), len(self._levels)))
        for target in np.ndindex(*_sizes(outer(rest))):
            nodes = chosen | {axis.name: i for axis, i in zip(rest, target, strict=False)}
            slab[target] = self._chunk(nodes).reshape(slab.shape[len(target) :])
        for position, axis in enumerate(rest):
            if axis.is_spline:
                slab = along(axis.prefilter(), slab, position)
        return slab

    def rows(self, points: Floats) -> Floats:
        """For each point, the value at every level, by NumPy alone."""
        self.load(points, for_kernels=False)
        found = np.empty((len(points), len(self._levels)))
        levels = self._layout.size * np.arange(len(self._levels))[:, None]
        located = [locate(axis, points[:, COLUMNS[axis.name]]) for axis in self.free]
        step, last = max(1, _GATHERED // (self.terms * len(levels))), self._layout.axes[-1]
        for part in (slice(first, first + step) for first in range(0, len(points), step)):
            count = len(found[part])
            at, products = np.zeros((count, 1, 1), np.intp), np.ones((count, 1, 1))
            for axis, (_, first, weights) in zip(self.free, located, strict=True):
                stride = self._strides[axis.name]
                steps = np.arange(weights.shape[1]) * (1 if axis is last else stride)
                at = (at + first[part, None, None] * stride + steps[:, None]).reshape(count, 1, -1)
                products = (products * weights[part, :, None]).reshape(count, 1, -1)
            found[part] = (self._data.take(at + levels, mode="clip") * products).sum(axis=2)
        return found

    @property
    def record(self) -> np.ndarray:
        with self._lock:
            if self._record is None:
                self._record = self._lay_out()
            return self._record

    def load(self, points: Floats | None, for_kernels: bool = True) -> None:
        """Read the slabs that these points need, or all of them."""
        self.record  # noqa: B018
        if points is None or not self.slab_axes:
            needed = set(np.ndindex(self._ready.shape))
        else:
            cells = [locate(a, points[:, COLUMNS[a.name]])[0].tolist() for a in self.slab_axes]
            needed = set(zip(*cells, strict=True))
        for cell in sorted(needed):
            with self._lock:
                if self._ready[cell]:
                    continue
                weights = self._load_cell(cell)
                if not for_kernels:
                    continue
                self._footings[cell] = self._footings_of(weights)
            with self._lock:  # taken again, so that no processor sees the mark before the numbers
                self._ready[cell] = True

    @functools.cached_property
    def _weights(self) -> dict[str, Floats]:
        return {
            a.name: a.weights(self._bound[a.name]) for a in self._stored if a.name in self._bound
        }

    def _chunk(self, nodes: Mapping[str, int]) -> Floats:
        """The values at these `nodes` of the free outer axes."""
        indices, weights = [], np.ones(1)
        for axis in outer(self._stored):
            own = self._weights.get(axis.name)
            indices.append(
                [nodes.get(axis.name, 0)] if own is None else own[0].nonzero()[0].tolist()
            )
            weights = weights if own is None else np.outer(weights, own[own != 0]).reshape(-1)
        chunks = map(self._read, itertools.product(*indices))
        total = weights[0] * next(chunks)
        for weight, chunk in zip(weights[1:].tolist(), chunks, strict=True):
            total += weight * chunk
        for position, axis in enumerate(inner(self._stored)):
            if axis.name in self._weights:
                total = along(self._weights[axis.name], total, position)
        return total

    def _lay_out(self) -> np.ndarray:
        """The dimensions are the slab's, the level, and the rest, so unused levels stay unread."""
        axes, split, shape = [*self.slab_axes, *self._layout.axes], len(self.slab_axes), self._shape
        strides = [*(math.prod(shape[i + 1 :]) for i in range(split)), *self._layout.strides]
        self._strides = {axis.name: stride for axis, stride in zip(axes, strides, strict=True)}
        # A sum may reach past the end, with no weight.
        self._data = aligned_zeros(math.prod(shape) + 4 * strides[-3] + 16, self._dtype)
        self._slabs = self._data[: math.prod(shape)].reshape(shape)
        self._loaded: set[tuple[int, ...]] = set()

        self._rulers = [ruler_of(axis) for axis in axes]
        self._ready = np.zeros([len(ruler.cells) for ruler in self._rulers[:split]], bool)
        self._footings = np.zeros((*self._ready.shape, len(self._levels)), np.int32)
        self._pieces = pieces_of(self._levels)
        self._plan = np.concatenate([ruler.record for ruler in self._rulers])
        self._plan["stride"], self._plan["slab_stride"][:split] = strides, self._ready.strides
        return record(
            INTERPOLANT,
            data=self._data,
            rulers=self._plan,
            axes=len(axes),
            terms=math.prod(min(len(axis.nodes), 4) for axis in axes[:-3] if axis.continuous),
            ready=self._ready,
            footings=self._footings,
            level_stride=self._layout.size,
            levels=self._levels,
            pieces=self._pieces,
            last=len(self._levels) - 1,
            pivot=pivot_of(self._levels),
        )

    def _load_cell(self, cell: tuple[int, ...]) -> dict[tuple[int, ...], float]:
        """Read the slabs that have weight in this cell, and return their weights."""
        terms = [ruler.terms(own) for ruler, own in zip(self._rulers, cell, strict=False)]
        weights = {
            tuple(node for node, _ in term): math.prod(weight for _, weight in term)
            for term in itertools.product(*terms)
        }
        for index in sorted(weights.keys() - self._loaded):
            self._layout.fill(self._slabs[index], self.slab(index))
            self._loaded.add(index)
        return weights

    def _footings_of(self, weights: Mapping[tuple[int, ...], float]) -> list[int]:
        """For each level, the nearest towards the pivot that no curve crosses on its way out.

        A curve is a convex combination of the coefficients' curves, so only those are checked.
        """

        def values(level: int) -> np.ndarray:
            return np.asarray(sum(w * self._slabs[slab][level] for slab, w in weights.items()))

        count, pivot = len(self._levels), pivot_of(self._levels)
        footings = [pivot] * count
        for step, end in ((1, count), (-1, -1)):
            reached = step * values(pivot)
            for level in range(pivot + step, end, step):
                own, least = step * values(level), reached + CLEAR_RISE_DB
                footings[level] = level if (own > least).all() else footings[level - step]
                reached = np.maximum(own, least)
        return footings


def along(matrix: Floats, array: Floats, position: int) -> Floats:
    """`matrix` applied to one dimension of `array`."""
    before, after = array.shape[:position], array.shape[position + 1 :]
    return (matrix @ array.reshape(*before, matrix.shape[1], -1)).reshape(*before, -1, *after)


def _sizes(axes: Sequence[Axis]) -> list[int]:
    return [len(axis.nodes) for axis in axes]
