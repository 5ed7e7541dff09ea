"""Reading Pd, required SIR and thresholds from a table."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, common_shape, like_inputs
from radarpd.model.parameters import AXES, as_floats, choice, resolve_swerling
from radarpd.table import encoding
from radarpd.table.axes import Axis
from radarpd.table.batches import curve_pieces, curve_point, curve_points
from radarpd.table.bounds import BOUNDS, answers, confine, domain_of, rounding_of
from radarpd.table.field import Field
from radarpd.table.kernels import along_curves
from radarpd.table.sea import Sea
from radarpd.table.store import Store, open_store

_BLOCK = 16384
"""Points interpolated at a time, which bounds the working memory."""
_SMALL_TABLE_BYTES = 256e6

Values = dict[str, Floats]


class Curve:
    """Pd against SIR in dB for one scenario, from `Table.curve`. It needs no file."""

    def __init__(self, levels: Floats, sir_db: Floats, pfa: float) -> None:
        self._pieces, self._buckets = curve_pieces(levels, sir_db[0])
        self._pfa = pfa

    def __call__(self, sir_db: ArrayLike) -> Any:
        if type(sir_db) is float:
            return curve_point(self._pieces, self._buckets, self._pfa, sir_db)
        pd = as_floats("sir_db", sir_db).copy()
        curve_points(self._pieces, self._buckets, self._pfa, pd.reshape(-1))
        return like_inputs(pd, {"sir_db": sir_db})


class Table:
    """A table from `open_table` or `bind`. It never solves, and is safe to share between threads.

    Queries take the axes as keywords, or `swerling` for `kappa` and `rho_target`. An axis may be
    left out only if it holds one value or is bound. Outside the domain a query raises, unless
    `bounds` is "clip" or "nan".
    """

    def __init__(self, store: Store, bound: Mapping[str, float] | None = None) -> None:
        self.store, self.grid, self.config = store, store.grid, store.config
        self._bound = dict(bound or {})
        self.axes = {axis.name: axis for axis in self.grid.curve_axes}
        self.axes.update({name: Axis(name, (x,), False) for name, x in self._bound.items()})
        self._levels = np.array(self.grid.levels)
        reader = _Reader(store)
        self._offsets = Field(self.grid.threshold_axes, self._bound, reader.offsets, 1, np.float64)
        self._curves = Field(
            self.grid.curve_axes, self._bound, reader.curves, len(self._levels), np.float32
        )
        self._only_sea_free = Sea.suits(self._curves)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.store, self._bound)

    def __repr__(self) -> str:
        axes = "; ".join(f"{name} {domain_of(axis)}" for name, axis in self.axes.items())
        return f"<Table {self.config['name']!r}: {axes}>"

    def threshold(self, pfa: Any = None, *, bounds: str = "raise", **scenario: Any) -> Any:
        """The threshold: pulse-averaged power over mean interference, linear."""

        def answer(values: Values) -> Floats:
            return encoding.threshold_at(self._offsets(values)[:, 0], values["pulses"])

        needed = tuple(axis.name for axis in self.grid.threshold_axes)
        return self._query(answer, {}, {**scenario, "pfa": pfa}, bounds, needed)

    def pd(
        self, sir_db: ArrayLike, pfa: Any = None, *, bounds: str = "raise", **scenario: Any
    ) -> Any:
        """The probability of detection at a single-pulse SIR in dB."""

        def answer(values: Values) -> Floats:
            if self._only_sea_free:
                return self._sea.pd(values)
            relative = values["sir_db"] - self._offsets(values)[:, 0]
            count = max(map(len, values.values()))
            if len(relative) < count:
                relative = np.repeat(relative, count)
            curves = self._curves(values, near=relative)
            return encoding.pd_at(along_curves(self._levels, curves, relative, True), values["pfa"])

        return self._query(answer, {"sir_db": sir_db}, {**scenario, "pfa": pfa}, bounds)

    def required_sir(
        self, pd: ArrayLike, pfa: Any = None, *, bounds: str = "raise", **scenario: Any
    ) -> Any:
        """The single-pulse SIR in dB that gives `pd`: -inf at `pd` = `pfa`, and inf at 1."""

        def answer(values: Values) -> Floats:
            wanted, floor = np.broadcast_arrays(values["pd"], values["pfa"])
            impossible = ~((wanted >= floor) & (wanted <= 1))
            if impossible.any() and bounds != "nan":
                raise InputError(
                    f"pd must be from pfa ({floor[impossible][0]:.12g}) to 1, "
                    f"not {wanted[impossible][0]:.12g}"
                )
            curves, levels = self._curves(values), encoding.level(wanted, floor)
            levels = np.broadcast_to(levels, max(len(levels), len(curves))).copy()
            return along_curves(self._levels, curves, levels, False) + self._offsets(values)[:, 0]

        return self._query(answer, {"pd": pd}, {**scenario, "pfa": pfa}, bounds)

    def bind(self, *, bounds: str = "raise", **scenario: Any) -> "Table":
        """The table with these axes fixed. Its queries are cheaper, and read fewer chunks."""
        return Table(self.store, {**self._bound, **self._scalars(scenario, bounds, ())})

    def curve(self, pfa: Any = None, *, bounds: str = "raise", **scenario: Any) -> Curve:
        """Pd against SIR for one scenario."""
        fixed = self._scalars({**scenario, "pfa": pfa}, bounds, AXES)
        table = self if self._curves.bytes < _SMALL_TABLE_BYTES else Table(self.store, fixed)
        values = {name: np.array([x]) for name, x in fixed.items()}
        return Curve(self._levels, table._curves(values) + table._offsets(values), fixed["pfa"])

    def to_xarray(self, sir_db: Any = None, **scenario: Any) -> Any:
        """Plain Pd against SIR for these scenarios, as labelled arrays."""
        from radarpd.table.sampling import to_xarray

        return to_xarray(self, sir_db, **scenario)

    @functools.cached_property
    def _sea(self) -> Sea:
        return Sea(self._offsets, self._curves, self._levels)

    def _complete(self, scenario: Mapping[str, Any], needed: tuple[str, ...]) -> dict[str, Any]:
        """`scenario` with `swerling` expanded, and the `needed` axes that hold one value added."""
        given = dict(scenario)
        given["kappa"], given["rho_target"] = resolve_swerling(
            given.pop("swerling", None), given.get("kappa"), given.get("rho_target")
        )
        for name in given.keys() - AXES:
            raise TypeError(f"unknown axis {name!r}; a table has {', '.join(AXES)}")
        for name in needed:
            if given.get(name) is None:
                axis = self.axes[name]
                if len(axis.nodes) > 1:
                    raise InputError(f"{name} is needed: in this table it is {domain_of(axis)}")
                given[name] = axis.nodes[0]
        return {name: value for name, value in given.items() if value is not None}

    def _scalars(
        self, scenario: Mapping[str, Any], bounds: str, needed: tuple[str, ...]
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

    def _query(
        self,
        answer: Callable[[Values], Floats],
        leading: Mapping[str, Any],
        scenario: Mapping[str, Any],
        bounds: str,
        needed: tuple[str, ...] = AXES,
    ) -> Any:
        choice("bounds", bounds, BOUNDS)
        given = {**leading, **scenario}
        if all(isinstance(value, float | None) or type(value) is int for value in given.values()):
            point = self._complete(scenario, needed)
            if None not in leading.values() and all(
                answers(self.axes[name], value) for name, value in point.items()
            ):
                point.update({name: as_floats(name, x) for name, x in leading.items()})
                return float(answer({k: np.array([x], float) for k, x in point.items()})[0])
        given = aligned(given)
        raw = self._complete({name: given[name] for name in scenario}, needed)
        raw.update({name: given[name] for name in leading})
        arrays = {name: as_floats(name, value) for name, value in raw.items()}
        out = np.empty(common_shape(arrays))
        flat = out.reshape(-1)
        for start in range(0, flat.size, _BLOCK):
            part, values, outside = slice(start, start + _BLOCK), {}, np.zeros(1, dtype=bool)
            for name, array in arrays.items():
                if array.size == 1:
                    values[name] = array.reshape(1)
                elif array.size == flat.size and array.flags.c_contiguous:
                    values[name] = array.reshape(-1)[part]
                else:
                    values[name] = np.broadcast_to(array, out.shape).flat[part]
                if name in self.axes and not (
                    array.size == 1 and answers(self.axes[name], array.item())
                ):
                    rounding = rounding_of(raw[name])
                    values[name], missed = confine(self.axes[name], values[name], bounds, rounding)
                    outside = outside | missed
            flat[part] = np.where(outside, np.nan, answer(values))
        return like_inputs(out, given)


class _Reader:
    """A store's chunks in the forms that are interpolated."""

    def __init__(self, store: Store) -> None:
        self._store, self._grid = store, store.grid
        self._thresholds = functools.lru_cache(maxsize=64)(store.read_thresholds)
        self._positions = {
            coarse.name: np.searchsorted(fine.nodes, coarse.nodes)
            for fine in self._grid.threshold_axes
            for coarse in self._grid.curve_axes
            if coarse.name == fine.name
        }

    def offsets(self, index: tuple[int, ...]) -> Floats:
        pulses = self._grid.threshold_axes[0].nodes[index[0]]
        return encoding.offset_db(self._thresholds(index), pulses)[..., None]

    def curves(self, index: tuple[int, ...]) -> Floats:
        pulses, rho_clutter, *sea = self._positions.values()
        offsets = self.offsets((int(pulses[index[0]]), int(rho_clutter[index[3]])))
        return self._store.read_curves(index) - offsets[np.ix_(*sea)]


def open_table(path: str | Path) -> Table:
    """Open a `.zarr` table or its `.h5` export. Chunks are read as queries need them."""
    return Table(open_store(path))
