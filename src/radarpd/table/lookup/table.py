"""Reading Pd, required SIR and thresholds from a table."""

import functools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, as_reals, common_shape, like_inputs, unmasked
from radarpd.model.axes import AXES
from radarpd.model.parameters import as_floats, check_pd, choice, resolve_swerling
from radarpd.table import encoding
from radarpd.table.axis import Axis
from radarpd.table.lookup import tensor
from radarpd.table.lookup.bounds import BOUNDS, answers, confine, domain_of, rounding_of
from radarpd.table.lookup.broadcasting import blocks
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.cnr_and_shape import Sea
from radarpd.table.lookup.curve import Curve
from radarpd.table.lookup.interpolant import Field
from radarpd.table.storage.store import Store, open_store

_SMALL_TABLE_BYTES = 256e6
"""A larger table never loads a slab for `curve`."""

Values = dict[str, Floats]
Answer = Callable[["Table", Values, int], Floats]


class Table:
    """A table from `open_table` or `bind`. It never solves, and is safe to share between threads.

    Queries take the axes as keywords, or `swerling` for `kappa` and `rho_target`. An axis may be
    left out only if it holds one value or is bound. Outside the domain a query raises, unless
    `bounds` is "clip" or "nan".
    """

    def __init__(
        self,
        store: Store,
        bound: Mapping[str, float] | None = None,
        kept_bytes: float = 1e9,
        exact: bool = False,
    ) -> None:
        self._exact = exact
        self.store, self.grid, self.config = store, store.grid, store.config
        self._bound = dict(bound or {})
        self.axes = {axis.name: axis for axis in self.grid.curve_axes}
        self.axes.update({name: Axis(name, (x,), False) for name, x in self._bound.items()})
        self._levels = np.array(self.grid.levels)
        reader, grid, bound = Chunks(store), self.grid, self._bound
        self._offsets = Field(grid.threshold_axes, bound, reader.offsets, np.zeros(1), np.float64)
        self._curves = Field(grid.curve_axes, bound, reader.curves, self._levels, np.float32)
        self._only_sea_free = not exact and Sea.suits(self._curves)
        # A table of over `kept_bytes` is read one pulse count and kappa at a time.
        slabs = len(self.axes["pulses"].nodes) * len(self.axes["kappa"].nodes)
        self._in_parts = slabs > 1 and self._curves.bytes > kept_bytes
        kept = max(1, int(kept_bytes * slabs / self._curves.bytes))
        self._part = functools.lru_cache(kept)(functools.partial(_part, store, bound, exact))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.store, self._bound)

    def __repr__(self) -> str:
        axes = "; ".join(f"{name} {domain_of(axis)}" for name, axis in self.axes.items())
        return f"<Table {self.config['name']!r}: {axes}>"

    def threshold(self, pfa: Any = None, *, bounds: str = "raise", **scenario: Any) -> Any:
        """The threshold: pulse-averaged power over mean interference, linear."""
        needed = tuple(axis.name for axis in self.grid.threshold_axes)
        return self._query(Table._thresholds, {}, {**scenario, "pfa": pfa}, bounds, needed)

    def pd(
        self, sir_db: ArrayLike, pfa: Any = None, *, bounds: str = "raise", **scenario: Any
    ) -> Any:
        """The probability of detection at a single-pulse SIR in dB."""
        return self._query(Table._pds, {"sir_db": sir_db}, {**scenario, "pfa": pfa}, bounds)

    def required_sir(
        self, pd: ArrayLike, pfa: Any = None, *, bounds: str = "raise", **scenario: Any
    ) -> Any:
        """The single-pulse SIR in dB that gives `pd`: -inf at `pd` = `pfa`, and inf at 1."""
        answer = functools.partial(Table._required_sirs, strict=bounds != "nan")
        return self._query(answer, {"pd": pd}, {**scenario, "pfa": pfa}, bounds)

    def bind(self, *, bounds: str = "raise", **scenario: Any) -> "Table":
        """The table with these axes fixed. Its queries are cheaper, and read fewer chunks."""
        return Table(
            self.store, {**self._bound, **self._scalars(scenario, bounds, ())}, exact=self._exact
        )

    def curve(self, pfa: Any = None, *, bounds: str = "raise", **scenario: Any) -> Curve:
        """Pd against SIR for one scenario."""
        fixed = self._scalars({**scenario, "pfa": pfa}, bounds, self.axes)
        table = self if self._curves.bytes < _SMALL_TABLE_BYTES else Table(self.store, fixed)
        return table._curve(np.array([[fixed.get(name, 0) for name in AXES]]))

    def to_xarray(self, sir_db: Any = None, **scenario: Any) -> Any:
        """Plain Pd against SIR for these scenarios, as labelled arrays."""
        from radarpd.table.export.sir_points import to_xarray

        return to_xarray(self, sir_db, **scenario)

    @functools.cached_property
    def _sea(self) -> Sea:
        return Sea(self._offsets, self._curves, self._levels)

    def _curve(self, point: Floats) -> Curve:
        sir_db = self._curves.rows(point)[0] + self._offsets.rows(point)[0]
        return Curve(self._levels, sir_db, float(point[0, -1]))

    def _thresholds(self, values: Values, count: int) -> Floats:
        offsets = self._offsets.rows(_points(values, count))[:, 0]
        return encoding.threshold_at(offsets, values["pulses"])

    def _pds(self, values: Values, count: int) -> Floats:
        if count > 64 and all(values[name].size == 1 for name in self.axes):
            return self._curve(_points(values, 1))(values["sir_db"])
        if count > 64 and self._only_sea_free:
            return self._sea.pd(values, count)
        return self._pds_at(_points(values, count), values["sir_db"])

    def _pds_at(self, points: Floats, sir_db: Floats | float) -> Floats:
        return self._curves.along(tensor.PD, points, sir_db - self._offsets.rows(points)[:, 0])

    def _required_sirs(self, values: Values, count: int, strict: bool) -> Floats:
        points, wanted = _points(values, count), np.full(count, values["pd"])
        if strict:
            check_pd(wanted, points[:, -1])
        return self._curves.along(tensor.SIR, points, wanted) + self._offsets.rows(points)[:, 0]

    def _complete(self, scenario: Mapping[str, Any], needed: Iterable[str]) -> dict[str, Any]:
        """`scenario` with `swerling` expanded, and the `needed` axes that hold one value added."""
        given = dict(scenario)
        if "swerling" in given:
            given["kappa"], given["rho_target"] = resolve_swerling(
                given.pop("swerling"), given.get("kappa"), given.get("rho_target")
            )
        for name in given.keys() - self.axes.keys():
            raise TypeError(f"unknown axis {name!r}; this table has {', '.join(self.axes)}")
        for name in needed:
            if given.get(name) is None:
                axis = self.axes[name]
                if len(axis.nodes) > 1:
                    raise InputError(f"{name} is needed: in this table it is {domain_of(axis)}")
                given[name] = axis.nodes[0]
        return {name: value for name, value in given.items() if value is not None}

    def _scalars(
        self, scenario: Mapping[str, Any], bounds: str, needed: Iterable[str]
    ) -> dict[str, float]:
        choice("bounds", bounds, ("raise", "clip"))
        fixed = {}
        for name, value in self._complete(scenario, needed).items():
            array = as_floats(name, value)
            if array.ndim:
                raise InputError(f"{name} must be a single number here, not an array")
            held, _ = confine(self.axes[name], array.reshape(1), bounds, rounding_of(value))
            fixed[name] = float(held[0])
        return fixed

    def _plain_point(
        self, scenario: Mapping[str, Any], needed: Iterable[str]
    ) -> dict[str, float] | None:
        """The scenario, if it is single numbers that the table answers as they stand."""
        for value in scenario.values():
            if not (isinstance(value, float) or type(value) is int or value is None):
                return None
        point = self._complete(scenario, needed)
        for name, value in point.items():
            if not answers(self.axes[name], value):
                return None
        return point

    def _query(
        self,
        answer: Answer,
        leading: Mapping[str, Any],
        scenario: Mapping[str, Any],
        bounds: str,
        needed: Iterable[str] = (),
    ) -> Any:
        needed = needed or self.axes
        choice("bounds", bounds, BOUNDS)
        if all(
            isinstance(x, float) or (type(x) is int and abs(x) < 1e15) for x in leading.values()
        ):
            point = self._plain_point(scenario, needed)
            if point is not None:
                table = self._part_for(point)
                if "sir_db" in leading:
                    row = np.array([[point.get(name, 0) for name in AXES]], float)
                    return float(table._pds_at(row, leading["sir_db"])[0])
                values = {name: np.array([x], float) for name, x in {**point, **leading}.items()}
                return float(answer(table, values, 1)[0])
        given = aligned({**leading, **scenario})
        shown = unmasked(given)
        raw = self._complete({name: shown[name] for name in scenario}, needed)
        raw.update({name: shown[name] for name in leading})
        arrays = {name: as_reals(name, value) for name, value in raw.items()}
        out = np.empty(common_shape(arrays))
        flat = out.reshape(-1)
        constant = ("pulses", "kappa") if self._in_parts else ()
        for part, count, values in blocks(arrays, out.shape, constant):
            outside = np.zeros(1, dtype=bool)
            for name, array in arrays.items():
                if name in self.axes and not (
                    array.size == 1 and answers(self.axes[name], array.item())
                ):
                    rounding = rounding_of(raw[name])
                    values[name], missed = confine(self.axes[name], values[name], bounds, rounding)
                    outside = outside | missed
            table = self._part_for({name: own[0] for name, own in values.items()})
            found = answer(table, values, count)
            flat[part] = np.where(outside, np.nan, found) if outside.any() else found
        return like_inputs(out, given)

    def _part_for(self, point: Mapping[str, Any]) -> "Table":
        if not self._in_parts:
            return self
        kappa = point.get("kappa", self.axes["kappa"].nodes[0])
        return self._part(float(point["pulses"]), float(kappa))


def _part(
    store: Store, bound: Mapping[str, float], exact: bool, pulses: float, kappa: float
) -> Table:
    return Table(store, {**bound, "pulses": pulses, "kappa": kappa}, exact=exact)


def _points(values: Values, count: int) -> Floats:
    points = np.empty((count, len(AXES)))
    for column, name in enumerate(AXES):
        points[:, column] = values.get(name, 0)
    return points


def open_table(path: str | Path) -> Table:
    """Open a `.zarr` table or its `.h5` export. Chunks are read as queries need them."""
    return Table(open_store(path))
