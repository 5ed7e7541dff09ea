"""Pd against SIR for one scenario."""

import functools
from typing import Any

from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats, aligned, as_reals
from radarpd.table.encoding import pd_at
from radarpd.table.lookup import kernels
from radarpd.table.lookup.bicubic import Bicubic
from radarpd.table.lookup.broadcasting import fill, result_for
from radarpd.table.lookup.monotone import level_at
from radarpd.table.lookup.point_call import PointCall, on_bicubic
from radarpd.table.lookup.records import PD
from radarpd.table.lookup.shortcuts import is_number, on_arrays


class Curve:
    """Pd against SIR in dB for one scenario, from `Table.curve`. It needs no file."""

    def __init__(self, levels: Floats, sir_db: Floats, pfa: float, exact: bool = False) -> None:
        self.levels = levels
        self.sir_db = sir_db
        self.pfa = pfa
        self._exact = exact
        self._call: PointCall | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Curve, (self.levels, self.sir_db, self.pfa, self._exact)

    def __call__(self, sir_db: ArrayLike, *, out: Any = None) -> Any:
        """Pd at any single-pulse SIRs in dB. NaN gives NaN, and `out` takes the answers."""
        if call := self._call:
            if out is None and is_number(sir_db):
                return call.entry(call.address, sir_db, call.padding)
            if (found := on_arrays(self._spline, PD, sir_db, {}, out)) is not None:
                return found
        given = aligned({"sir_db": sir_db})
        arrays = {"sir_db": as_reals("sir_db", given["sir_db"])}
        result = result_for(arrays, out)
        work = 2 * len(self.levels) * result.size  # NumPy compares with every level, and counts
        if self._exact or not kernels.worth_compiling(work):
            return fill(result, self._by_numpy, arrays, given, out)
        self._call = call or on_bicubic(self._spline, PD, (), "raise")
        return fill(result, self._by_kernel, arrays, given, out)

    @functools.cached_property
    def _spline(self) -> Bicubic:
        return Bicubic((), self.sir_db, self.levels, self.pfa)

    def _by_numpy(self, values: dict[str, Floats], _: int) -> Floats:
        return pd_at(level_at(self.levels, self.sir_db, values["sir_db"]), self.pfa)

    def _by_kernel(self, values: dict[str, Floats], _: int) -> Floats:
        return self._spline.answer(PD, values["sir_db"], {}, len(values["sir_db"]))
