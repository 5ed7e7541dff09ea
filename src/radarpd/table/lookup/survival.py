"""Pd at a set threshold: its Pfa from the thresholds, and then Pd on that Pfa's curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, as_reals, mask_of
from radarpd.model.parameters import checked
from radarpd.table.axis import Axis
from radarpd.table.encoding import threshold_at
from radarpd.table.lookup.bounds import domain_of
from radarpd.table.lookup.inversion import ABOVE, BELOW
from radarpd.table.lookup.paths import Paths, Values
from radarpd.table.lookup.records import OFFSET, PD, PFA, UNANSWERED


def refuse_a_fixed_pfa(axis: Axis, bound: Mapping[str, float], given: Any) -> None:
    """The threshold decides the Pfa, so neither the call nor the table may fix it."""
    if given is not None:
        raise InputError("give either a set threshold or pfa, not both")
    if "pfa" in bound:
        raise InputError(
            "a set threshold needs a range of pfa, and this table is bound at "
            f"{bound['pfa']:.12g}; leave pfa out of bind"
        )
    if not axis.continuous:
        raise InputError(
            "a set threshold needs a table with a range of pfa, and this one's is "
            f"{domain_of(axis)}; build one with a min and a max for pfa"
        )


def has_no_target(sir_db: Any) -> bool:
    """Whether every SIR that no mask hides is -inf."""
    if isinstance(sir_db, float):
        return sir_db == -np.inf
    array = as_reals("sir_db", sir_db)
    if (mask := mask_of({"sir_db": sir_db})) is not None:
        array = array[~mask]
    return not array.size or bool(array.flat[0] == -np.inf and array.max() == -np.inf)


def survival(
    paths: Paths, values: Values, v: Floats, sir_db: Floats, compiled: bool, bounds: str
) -> Floats:
    """For a block of points whose `values` are inside the domain."""
    if not (compiled and paths.is_tricubic):
        return _in_two_steps(paths, values, v, sir_db, compiled, bounds)
    found = paths.tricubic.answer(v, sir_db, values, bounds)
    if (left := found == UNANSWERED).any():
        found[left] = _in_two_steps(paths, _at(values, left), v[left], sir_db[left], True, bounds)
    return found


def pfa_of(paths: Paths, values: Values, v: Floats, compiled: bool, bounds: str) -> Floats:
    """Each threshold's Pfa, under `bounds`."""
    v = np.where(v < 0, np.nan, v) if bounds == "nan" else checked("v", v)
    pfa = paths.answer(PFA, values, v, len(v), compiled)
    nodes = paths.inversion.axis.nodes
    if bounds == "clip":
        return np.clip(pfa, nodes[0], nodes[-1])
    outside = (pfa == BELOW) | (pfa == ABOVE)
    if bounds == "raise" and outside.any():
        first = outside.argmax()
        raise InputError(_why_outside(paths, _at(values, first), v[first], pfa[first], compiled))
    return np.where(outside, np.nan, pfa)


def _in_two_steps(
    paths: Paths, values: Values, v: Floats, sir_db: Floats, compiled: bool, bounds: str
) -> Floats:
    pfa = pfa_of(paths, values, v, compiled, bounds)
    if has_no_target(sir_db):
        return pfa
    missing = np.isnan(pfa)
    pfa[missing] = paths.inversion.axis.nodes[0]
    pd = paths.answer(PD, {**values, "pfa": pfa}, sir_db, len(v), compiled)
    return np.where(missing, np.nan, pd)


def _at(values: Values, points: np.ndarray | np.intp) -> Values:
    return {name: x[points] if np.ndim(x) else x for name, x in values.items()}


def _why_outside(paths: Paths, point: Values, v: float, side: float, compiled: bool) -> str:
    nodes = paths.inversion.axis.nodes
    words, end = ("below", nodes[0]) if side == BELOW else ("above", nodes[-1])
    offset = paths.answer(OFFSET, {**point, "pfa": end}, 0.0, 1, compiled)
    varied = [axis.name for axis in paths.chunks.store.grid.threshold_axes if len(axis.nodes) > 1]
    place = ", ".join(f"{name} {point[name]:.6g}" for name in varied if name != "pfa")
    return (
        f"the threshold {v:.12g} is outside this table{place and ' at '}{place}: its pfa is "
        f"{words} {end:.12g}, whose threshold is {threshold_at(offset[0], point['pulses']):.6g}"
    )
