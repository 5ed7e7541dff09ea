"""The figures' parameters. The paper's text gives only those of the worst case."""

import math
from typing import Any

SEA: dict[str, Any] = {
    "sir_db": 10 * math.log10(5),
    "pulses": 10,
    "kappa": 2,
    "rho_target": 0.95,
    "rho_clutter": 0.75,
    "cnr_db": 10.0,
    "shape": 5.0,
}
# The correlation 0+: nonzero, so the rule for an uncorrelated target does not apply, yet below
# rounding, so the target's eigenvectors are the pulses themselves, as in the paper's derivation.
WORST = SEA | {
    "kappa": math.inf,
    "rho_target": 1e-30,
    "rho_clutter": 1.0,
    "cnr_db": math.inf,
    "shape": math.inf,
}
DELTA_MAX = 0.003


def caption(scenario: dict[str, Any]) -> str:
    return (
        "M = {pulses}, κ = {kappa:g}, ρs = {rho_target:g}, ρc = {rho_clutter:g}, "
        "CNR = {cnr_db:g} dB, ν = {shape:g}"
    ).format(**scenario) + (f", SIR = {scenario['sir_db']:.1f} dB" if "sir_db" in scenario else "")
