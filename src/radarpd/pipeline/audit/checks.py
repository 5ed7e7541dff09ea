"""The Monte Carlo gate: a stored table, and the solver behind it, against simulation.

This file hands out the scenarios and makes the record. The tests are in `gate/`, and their method
is in docs/checks.md.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from radarpd._json import strict
from radarpd.model.parameters import EXACT_METHODS
from radarpd.pipeline.audit.gate.effort import Effort
from radarpd.pipeline.audit.gate.one_scenario import Outcome, check_scenario
from radarpd.pipeline.audit.gate.pooling import BiasTest
from radarpd.pipeline.audit.gate.scenarios import choose_points
from radarpd.pipeline.audit.gate.verdicts import FALSE_FAILURE_RATE, FAMILY_RATE
from radarpd.pipeline.audit.in_words import describe_bias, place_of
from radarpd.pipeline.audit.opening import audited
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.table.storage.store import open_store

Record = dict[str, Any]

_PULSES_TO_DOUBLE_A_TASK = 16
"""A rough figure, which only sizes the batches and the estimate of the time left."""


def run_checks(config: Config, store_path: str | Path, runner: Runner) -> Record:
    """The table's "checks" record, as strict JSON. It depends on the seed, not on the runner."""
    table = audited(open_store(store_path))
    effort = Effort.for_table(curves=math.prod(table.grid.curve_shape[:-1]))
    points = choose_points(config, table.grid.curve_axes, effort.scenarios)
    effort = replace(effort, scenarios=len(points))  # a small table may hold fewer
    outcomes = list(
        runner.map(
            partial(check_scenario, config, table, effort),
            points,
            label="Checking by simulation",
            costs=[1 + point.where["pulses"] / _PULSES_TO_DOUBLE_A_TASK for point in points],
        )
    )
    scenarios = [outcome.record() for outcome in outcomes]
    pooled = _pooled(outcomes)
    detectable_bias_db = _detectable_bias_db(outcomes, pooled)
    failure = _first_failure(outcomes, pooled, detectable_bias_db)
    record = {
        "passed": failure is None,
        "failure": failure,
        "false_failure_rate": FALSE_FAILURE_RATE,
        "tolerance_db": config.tolerance_db,
        "detectable_bias_db": detectable_bias_db,
        "pooled": pooled,
        "scenarios": scenarios,
        "first_principles": _worst_first_principles(scenarios),
        "notes": _notes(config, scenarios),
    }
    return strict(record)


def _pooled(outcomes: Sequence[Outcome]) -> Record | None:
    """The test of the solver over all the scenarios at which Pd is gated, if there are any."""
    trials = [outcome.trial for outcome in outcomes if outcome.trial]
    if not trials:
        return None
    simulated = [outcome.solver["simulated"] for outcome in outcomes if outcome.solver]
    return BiasTest(trials, FAMILY_RATE).record(simulated) | {"scenarios": len(trials)}


def _detectable_bias_db(outcomes: Sequence[Outcome], pooled: Record | None) -> float | None:
    """That of the keenest test, since any one of them fails the gate."""
    if pooled is None:
        return None
    tests = [pooled, *(outcome.solver for outcome in outcomes if outcome.solver)]
    least_db = min(test["detectable_bias_db"] for test in tests)
    if math.isinf(least_db):
        return least_db
    # Rounded up, to two digits, so that the figure as it is printed is true too.
    scale = 10 ** (1 - math.floor(math.log10(least_db)))
    return math.ceil(least_db * scale) / scale


def _first_failure(
    outcomes: Sequence[Outcome], pooled: Record | None, detectable_bias_db: float | None
) -> str | None:
    failed = "the Monte Carlo check failed"
    for outcome in outcomes:
        if outcome.fault is not None:
            return f"{failed} at {place_of(outcome.point.where)}: {outcome.fault}"
    if pooled and not pooled["passed"]:
        return f"{failed} on its scenarios pooled: {describe_bias(pooled)}"
    if detectable_bias_db == math.inf:
        return f"{failed}: it is too weak to tell any shift of the solver's curves from chance"
    return None


def _worst_first_principles(scenarios: Sequence[Record]) -> Record | None:
    """The voltage-level model's largest difference in Pd from the table's model."""
    found = []
    for scenario in scenarios:
        pd = scenario["pd"]
        if not (pd and pd["first_principles"]):
            continue
        # From the exact sampler if it ran, since on a steep curve the table's tolerance would show.
        differences = np.subtract(pd["first_principles"], pd["simulated"] or pd["table"])
        errors = np.hypot(pd["first_principles_error"], pd["standard_error"] or 0)
        found += [
            {"worst_difference": difference, "standard_error": error, "where": scenario["where"]}
            for difference, error in zip(differences, errors, strict=True)
        ]
    return max(found, key=lambda entry: abs(entry["worst_difference"]), default=None)


def _notes(config: Config, scenarios: Sequence[Record]) -> list[str]:
    """For the report: what was gated, and what was not."""
    model, method = config.options["model"], config.options["method"]
    finished = [scenario for scenario in scenarios if scenario["pd"]]
    notes = [
        f"Pd is gated on an exact sampler of the {model} model, at the threshold that "
        "importance sampling confirms for each Pfa. The first-principles model is a different "
        "model: its Pd is reported, and not gated."
    ]
    if cfar := config.options.get("cfar"):
        if "rho_texture" in config.axes:
            texture = (
                "a texture correlated by rho_texture, along the window and across its "
                f"{config.options['guard_cells']} guard cells"
            )
        else:
            texture = f"{config.options['reference_texture']} texture"
        notes.append(
            f"The detector is {cfar} CFAR, so each threshold is a multiplier. Every draw forms a "
            f"new window, from simulated cells with {texture}."
        )
    if method not in EXACT_METHODS and finished:
        sir_db = max(scenario["pd"]["allowance_db"] for scenario in finished)
        threshold_db = max(scenario["pfa"]["allowance_db"] for scenario in finished)
        notes.append(
            f"Method {method} is approximate. Its error against the reference solver widens the "
            f"table's allowance at each point, to at most {sir_db:.3g} dB in SIR and "
            f"{threshold_db:.3g} dB in the threshold. The bias tested is the reference solver's."
        )
    if ungated := sum(not scenario["pd"]["draws"] for scenario in finished):
        note = (
            f"At {ungated} of {len(scenarios)} points the exact sampler is too slow for this "
            "kappa and so many correlated pulses. There only the threshold is gated, and Pd is "
            "compared with the first-principles model."
        )
        if ungated == len(scenarios):
            note += " So no Pd was gated, and a shift of the solver's curves would not be caught."
        notes.append(note)
    return notes
