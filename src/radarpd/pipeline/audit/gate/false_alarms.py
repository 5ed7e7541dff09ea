"""The tests of the table's threshold and the solver's: does each give the Pfa asked?

The real rate r of a threshold, and its standard error e, come from importance sampling. It is
surely not the Pfa asked if |r - Pfa| > 6 e + 0.003 Pfa. An estimate too noisy for that to mean
anything is repeated, and if it stays so the test fails. See docs/checks.md, "Thresholds".
"""

import math
from typing import Any

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.gate.effort import false_alarm_draws
from radarpd.pipeline.audit.gate.verdicts import require_finite
from radarpd.simulation.importance import Estimate, FalseAlarms

_STANDARD_ERRORS = 6.0
"""Under a normal law, 4.7 would keep the tests of 32 scenarios within `FAMILY_RATE`. The rest is
margin for skewed weights, which benchmarks/cfar_errors.py measures."""
_RELATIVE_SLACK = 0.003
"""Of Pfa: what weights too rare to show in the standard error could add. Chosen by trial."""
_MOST_RELATIVE_ERROR = 0.05
"""With this standard error the margin is 30%, so half or twice the Pfa is still well beyond it."""
_MOST_REPEATS = 32
"""Enough for estimates with a standard error of 28%. The worst that benchmarks/cfar_errors.py
finds is 8.2%, which would be 12% with the fewest draws that the gate makes."""


def check_thresholds(
    scenario: Scenario,
    pfa: float,
    table_threshold: float,
    solver_threshold: float,
    allowance_db: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Any], str | None]:
    """The scenario's "pfa" record, and the fault if there is one."""
    sampler = FalseAlarms(scenario)

    def rate_at(threshold: float) -> Estimate:
        return _precise_rate(sampler, threshold, pfa, false_alarm_draws(scenario), rng)

    fault = None
    table_rate = rate_at(table_threshold)
    if side := _side_of(pfa, table_rate):
        # Move it towards the right one by all that is allowed, and see whether it gets there.
        moved = table_threshold * 10 ** (side * allowance_db / 10)
        if _side_of(pfa, rate_at(moved)) == side:
            fault = (
                f"the table's threshold {table_threshold:.6g} gives Pfa {_text(table_rate)}, "
                f"which {allowance_db:.3g} dB does not explain"
            )
    if fault is None:
        solver_rate = rate_at(solver_threshold)
        if _side_of(pfa, solver_rate):
            fault = f"the solver's threshold {solver_threshold:.6g} gives Pfa {_text(solver_rate)}"
    record = {
        "asked": pfa,
        "threshold": table_threshold,
        "simulated": table_rate.value,
        "standard_error": table_rate.standard_error,
        "allowance_db": allowance_db,
        "passed": fault is None,
    }
    return record, fault


def _precise_rate(
    sampler: FalseAlarms, threshold: float, pfa: float, draws: int, rng: np.random.Generator
) -> Estimate:
    """The mean of as many independent estimates as it takes to compare the rate with `pfa`."""
    total = total_variance = 0.0
    for repeats in range(1, _MOST_REPEATS + 1):
        value, error = sampler.estimate(threshold, draws, rng)
        require_finite(f"the simulated Pfa of the threshold {threshold:.6g}", value)
        require_finite("the standard error of the simulated Pfa", error)
        total += value
        total_variance += error * error
        rate = Estimate(total / repeats, math.sqrt(total_variance) / repeats)
        if rate.standard_error <= _MOST_RELATIVE_ERROR * max(rate.value, pfa):
            return rate
    raise ConvergenceError(
        f"the simulation is too weak to tell: after {_MOST_REPEATS} estimates, the threshold "
        f"{threshold:.6g} gives Pfa {_text(rate)}"
    )


def _side_of(pfa: float, rate: Estimate) -> int:
    """1 if the rate is surely above `pfa`, -1 if it is surely below, and otherwise 0."""
    if abs(rate.value - pfa) <= _STANDARD_ERRORS * rate.standard_error + _RELATIVE_SLACK * pfa:
        return 0
    return 1 if rate.value > pfa else -1


def _text(rate: Estimate) -> str:
    return f"{rate.value:.3g} ± {rate.standard_error:.1g}"
