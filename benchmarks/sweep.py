"""A seeded sweep of the solver's domain, weighted to its corners.

python benchmarks/sweep.py [POINTS [SEED [METHOD]]]

A scenario gives 50 points: five false-alarm rates by ten SIRs.
"""

import sys

import numpy as np

import radarpd

POINTS_PER_SCENARIO = 50
ROUNDING = 1e-9


def draw_scenario(generator):
    def corner_or(corners, value):
        return generator.choice(corners) if generator.random() < 0.55 else value

    def rho():
        return corner_or([0, 1, 1 - 1e-12, 1e-9], 1 - 10 ** generator.uniform(-5, 0))

    texture = str(generator.choice(["k", "k", "pareto", "lognormal"]))
    shape = corner_or([0.05, 0.05, 1e9, np.inf], 10 ** generator.uniform(-1.3, 3))
    pulses = corner_or([1, 2, 3], int(2 ** generator.uniform(2, 8)))
    return {
        "pulses": 4096 if generator.random() < 0.003 else pulses,
        "kappa": corner_or([0.5, 1, 2, 1e9, np.inf], 10 ** generator.uniform(-0.3, 4)),
        "rho_target": rho(),
        "rho_clutter": rho(),
        "cnr_db": corner_or([-np.inf, np.inf, np.inf, 100, -100], generator.uniform(-30, 60)),
        "shape": shape + (texture == "pareto"),
        "texture": texture,
        "model": str(generator.choice(["effective", "effective", "diagonal", "dmg"])),
    }


def faults_of(generator, method="sdp"):
    """What is wrong with one random scenario, as a list of sentences."""
    scenario = draw_scenario(generator) | {"method": method}
    pfa = np.array([1e-16, *np.sort(10 ** generator.uniform(-16, -0.4, 3)), 0.5])[:, None]
    jitter = generator.uniform(-1, 1, 8) * [30, 10, 3, 1, 0.1, 0.01, 10, 50]
    try:
        centre = 10 * np.log10(radarpd.threshold(pfa[2, 0], **scenario))
        pd = radarpd.pd(np.sort([-100, 100, *(centre + jitter)]), pfa, **scenario)
    except radarpd.ConvergenceError as error:
        return [str(error)]
    checks = {"outside [0, 1] or NaN": ~((pd >= 0) & (pd <= 1))}
    if method == "sdp":
        checks["below Pfa"] = pd < pfa
        checks["falls with SIR"] = np.diff(pd, axis=1) < -ROUNDING * pd[:, 1:]
        checks["falls with Pfa"] = np.diff(pd, axis=0) < -ROUNDING * pd[1:]
    return [f"Pd {fault}: {scenario}" for fault, wrong in checks.items() if wrong.any()]


def sweep(points=100_000, seed=0, method="sdp"):
    for index in range(points // POINTS_PER_SCENARIO):
        yield from faults_of(np.random.default_rng([seed, index]), method)


if __name__ == "__main__":
    faults = 0
    for faults, fault in enumerate(sweep(*map(int, sys.argv[1:3]), *sys.argv[3:]), start=1):
        print(faults, fault, flush=True)
    print(f"{faults} faults")
    sys.exit(faults > 0)
