"""The three ways to answer points that lie inside the domain, and the choice between them.

NumPy answers a process's first few small queries. After that a table with at most two free axes,
both splines, takes the bicubic kernels, and any other the general ones. All three evaluate the same
spline, so the choice costs no accuracy. See docs/numerics.md, "Table lookups".
"""

import functools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table import encoding
from radarpd.table.lookup import kernels, monotone
from radarpd.table.lookup.bicubic import OVERHEAD_BYTES, Bicubic, are_splines, sum_of
from radarpd.table.lookup.cache import Cache
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.lookup.inversion import Inversion
from radarpd.table.lookup.records import (
    COLUMNS,
    OFFSET,
    PD,
    PFA,
    POINT_SIZE,
    SIR,
    SIR_AT_LEVEL,
    SURVIVAL,
    address,
)
from radarpd.table.lookup.tricubic import Tricubic

# These decide speed alone, and were chosen by trial with benchmarks/queries.py.
_BIND_COST = 1500
"""The time to bind, in points of the general kernel. To fit it again, divide the row "binding
again" by the row "every range free"; a factor of two matters little. docs/queries.md quotes it,
less `_CALL_COST`."""
_CALL_COST = 100
"""The time of a full query of a few points, in the same unit: the row "a full query"."""
_NUMPY_COST_A_LEVEL, _NUMPY_COST_A_POINT = 10, 50
"""NumPy's work beside its sums, in coefficients read: see `kernels.worth_compiling`."""
_LEAST_SORTED_POINTS, _LEAST_SORTED_BYTES = 256, 2e6
"""Points are sorted if they are many, and the coefficients outgrow the processor's second-level
cache. The row "every range free" shows the effect."""

# These bound the memory, as docs/queries.md, "Memory", promises.
SELF_BOUND_BYTES = 32e6
"""For the tables that one binds for itself. Its shortcuts may keep as much again."""
_MOST_BYTES_FOR_A_CURVE = 256e6
"""A larger table never loads a slab for one curve."""
_COUNTED_SETTINGS = 256

_SORT_KEYS = 2**16
"""NumPy sorts 16-bit keys by radix, in linear time."""

Values = Mapping[str, Any]
"""A float or a flat float64 array for each axis."""


