"""The tests of the table's Pd: is it the true Pd of some SIR within the allowance?

With a the allowance, the table promises Pd(s - a) - slack <= table(s) <= Pd(s + a) + slack. Each
inequality gets an exact one-sided binomial test. See docs/checks.md, "The table's Pd".
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.pipeline.audit.gate.verdicts import FAMILY_RATE
from radarpd.pipeline.plan.promise import PD_SLACK


@dataclass(frozen=True)
class TableCurve:
    """What the table says at a few SIRs of one scenario."""

    sir_db: Floats
    pd: Floats
    allowance_db: float

    @property
    def sirs_to_simulate(self) -> Floats:
        """Three rows: the SIRs less the allowance, the SIRs, and the SIRs plus the allowance."""
        return self.sir_db + self.allowance_db * np.array([[-1], [0], [1]])


def check_table_pd(
    curve: TableCurve, detections: np.ndarray, draws: int, scenarios: int
) -> tuple[dict[str, Any], str | None]:
    """What was simulated, and the fault if there is one.

    `detections` are the counts at `curve.sirs_to_simulate`, and the gate has so many `scenarios`.
    """
    at_weaker, at_stated, at_stronger = detections
    simulated, errors = proportions(at_stated, draws)
    chance_of_so_many = special.bdtrc(at_weaker - 1, draws, (curve.pd + PD_SLACK).clip(0, 1))
    chance_of_so_few = special.bdtr(at_stronger, draws, (curve.pd - PD_SLACK).clip(0, 1))
    chances = np.minimum(chance_of_so_many, chance_of_so_few)
    tests = 2 * curve.pd.size * scenarios

    fault = None
    worst = int(chances.argmin())
    if not chances[worst] >= FAMILY_RATE / tests:
        fault = (
            f"at sir_db={curve.sir_db[worst]:.4g} the table gives Pd {curve.pd[worst]:.4f} and "
            f"simulation {simulated[worst]:.4f} ± {errors[worst]:.4f}, "
            f"which {curve.allowance_db:.3g} dB does not explain"
        )
    return {"draws": draws, "simulated": simulated, "standard_error": errors}, fault


def proportions(detections: np.ndarray, draws: int) -> tuple[Floats, Floats]:
    """The simulated Pd, and its binomial standard error."""
    pd = detections / draws
    return pd, np.sqrt(pd * (1 - pd) / draws)
