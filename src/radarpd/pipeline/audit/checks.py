"""The Monte Carlo gate: a stored table, read as users read it, against simulation."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from radarpd import solver
from radarpd._json import strict
from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.check_points import (
    LONG_DWELL,
    SLOWEST_NS,
    choose_points,
    draw_ns,
    scenario_at,
    window_ns,
)
from radarpd.pipeline.audit.in_words import place_of
from radarpd.pipeline.audit.opening import audited
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.simulation.importance import FalseAlarms
from radarpd.simulation.sampling import count_detections
from radarpd.table import Table
from radarpd.table.storage.store import open_store

_FALSE_FAILURE_RATE = 1e-3
"""Half goes to the exact binomial tests of Pd, and half covers the tests of Pfa."""
_PFA_SIGMAS = 6.0
"""Half the rate needs 4.5; the rest is margin for the skew of importance weights."""
_PFA_DRAWS, _PFA_BUDGET_NS = 8000, 3e8
_PFA_SLACK = 0.003
"""Of Pfa: what weights too rare to show in the standard error could add."""
_PD_SLACK = 0.001
_PD_STEPS = np.array([0.1, 0.5, 0.9])
_FEWEST_DRAWS, _MOST_DRAWS = 500, 100_000


@dataclass(frozen=True)
class _Claim:
    """What the table says at one point."""

    index: int
    kind: str
    point: dict[str, float]
    threshold: float
    sir_db: Floats
    pd: Floats


def run_checks(config: Config, store_path: str | Path, runner: Runner) -> dict[str, Any]:
    """The table's "checks" record. It depends on the config's seed, and not on the runner."""
    table = audited(open_store(store_path))
    curves = math.prod(table.grid.curve_shape[:-1])
    points = choose_points(config, table, int(np.clip(curves**0.3, 8, 32)))
    chance = _FALSE_FAILURE_RATE / 2 / (2 * _PD_STEPS.size * len(points))
    budget_ns = 1.5e8 if curves > 2000 else 6e7
    results = list(
        runner.map(
            partial(_check, config, table, chance, budget_ns),
            [(index, *each) for index, each in enumerate(points)],
            label="Checking by simulation",
            costs=[1 + point["pulses"] / 16 for _, point in points],
        )
    )
    scenarios = [scenario for scenario, _ in results]
    failure = next((failure for _, failure in results if failure), None)
    return {
        "passed": failure is None,
        "failure": failure,
        "false_failure_rate": _FALSE_FAILURE_RATE,
        "tolerance_db": config.tolerance_db,
        "scenarios": scenarios,
        "first_principles": _worst_first_principles(scenarios),
        "notes": _notes(config, scenarios),
    }


def _claim(table: Table, index: int, kind: str, point: dict[str, float]) -> _Claim:
    query: dict[str, Any] = point
    bound = table.bind(**query)  # chunks then stream through, however large the table
    sir_db = bound.required_sir(point["pfa"] + (1 - point["pfa"]) * _PD_STEPS)
    return _Claim(index, kind, point, bound.threshold(), sir_db, bound.pd(sir_db))


def _check(
    config: Config, table: Table, chance: float, budget_ns: float, task: tuple[Any, ...]
) -> tuple[dict[str, Any], str | None]:
    """One scenario's record, and its failure if it has one."""
    claim = _claim(table, *task)
    rng = np.random.default_rng([config.seed, 3, claim.index])
    scenario, pfa = scenario_at(config, claim.point), claim.point["pfa"]
    own: dict[str, Any] = {**claim.point, **config.options}
    exact = {**own, "method": "sdp"}
    # Pd is defined at the threshold that truly gives pfa, which `_check_pfa` confirms by sampling.
    threshold = solver.threshold(**exact)
    threshold_db = sir_db = 0.0
    if config.options["method"] != "sdp":
        threshold_db = abs(10 * math.log10(solver.threshold(**own) / threshold))
        wanted = pfa + (1 - pfa) * _PD_STEPS
        errors = solver.required_sir(wanted, **own) - solver.required_sir(wanted, **exact)
        sir_db = float(np.abs(errors).max())
    alarms, pfa_fault = _check_pfa(
        claim, scenario, threshold, config.tolerance_db + threshold_db, rng
    )
    detections, pd_fault = _check_pd(
        claim, scenario, threshold, config.tolerance_db + sir_db, chance, budget_ns, rng
    )
    where = strict(claim.point)
    fault = pfa_fault or pd_fault
    record = {
        "where": where,
        "kind": claim.kind,
        "passed": fault is None,
        "pfa": {**alarms, "passed": pfa_fault is None},
        "pd": {**detections, "passed": pd_fault is None},
    }
    return record, fault and f"the Monte Carlo check failed at {place_of(where)}: {fault}"


