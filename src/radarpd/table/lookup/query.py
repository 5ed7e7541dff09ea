"""A query in full: any arguments are checked, broadcast and held to the table's domain."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, aligned, as_reals
from radarpd.model.options import refuse_interferers
from radarpd.model.parameters import check_pd, choice, resolve_swerling
from radarpd.model.units import without_units
from radarpd.table import encoding
from radarpd.table.axis import Axis
from radarpd.table.lookup.bounds import answers, confine, domain_of, rounding_of
from radarpd.table.lookup.broadcasting import BLOCK, fill, result_for
from radarpd.table.lookup.paths import Paths
from radarpd.table.lookup.records import BOUNDS, OFFSET, PD, PFA, SIR, SURVIVAL
from radarpd.table.lookup.shortcuts import Shortcuts
from radarpd.table.lookup.survival import pfa_of, survival

_LEADING = {PD: ("sir_db",), SIR: ("pd",), OFFSET: (), PFA: ("v",), SURVIVAL: ("v", "sir_db")}
"""The names of the arguments that come before the axes."""
_TARGET = ("kappa", "rho_target")
_BLOCK_IN_PARTS = 2**20
"""Points. Each block may read every part of a table that is `in_parts` again, so it is long."""


def completed(
    axes: Mapping[str, Axis], scenario: Mapping[str, Any], needed: Iterable[str]
) -> dict[str, Any]:
    """The values given, and those of the `needed` axes that hold one value."""
    for name in scenario.keys() - axes.keys() - {"swerling"}:
        refuse_interferers(scenario)
        raise TypeError(f"unknown axis {name!r}; this table has {', '.join(axes)}")
    given = {name: value for name, value in scenario.items() if value is not None}
    if "swerling" in given:
        resolve_swerling(0, *map(given.get, _TARGET))  # refuses both forms at once
    for name in needed:
        if name not in given and not (name in _TARGET and "swerling" in given):
            if len(axes[name].nodes) > 1:
                raise InputError(f"{name} is needed: in this table it is {domain_of(axes[name])}")
            given[name] = axes[name].nodes[0]
    return given


def with_any_target(axes: Mapping[str, Axis], scenario: Mapping[str, Any]) -> dict[str, Any]:
    """For an answer that no target affects: a node for each of its axes that is left out."""
    if scenario.get("swerling") is not None:
        return dict(scenario)
    missing = (x for x in _TARGET if scenario.get(x) is None and len(axes[x].nodes) > 1)
    return {**scenario, **{name: axes[name].nodes[0] for name in missing}}


def single_numbers(
    axes: Mapping[str, Axis], given: Mapping[str, Any], bounds: str
) -> dict[str, float]:
    """The values of a `completed` scenario, held to the domain. One that is outside is NaN."""
    fixed = {}
    for name, value in _without_swerling(without_units(given)).items():
        if isinstance(value, float) and answers(axes[name], value):
            fixed[name] = float(value)
            continue
        array = as_reals(name, value)
        if array.ndim or np.ma.is_masked(value):
            raise InputError(f"{name} must be a single number here, not an array or a masked value")
        fixed[name] = float(array)
        if not answers(axes[name], fixed[name]):
            held, outside = confine(axes[name], np.array([fixed[name]]), bounds, rounding_of(value))
            fixed[name] = np.nan if outside[0] else float(held[0])
    return fixed


def query(
    axes: Mapping[str, Axis],
    paths: Paths,
    shortcuts: Shortcuts,
    wanted: int,
    arguments: Sequence[Any],
    scenario: Mapping[str, Any],
    bounds: str,
    out: Any,
) -> Any:
    """Answer for the leading `arguments`, and leave a shortcut for the next call of this kind."""
    choice("bounds", bounds, BOUNDS)
    leading = dict(zip(_LEADING[wanted], arguments, strict=True))
    needed = [axis.name for axis in paths.offsets.axes] if wanted in (OFFSET, PFA) else [*axes]
    if wanted in (PFA, SURVIVAL):
        needed.remove("pfa")
    given = aligned(leading | completed(axes, scenario, needed))
    arrays = {name: as_reals(name, value) for name, value in given.items()}
    result = result_for(arrays, out)

    # Single numbers are checked once, and arrays a block at a time.
    single = {
        name: given[name]
        for name, array in arrays.items()
        if name not in leading and not array.ndim and not hasattr(given[name], "mask")
    }
    fixed = single_numbers(axes, single, bounds)
    varying = {name: array for name, array in arrays.items() if name not in single}
    all_outside = any(map(math.isnan, fixed.values()))
    if not all_outside and wanted not in (OFFSET, PFA):
        varying_axes = _without_swerling(dict.fromkeys(varying, 0))
        paths = paths.bound_if_it_pays(fixed, varying_axes, result.size)
    compiled = paths.takes_kernels(wanted, result.size)

    def answer(block: dict[str, Floats], count: int) -> Floats:
        values: dict[str, Any] = _without_swerling(block)
        lead = {name: values.pop(name) for name in leading}
        outside = np.full(1, all_outside)
        for name in values:
            values[name], missed = confine(
                axes[name], values[name], bounds, rounding_of(given.get(name))
            )
            outside = outside | missed
        if all_outside:
            return np.full(count, np.nan)
        values |= fixed
        found = _inside(paths, wanted, lead, values, count, compiled, bounds)
        return np.where(outside, np.nan, found) if outside.any() else found

    found = fill(result, answer, varying, given, out, _BLOCK_IN_PARTS if paths.in_parts else BLOCK)
    if compiled and not result.ndim and wanted != SURVIVAL:
        shortcuts.learn_point(wanted, scenario, bounds)
    elif compiled and (spline := paths.spline_for(wanted)):
        as_given = _without_swerling(single)
        if all(fixed[name] == float(value) for name, value in as_given.items()):
            shortcuts.learn_arrays(wanted, scenario, spline)
    return found


def _inside(
    paths: Paths,
    wanted: int,
    leading: Mapping[str, Floats],
    values: Mapping[str, Any],
    count: int,
    compiled: bool,
    bounds: str,
) -> Floats:
    """The answers for a block of points whose `values` are inside the domain."""
    if wanted == PD:
        return paths.answer(PD, values, leading["sir_db"], count, compiled)
    if wanted == OFFSET:
        offset = paths.answer(OFFSET, values, 0.0, count, compiled)
        return encoding.threshold_at(offset, values["pulses"])
    if wanted == PFA:
        return pfa_of(paths, values, leading["v"], compiled, bounds)
    if wanted == SURVIVAL:
        return survival(paths, values, leading["v"], leading["sir_db"], compiled, bounds)
    pd = leading["pd"]
    if (possible := (pd >= values["pfa"]) & (pd <= 1)).all():
        return paths.answer(SIR, values, pd, count, compiled)
    if bounds != "nan":
        check_pd(*np.broadcast_arrays(pd, values["pfa"]))
    found = paths.answer(SIR, values, np.where(possible, pd, 1.0), count, compiled)
    return np.where(possible, found, np.nan)


def _without_swerling(values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy, with any Swerling case as its `kappa` and `rho_target`."""
    copy = dict(values)
    if "swerling" in copy:
        copy["kappa"], copy["rho_target"] = resolve_swerling(copy.pop("swerling"), None, None)
    return copy
