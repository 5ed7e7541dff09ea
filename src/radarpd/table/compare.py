"""The largest difference between two tables, over the domain that they share."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.options import OPTIONS
from radarpd.table import Table
from radarpd.table.axis import Axis
from radarpd.table.encoding import pd_at
from radarpd.table.export.sir_points import TOLERANCE_PD
from radarpd.table.grid import node_at
from radarpd.table.lookup.bounds import domain_of
from radarpd.table.lookup.table import exactly

_BOUND = ("pulses", "kappa")
"""Compared one value at a time, so that only that part of each table is in memory."""
_MOST_POINTS = 20_000
"""A part with more probes than this is sampled, and then searched from its worst points."""
_SEARCHES = 4

Probes = dict[str, Floats]
Gap = Callable[[Probes], Floats]


def compare(a: Table, b: Table) -> dict[str, Any]:
    """The largest differences in required SIR (Pd from 0.05 to 0.99) and in threshold, in dB.

    `worst_db`, `required_sir` and `threshold` are None if the tables share no point. `notes`
    says in words how their models and domains differ.
    """
    a, b = exactly(a), exactly(b)
    end_a, end_b = _window_as_axis(a, b), _window_as_axis(b, a)
    # The axis then says how the windows differ, and at its ends the guard cannot matter.
    ignored = ("reference_texture", "guard_cells") if end_a or end_b else ()
    models = [
        f"{key} differs: {a.config.get(key)} against {b.config.get(key)}"
        for key in OPTIONS
        if a.config.get(key) != b.config.get(key) and key not in ignored
    ]
    # A fixed threshold has no reference_cells, and is compared at each of the other table's.
    pairs = _pairs(a.axes | end_a, b.axes | end_b)
    domains = [
        f"{name} differs: {domain_of(first)} against {domain_of(second)}"
        for name, (first, second) in pairs.items()
        if _domain(first) != _domain(second)
    ]
    result: dict[str, Any] = {
        "identical": a.store.digest == b.store.digest and not domains,
        "same_model": not models,
        "same_domain": not domains,
        "notes": models + domains,
        "worst_db": None,
        "required_sir": None,
        "threshold": None,
        "points": 0,
    }
    probes = {name: _probes(*pair) for name, pair in pairs.items()}
    if apart := [name for name, values in probes.items() if not values.size]:
        result["notes"].append(f"the tables share no value of {', '.join(apart)}")
        return result
    # Probes need not touch every chunk, and an equal digest says nothing about damage.
    a.store.verify()
    b.store.verify()

    fine_axes = ({axis.name: axis for axis in own.grid.threshold_axes} for own in (a, b))
    fine = {
        name: _probes(*pair) if all(axis.continuous for axis in pairs[name]) else probes[name]
        for name, pair in _pairs(*fine_axes).items()
    }
    probes["pd"] = _pd_probes(a, b)
    if result["identical"]:
        probes, fine = ({name: x[:1] for name, x in own.items()} for own in (probes, fine))
    for key, gap, own in (("required_sir", _sir_gap, probes), ("threshold", _threshold_gap, fine)):
        result[key], points = _largest(gap, a, b, own)
        result["points"] += points
    result["worst_db"] = max(result[key]["worst_db"] for key in ("required_sir", "threshold"))
    return result


def _window_as_axis(table: Table, other: Table) -> dict[str, Axis]:
    """Beside a table with `rho_texture`, an independent or shared window is one end of that."""
    window = table.config.get("reference_texture")
    if window is None or "rho_texture" not in other.axes:
        return {}
    return {"rho_texture": Axis("rho_texture", (float(window == "shared"),), False)}


def _pairs(a: Mapping[str, Axis], b: Mapping[str, Axis]) -> dict[str, tuple[Axis, Axis]]:
    return {name: (a.get(name, axis), b.get(name, axis)) for name, axis in {**a, **b}.items()}


def _own(table: Table, points: Mapping[str, Any]) -> dict[str, Any]:
    return {name: x for name, x in points.items() if name == "pd" or name in table.axes}


def _domain(axis: Axis) -> tuple[object, ...]:
    return ("range", axis.nodes[0], axis.nodes[-1]) if axis.continuous else axis.nodes


def _probes(first: Axis, second: Axis) -> Floats:
    """The nodes of either axis that both answer, and the points midway between them."""
    values = np.union1d(first.nodes, second.nodes)
    for axis in (first, second):
        inside = (values >= axis.nodes[0]) & (values <= axis.nodes[-1])
        values = values[inside if axis.continuous else np.isin(values, axis.nodes)]
    if not (first.continuous and second.continuous):
        return values
    y = first.coordinate(values)
    middles = np.clip(first.value((y[1:] + y[:-1]) / 2), values[:-1], values[1:])
    return np.union1d(values, middles)


def _pd_probes(a: Table, b: Table) -> Floats:
    at_levels = pd_at(np.union1d(a.grid.levels, b.grid.levels), 0.0)
    return np.union1d(np.clip(at_levels, *TOLERANCE_PD), (*TOLERANCE_PD, 0.5, 0.9))


def _sir_gap(a: Table, b: Table, points: Probes) -> Floats:
    # With a high Pfa the lowest Pd cannot be had, and neither table has anything to say there.
    possible = points["pd"] > points["pfa"]
    asked: dict[str, Any] = points | {"pd": np.where(possible, points["pd"], TOLERANCE_PD[1])}
    first, second = (own.required_sir(**_own(own, asked)) for own in (a, b))
    return np.where(possible, np.abs(first - second), 0.0)


def _threshold_gap(a: Table, b: Table, points: Mapping[str, Any]) -> Floats:
    return np.abs(10 * np.log10(a.threshold(**_own(a, points)) / b.threshold(**_own(b, points))))


def _largest(
    gap: Callable[[Table, Table, Probes], Floats], a: Table, b: Table, probes: Probes
) -> tuple[dict[str, Any], int]:
    bound = [name for name in _BOUND if name in probes]
    free = {name: values for name, values in probes.items() if name not in bound}
    suspects = _worst_nodes(a, b, "pd" in probes)
    worst: dict[str, Any] = {"worst_db": -1.0}
    total = 0
    for values in itertools.product(*(probes[name].tolist() for name in bound)):
        fixed: dict[str, Any] = dict(zip(bound, values, strict=True))
        own_gap = partial(gap, a.bind(**fixed), b.bind(**fixed))
        size, where, points = _search(own_gap, free, suspects.get(values))
        total += points
        if size > worst["worst_db"]:
            worst = {"worst_db": size, "where": fixed | where}
    return worst, total


def _worst_nodes(a: Table, b: Table, curves: bool) -> dict[tuple, dict[str, float]]:
    """On one grid, the node of each part where the stored values differ most.

    A sample alone could miss a single wrong node.
    """
    if a.grid != b.grid or a.store.digest == b.store.digest:
        return {}
    variable = a.store.layout.curves if curves else a.store.layout.thresholds
    axes = a.grid.curve_axes if curves else a.grid.threshold_axes
    pd = pd_at(a.grid.levels, 0.0)
    counted = (pd >= TOLERANCE_PD[0]) & (pd <= TOLERANCE_PD[1])
    sizes: dict[tuple, float] = {}
    nodes = {}
    for index in variable.indices():
        first, second = a.store.read(variable, index), b.store.read(variable, index)
        gaps = np.abs((first - second) * counted if curves else np.log(first / second))
        steps = (*index, *np.unravel_index(gaps.argmax(), gaps.shape))
        node = node_at(axes, steps)
        part = tuple(node[name] for name in _BOUND if name in node)
        if gaps.max() > sizes.get(part, 0):
            sizes[part] = gaps.max()
            nodes[part] = node | ({"pd": pd[steps[-1]]} if curves else {})
    return nodes


def _search(
    gap: Gap, probes: Probes, suspect: Mapping[str, float] | None
) -> tuple[float, dict[str, float], int]:
    """The largest gap, where it is, and how many points were tried."""
    shape = [values.size for values in probes.values()]
    tried = 0

    def at(rows: np.ndarray) -> Floats:
        nonlocal tried
        tried += len(rows)
        return gap({name: probes[name][rows[:, i]] for i, name in enumerate(probes)})

    if math.prod(shape) <= _MOST_POINTS:
        rows = np.indices(shape).reshape(len(shape), -1).T
    else:
        corners = np.array(list(itertools.product(*((0, size - 1) for size in shape))))
        sample = np.random.default_rng(0).integers(shape, size=(_MOST_POINTS // 4, len(shape)))
        rows = np.concatenate([corners, sample])
        starts = list(rows[np.argsort(at(rows))[-_SEARCHES:]])
        if suspect:
            nearest = [np.searchsorted(probes[name], suspect[name]) for name in probes]
            starts.append(np.minimum(nearest, np.array(shape) - 1))
        rows = np.array([_climb(at, start, shape) for start in starts])
    gaps = at(rows)
    best = rows[gaps.argmax()]
    where = {name: float(probes[name][step]) for name, step in zip(probes, best, strict=True)}
    return float(gaps.max()), where, tried


def _climb(at: Callable[[np.ndarray], Floats], row: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Move along one axis at a time until no such move widens the gap."""
    axis = np.repeat(np.arange(len(shape)), shape)
    step = np.concatenate([np.arange(size) for size in shape])
    reached = -1.0
    while True:
        rows = np.tile(row, (len(axis), 1))
        rows[np.arange(len(axis)), axis] = step
        gaps = at(rows)
        if not gaps.max() > reached:
            return row
        row, reached = rows[gaps.argmax()], gaps.max()