def _check_pfa(
    claim: _Claim, scenario: Scenario, exact: float, allowance_db: float, rng: np.random.Generator
) -> tuple[dict[str, Any], str | None]:
    pfa, sampler = claim.point["pfa"], FalseAlarms(scenario)
    draws = int(np.clip(_PFA_BUDGET_NS / (1 + 2.5 * window_ns(scenario)), 1000, _PFA_DRAWS))

    def side(threshold: float) -> int:
        """1 if the threshold's rate is surely above pfa, -1 if surely below, else 0."""
        rate, error = sampler.estimate(threshold, draws, rng)
        margin = _PFA_SIGMAS * error + _PFA_SLACK * pfa
        return int(rate - margin > pfa) - int(rate + margin < pfa)

    rate, error = sampler.estimate(claim.threshold, draws, rng)
    direction, fault = 1 if rate > pfa else -1, None
    if side(claim.threshold * 10 ** (direction * allowance_db / 10)) == direction:
        fault = (
            f"the table's threshold {claim.threshold:.6g} gives Pfa {rate:.3g} ± {error:.1g}, "
            f"which {allowance_db:.3g} dB does not explain"
        )
    elif side(exact):
        fault = f"the solver's threshold {exact:.6g} does not give this Pfa"
    record = {
        "asked": pfa,
        "threshold": claim.threshold,
        "simulated": rate,
        "standard_error": error,
        "allowance_db": allowance_db,
    }
    return record, fault


def _check_pd(
    claim: _Claim,
    scenario: Scenario,
    threshold: float,
    allowance_db: float,
    chance: float,
    budget_ns: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Any], str | None]:
    cost = draw_ns(scenario)
    draws = int(np.clip(budget_ns / cost, _FEWEST_DRAWS, _MOST_DRAWS)) * (cost <= SLOWEST_NS)
    simulated = errors = physical = physical_errors = fault = None
    if draws:
        band = claim.sir_db + allowance_db * np.array([[-1], [0], [1]])
        low, middle, high = count_detections(scenario, threshold, band, draws, rng)
        simulated, errors = _proportions(middle, draws)
        too_many = special.bdtrc(low - 1, draws, (claim.pd + _PD_SLACK).clip(0, 1))
        too_few = special.bdtr(high, draws, (claim.pd - _PD_SLACK).clip(0, 1))
        chances = np.minimum(too_many, too_few)
        at = int(chances.argmin())
        if not chances[at] >= chance:
            fault = (
                f"at sir_db={claim.sir_db[at]:.4g} the table gives Pd {claim.pd[at]:.4f} and "
                f"simulation {simulated[at]:.4f} ± {errors[at]:.4f}, "
                f"which {allowance_db:.3g} dB does not explain"
            )
    if scenario.pulses <= LONG_DWELL or not draws:
        cost = 300 * scenario.pulses + window_ns(scenario)
        count = int(np.clip(budget_ns / cost, _FEWEST_DRAWS, _MOST_DRAWS // 2))
        hits = count_detections(scenario, threshold, claim.sir_db, count, rng, True)
        physical, physical_errors = _proportions(hits, count)
    record = {
        "draws": draws,
        "sir_db": claim.sir_db.tolist(),
        "table": claim.pd.tolist(),
        "simulated": simulated,
        "standard_error": errors,
        "first_principles": physical,
        "first_principles_error": physical_errors,
        "allowance_db": allowance_db,
    }
    return record, fault


def _proportions(hits: np.ndarray, draws: int) -> tuple[list[float], list[float]]:
    share = hits / draws
    return share.tolist(), np.sqrt(share * (1 - share) / draws).tolist()


def _worst_first_principles(scenarios: list[dict[str, Any]]) -> dict[str, Any] | None:
    found = []
    for scenario in scenarios:
        own = scenario["pd"]
        if own["first_principles"]:
            # Against the exact sampler, since on a steep curve the table's tolerance would show.
            differences = np.subtract(own["first_principles"], own["simulated"] or own["table"])
            errors = np.hypot(own["first_principles_error"], own["standard_error"] or 0)
            found += [
                {"worst_difference": x, "standard_error": error, "where": scenario["where"]}
                for x, error in zip(differences.tolist(), errors.tolist(), strict=True)
            ]
    return max(found, key=lambda entry: abs(entry["worst_difference"]), default=None)


def _notes(config: Config, scenarios: list[dict[str, Any]]) -> list[str]:
    model, method = config.options["model"], config.options["method"]
    notes = [
        f"Pd is gated on an exact sampler of the {model} model, at the threshold that "
        "importance sampling confirms for each Pfa. The first-principles model is a different "
        "model: its Pd is reported, and not gated."
    ]
    if cfar := config.options.get("cfar"):
        notes.append(
            f"The detector is {cfar} CFAR, so each threshold is a multiplier. Every draw forms its "
            f"own window, from simulated cells with {config.options['reference_texture']} texture."
        )
    if method != "sdp":
        pd, pfa = (max(s[key]["allowance_db"] for s in scenarios) for key in ("pd", "pfa"))
        notes.append(
            f"Method {method} is approximate. Its own error against the exact method "
            f"widens the allowance at each point, to at most {pd:.3g} dB in SIR and {pfa:.3g} dB "
            "in the threshold."
        )
    if skipped := sum(not scenario["pd"]["draws"] for scenario in scenarios):
        notes.append(
            f"At {skipped} of {len(scenarios)} points the exact sampler is too slow for this "
            "kappa and so many correlated pulses. There only the threshold is gated, and Pd is "
            "compared with the first-principles model."
        )
    return notes
