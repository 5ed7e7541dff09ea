"""The paper's statistical findings: first-principles draws against computed survival functions."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.paper.scenarios import DELTA_MAX, SEA, WORST
from radarpd.pipeline.execute.runner import Runner
from radarpd.simulation.sampling import sample
from radarpd.simulation.statistics import (
    KsDistribution,
    ks_distribution,
    ks_power,
    ks_test,
    perturbed,
)
from radarpd.solver.detection import survival


class Effort(NamedTuple):
    draws: int
    replicates: int
    trials: int


class Case(NamedTuple):
    title: str
    scenario: dict[str, Any]
    published: str
    model: str = "effective"
    delta_max: float = 0.0


PUBLISHED, QUICK = Effort(10_000, 400, 40), Effort(1000, 10, 1)
CASES = {
    "kappa_1": Case("Effective, κ = 1", SEA | {"kappa": 1}, "not rejected"),
    "kappa_2": Case("Effective, κ = 2", SEA, "not rejected"),
    "dmg": Case("DMG, κ = 2", SEA, "rejected", model="dmg"),
    "perturbed": Case(f"Perturbed by {DELTA_MAX}", SEA, "rejected", delta_max=DELTA_MAX),
    "worst": Case("Worst case, ρs = 0+", WORST, "mean near 0.04"),
    "near_worst": Case(
        "Worst case, ρs = 1e-4", WORST | {"rho_target": 1e-4}, "0.008, not rejected"
    ),
    "shared_basis": Case("Worst case, ρs = 0", WORST | {"rho_target": 0.0}, "exact agreement"),
}
DELTAS = (0.0, 0.0005, 0.001, 0.0015, 0.002, DELTA_MAX)


def measure(effort: Effort, runner: Runner) -> tuple[dict[str, KsDistribution], Floats]:
    """The KS distribution of each case, and the power at each of `DELTAS`."""
    results = runner.map(partial(_study, effort), list(enumerate(CASES.values())), label="KS tests")
    studies = dict(zip(CASES, results, strict=True))
    trials = runner.map(partial(_power_trial, effort), range(effort.trials), label="Power study")
    return studies, np.mean(list(trials), axis=0)


def describe(results: dict[str, KsDistribution], power: Floats, effort: Effort) -> str:
    lines = [
        f"{effort.replicates} replicates of {effort.draws} first-principles draws, α = 0.01.\n",
        "| Against | Mean KS | p-value | Verdict | Band above DKW | Published |",
        "| --- | --- | --- | --- | --- | --- |",
    ]
    for name, found in results.items():
        lines.append(
            f"| {CASES[name].title} | {found.mean:.4f} | {found.p_value:.2g} "
            f"| {'rejected' if found.rejected else 'not rejected'} "
            f"| {'yes' if found.above_dkw else 'no'} | {CASES[name].published} |"
        )
    lines += ["", f"| δ_max | Power in {effort.trials} trials |", "| --- | --- |"]
    lines += [f"| {delta:g} | {share:.2f} |" for delta, share in zip(DELTAS, power, strict=True)]
    return "\n".join(lines) + "\n"


def _study(effort: Effort, task: tuple[int, Case]) -> KsDistribution:
    seed, case = task
    count = effort.replicates * effort.draws
    powers = sample(count, seed=seed, first_principles=True, **case.scenario)
    tabulated = _tabulated(partial(survival, model=case.model, **case.scenario), powers)
    statistics, _ = ks_test(powers.reshape(-1, effort.draws), perturbed(tabulated, case.delta_max))
    return ks_distribution(statistics, effort.draws, seed=seed)


def _power_trial(effort: Effort, seed: int) -> Floats:
    return ks_power(DELTAS, draws=effort.draws, replicates=effort.replicates, trials=1, seed=seed)


def _tabulated(exact: Callable[[Floats], Floats], powers: Floats) -> Callable[[Floats], Floats]:
    """`exact` over the range of `powers`, halving intervals until each midpoint is within 1e-5."""
    nodes = np.linspace(powers.min(), powers.max(), 65)
    values = exact(nodes)
    for _ in range(30):
        curve, middles = PchipInterpolator(nodes, values), (nodes[1:] + nodes[:-1]) / 2
        truth = exact(middles)
        wrong = np.flatnonzero(np.abs(curve(middles) - truth) > 1e-5)
        if not wrong.size:
            return lambda v: curve(v).clip(0, 1)
        nodes = np.insert(nodes, wrong + 1, middles[wrong])
        values = np.insert(values, wrong + 1, truth[wrong])
    raise ConvergenceError("the survival function could not be tabulated to 1e-5")
