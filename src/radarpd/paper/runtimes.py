"""The paper's table of run times and errors, on its own workload."""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from radarpd.solver.detection import survival

# Seconds and absolute error. The first method is the reference for the others.
PUBLISHED = {
    ("effective", "sdp"): (5.59, 0.0),
    ("effective", "sp"): (1.45, 3.58e-2),
    ("dmg", "sdp"): (0.94, 3.43e-2),
    ("dmg", "sp"): (0.66, 6.75e-2),
    ("diagonal", "sdp"): (5.13, 1.92e-4),
    ("diagonal", "sp"): (1.12, 3.58e-2),
}
_FIXED: dict[str, Any] = {"pulses": 100, "kappa": 2, "rho_target": 0.95, "rho_clutter": 0.75}


class Row(NamedTuple):
    model: str
    method: str
    seconds: float
    error: float


def measure(draws: int = 100, points: int = 100) -> list[Row]:
    """Each method's time for one curve and its largest error on it, averaged over the draws."""
    totals = np.zeros((len(PUBLISHED), 2))
    ranges = np.random.default_rng(0).uniform([1, 1, 0.5], [10, 10, 1], (draws, 3))
    for model, method in PUBLISHED:  # so that compilation is not timed
        survival(2.0, 0.0, cnr_db=0, shape=5, model=model, method=method, **_FIXED)
    for signal, shape, q in ranges:
        scenario: dict[str, Any] = _FIXED | {
            "sir_db": 10 * math.log10(signal),
            "cnr_db": 10 * math.log10(q / (1 - q)),
            "shape": shape,
        }
        levels, curves = np.linspace(0, _last_level(scenario, 1 + signal), points), []
        for total, (model, method) in zip(totals, PUBLISHED, strict=True):
            start = time.perf_counter()
            curves.append(survival(levels, model=model, method=method, **scenario))
            total += time.perf_counter() - start, np.abs(curves[-1] - curves[0]).max()
    return [Row(*key, *mean) for key, mean in zip(PUBLISHED, totals / draws, strict=True)]


def describe(rows: list[Row]) -> str:
    lines = [
        "| Model | Method | Time (ms) | Published (ms) | Absolute error | Published | Ratio |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for model, method, seconds, error in rows:
        their_seconds, theirs = PUBLISHED[model, method]
        errors = f"{error:.2e} | {theirs:.2e} | {error / theirs:.2f}" if theirs else "reference | |"
        times = f"{1000 * seconds:.1f} | {1000 * their_seconds:.0f}"
        lines.append(f"| {model} | {method} | {times} | {errors} |")
    return "\n".join(lines) + "\n"


def _last_level(scenario: dict[str, Any], mean: float) -> float:
    """Where the survival function has fallen to 1e-3."""
    return brentq(lambda v: math.log(1e3 * survival(v, **scenario)), mean, 8 * mean, rtol=1e-4)
