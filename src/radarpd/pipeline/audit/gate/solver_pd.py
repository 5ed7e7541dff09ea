"""The reference solver's Pd curve at one scenario, and the draws that it takes to test it.

A draw is scored by the share of three SIRs at which it is detected. The mean score less the
solver's mean Pd, over the curve's slope, estimates in dB how far the solver's curve is shifted.
The table plays no part, so neither does its tolerance. See docs/checks.md, "The solver's Pd".
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from radarpd import solver
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.pipeline.audit.gate.verdicts import require_finite

AIM_DB = 0.08
"""The bias that the draws are chosen to catch. The shipped configs promise 0.1 dB."""
SOLVER_ALLOWANCE_DB, SOLVER_ALLOWANCE_PD = 1e-3, 1e-5
"""What a correct solver may be off by, in SIR and then in Pd. Both are well above its stated
errors. The first matters where a curve is a step, since there even a rounding moves Pd."""
_PD_STEPS = np.array([0.1, 0.5, 0.9])
"""Where each curve is tested, as parts of the way from Pfa to 1."""


def tested_pd(pfa: float) -> Floats:
    return pfa + (1 - pfa) * _PD_STEPS


@dataclass(frozen=True)
class SolverCurve:
    """The solver's Pd at the tested SIRs (columns), moved by each of `shifts_db` (rows)."""

    sir_db: Floats
    shifts_db: Floats
    shifted_pd: Floats

    @classmethod
    def solve(cls, parameters: Mapping[str, Any], threshold: float) -> "SolverCurve":
        """`parameters` are the solver's keywords, with `pfa`, and `threshold` gives that Pfa.

        The SIRs are the solver's, since the table's may miss a steep curve altogether. Pd is found
        at the very threshold that is simulated, so an error in that cancels.
        """
        keywords = dict(parameters)
        pfa = keywords.pop("pfa")
        sir_db = solver.required_sir(tested_pd(pfa), pfa, **keywords)
        require_finite("the solver's required SIR", sir_db)
        # Even the fewest draws catch a shift of about a tenth of the curve's width.
        widest_db = 2 * AIM_DB + np.ptp(sir_db) / 4
        upwards = np.array([SOLVER_ALLOWANCE_DB, AIM_DB, widest_db])
        shifts_db = np.concatenate([-upwards[::-1], [0], upwards])
        shifted_pd = solver.survival(threshold, sir_db + shifts_db[:, None], **keywords)
        require_finite("the solver's Pd", shifted_pd.mean(axis=0))
        curve = cls(sir_db, shifts_db, shifted_pd)
        if not curve.slope > 0:
            raise ConvergenceError("the solver's Pd does not rise with the SIR")
        return curve

    def pd(self, shift_db: float = 0.0) -> Floats:
        """Linear between the shifts solved. A curve flattens outwards, so that understates it."""
        return np.array([np.interp(shift_db, self.shifts_db, pd) for pd in self.shifted_pd.T])

    def mean_score(self, shift_db: float = 0.0) -> float:
        return float(self.pd(shift_db).mean())

    def score_variance(self, shift_db: float = 0.0) -> float:
        """An upper bound, for one draw.

        The SIRs share the draw, so their detections are correlated. They are most so if a draw
        that is detected at one SIR is detected at every higher one, as it nearly always is.
        Then two detections have the covariance min(p, q) - p q.
        """
        pd = self.pd(shift_db)
        return max(float((np.minimum.outer(pd, pd) - np.outer(pd, pd)).mean()), 0.0)

    @property
    def slope(self) -> float:
        """Of the mean score, per dB. It is a chord's, so that even a step has a modest one."""
        return (self.mean_score(AIM_DB) - self.mean_score(-AIM_DB)) / (2 * AIM_DB)

    @property
    def one_draw_error_db(self) -> float:
        """The standard error of the shift, estimated from one draw."""
        return math.sqrt(self.score_variance()) / self.slope
