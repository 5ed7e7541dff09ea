"""Pd as a function of plain numbers, for a simulator's inner loop."""

import contextlib
import math
import sys
from collections.abc import Sequence
from typing import Any

from radarpd.errors import InputError
from radarpd.model.units import without_unit
from radarpd.table.lookup.bounds import domain_of
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.point_call import prepared
from radarpd.table.lookup.records import PD
from radarpd.table.lookup.shortcuts import NUMBERS

_MODULES = sys.modules


class Function:
    """`function(sir_db, *values)` from `Table.function`: floats in, and Pd out.

    `numba.njit` code can call it, as a global or as an argument. In a parallel loop, where numba
    would lose an exception, a point outside the table gives NaN and a warning.
    """

    def __init__(self, table: Any, paths: Paths, names: Sequence[str], bounds: str) -> None:
        from radarpd.table.lookup.compiled.function_type import FunctionType

        self._table = table
        self._bounds = bounds
        self.names = tuple(names)
        self._call = call = prepared(paths, PD, names, bounds)
        if call.kernel == "general.at_point":  # compiled code cannot stop to read a file
            paths.offsets.load(None)
            paths.curves.load(None)
        self._entry = call.entry
        self._address = call.address
        self._padding = call.padding
        self._refusals = tuple(
            f"outside this table, whose {name} is {domain_of(table.axes[name])}" for name in names
        )
        messages = tuple(f"{n} is {words}" for n, words in zip(names, self._refusals, strict=True))
        self._numba_type_ = FunctionType(call.kernel, len(call.padding), messages)

    def __reduce__(self) -> tuple[Any, ...]:
        return _remade, (self._table, self.names, self._bounds)

    def __repr__(self) -> str:
        return f"<Function pd({', '.join(['sir_db', *self.names])})>"

    def __call__(self, sir_db: float, /, *values: float) -> float:
        # float() would take pint's 20 dB for 100, and drop unyt's unit. astropy refuses it.
        if ("pint" in _MODULES or "unyt" in _MODULES) and not _are_numbers(sir_db, *values):
            return self._with_units(sir_db, *values)
        try:
            pd = self._entry(self._address, sir_db, values + self._padding)
        except (TypeError, ValueError, OverflowError):
            return self._with_units(sir_db, *values)
        if pd < 0.0:  # -1 - i says that value i is outside
            i = -1 - math.floor(pd)
            raise InputError(f"{self.names[i]} = {values[i]:.12g} is {self._refusals[i]}")
        return pd

    def _with_units(self, *given: Any) -> float:
        names = "sir_db", *self.names
        plain = [without_unit(name, x) for name, x in zip(names, given, strict=False)]
        if len(given) == len(names) and not any(isinstance(x, str | bytes) for x in plain):
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                plain = [float(x) for x in plain]
            if all(type(x) is float for x in plain):
                return self(*plain)
        raise TypeError(f"this function takes a single number for each of {', '.join(names)}")


def _are_numbers(*given: Any) -> bool:
    return NUMBERS.issuperset(map(type, given))


def _remade(table: Any, names: Sequence[str], bounds: str) -> Function:
    return table.function(*names, bounds=bounds)
