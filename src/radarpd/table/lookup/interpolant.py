"""One stored array, the curves or the thresholds' offsets, as a tensor-product interpolant.

    value = Σ w₁[i₁] w₂[i₂] ... wₙ[iₙ] c[i₁, i₂, ... iₙ],  over up to four nodes of each free axis

The weights are those of intervals.py. Along a spline, c holds B-spline coefficients, which
`Axis.prefilter` makes from the stored values; along any other axis it holds those values. This is
the interpolant of docs/format.md, "Along an axis", and its only error is the rounding of c.
"""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import ORDER, Axis
from radarpd.table.grid import inner, outer
from radarpd.table.lookup.intervals import intervals_of, locate
from radarpd.table.lookup.layout import Layout
from radarpd.table.lookup.monotone import CLEAR_RISE_DB, middle_level_of, pieces_of
from radarpd.table.lookup.records import (
    COLUMNS,
    INTERPOLANT,
    PARTIAL_SUMS,
    VECTOR_AXES,
    aligned_zeros,
    record,
)

_MOST_GATHERED = 2**17
"""The most coefficients that `rows` copies at once, which keeps each working array to 1 MB."""

_Index = tuple[int, ...]


class Interpolant:
    """The coefficients, read a slab at a time when a query first needs them.

    `read(index)` gives the chunk at an index of the outer axes, with a last dimension for the
    `levels`. The `bound` axes are interpolated away as the chunks stream in. Points are rows of
    `COLUMNS`, inside the domain.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        bound: Mapping[str, float],
        read: Callable[[_Index], Floats],
        levels: Floats,
        dtype: type,
    ) -> None:
        self._stored_axes = axes
        self._bound = bound
        self._read = read
        self._levels = levels
        self._dtype = dtype
        self.axes = [Axis(a.name, (bound[a.name],), False) if a.name in bound else a for a in axes]
        self.free = [axis for axis in self.axes if len(axis.nodes) > 1]
        self.slab_axes = [axis for axis in outer(self.free) if not axis.is_spline]
        """A slab is one node of each. A spline has none: each coefficient needs all its nodes."""
        self._layout = Layout([axis for axis in self.axes if axis not in self.slab_axes])
        self._shape = [*_sizes(self.slab_axes), len(levels), self._layout.size]
        self.bytes = math.prod(self._shape) * np.dtype(dtype).itemsize
        self.stencil_size = _stencil_size(self.free)
        self._lock = threading.Lock()
        self._record: np.ndarray | None = None

    @property
    def slowest_first(self) -> list[Axis]:
        """The free axes, in the order of their strides."""
        self.laid_out()
        return sorted(self.free, key=lambda axis: -self._strides[axis.name])

    def slab(self, index: Sequence[int] = ()) -> Floats:
        """Coefficients with a dimension for each other free axis, and one for the level."""
        chosen = {axis.name: i for axis, i in zip(self.slab_axes, index, strict=True)}
        rest = [axis for axis in self.free if axis.name not in chosen]
        slab = np.empty((*_sizes(rest), len(self._levels)))
        for target in np.ndindex(*_sizes(outer(rest))):
            nodes = chosen | {axis.name: i for axis, i in zip(rest, target, strict=False)}
            slab[target] = self._bound_chunk(nodes).reshape(slab.shape[len(target) :])
        for position, axis in enumerate(rest):
            if axis.is_spline:
                slab = along(axis.prefilter(), slab, position)
        return slab

    def rows(self, points: Floats) -> Floats:
        """For each point, the value at every level, by NumPy alone."""
        self.load(points, for_kernels=False)
        found = np.empty((len(points), len(self._levels)))
        level_starts = self._layout.size * np.arange(len(self._levels))[:, None]
        located = [locate(axis, points[:, COLUMNS[axis.name]]) for axis in self.free]
        last_axis = self._layout.axes[-1]
        at_once = max(1, _MOST_GATHERED // (self.stencil_size * len(self._levels)))
        for part in (slice(first, first + at_once) for first in range(0, len(points), at_once)):
            # Each point's stencil grows an axis at a time: its coefficients' places and weights.
            count = len(found[part])
            places = np.zeros((count, 1, 1), np.intp)
            products = np.ones((count, 1, 1))
            for axis, (_, first, weights) in zip(self.free, located, strict=True):
                stride = self._strides[axis.name]
                steps = np.arange(weights.shape[1]) * (1 if axis is last_axis else stride)
                places = places + first[part, None, None] * stride + steps[:, None]
                places = places.reshape(count, 1, -1)
                products = (products * weights[part, :, None]).reshape(count, 1, -1)
            coefficients = self._data.take(places + level_starts, mode="clip")
            found[part] = (coefficients * products).sum(axis=2)
        return found

    def laid_out(self) -> np.ndarray:
        """The `INTERPOLANT` record. The first call makes room for the coefficients."""
        with self._lock:
            if self._record is None:
                self._record = self._lay_out()
            return self._record

    def load(self, points: Floats | None, for_kernels: bool = True) -> None:
        """Read the slabs that these points need, or all of them."""
        self.laid_out()
        if points is None or not self.slab_axes:
            needed = set(np.ndindex(self._ready.shape))
        else:
            rows = [locate(a, points[:, COLUMNS[a.name]])[0].tolist() for a in self.slab_axes]
            needed = set(zip(*rows, strict=True))
        for combination in sorted(needed):
            with self._lock:
                if self._ready[combination]:
                    continue
                weights = self._load_slabs(combination)
                if not for_kernels:
                    continue
                self._unmoved_levels[combination] = self._find_unmoved_levels(weights)
            with self._lock:  # taken again, so that no processor sees the mark before the numbers
                self._ready[combination] = True

    @functools.cached_property
    def _bound_weights(self) -> dict[str, Floats]:
        """For each bound axis, a row with the weight of each stored node."""
        return {
            axis.name: axis.weights(self._bound[axis.name])
            for axis in self._stored_axes
            if axis.name in self._bound
        }

    def _bound_chunk(self, nodes: Mapping[str, int]) -> Floats:
        """The values at these `nodes` of the free outer axes, and at the bound axes' values."""
        indices = []
        weights = np.ones(1)
        for axis in outer(self._stored_axes):
            if axis.name in self._bound_weights:
                (row,) = self._bound_weights[axis.name]
                indices.append(row.nonzero()[0].tolist())
                weights = np.outer(weights, row[row != 0]).reshape(-1)
            else:
                indices.append([nodes.get(axis.name, 0)])
        chunks = map(self._read, itertools.product(*indices))
        total = weights[0] * next(chunks)
        for weight, chunk in zip(weights[1:].tolist(), chunks, strict=True):
            total += weight * chunk
        for position, axis in enumerate(inner(self._stored_axes)):
            if axis.name in self._bound_weights:
                total = along(self._bound_weights[axis.name], total, position)
        return total

    def _lay_out(self) -> np.ndarray:
        """The dimensions are the slab's, the level, and the rest, so unused levels stay unread."""
        axes = [*self.slab_axes, *self._layout.axes]
        slab_rank = len(self.slab_axes)
        slab_strides = [math.prod(self._shape[i + 1 :]) for i in range(slab_rank)]
        strides = [*slab_strides, *self._layout.strides]
        self._strides = {axis.name: stride for axis, stride in zip(axes, strides, strict=True)}
        size = math.prod(self._shape)
        overrun = ORDER * strides[-VECTOR_AXES] + PARTIAL_SUMS  # which a sum reads, with no weight
        self._data = aligned_zeros(size + overrun, self._dtype)
        self._slabs = self._data[:size].reshape(self._shape)
        self._loaded: set[_Index] = set()

        self._intervals = [intervals_of(axis) for axis in axes]
        self._ready = np.zeros([len(axis.rows) for axis in self._intervals[:slab_rank]], bool)
        self._unmoved_levels = np.zeros((*self._ready.shape, len(self._levels)), np.int32)
        self._pieces = pieces_of(self._levels)
        self._axis_records = np.concatenate([axis.record for axis in self._intervals])
        self._axis_records["stride"] = strides
        self._axis_records["slab_stride"][:slab_rank] = self._ready.strides
        return record(
            INTERPOLANT,
            data=self._data,
            axes=self._axis_records,
            axis_count=len(axes),
            terms=_stencil_size(axes[:-VECTOR_AXES]),
            ready=self._ready,
            unmoved_levels=self._unmoved_levels,
            level_stride=self._layout.size,
            levels=self._levels,
            pieces=self._pieces,
            last_level=len(self._levels) - 1,
            middle_level=middle_level_of(self._levels),
        )

    def _load_slabs(self, combination: _Index) -> dict[_Index, float]:
        """Read the slabs that have weight at these rows of the slab axes, and return the weights.

        That is one slab, or up to four between the nodes of `pulses`.
        """
        pairs = zip(self._intervals, combination, strict=False)
        weights = {
            tuple(node for node, _ in term): math.prod(weight for _, weight in term)
            for term in itertools.product(*(axis.weighted_nodes(row) for axis, row in pairs))
        }
        for index in sorted(weights.keys() - self._loaded):
            self._layout.fill(self._slabs[index], self.slab(index))
            self._loaded.add(index)
        return weights

    def _find_unmoved_levels(self, weights: Mapping[_Index, float]) -> list[int]:
        """For each level, the nearest that `made_monotone` cannot move: itself, or one further in.

        A level is not moved if its SIR is clearly beyond all those between it and the middle. That
        holds at every point of these slabs if it holds for each coefficient, since B-spline weights
        are not negative and sum to 1. A kernel need not then sum the levels further in.
        """

        def coefficients(level: int) -> np.ndarray:
            return np.asarray(sum(w * self._slabs[slab][level] for slab, w in weights.items()))

        count = len(self._levels)
        middle = middle_level_of(self._levels)
        unmoved = [middle] * count
        for outwards, end in ((1, count), (-1, -1)):
            reached = outwards * coefficients(middle)
            for level in range(middle + outwards, end, outwards):
                here = outwards * coefficients(level)
                needed = reached + CLEAR_RISE_DB
                unmoved[level] = level if (here > needed).all() else unmoved[level - outwards]
                reached = np.maximum(here, needed)
        return unmoved


def along(matrix: Floats, array: Floats, position: int) -> Floats:
    """`matrix` applied to one dimension of `array`."""
    before, after = array.shape[:position], array.shape[position + 1 :]
    return (matrix @ array.reshape(*before, matrix.shape[1], -1)).reshape(*before, -1, *after)


def _sizes(axes: Sequence[Axis]) -> list[int]:
    return [len(axis.nodes) for axis in axes]


def _stencil_size(axes: Sequence[Axis]) -> int:
    """The most coefficients along these axes that have weight in one value."""
    return math.prod(min(len(axis.nodes), ORDER) for axis in axes if axis.continuous)
