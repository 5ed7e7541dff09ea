"""Pd against SIR for one scenario."""

import functools
from typing import Any

from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats, as_reals
from radarpd.table.encoding import pd_at
from radarpd.table.lookup import kernels
from radarpd.table.lookup.broadcasting import fill, result_for
from radarpd.table.lookup.monotone import level_at
from radarpd.table.lookup.plane import Plane
from radarpd.table.lookup.point_call import PointCall, on_plane
from radarpd.table.lookup.records import PD
from radarpd.table.lookup.shortcuts import is_number, on_arrays


class Curve:
    """Pd against SIR in dB for one scenario, from `Table.curve`. It needs no file."""

    def __init__(self, levels: Floats, sir_db: Floats, pfa: float, exact: bool = False) -> None:
        self.levels, self.sir_db, self.pfa, self._exact = levels, sir_db, pfa, exact
        self._call: PointCall | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Curve, (self.levels, self.sir_db, self.pfa, self._exact)

    def __call__(self, sir_db: ArrayLike, *, out: Any = None) -> Any:
        """Pd at any single-pulse SIRs in dB. NaN gives NaN, and `out` takes the answers."""
        if call := self._call:
            if out is None and is_number(sir_db):
                return call.entry(call.address, sir_db, call.padding)
            if (found := on_arrays(self._plane, PD, sir_db, {}, out)) is not None:
                return found
        given = {"sir_db": sir_db}
        arrays = {"sir_db": as_reals("sir_db", sir_db)}
        result = result_for(arrays, out)
        if self._exact or not kernels.worth_compiling(2 * len(self.levels) * result.size):
            return fill(result, self._plain, arrays, given, out)
        self._call = call or on_plane(self._plane, PD, (), "raise")
        return fill(result, self._compiled, arrays, given, out)

    @functools.cached_property
    def _plane(self) -> Plane:
        return Plane((), self.sir_db, self.levels, self.pfa)

    def _plain(self, values: dict[str, Floats], _: int) -> Floats:
        return pd_at(level_at(self.levels, self.sir_db, values["sir_db"]), self.pfa)

    def _compiled(self, values: dict[str, Floats], _: int) -> Floats:
        return self._plane.answer(PD, values["sir_db"], {}, len(values["sir_db"]))
