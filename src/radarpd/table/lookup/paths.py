"""The three ways to answer points that lie inside the domain, and the choice between them.

NumPy answers a process's first few small queries. After that a table with at most two free ranges
is a `Plane`, and any other takes the general kernel. All three evaluate the same spline.
"""

import functools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table import encoding
from radarpd.table.lookup import kernels, monotone, plane
from radarpd.table.lookup.cache import Cache
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.lookup.records import COLUMNS, OFFSET, PD, SIR, SIR_AT_LEVEL, WIDTH, address

_BIND_COST, _CALL_COST = 1500, 100
"""Those of binding, and of making any call, in points of the general kernel."""
_KEPT_MODES = 32e6
_SMALL_BYTES = 256e6
"""A larger table never loads a slab for one curve."""
_SORTED_ABOVE_BYTES = 2e6
"""Coefficients that outgrow the processor's cache are visited in order."""

Values = Mapping[str, Any]
"""A float or a flat float64 array for each axis."""


class Paths:
    """A table's interpolants. If `exact`, every query takes the general kernel."""

    def __init__(
        self, chunks: Chunks, bound: Mapping[str, float], kept_bytes: float, exact: bool
    ) -> None:
        self.chunks, self.bound, self.kept_bytes, self.exact = chunks, bound, kept_bytes, exact
        grid = chunks.store.grid
        self.levels = np.array(grid.levels)
        self.offsets = Interpolant(
            grid.threshold_axes, bound, chunks.offsets, np.zeros(1), np.float64
        )
        self.curves = Interpolant(grid.curve_axes, bound, chunks.curves, self.levels, np.float32)
        self.is_plane = not exact and plane.suits(self.offsets, self.curves)
        # A table of over `kept_bytes` is read one slab at a time.
        self.in_parts = bool(self.curves.slab_axes) and self.curves.bytes > kept_bytes
        self._parts, self._modes = Cache(kept_bytes), Cache(_KEPT_MODES)
        self._spent = Cache(256)

    def bind(self, fixed: Mapping[str, float]) -> "Paths":
        return Paths(self.chunks, {**self.bound, **fixed}, self.kept_bytes, self.exact)

    @functools.cached_property
    def plane(self) -> plane.Plane:
        (pfa,) = (axis.nodes[0] for axis in self.curves.axes if axis.name == "pfa")
        return plane.plane_of(self.offsets, self.curves, self.levels, pfa)

    def narrowed(self, fixed: Mapping[str, float], varying: Collection[str], count: int) -> "Paths":
        """These paths with the `fixed` axes bound, once that would have paid for itself."""
        if self.exact or self.is_plane or count < 2:
            return self
        free = self.curves.free
        left = [axis for axis in free if axis.name in varying]
        if len(left) > 2 or not all(axis.is_spline for axis in left):
            return self
        mode = tuple((axis.name, fixed[axis.name]) for axis in free if axis.name not in varying)
        if bound := self._modes.get(mode):
            return bound
        if self._spent.keep(mode, self._spent.get(mode, 0) + _CALL_COST + count, 1) < _BIND_COST:
            return self
        bound = self.bind(dict(mode))
        return self._modes.keep(mode, bound, bound.bytes)

    @property
    def bytes(self) -> float:
        """At least what a plane of these axes comes to hold."""
        return 3e4 + 2 * self.curves.bytes + self.offsets.bytes * (1 + len(self.levels))

    def compiled(self, wanted: int, count: int) -> bool:
        """Whether a query of so many points is for the kernels."""
        curves = 0 if wanted == OFFSET else (self.curves.terms + 10) * len(self.levels)
        return self.exact or kernels.worth_compiling(count * (self.offsets.terms + curves + 50))

    def answer(self, wanted: int, values: Values, given: Any, count: int, compiled: bool) -> Floats:
        """Answers for so many points, at the `given` SIRs, Pds or levels."""
        if compiled and self.is_plane and wanted in (PD, SIR):
            return self.plane.answer(wanted, given, values, count)
        points = np.zeros((count, WIDTH))
        for name, value in values.items():
            points[:, COLUMNS[name]] = value
        given, out = np.full(count, given), np.empty(count)
        for paths, rows in self._in_turn(points):
            out[rows] = (paths._general if compiled else paths._plain)(
                wanted, points[rows], given[rows]
            )
        return out

    def curve(self, point: Mapping[str, float]) -> Floats:
        """The SIR at each level."""
        paths = self if self.curves.bytes < min(_SMALL_BYTES, self.kept_bytes) else self.bind(point)
        compiled = not self.exact and paths is self and self.compiled(SIR_AT_LEVEL, 1)
        if compiled:
            return self.answer(SIR_AT_LEVEL, point, self.levels, len(self.levels), compiled)
        row = np.array([[point.get(name, 0.0) for name in COLUMNS]])
        return paths.curves.rows(row)[0] + paths.offsets.rows(row)[0]

    def _in_turn(self, points: Floats) -> Iterator[tuple["Paths", Any]]:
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

    def _plain(self, wanted: int, points: Floats, given: Floats) -> Floats:
        offsets, pfa = self.offsets.rows(points), points[:, COLUMNS["pfa"]]
        if wanted == OFFSET:
            return offsets[:, 0]
        curves = self.curves.rows(points) + offsets
        if wanted == PD:
            return encoding.pd_at(monotone.level_at(self.levels, curves, given[:, None])[:, 0], pfa)
        return monotone.sir_at(self.levels, curves, encoding.level(given, pfa)[:, None])[:, 0]

    def _general(self, wanted: int, points: Floats, given: Floats) -> Floats:
        out, visits = np.empty(len(points)), self._visits(points)
        records = address(self.curves.record), address(self.offsets.record)
        while not kernels.entry("tensor.at_points")(*records, wanted, points, given, out, visits):
            self.offsets.load(points)
            if wanted != OFFSET:
                self.curves.load(points)
        return out

    def _visits(self, points: Floats) -> np.ndarray:
        """An order of the points in which neighbours share coefficients."""
        if len(points) < 256 or self.curves.bytes < _SORTED_ABOVE_BYTES:
            return np.arange(len(points))
        keys, cells = np.zeros(len(points), np.uint16), 1
        for axis in self.curves.slowest_first:
            edges = axis.nodes[2:-2] if axis.continuous else axis.nodes[1:]
            if (cells := cells * (len(edges) + 1)) >= 2**16:
                break
            column = points[:, COLUMNS[axis.name]].copy()
            keys *= len(edges) + 1
            for edge in edges:
                keys += column >= edge
        return np.argsort(keys, kind="stable")
