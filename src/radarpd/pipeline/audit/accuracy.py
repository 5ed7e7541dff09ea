"""Measuring a finished table against the solver, through the query path, at fresh points."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from radarpd import solver
from radarpd._json import strict
from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.domain import draw_points
from radarpd.pipeline.solve.blocks import pulse_cost
from radarpd.table import Table
from radarpd.table.storage.store import open_store

_PD_SLACK = 0.001
_TAIL_PD = np.array([0.003, 0.02, 0.997])
_MISSES_KEPT = 16
_KEPT_BYTES = 16e6
"""Points come in order of pulses and kappa, so a worker needs only a part of a large table."""


def measure(config: Config, store_path: Path, runner: Runner, attempt: int) -> dict[str, Any]:
    """The table's "accuracy" record. Each `attempt` draws points of its own."""
    store, generator = open_store(store_path), np.random.default_rng([config.seed, 1, attempt])
    count = int(np.clip(math.prod(store.grid.curve_shape[:-1]) // 250, 200, 3000))
    # In turn: random points, cell centres, centres of edges and faces, and corners or near them.
    kind = np.arange(count) % 4
    at_ends = np.array([0, 0, 0.5, 0.85])[kind]
    points = np.unique(
        draw_points(list(store.grid.curve_axes), at_ends, generator, kind > 0), axis=0
    )

    lowest = np.maximum(0.05, points[:, [config.column("pfa")]] + 0.005)
    shares = np.column_stack(
        [np.zeros(len(points)), generator.random(len(points)), np.ones(len(points))]
    )
    errors = runner.map(
        partial(_errors, config, store.path, store.digest),
        list(zip(points, lowest + (0.99 - lowest) * shares, strict=True)),
        label="Measuring accuracy",
        costs=[pulse_cost(config, pulses) for pulses in points[:, config.column("pulses")]],
    )
    sir_db, threshold_db, pd_excess, log_pfa_ratio, worst_pd = np.array(list(errors)).T

    def where(row: int | np.intp) -> dict[str, float | str]:
        return strict(dict(zip(config.axes, points[row], strict=True)))

    def summary(values: Floats) -> dict[str, Any]:
        worst, p99 = float(values.max()), float(np.percentile(values, 99))
        return {"worst_db": worst, "p99_db": p99, "where": where(values.argmax())}

    load = np.maximum(np.maximum(sir_db, threshold_db) / config.tolerance_db, pd_excess / _PD_SLACK)
    worst_first, pfa_row = np.argsort(-load, kind="stable"), np.abs(log_pfa_ratio).argmax()
    passed, required_sir = bool((load <= 1).all()), summary(sir_db)
    required_sir["where"]["pd"] = float(worst_pd[sir_db.argmax()])
    return {
        "passed": passed,
        "tolerance_db": config.tolerance_db,
        "points": len(points),
        "required_sir": required_sir,
        "threshold": summary(threshold_db),
        "pd": {"worst_excess": float(pd_excess.max()), "where": where(pd_excess.argmax())},
        "pfa": {"worst_ratio": math.exp(log_pfa_ratio[pfa_row]), "where": where(pfa_row)},
        # Near misses too, so that the next round is not failed by their neighbours.
        "misses": [] if passed else [where(i) for i in worst_first[:_MISSES_KEPT] if load[i] > 0.6],
    }


def describe(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The record as rows of a label and a sentence."""

    def place(key: str) -> str:
        return ", ".join(f"{name}={float(x):.4g}" for name, x in record[key]["where"].items())

    def errors(key: str) -> str:
        worst, p99 = record[key]["worst_db"], record[key]["p99_db"]
        return f"99th percentile {p99:.2g} dB; worst {worst:.2g} dB, at {place(key)}"

    verdict = "met" if record["passed"] else "missed"
    return [
        (
            "Tolerance",
            f"{record['tolerance_db']:g} dB, {verdict} at {record['points']} fresh points "
            "(a measurement, not a proof)",
        ),
        ("Required SIR error", errors("required_sir")),
        ("Threshold error", errors("threshold")),
        (
            "Pd in the tails",
            f"at most {record['pd']['worst_excess']:.2g} beyond the tolerance band "
            f"({_PD_SLACK:g} is allowed)",
        ),
        (
            "Real Pfa",
            f"at worst {record['pfa']['worst_ratio']:.4g} times that asked, at {place('pfa')}",
        ),
    ]


@lru_cache(maxsize=1)
def _table(path: Path, digest: str) -> Table:
    return Table(open_store(path), kept_bytes=_KEPT_BYTES)


def _errors(config: Config, path: Path, digest: str, task: tuple[Any, Floats]) -> tuple[float, ...]:
    table, pd, scenario = (
        _table(path, digest),
        task[1],
        dict(zip(config.axes, task[0], strict=True)),
    )
    pfa = scenario.pop("pfa")
    tail_pd = pfa + (1 - pfa) * _TAIL_PD
    threshold = table.threshold(pfa, **scenario)
    sir_db, tail_sir_db = table.required_sir([pd, tail_pd], pfa, **scenario)
    scenario |= config.options
    exact = solver.threshold(pfa, **scenario)
    sir_errors = np.abs(solver.required_sir(pd, pfa, **scenario) - sir_db)
    band = tail_sir_db + np.array([[-config.tolerance_db], [config.tolerance_db]])
    low, high = solver.survival(exact, band, **scenario)
    return (
        sir_errors.max(),
        abs(10 * math.log10(threshold / exact)),
        np.maximum(low - tail_pd, tail_pd - high).max(initial=0),
        math.log(max(solver.survival(threshold, -np.inf, **scenario), 1e-300) / pfa),
        pd[sir_errors.argmax()],
    )