class Paths:
    """A table's interpolants. If `exact`, every query takes the general kernel."""

    def __init__(
        self, chunks: Chunks, bound: Mapping[str, float], kept_bytes: float, exact: bool
    ) -> None:
        self.chunks = chunks
        self.bound = bound
        self.kept_bytes = kept_bytes
        self.exact = exact
        grid = chunks.store.grid
        self.levels = np.array(grid.levels)
        self.offsets = Interpolant(
            grid.threshold_axes, bound, chunks.offsets, np.zeros(1), np.float64
        )
        self.curves = Interpolant(grid.curve_axes, bound, chunks.curves, self.levels, np.float32)
        free = {axis.name for axis in self.curves.free}
        all_splines = not exact and are_splines(self.offsets, self.curves)
        self.is_bicubic = all_splines and len(free) <= 2
        self.is_tricubic = all_splines and len(free) <= 3 and "pfa" in free
        """Whether arrays at a set threshold take the kernel of tricubic.py."""
        self.in_parts = bool(self.curves.slab_axes) and self.curves.bytes > kept_bytes
        """Whether it is too large to keep, and so binds each value of its slab axes in turn."""
        self._parts = Cache(kept_bytes)
        self._self_bound = Cache(SELF_BOUND_BYTES)
        self._spent_unbound = Cache(_COUNTED_SETTINGS)

    def bind(self, fixed: Mapping[str, float]) -> "Paths":
        return Paths(self.chunks, {**self.bound, **fixed}, self.kept_bytes, self.exact)

    @functools.cached_property
    def bicubic(self) -> Bicubic:
        (pfa,) = (axis.nodes[0] for axis in self.curves.axes if axis.name == "pfa")
        return sum_of(self.offsets, self.curves, self.levels, pfa)

    @functools.cached_property
    def inversion(self) -> Inversion:
        return Inversion(self.chunks, self.bound)

    @functools.cached_property
    def tricubic(self) -> Tricubic:
        return Tricubic(self.inversion, self.curves, self.levels)

    def spline_for(self, wanted: int) -> Bicubic | Tricubic | None:
        """What answers arrays on the bicubic path, if that applies."""
        if wanted == SURVIVAL:
            return self.tricubic if self.is_tricubic else None
        return self.bicubic if self.is_bicubic and wanted in (PD, SIR) else None

    def bound_if_it_pays(
        self, fixed: Mapping[str, float], varying: Collection[str], count: int
    ) -> "Paths":
        """These paths, or the same with the `fixed` axes bound, if that makes them bicubic.

        It binds once the queries with these fixed values have cost as much as binding does, so
        values that keep changing are never bound, and ones that recur soon are. With a set
        threshold, `pfa` is neither fixed nor `varying`, and stays free beside the other two.
        """
        if self.exact or self.is_bicubic or count < 2:
            return self
        free = self.curves.free
        left = [axis for axis in free if axis.name in varying]
        if len(left) > 2 or not all(axis.is_spline for axis in left):
            return self
        setting = tuple((axis.name, fixed[axis.name]) for axis in free if axis.name in fixed)
        if not setting:
            return self
        if bound := self._self_bound.get(setting):
            return bound
        spent = self._spent_unbound.get(setting, 0) + _CALL_COST + count
        self._spent_unbound.keep(setting, spent, 1)
        if spent < _BIND_COST:
            return self
        bound = self.bind(dict(setting))
        return self._self_bound.keep(setting, bound, bound.bytes)

    @property
    def bytes(self) -> float:
        """At least what these paths come to hold, if they are bicubic."""
        on_finer_nodes = self.offsets.bytes * (1 + len(self.levels))
        return OVERHEAD_BYTES + 2 * self.curves.bytes + on_finer_nodes

    def takes_kernels(self, wanted: int, count: int) -> bool:
        """Whether a query of so many points is for the kernels, and not for NumPy."""
        work = self.offsets.stencil_size + _NUMPY_COST_A_POINT
        if wanted not in (OFFSET, PFA):
            work += (self.curves.stencil_size + _NUMPY_COST_A_LEVEL) * len(self.levels)
        return self.exact or kernels.worth_compiling(count * work)

    def answer(self, wanted: int, values: Values, given: Any, count: int, compiled: bool) -> Floats:
        """Answers for so many points, at the `given` SIRs, Pds, levels or thresholds."""
        if compiled and self.is_bicubic and wanted in (PD, SIR):
            return self.bicubic.answer(wanted, given, values, count)
        points = np.zeros((count, POINT_SIZE))
        for name, value in values.items():
            points[:, COLUMNS[name]] = value
        given = np.full(count, given)
        out = np.empty(count)
        for part, rows in self._parts_for(points):
            path = part._by_general_kernel if compiled else part._by_numpy
            out[rows] = path(wanted, points[rows], given[rows])
        return out

    def curve(self, point: Mapping[str, float]) -> Floats:
        """The SIR at each level."""
        is_small = self.curves.bytes < min(_MOST_BYTES_FOR_A_CURVE, self.kept_bytes)
        if is_small and not self.exact and self.takes_kernels(SIR_AT_LEVEL, 1):
            return self.answer(SIR_AT_LEVEL, point, self.levels, len(self.levels), compiled=True)
        paths = self if is_small else self.bind(point)
        row = np.array([[point.get(name, 0.0) for name in COLUMNS]])
        return paths.curves.rows(row)[0] + paths.offsets.rows(row)[0]

    def _parts_for(self, points: Floats) -> Iterator[tuple["Paths", Any]]:
        """Each part of the table that the points need, with the rows of the points in it."""
        if not self.in_parts:
            yield self, slice(None)
            return
        names = [axis.name for axis in self.curves.slab_axes]
        keys = points[:, [COLUMNS[name] for name in names]]
        order = np.lexsort(keys.T)
        changes = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
        for rows in np.split(order, np.flatnonzero(changes) + 1):
            key = tuple(keys[rows[0]].tolist())
            part = self._parts.get(key) or self.bind(dict(zip(names, key, strict=True)))
            yield self._parts.keep(key, part, part.curves.bytes + part.offsets.bytes), rows

    def _by_numpy(self, wanted: int, points: Floats, given: Floats) -> Floats:
        if wanted == PFA:
            return self.inversion.pfa(points, given)
        offsets = self.offsets.rows(points)
        if wanted == OFFSET:
            return offsets[:, 0]
        curves = self.curves.rows(points) + offsets
        pfa = points[:, COLUMNS["pfa"]]
        if wanted == PD:
            return encoding.pd_at(monotone.level_at(self.levels, curves, given[:, None])[:, 0], pfa)
        return monotone.sir_at(self.levels, curves, encoding.level(given, pfa)[:, None])[:, 0]

    def _by_general_kernel(self, wanted: int, points: Floats, given: Floats) -> Floats:
        """The kernel stops at a slab that is not loaded, and is run again once all are."""
        out = np.empty(len(points))
        order = self._cache_friendly_order(points)
        if wanted == PFA:
            inversion = self.inversion  # held, since another thread may cache one of its own
            records = address(inversion.at_knots.laid_out()), address(inversion.record)
            while not kernels.entry("general_pfa.at_points")(*records, points, given, out, order):
                inversion.at_knots.load(points)
            return out
        records = address(self.curves.laid_out()), address(self.offsets.laid_out())
        while not kernels.entry("general.at_points")(*records, wanted, points, given, out, order):
            self.offsets.load(points)
            if wanted != OFFSET:
                self.curves.load(points)
        return out

    def _cache_friendly_order(self, points: Floats) -> np.ndarray:
        """The points by their intervals on the slowest axes, so neighbours share coefficients."""
        if len(points) < _LEAST_SORTED_POINTS or self.curves.bytes < _LEAST_SORTED_BYTES:
            return np.arange(len(points))
        keys = np.zeros(len(points), np.uint16)
        key_count = 1
        for axis in self.curves.slowest_first:
            edges = axis.nodes[2:-2] if axis.continuous else axis.nodes[1:]
            key_count *= len(edges) + 1
            if key_count >= _SORT_KEYS:
                break
            column = points[:, COLUMNS[axis.name]].copy()
            keys *= len(edges) + 1
            for edge in edges:
                keys += column >= edge
        return np.argsort(keys, kind="stable")
