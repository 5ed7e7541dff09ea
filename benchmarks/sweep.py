"""A seeded sweep of the solver's domain, weighted to its corners.

python benchmarks/sweep.py [POINTS [SEED [METHOD]]]

A scenario gives 50 values of Pd: five false-alarm rates by ten SIRs. With `sdp`, the required SIR
is also found from a rounding above Pfa to a rounding below 1. METHOD `cfar` is `sdp` with a random
CFAR detector, and `window` gives that a correlated texture, interferers or both.
"""

import sys

import numpy as np

import radarpd

POINTS_PER_SCENARIO = 50
ROUNDING = {"sdp": 1e-9, "cfar": 1e-6, "window": 1e-6}
SHARES = np.array([1e-11, 1e-4, 0.1, 0.9, 1 - 1e-6])
"""Of the way from Pfa to 1."""


def corner_or(generator, corners, value):
    return generator.choice(corners) if generator.random() < 0.55 else value


def draw_scenario(generator):
    def either(corners, value):
        return corner_or(generator, corners, value)

    def rho():
        return either([0, 1, 1 - 1e-12, 1e-9], 1 - 10 ** generator.uniform(-5, 0))

    texture = str(generator.choice(["k", "k", "pareto", "lognormal"]))
    shape = either([0.05, 0.05, 1e9, np.inf], 10 ** generator.uniform(-1.3, 3))
    pulses = either([1, 2, 3], int(2 ** generator.uniform(2, 8)))
    scenario = {
        "pulses": 4096 if generator.random() < 0.003 else pulses,
        "kappa": either([0.5, 1, 2, 1e9, np.inf], 10 ** generator.uniform(-0.3, 4)),
        "rho_target": rho(),
        "rho_clutter": rho(),
        "cnr_db": either([-np.inf, np.inf, np.inf, 100, -100], generator.uniform(-30, 60)),
        "shape": shape + (texture == "pareto"),
        "texture": texture,
        "model": str(generator.choice(["effective", "effective", "diagonal", "dmg"])),
    }
    for side in ("target", "clutter"):
        if scenario["pulses"] <= 32 and generator.random() < 0.2:  # beyond, eigenproblems are slow
            scenario[f"{side}_correlation"] = "gaussian"
    if scenario["rho_clutter"] == 0 and scenario["rho_target"] in (0, 1):
        scenario["pulses"] = min(scenario["pulses"] + either([0, 1e-9], generator.random()), 4096)
    return scenario


def draw_detector(generator):
    cfar = str(generator.choice(["ca", "go", "so", "os"]))
    cells = corner_or(generator, [2, 4, 65536], int(2 ** generator.uniform(1, 16)))
    detector = {"cfar": cfar, "reference_cells": cells + cells % 2 * (cfar in ("go", "so"))}
    if cfar == "os":
        detector["rank"] = corner_or(generator, [1, cells], generator.integers(1, cells + 1))
    if cfar == "ca" and generator.random() < 0.15:
        detector["reference_cells"] = np.inf
    return detector | {"reference_texture": str(generator.choice(["independent", "shared"]))}


