"""Reading Pd, required SIR and thresholds from a table."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.options import OPTIONS, without_options
from radarpd.model.parameters import choice
from radarpd.table.encoding import threshold_at
from radarpd.table.lookup.bounds import domain_of
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.curve import Curve
from radarpd.table.lookup.function import Function
from radarpd.table.lookup.keywords import axes_as_keywords
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.query import completed, query, single_numbers, with_any_target
from radarpd.table.lookup.records import BOUNDS, OFFSET, PD, PFA, SIR, SURVIVAL
from radarpd.table.lookup.shortcuts import Shortcuts, are_numbers
from radarpd.table.lookup.survival import has_no_target, refuse_a_fixed_pfa
from radarpd.table.storage.store import Store, open_store

_CHUNKS_SHARE = 1 / 16
"""Of `kept_bytes`, for chunks as they were read: the 63 MB of docs/queries.md, "Memory"."""


class Table:
    """A table from `open_table` or `bind`. It never solves, and is safe to share between threads.

    Queries take the axes as keywords, or `swerling` for `kappa` and `rho_target`. An axis may be
    left out only if it holds one value or is bound. Arguments broadcast, and masks and labels carry
    through. Outside the domain, which `print(table)` shows, a query raises unless `bounds` is
    "clip" or "nan". `out` takes the answers in place of a new array. The table's options, such as
    `clutter_correlation`, may be given too, and raise unless they are its own.
    """

    def __init__(
        self,
        store: Store,
        bound: Mapping[str, float] | None = None,
        kept_bytes: float = 1e9,
        exact: bool = False,
        *,
        chunks: Chunks | None = None,
    ) -> None:
        """An `exact` table has one path, so its digits never depend on the calls made before."""
        self.store = store
        self.grid = store.grid
        self.config = store.config
        chunks = chunks or Chunks(store, kept_bytes * _CHUNKS_SHARE)
        self._paths = Paths(chunks, dict(bound or {}), kept_bytes, exact)
        self._shortcuts = Shortcuts(self._paths)
        self.axes = {axis.name: axis for axis in self._paths.curves.axes}

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.store, self._paths.bound, self._paths.kept_bytes, self._paths.exact)

    def __repr__(self) -> str:
        axes = "; ".join(f"{name} {domain_of(axis)}" for name, axis in self.axes.items())
        return f"<Table {self.config['name']!r}: {axes}>"

    @axes_as_keywords
    def pd(
        self,
        sir_db: ArrayLike,
        pfa: Any = None,
        *,
        bounds: str = "raise",
        out: Any = None,
        **axes: Any,
    ) -> Any:
        """The probability of detection at a single-pulse SIR in dB.

        It rises from `pfa` at -inf dB to 1 at inf. NaN in `sir_db` gives NaN.

        >>> table = open_table("tests/data/format1.zarr")
        >>> table.pd([10, 15], 1e-5, pulses=4, cnr_db=5, shape=2).round(2)
        array([0.4 , 0.95])
        """
        if pfa is not None:
            axes["pfa"] = pfa
        found = self._shortcuts.answer(PD, sir_db, axes, bounds, out)
        return self._query(PD, sir_db, axes, bounds, out) if found is None else found

    @axes_as_keywords
    def required_sir(
        self, pd: ArrayLike, pfa: Any = None, *, bounds: str = "raise", out: Any = None, **axes: Any
    ) -> Any:
        """The single-pulse SIR in dB that gives `pd`, which is from `pfa` (-inf dB) to 1 (inf).

        NaN in `pd` gives NaN.

        >>> table = open_table("tests/data/format1.zarr")
        >>> round(table.required_sir(0.9, 1e-5, pulses=4, cnr_db=5, shape=2), 1)
        14.0
        """
        if pfa is not None:
            axes["pfa"] = pfa
        found = self._shortcuts.answer(SIR, pd, axes, bounds, out)
        return self._query(SIR, pd, axes, bounds, out) if found is None else found

    @axes_as_keywords
    def threshold(
        self, pfa: Any = None, *, bounds: str = "raise", out: Any = None, **axes: Any
    ) -> Any:
        """The threshold: pulse-averaged power over mean interference, linear.

        The target's axes are not needed.

        >>> table = open_table("tests/data/format1.zarr")
        >>> round(table.threshold(1e-5, pulses=4, cnr_db=5, shape=2), 1)
        11.4
        """
        if pfa is not None:
            axes["pfa"] = pfa
        # The threshold follows from its offset and the pulses, which clipping might have moved.
        offset = (
            None if bounds != "raise" else self._shortcuts.answer(OFFSET, 0.0, axes, bounds, out)
        )
        if offset is None:
            return self._query(OFFSET, None, axes, bounds, out)
        return float(threshold_at(offset, round(axes.get("pulses", self.axes["pulses"].nodes[0]))))

    @axes_as_keywords
    def survival(
        self,
        v: ArrayLike,
        sir_db: ArrayLike,
        *,
        bounds: str = "raise",
        out: Any = None,
        **axes: Any,
    ) -> Any:
        """Pd at a set threshold or CFAR multiplier `v`, linear, and a single-pulse SIR in dB.

        At -inf dB it is the real Pfa, and the target's axes are not needed. The table needs a range
        of `pfa`, and a `v` whose Pfa is outside that follows `bounds`. "clip" answers for the
        nearest one inside, whose Pd and Pfa can both be far off. NaN in either gives NaN.

        >>> table = open_table("tests/data/format1.zarr")
        >>> v = table.threshold(1e-5, pulses=4, cnr_db=5, shape=2)
        >>> pfa, pd = table.survival(v, [-float("inf"), 15], pulses=4, cnr_db=5, shape=1.5)
        >>> print(f"{pfa:.0e} {pd:.2f}")
        3e-05 0.95
        """
        found = self._shortcuts.survival(v, sir_db, axes, bounds, out)
        return self._survival(v, sir_db, axes, bounds, out) if found is None else found

    @axes_as_keywords
    def bind(self, *, bounds: str = "raise", **axes: Any) -> "Table":
        """The table with these axes fixed at single numbers. Its queries are cheaper.

        >>> radar = open_table("tests/data/format1.zarr").bind(pfa=1e-5, pulses=4)
        >>> round(radar.pd(15, cnr_db=5, shape=2), 2)
        0.95
        """
        return self._variant(self._fixed(axes, bounds, ()), self._paths.exact)

    @axes_as_keywords
    def curve(self, pfa: Any = None, *, bounds: str = "raise", **axes: Any) -> Curve:
        """Pd against single-pulse SIR in dB, for one scenario of single numbers.

        >>> curve = open_table("tests/data/format1.zarr").curve(1e-5, pulses=4, cnr_db=5, shape=2)
        >>> round(curve(15), 2)
        0.95
        """
        point = self._fixed({**axes, "pfa": pfa}, bounds, self.axes)
        paths = self._paths
        return Curve(paths.levels, paths.curve(point), point["pfa"], paths.exact)

    @axes_as_keywords
    def function(self, *free: str, bounds: str = "raise", **axes: Any) -> Function:
        """Pd as a function of the SIR in dB and then the `free` axes: floats in, a float out.

        The keywords fix the other axes, and `bounds` holds for them and for each call. The result
        can be called inside `numba.njit` code. It keeps in memory all that the free axes span.

        >>> table = open_table("tests/data/format1.zarr")
        >>> pd = table.function("cnr_db", "shape", pfa=1e-5, pulses=4)
        >>> round(pd(15.0, 5.0, 2.0), 2)
        0.95
        """
        choice("bounds", bounds, BOUNDS)
        for name in free:
            choice("a free axis", name, self.axes)
        needed = [name for name in self.axes if name not in free]
        fixed = self._fixed(axes, "clip" if bounds == "clip" else "raise", needed)
        for name in free:
            if name in fixed or free.count(name) > 1:
                raise InputError(f"{name} is given twice: name it once as free, or give its value")
        table = self._variant(fixed, self._paths.exact)
        return Function(table, table._paths, free, bounds)

    def to_xarray(self, sir_db: Any = None, **axes: Any) -> Any:
        """Pd against single-pulse SIR in dB, with a labelled dimension for each list of values.

        An axis left out takes the table's nodes. Without `sir_db`, the points suit linear
        interpolation.

        >>> table = open_table("tests/data/format1.zarr")
        >>> table.to_xarray([10, 15], pfa=1e-5, pulses=4, cnr_db=[0, 5], shape=2).dims
        ('cnr_db', 'sir_db')
        """
        from radarpd.table.export.sir_points import to_xarray

        return to_xarray(exactly(self), sir_db, **without_options(axes, self.config))

    def _variant(self, fixed: Mapping[str, float], exact: bool) -> "Table":
        paths = self._paths
        bound = {**paths.bound, **fixed}
        return Table(self.store, bound, paths.kept_bytes, exact, chunks=paths.chunks)

    def _fixed(
        self, axes: Mapping[str, Any], bounds: str, needed: Iterable[str]
    ) -> dict[str, float]:
        choice("bounds", bounds, ("raise", "clip"))
        given = completed(self.axes, without_options(axes, self.config), needed)
        return single_numbers(self.axes, given, bounds)

    def _survival(self, v: Any, sir_db: Any, axes: dict[str, Any], bounds: str, out: Any) -> Any:
        refuse_a_fixed_pfa(self.axes["pfa"], self._paths.bound, axes.pop("pfa", None))
        given = without_options(axes, self.config)
        axes = with_any_target(self.axes, given) if has_no_target(sir_db) else given
        if are_numbers(v, given):  # so there is one Pfa, and one curve for any SIRs
            pfa = self._shortcuts.answer(PFA, v, given, bounds, None)
            pfa = self._query(PFA, v, given, bounds, None) if pfa is None else pfa
            if not math.isnan(pfa):
                return self.pd(sir_db, pfa, bounds=bounds, out=out, **axes)
        elif (found := self._shortcuts.survival(v, sir_db, axes, bounds, out)) is not None:
            return found  # it knows these keywords, now that they are in their plain form
        leading = v, sir_db
        return query(self.axes, self._paths, self._shortcuts, SURVIVAL, leading, axes, bounds, out)

    def _query(self, wanted: int, x: Any, axes: dict[str, Any], bounds: str, out: Any) -> Any:
        if not OPTIONS.keys().isdisjoint(axes):
            axes = without_options(axes, self.config)
            found = (
                None if wanted == OFFSET else self._shortcuts.answer(wanted, x, axes, bounds, out)
            )
            if found is not None:
                return found
        leading = () if wanted == OFFSET else (x,)
        return query(self.axes, self._paths, self._shortcuts, wanted, leading, axes, bounds, out)


def exactly(table: Table) -> Table:
    """The same table, `exact`: for figures that are recorded or compared."""
    return table if table._paths.exact else table._variant({}, True)


def open_table(path: str | Path) -> Table:
    """Open a `.zarr` table or its `.h5` export. Chunks are read as queries need them.

    >>> open_table("tests/data/format1.zarr").axes["cnr_db"].nodes[-1]
    10.0
    """
    return Table(open_store(path))
