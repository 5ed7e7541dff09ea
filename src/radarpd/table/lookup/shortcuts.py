"""Calls like one that has been answered before, with the least work in Python.

A shortcut gives None for anything out of the ordinary, and the full query then deals with it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.model.parameters import SWERLING
from radarpd.table.lookup import kernels
from radarpd.table.lookup.cache import Cache
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.plane import Plane
from radarpd.table.lookup.point_call import prepared
from radarpd.table.lookup.records import BOUNDS, OFFSET, PD

NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})
_FLOAT64 = np.dtype(np.float64)
_CASES: dict[Any, tuple[float, float]] = dict(enumerate(SWERLING))
_KEPT_BYTES = 32e6


class Shortcuts:
    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._own = frozenset(axis.name for axis in paths.curves.free if paths.is_plane)
        self._calls, self._planes = Cache(256), Cache(_KEPT_BYTES)

    def answer(self, wanted: int, x: Any, scenario: dict[str, Any], bounds: str, out: Any) -> Any:
        if bounds not in BOUNDS:
            return None
        values = tuple(scenario.values())
        if type(x) not in NUMBERS or not NUMBERS.issuperset(map(type, values)):
            plane = self._planes.get(self._mode(scenario))
            return (
                on_arrays(plane, wanted, x, scenario, out) if plane and wanted != OFFSET else None
            )
        call = self._calls.get((wanted, bounds, *scenario))
        if call is None or out is not None:
            return None
        if "swerling" in scenario:
            at = [*scenario].index("swerling")
            values = (*_CASES.get(values[at], (np.nan, np.nan)), *values[:at], *values[at + 1 :])
        try:
            found = call.entry(call.address, x, values + call.padding)
        except (OverflowError, TypeError):  # an int that no float can hold
            return None
        return found if found >= 0 or (wanted != PD and found < 0) else None

    def learn_point(self, wanted: int, scenario: Mapping[str, Any], bounds: str) -> None:
        """After a query of single numbers."""
        key = (wanted, bounds, *scenario)
        plain = NUMBERS.issuperset(map(type, scenario.values()))
        if plain and key not in self._calls and not (self._paths.in_parts or self._paths.exact):
            names = ["kappa", "rho_target"] if "swerling" in scenario else []
            names += [name for name in scenario if name != "swerling"]
            self._calls.keep(key, prepared(self._paths, wanted, names, bounds), 1)

    def learn_arrays(self, scenario: Mapping[str, Any], plane: Plane) -> None:
        """After a query whose single numbers, beside the plane's axes, stood as they were given."""
        mode = self._mode(scenario)
        passed = {
            name for name, x in zip(scenario, mode[len(scenario) :], strict=True) if x is None
        }
        if passed == set(plane.names):
            self._planes.keep(mode, plane, 3e4 + plane.bytes)

    def _mode(self, scenario: Mapping[str, Any]) -> tuple[Any, ...]:
        """The names, and then the numbers that choose the plane."""
        mode: list[Any] = [*scenario]
        for name, x in scenario.items():
            mode.append(x if type(x) in NUMBERS and name not in self._own else None)
        return tuple(mode)


def is_number(x: Any) -> bool:
    return isinstance(x, float) or (type(x) is int and abs(x) < 1e300)


def on_arrays(plane: Plane, wanted: int, x: Any, scenario: Mapping[str, Any], out: Any) -> Any:
    """The answers, if each argument is a number or a float64 array, and the arrays are alike."""
    columns, shape = [x], None
    for name in plane.names:
        columns.append(scenario[name])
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
    columns += [columns[0]] * (3 - len(columns))
    columns.append(out)
    if len(shape) > 1:
        if not all(column.flags.c_contiguous for column in columns):
            return None
        columns = [column.ravel() for column in columns]
    return out if kernels.entry("plane_points.at_points")(plane.address, wanted, *columns) else None