def draw_window(generator):
    """Its cost grows with the cells, and as their square for `os`, so few windows are long."""
    cfar = str(generator.choice(["ca", "go", "so", "os"]))
    most = 1024 if generator.random() < 0.03 else 64
    cells = corner_or(generator, [2, 4, most], int(2 ** generator.uniform(1, 6)))
    cells += cells % 2 * (cfar in ("go", "so"))
    rho = corner_or(
        generator, [0.9999, 0.9999, 1e-9, 1 - 1e-12], 1 - 10 ** generator.uniform(-4, 0)
    )
    window = {"cfar": cfar, "reference_cells": cells, "rho_texture": rho}
    window["guard_cells"] = corner_or(generator, [0, 1000], 2 * generator.integers(0, 5))
    if cfar == "os":
        window["rank"] = corner_or(generator, [1, cells], generator.integers(1, cells + 1))
    if generator.random() < 0.5:
        window["rho_texture"] = generator.choice([0, 1, rho, rho])
        window["interferers"] = corner_or(
            generator, [1, cells // 2], generator.integers(cells // 2) + 1
        )
        window["interferer_sir_db"] = corner_or(
            generator, [60, 60, -60], generator.uniform(-10, 60)
        )
    return window


def pd_faults(generator, scenario, pfa, rounding):
    jitter = generator.uniform(-1, 1, 8) * [30, 10, 3, 1, 0.1, 0.01, 10, 50]
    centre = 10 * np.log10(radarpd.threshold(pfa[2], **scenario))
    pd = radarpd.pd(np.sort([-100, 100, *(centre + jitter)]), pfa[:, None], **scenario)
    yield "Pd is outside [0, 1] or NaN", ~((pd >= 0) & (pd <= 1))
    if rounding:
        yield "Pd is below Pfa", (pd < pfa[:, None]) & ("interferers" not in scenario)
        scale = np.maximum(pd, least_exact(scenario, pfa[:, None]))
        yield "Pd falls with SIR", np.diff(pd, axis=1) < -rounding * scale[:, 1:]
        yield "Pd falls with Pfa", np.diff(pd, axis=0) < -rounding * scale[1:]


def least_exact(scenario, pfa):
    """The Pd below which the error is absolute."""
    return np.maximum(1e-12 * ("rho_texture" in scenario), pfa * ("interferers" in scenario))


def sir_faults(scenario, pfa, rounding):
    pd = np.unique([np.nextafter(pfa, 1), *(pfa + (1 - pfa) * SHARES), np.nextafter(1, 0)])
    pd = pd[(pd > pfa) & (pd < 1)]
    sir_db = radarpd.required_sir(pd, pfa, **scenario)
    yield "the required SIR is not finite", ~np.isfinite(sir_db)
    yield "the required SIR falls with Pd", np.diff(sir_db) < -1e-6
    low, high = radarpd.pd(sir_db + np.array([[-1e-5], [1e-5]]), pfa, **scenario)
    allowed = 10 * rounding * np.maximum(pd, least_exact(scenario, pfa))
    yield "the required SIR misses its Pd", np.maximum(low - pd, pd - high) > allowed


def faults_of(generator, method="sdp"):
    """What is wrong with one random scenario, as a list of sentences."""
    scenario = draw_scenario(generator)
    detectors = {"cfar": draw_detector, "window": draw_window}
    scenario |= detectors[method](generator) if method in detectors else {"method": method}
    rounding = ROUNDING.get(method)
    # With no noise, the multiplier of a low rank can pass 1e300 below a Pfa of 1e-12.
    least = -12 if scenario.get("rank") == 1 and scenario["cnr_db"] == np.inf else -16
    most = corner_or(generator, [0.5, 1 - 1e-9], generator.uniform(0.5, 1)) if rounding else 0.5
    pfa = np.array([10.0**least, *np.sort(10 ** generator.uniform(least, -0.4, 3)), most])
    try:
        checks = [*pd_faults(generator, scenario, pfa, rounding)]
        if rounding:
            checks += sir_faults(scenario, generator.choice(pfa), rounding)
    except radarpd.ConvergenceError as error:
        return [f"{error}: {scenario}"]
    return [f"{fault}: {scenario}" for fault, wrong in checks if wrong.any()]


def sweep(points=100_000, seed=0, method="sdp"):
    for index in range(points // POINTS_PER_SCENARIO):
        yield from faults_of(np.random.default_rng([seed, index]), method)


if __name__ == "__main__":
    faults = 0
    for faults, fault in enumerate(sweep(*map(int, sys.argv[1:3]), *sys.argv[3:]), start=1):
        print(faults, fault, flush=True)
    print(f"{faults} faults")
    sys.exit(faults > 0)
