"""One figure of each kind in the paper."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radarpd.model.arrays import Floats
from radarpd.paper.findings import CASES, DELTAS, Effort
from radarpd.paper.scenarios import DELTA_MAX, SEA, WORST, caption
from radarpd.simulation.sampling import sample
from radarpd.simulation.statistics import KsDistribution, Survival, perturbed
from radarpd.solver.detection import pd, survival

_LEVEL = "Power over mean interference, v"
_WITHOUT_SIR = {name: value for name, value in SEA.items() if name != "sir_db"}
_SCHEMES: list[tuple[dict[str, Any], dict[str, Any]]] = [
    ({"model": model, "method": method}, {"color": color, "ls": line, "label": f"{name}, {label}"})
    for model, name, color in (("effective", "Effective", "C2"), ("dmg", "DMG", "C3"))
    for method, label, line in (("sdp", "SDP", "-"), ("sp", "SP", "--"))
]


def draw(
    results: dict[str, KsDistribution], power: Floats, effort: Effort
) -> Iterator[tuple[str, Figure]]:
    """Each figure with its file's name."""
    plots = {
        "detection": _detection,
        "deviation": _deviation,
        "survival": partial(_survival, draws=effort.draws, scale="linear"),
        "survival_tail": partial(_survival, draws=effort.draws, scale="log"),
        "perturbed_survival": _perturbed,
        "worst_case": partial(_worst_case, draws=effort.draws),
        "power": partial(_power, power=power, effort=effort),
    } | {f"ks_{name}": partial(_ks, name=name, found=found) for name, found in results.items()}
    for name, plot in plots.items():
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        axes = figure.subplots()
        plot(axes)  # type: ignore[operator]
        axes.grid(alpha=0.3)
        figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
        yield name, figure


def _label(axes: Axes, title: str, scenario: dict[str, Any], x: str, y: str) -> None:
    axes.set_title(f"{title}\n{caption(scenario)}", fontsize=9)
    axes.set(xlabel=x, ylabel=y)


def _detection(axes: Axes) -> None:
    sir_db = np.linspace(0, 25, 76)
    for scheme, style in _SCHEMES:
        axes.plot(sir_db, pd(sir_db, 1e-6, **_WITHOUT_SIR, **scheme), **style)
    _label(axes, "Detection at Pfa = 1e-6", _WITHOUT_SIR, "SIR (dB)", "Pd")


def _deviation(axes: Axes) -> None:
    v = np.linspace(0, 28, 141)
    exact = np.log10(survival(v, **SEA))
    axes.plot(v, exact - np.log10(survival(v, model="diagonal", **SEA)), "m", label="Diagonal")
    axes.plot(v, exact - np.log10(survival(v, method="sp", **SEA)), "C2", label="Effective, SP")
    right = axes.twinx()
    right.plot(v, -exact, "C0--", label="Exact (right axis)")
    right.set_ylabel("−log10 survival")
    _label(axes, "Deviation from the effective model", SEA, _LEVEL, "log10 (exact / approximate)")


def _simulated(axes: Axes, scenario: dict[str, Any], draws: int) -> None:
    for seed, color in enumerate(("k", "C0")):
        powers = sample(draws, seed=seed, first_principles=True, **scenario)
        label = f"First principles, run {seed + 1}"
        axes.ecdf(powers, complementary=True, color=color, lw=0.8, label=label)


def _survival(axes: Axes, draws: int, scale: str) -> None:
    v = np.linspace(0, 28, 141)
    _simulated(axes, SEA, draws)
    for scheme, style in _SCHEMES:
        axes.plot(v, survival(v, **SEA, **scheme), **style)
    axes.set(yscale=scale, xlim=(0, v[-1]), ylim=(1e-4, 1.05))
    _label(axes, "Survival function", SEA, _LEVEL, "Survival probability")


def _perturbed(axes: Axes) -> None:
    v = np.linspace(0, 20, 101)
    exact: Survival = partial(survival, sir_db=SEA["sir_db"], **_WITHOUT_SIR)
    axes.plot(v, exact(v), "C2", label="Effective")
    axes.plot(v, perturbed(exact, DELTA_MAX)(v), "k--", lw=1, label=f"Perturbed by {DELTA_MAX}")
    _label(axes, "The perturbation to be detected", SEA, _LEVEL, "Survival probability")


def _worst_case(axes: Axes, draws: int) -> None:
    v = np.linspace(3, 10, 141)
    _simulated(axes, WORST, draws)
    axes.plot(v, survival(v, **WORST), "C2", label="Effective")
    axes.set(xlim=(v[0], v[-1]), ylim=(0, 1.05))
    _label(axes, "The worst case", WORST, _LEVEL, "Survival probability")


def _power(axes: Axes, power: Floats, effort: Effort) -> None:
    axes.plot(DELTAS, power, "o-", label=f"Share of {effort.trials} trials rejected at α = 0.01")
    axes.set_title(f"{effort.replicates} replicates of {effort.draws} draws", fontsize=9)
    axes.set(xlabel="Largest perturbation, δ_max", ylabel="Power")


def _ks(axes: Axes, name: str, found: KsDistribution) -> None:
    levels, (lower, upper) = found.levels, found.bootstrap
    axes.fill_between(levels, lower, upper, color="C2", alpha=0.4, lw=0, label="Bootstrap, 99%")
    axes.plot(levels, found.greenwood.T, "k--", lw=0.8, label=["Greenwood, 99%", "_upper"])
    axes.plot(levels, found.empirical, "C0", label="Empirical")
    axes.plot(levels, found.dkw, "C3", label="DKW bound")
    axes.plot(levels, found.kolmogorov, "m", lw=1, label="Kolmogorov")
    case = CASES[name]
    title = f"{case.title}: {'rejected' if found.rejected else 'not rejected'}"
    _label(axes, title, case.scenario, "KS statistic", "Share of replicates above")
