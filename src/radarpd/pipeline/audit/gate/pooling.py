"""The test of the solver's Pd over one scenario or many, and the least bias that it catches.

Scenario i has n_i draws, a mean score m_i, the solver's value of that p_i, and a slope g_i. The
estimate of the solver's bias, in dB, is

    b = sum of w_i (m_i - p_i) / g_i,

with weights w_i that add up to 1. It is positive if the solver asks for too much SIR. The weights
and slopes are fixed before any draw, so b is a sum of independent bounded terms, whose mean is 0
for a correct solver however the curves bend. Bernstein's inequality then gives limits that hold
for any number of draws. See docs/checks.md, "The solver's Pd".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.gate.effort import Effort
from radarpd.pipeline.audit.gate.solver_pd import (
    AIM_DB,
    SOLVER_ALLOWANCE_DB,
    SOLVER_ALLOWANCE_PD,
    SolverCurve,
)
from radarpd.pipeline.audit.gate.verdicts import FAMILY_RATE

_POWER_ERRORS = float(special.ndtri(19 / 20))
"""An estimate whose mean is so many standard errors past a limit is past it 19 times in 20."""
_LIMIT_ERRORS = math.sqrt(2 * math.log(2 / FAMILY_RATE))
"""The pooled test's limit, in standard errors, when the draws are many."""
_AIMED_ERROR_DB = AIM_DB / (_LIMIT_ERRORS + _POWER_ERRORS)
"""The standard error with which the pooled test catches a bias of `AIM_DB`."""


@dataclass(frozen=True)
class Trial:
    """One scenario's part in the test, as it is fixed before any draw."""

    curve: SolverCurve
    draws: int

    @classmethod
    def plan(cls, curve: SolverCurve, scenario: Scenario, effort: Effort) -> "Trial":
        """With enough draws for its share of the aim, if they are affordable."""
        wanted = (curve.one_draw_error_db / _share_of_aim_db(effort.scenarios)) ** 2
        return cls(curve, effort.exact_draws(scenario, wanted))

    @property
    def error_db(self) -> float:
        return self.curve.one_draw_error_db / math.sqrt(self.draws)


class BiasTest:
    """A two-sided test, which fails a correct solver with a chance of at most `rate`."""

    def __init__(self, trials: Sequence[Trial], rate: float) -> None:
        self._curves = [trial.curve for trial in trials]
        self._solver_scores = np.array([curve.mean_score() for curve in self._curves])
        self._draws = np.array([trial.draws for trial in trials])
        self._log_odds_against = math.log(2 / rate)
        # Weights go as one over the variance, but none for being better than the aim needs.
        # Otherwise one steep curve would outweigh the rest, and hide a fault that spares it.
        errors_db = [max(trial.error_db, _share_of_aim_db(len(trials))) for trial in trials]
        weights = 1 / np.square(errors_db)
        self._db_per_score = weights / weights.sum() / [curve.slope for curve in self._curves]
        self.limits_db = self._limit_db(-1), self._limit_db(1)

    def bias_db(self, pd: Sequence[Floats]) -> float:
        """The estimate b, from each trial's simulated Pd at its curve's SIRs."""
        return float(self._db_per_score @ (np.mean(pd, axis=1) - self._solver_scores))

    def passes(self, pd: Sequence[Floats]) -> bool:
        return self.limits_db[0] <= self.bias_db(pd) <= self.limits_db[1]

    def record(self, pd: Sequence[Floats]) -> dict[str, Any]:
        return {
            "passed": self.passes(pd),
            "bias_db": self.bias_db(pd),
            "standard_error_db": self._error_db(0.0),
            "limits_db": self.limits_db,
            "detectable_bias_db": self.detectable_bias_db(),
        }

    def detectable_bias_db(self) -> float:
        """The least shift of the curves, either way, that fails 19 times in 20, or inf."""

        def margin_db(size_db: float) -> float:
            return min(
                side * (self._expected_db(side * size_db) - limit_db)
                - _POWER_ERRORS * self._error_db(side * size_db)
                for side, limit_db in zip((-1, 1), self.limits_db, strict=True)
            )

        widest_db = max(curve.shifts_db[-1] for curve in self._curves)
        if not margin_db(widest_db) > 0:
            return math.inf
        return float(optimize.brentq(margin_db, SOLVER_ALLOWANCE_DB, widest_db, rtol=1e-4))

    def _limit_db(self, side: int) -> float:
        """The mean of b with all that the solver is allowed, and Bernstein's bound beyond that."""
        shift_db = side * SOLVER_ALLOWANCE_DB
        variance = self._error_db(shift_db) ** 2
        largest_term = (self._db_per_score / self._draws).max()
        skew_db = largest_term * self._log_odds_against / 3
        chance_db = skew_db + math.sqrt(skew_db**2 + 2 * variance * self._log_odds_against)
        slack_db = SOLVER_ALLOWANCE_PD * self._db_per_score.sum()
        return self._expected_db(shift_db) + side * float(chance_db + slack_db)

    def _expected_db(self, shift_db: float) -> float:
        """The mean of b, if the true Pd at each SIR is the solver's at `shift_db` more."""
        return self.bias_db([curve.pd(shift_db) for curve in self._curves])

    def _error_db(self, shift_db: float) -> float:
        """Its standard error then."""
        variances = [curve.score_variance(shift_db) for curve in self._curves] / self._draws
        return math.sqrt(self._db_per_score**2 @ variances)


def _share_of_aim_db(scenarios: int) -> float:
    """The standard error that each of so many scenarios needs, for their mean to reach the aim."""
    return _AIMED_ERROR_DB * math.sqrt(scenarios)
