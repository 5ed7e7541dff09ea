"""Calls like one that has been answered before, with the least work in Python.

A shortcut gives None for anything out of the ordinary, and the full query then deals with it.
Each line here shows in the rows for scalars and for ten points of benchmarks/queries.py.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from radarpd.model.parameters import SWERLING
from radarpd.table.lookup import kernels
from radarpd.table.lookup.bicubic import OVERHEAD_BYTES, Bicubic
from radarpd.table.lookup.cache import Cache
from radarpd.table.lookup.paths import SELF_BOUND_BYTES, Paths
from radarpd.table.lookup.point_call import prepared
from radarpd.table.lookup.records import BOUNDS, OFFSET, PD, PFA, SURVIVAL
from radarpd.table.lookup.tricubic import Tricubic

NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})
_FLOAT64 = np.dtype(np.float64)
_SWERLING_CASES: dict[Any, tuple[float, float]] = dict(enumerate(SWERLING))
_KEPT_CALLS = 256
_LARGEST_INT = 1e300
"""A larger one may not fit in a float."""


class Shortcuts:
    """A prepared call for each set of keywords, and a `Bicubic` for each set of fixed values."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._bicubic_axes = frozenset(axis.name for axis in paths.curves.free if paths.is_bicubic)
        self._calls = Cache(_KEPT_CALLS)
        self._splines = Cache(SELF_BOUND_BYTES)

    def answer(self, wanted: int, x: Any, scenario: dict[str, Any], bounds: str, out: Any) -> Any:
        if bounds not in BOUNDS:
            return None
        values = tuple(scenario.values())
        if type(x) not in NUMBERS or not NUMBERS.issuperset(map(type, values)):
            spline = self._splines.get(self._spline_key(scenario))
            if spline is None or wanted == OFFSET:
                return None
            return on_arrays(spline, wanted, x, scenario, out)
        call = self._calls.get((wanted, bounds, *scenario))
        if call is None or out is not None:
            return None
        if "swerling" in scenario:
            at = [*scenario].index("swerling")
            target = _SWERLING_CASES.get(values[at], (np.nan, np.nan))
            values = (*target, *values[:at], *values[at + 1 :])
        try:
            found = call.entry(call.address, x, values + call.padding)
        except (OverflowError, TypeError):  # an int that no float can hold
            return None
        # NaN fails both tests, and a negative Pd is the kernel's refusal.
        return found if found >= 0 or (wanted != PD and found < 0) else None

    def survival(self, v: Any, sir_db: Any, scenario: dict[str, Any], bounds: str, out: Any) -> Any:
        if are_numbers(v, scenario):
            pfa = self.answer(PFA, v, scenario, bounds, None)
            if pfa is None or (type(sir_db) is float and sir_db == -np.inf and out is None):
                return pfa
            return self.answer(PD, sir_db, {**scenario, "pfa": pfa}, bounds, out)
        spline = self._splines.get((SURVIVAL, *self._spline_key(scenario)))
        if spline is None or bounds not in BOUNDS:
            return None
        columns = [v, sir_db, *[scenario[name] for name in spline.names]]
        entry = kernels.entry("tricubic_array.at_points")
        return _on_columns(entry, spline.address, BOUNDS.index(bounds), columns, 4, out)

    def learn_point(self, wanted: int, scenario: Mapping[str, Any], bounds: str) -> None:
        """After a query of single numbers."""
        key = (wanted, bounds, *scenario)
        plain = NUMBERS.issuperset(map(type, scenario.values()))
        if plain and key not in self._calls and not (self._paths.in_parts or self._paths.exact):
            names = ["kappa", "rho_target"] if "swerling" in scenario else []
            names += [name for name in scenario if name != "swerling"]
            self._calls.keep(key, prepared(self._paths, wanted, names, bounds), 1)

    def learn_arrays(
        self, wanted: int, scenario: Mapping[str, Any], spline: Bicubic | Tricubic
    ) -> None:
        """After a query of arrays, none of whose single numbers had to be clipped or rounded."""
        key = self._spline_key(scenario)
        fixed_values = key[len(scenario) :]
        passed = {name for name, x in zip(scenario, fixed_values, strict=True) if x is None}
        if passed == set(spline.names):
            key = (SURVIVAL, *key) if wanted == SURVIVAL else key
            self._splines.keep(key, spline, OVERHEAD_BYTES + spline.bytes)

    def _spline_key(self, scenario: Mapping[str, Any]) -> tuple[Any, ...]:
        """The keywords, and then each one's fixed value, or None if it is passed to the kernel."""
        key: list[Any] = [*scenario]
        for name, x in scenario.items():
            key.append(x if type(x) in NUMBERS and name not in self._bicubic_axes else None)
        return tuple(key)


def are_numbers(x: Any, scenario: Mapping[str, Any]) -> bool:
    return type(x) in NUMBERS and NUMBERS.issuperset(map(type, scenario.values()))


def is_number(x: Any) -> bool:
    return isinstance(x, float) or (type(x) is int and abs(x) < _LARGEST_INT)


def on_arrays(spline: Bicubic, wanted: int, x: Any, scenario: Mapping[str, Any], out: Any) -> Any:
    columns = [x]
    for name in spline.names:
        columns.append(scenario[name])
    entry = kernels.entry("bicubic_array.at_points")
    return _on_columns(entry, spline.address, wanted, columns, 3, out)


def _on_columns(
    entry: Callable[..., bool], address: int, code: int, columns: list[Any], count: int, out: Any
) -> Any:
    """A kernel's answers, if each column is a number or a float64 array, and the arrays are alike.

    The kernel takes a record's address, the `code` of what is wanted or of the bounds, and `count`
    columns.
    """
    shape = None
    for i, column in enumerate(columns):
        if type(column) is np.ndarray and column.dtype is _FLOAT64:
            if shape is None:
                shape = column.shape
            elif shape != column.shape:
                return None
        elif is_number(column):
            columns[i] = np.array([column], float)
        else:
            return None
    if not shape:
        return None
    if out is None:
        out = np.empty(shape)
    elif not (
        type(out) is np.ndarray
        and out.dtype is _FLOAT64
        and out.shape == shape
        and out.flags.writeable
    ):
        return None
    columns += [columns[0]] * (count - len(columns))  # the kernel ignores those of missing axes
    columns.append(out)
    if len(shape) > 1:
        if not all(column.flags.c_contiguous for column in columns):
            return None
        columns = [column.ravel() for column in columns]
    return out if entry(address, code, *columns) else None
