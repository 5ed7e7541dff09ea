"""All the gate's tests at one point. This is the task that a worker runs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from radarpd import solver
from radarpd._json import strict
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import EXACT_METHODS
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.gate.effort import Effort, is_too_slow
from radarpd.pipeline.audit.gate.false_alarms import check_thresholds
from radarpd.pipeline.audit.gate.pooling import BiasTest, Trial
from radarpd.pipeline.audit.gate.scenarios import LONG_DWELL_PULSES, CheckPoint, scenario_at
from radarpd.pipeline.audit.gate.solver_pd import SolverCurve, tested_pd
from radarpd.pipeline.audit.gate.table_pd import TableCurve, check_table_pd, proportions
from radarpd.pipeline.audit.gate.verdicts import FAMILY_RATE, require_finite
from radarpd.pipeline.audit.in_words import describe_bias
from radarpd.pipeline.config.table_config import Config
from radarpd.simulation.sampling import count_detections
from radarpd.table import Table

_SEED_STREAM = 3
"""Keeps these random numbers apart from the others that a build takes from the config's seed."""


@dataclass
class Outcome:
    """What the tests at one point found."""

    point: CheckPoint
    fault: str | None = None
    """The first, if there were several."""
    pfa: dict[str, Any] | None = None
    pd: dict[str, Any] | None = None
    solver: dict[str, Any] | None = None
    """These three are parts of the record. Each is None if its test was not made."""
    trial: Trial | None = None

    def record(self) -> dict[str, Any]:
        place = {"where": self.point.where, "kind": self.point.kind}
        tests = {"pfa": self.pfa, "pd": self.pd, "solver": self.solver}
        return strict(place | {"passed": self.fault is None} | tests)


def check_scenario(config: Config, table: Table, effort: Effort, point: CheckPoint) -> Outcome:
    """A number that is not finite, or not known well enough, is a fault like any other."""
    outcome = Outcome(point)
    try:
        _run_tests(config, table, effort, outcome)
    except ConvergenceError as error:
        outcome.fault = outcome.fault or str(error)
    return outcome


def reference_keywords(config: Config, point: CheckPoint) -> dict[str, Any]:
    """For the solver as a judge, with none of the accelerators that filled the table."""
    return {**point.where, **config.options, "method": "reference"}


def _run_tests(config: Config, table: Table, effort: Effort, outcome: Outcome) -> None:
    point = outcome.point
    scenario = scenario_at(config, point.where)
    rng = np.random.default_rng([config.seed, _SEED_STREAM, point.index])

    # Every Pd is simulated at the solver's threshold, which the first tests confirm. The table's
    # may be off by the tolerance, and to allow for that twice would hide small shifts.
    reference = reference_keywords(config, point)
    threshold = solver.threshold(**reference)
    _require_threshold("the solver's threshold", threshold)
    threshold_allowance_db, sir_allowance_db = _allowances_db(config, reference, threshold)
    table_threshold, table_curve = _read_table(table, point, sir_allowance_db)

    outcome.pfa, outcome.fault = check_thresholds(
        scenario, point.where["pfa"], table_threshold, threshold, threshold_allowance_db, rng
    )

    exact: dict[str, Any] = {"draws": 0, "simulated": None, "standard_error": None}
    table_fault = solver_fault = None
    if not is_too_slow(scenario):
        trial = Trial.plan(SolverCurve.solve(reference, threshold), scenario, effort)
        sir_db = np.vstack([table_curve.sirs_to_simulate, trial.curve.sir_db])
        detections = count_detections(scenario, threshold, sir_db, trial.draws, rng)
        exact, table_fault = check_table_pd(
            table_curve, detections[:-1], trial.draws, effort.scenarios
        )
        outcome.solver, solver_fault = _check_solver_pd(trial, detections[-1], effort.scenarios)
        outcome.trial = trial
    outcome.fault = outcome.fault or solver_fault or table_fault

    outcome.pd = {
        "sir_db": table_curve.sir_db,
        "table": table_curve.pd,
        "allowance_db": sir_allowance_db,
        **exact,
        **_first_principles(scenario, threshold, table_curve.sir_db, effort, rng),
        "passed": table_fault is None,
    }


def _allowances_db(
    config: Config, reference: dict[str, Any], threshold: float
) -> tuple[float, float]:
    """For the table's threshold and its SIR: the tolerance, plus an approximate method's error."""
    method = config.options["method"]
    if method in EXACT_METHODS:
        return config.tolerance_db, config.tolerance_db
    approximate, pd = reference | {"method": method}, tested_pd(reference["pfa"])
    approximate_threshold = solver.threshold(**approximate)
    _require_threshold(f"the threshold by method {method}", approximate_threshold)
    threshold_error_db = abs(10 * math.log10(approximate_threshold / threshold))
    sir_errors_db = solver.required_sir(pd, **approximate) - solver.required_sir(pd, **reference)
    require_finite(f"the error of method {method} in the required SIR", sir_errors_db)
    sir_error_db = float(np.abs(sir_errors_db).max())
    return config.tolerance_db + threshold_error_db, config.tolerance_db + sir_error_db


def _read_table(table: Table, point: CheckPoint, allowance_db: float) -> tuple[float, TableCurve]:
    """Its threshold and its curve, by the calls that a user makes."""
    where: dict[str, Any] = point.where
    bound = table.bind(**where)  # chunks then stream through, however large the table
    threshold = bound.threshold()
    _require_threshold("the table's threshold", threshold)
    sir_db = bound.required_sir(tested_pd(where["pfa"]))
    require_finite("the table's required SIR", sir_db)
    pd = bound.pd(sir_db)
    require_finite("the table's Pd", pd)
    return threshold, TableCurve(sir_db, pd, allowance_db)


def _require_threshold(what: str, threshold: float) -> None:
    require_finite(what, threshold)
    if threshold <= 0:
        raise ConvergenceError(f"{what} is not positive ({threshold:g})")


def _check_solver_pd(
    trial: Trial, detections: np.ndarray, scenarios: int
) -> tuple[dict[str, Any], str | None]:
    """The test at this scenario alone, which finds a fault that the pool would dilute."""
    simulated = detections / trial.draws
    verdict = BiasTest([trial], FAMILY_RATE / scenarios).record([simulated])
    record = {"sir_db": trial.curve.sir_db, "pd": trial.curve.pd(), "simulated": simulated}
    return record | verdict, None if verdict["passed"] else describe_bias(verdict)


def _first_principles(
    scenario: Scenario, threshold: float, sir_db: Floats, effort: Effort, rng: np.random.Generator
) -> dict[str, Floats | None]:
    """The voltage-level model's Pd. It is another model than the table's, so it is not gated."""
    if scenario.pulses > LONG_DWELL_PULSES and not is_too_slow(scenario):
        return {"first_principles": None, "first_principles_error": None}
    draws = effort.first_principles_draws(scenario)
    detections = count_detections(scenario, threshold, sir_db, draws, rng, first_principles=True)
    pd, errors = proportions(detections, draws)
    return {"first_principles": pd, "first_principles_error": errors}
