"""Auditing a table: every checksum, then a seeded sample of its nodes solved again.

On request, the builder's search for the worst error between the nodes follows. Neither uses an
accelerator.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.errors import TableError
from radarpd.model.axes import AXES
from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.audit.in_words import place_of
from radarpd.pipeline.config.table_config import Config, parse_config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.promise import CORE_PD, PD_SLACK, TAIL_FACTOR
from radarpd.pipeline.solve import points
from radarpd.solver.inverse import solve_required_sir, solve_thresholds
from radarpd.table.axis import Axis
from radarpd.table.encoding import level, pd_at
from radarpd.table.grid import node_at
from radarpd.table.storage.layout import Index, Variable
from radarpd.table.storage.store import open_store

_POINTS = 32
_FRESH_ATTEMPT = 100
"""Seeds the search with points that no round of a build has used."""


def verify(table: str | Path) -> dict[str, Any]:
    """The digest and the largest differences from the solver in dB, or else a `TableError`."""
    store = open_store(table)
    store.verify()
    config, grid = parse_config(store.config).without_accelerators(), store.grid
    levels = np.array(grid.levels)
    rng = np.random.default_rng(config.seed)
    worst = {"threshold_db": 0.0, "required_sir_db": 0.0}

    def stored_at(variable: Variable, index: Index) -> Any:
        return store.read(variable, index[: variable.split])[index[variable.split :]]

    def hold(key: str, error_db: float, point: dict[str, Any]) -> None:
        if not abs(error_db) <= config.tolerance_db:
            raise TableError(
                f"{store.path} is intact, but its {key.removesuffix('_db')} is "
                f"{abs(error_db):.3g} dB from the solver's at {place_of(point)}"
            )
        worst[key] = max(worst[key], abs(float(error_db)))

    for _ in range(_POINTS):
        index, point = _draw_node(grid.threshold_axes, rng)
        stored = stored_at(store.layout.thresholds, index)
        hold("threshold_db", 10 * np.log10(stored / _threshold(config, point)), point)

        index, point = _draw_node(grid.curve_axes, rng)
        wanted = rng.uniform(max(CORE_PD[0], point["pfa"]), CORE_PD[1])
        nearest = np.abs(levels - level(wanted, point["pfa"])).argmin()
        pd = float(pd_at(levels[nearest], point["pfa"]))
        stored = stored_at(store.layout.curves, index)[nearest]
        hold("required_sir_db", stored - _required_sir(config, point, pd), point | {"pd": pd})
    return {"digest": store.digest, "points": _POINTS, **worst}


def search(table: str | Path, runner: Runner) -> dict[str, Any]:
    """A fresh accuracy record, which has passed unless the table is shown to break a promise.

    Its `broken` names those promises. A table whose own record has no tails promised none.
    """
    store = open_store(table)
    config, stated = parse_config(store.config), store.records.get("accuracy", {})
    record = accuracy.measure(config, store.path, runner, _FRESH_ATTEMPT)
    factors = {"required_sir": 1, "threshold": 1}
    if "tails" in stated:
        factors["tails"] = TAIL_FACTOR
    broken = [
        promise
        for promise, factor in factors.items()
        if not record[promise]["found_db"] <= factor * config.tolerance_db
    ]
    if not record["pd"]["worst_excess"] <= PD_SLACK:
        broken.append("pd")
    del record["misses"]
    return record | {"passed": not broken, "broken": broken, "tails_judged": "tails" in factors}


def _split(point: dict[str, float]) -> tuple[points.Shared, points.Seas]:
    seas = {name: np.array([value]) for name, value in point.items() if AXES[name].in_block}
    return {name: value for name, value in point.items() if name not in seas}, seas


def _threshold(config: Config, point: dict[str, float]) -> float:
    shared, seas = _split(point)
    interference = points.interference_of(config, shared)
    return float(solve_thresholds(interference, seas["pfa"], seas["cnr_db"], seas["shape"])[0])


def _required_sir(config: Config, point: dict[str, float], pd: float) -> float:
    """By root finding, and so not by the bisection that made the table's curves."""
    shared, seas = _split(point)
    distribution = points.distribution_of(config, shared)
    threshold = np.array([_threshold(config, point)])
    return float(solve_required_sir(distribution, np.array([pd]), threshold=threshold, **seas)[0])


def _draw_node(
    axes: Sequence[Axis], rng: np.random.Generator
) -> tuple[tuple[int, ...], dict[str, Any]]:
    index = tuple(int(rng.integers(len(axis.nodes))) for axis in axes)
    return index, node_at(axes, index)
