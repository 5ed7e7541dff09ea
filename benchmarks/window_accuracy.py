"""A correlated window's errors in random scenarios, against three judges that do not share it.

python benchmarks/window_accuracy.py [SCENARIOS [SEED]]

    ends    A correlation just inside 0 or 1, against the independent and the shared window.
    sum     One pulse and Swerling 1, against the plain sums of tests/markov_sum.py.
    ray     `ca` on the reference path, against the accelerator `ray_integral`.

The error is relative in a Pfa from 1e-12, and absolute in Pd. The manual promises 1e-6.
"""

import sys
from pathlib import Path

import numpy as np
from sweep import corner_or, draw_scenario, draw_window

import radarpd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import markov_sum

MOST_PULSES, MOST_CELLS = 32, 64


def without_interferers(case):
    return {name: value for name, value in case.items() if not name.startswith("interferer")}


def solver(**changes):
    return lambda v, sir_db, case: radarpd.survival(v, sir_db, **case | changes)


def ends(generator, case):
    end = generator.integers(2)
    # With no noise and a shape of 0.05, a spread of 1e-8 between cells is still felt.
    case["cnr_db"] = min(case["cnr_db"], generator.uniform(40, 80))
    return case | {"rho_texture": [1e-12, 1 - 2e-16][end]}, solver(rho_texture=end)


def plain_sum(generator, case):
    kept = "reference_cells", "guard_cells", "texture", "interferers", "interferer_sir_db"
    case = {name: case[name] for name in kept if name in case}
    case |= {
        "cfar": str(generator.choice(["ca", "os"])),
        "reference_cells": min(case["reference_cells"], 12),
        "rho_texture": 1 - 10 ** generator.uniform(-3, 0),
        "cnr_db": generator.uniform(-10, 40),
        "shape": 10 ** generator.uniform(-0.8, 1.5) + (case["texture"] == "pareto"),
    }
    if "interferers" in case:
        case["interferers"] = min(case["interferers"], case["reference_cells"] // 2)
    if case["cfar"] == "os":
        case["rank"] = generator.integers(case["reference_cells"]) + 1
    return case, lambda v, sir_db, case: markov_sum.survival(v, sir_db, **case, step=0.02)


def ray(generator, case):
    case = {name: x for name, x in without_interferers(case).items() if name != "rank"}
    case |= {"cfar": "ca", "cnr_db": generator.uniform(-20, 50), "kappa": min(case["kappa"], 4)}
    return case, solver(method="sdp")


def errors_of(generator, judge):
    case = draw_scenario(generator) | draw_window(generator)
    if case["pulses"] > MOST_PULSES or case["reference_cells"] > MOST_CELLS:
        return errors_of(generator, judge)
    case["shape"] = min(case["shape"], 10 ** generator.uniform(0.1, 3))
    case, judged = judge(generator, case)
    pfa = corner_or(generator, [1e-8 if judge is ray else 1e-12], 10 ** generator.uniform(-12, -1))
    reference = solver(method="reference")
    multiplier = radarpd.threshold(pfa, **case, method="reference")
    real_pfa = judged(multiplier, -np.inf, without_interferers(case))
    sirs_db = radarpd.required_sir([0.2, 0.95], pfa, **case)
    misses = [judged(multiplier, x, case) - reference(multiplier, x, case) for x in sirs_db]
    return abs(real_pfa / pfa - 1), float(np.abs(misses).max()), case | {"pfa": pfa}


def main(scenarios=30, seed=0):
    failed = False
    for number, judge in enumerate([ends, plain_sum, ray]):
        worst = np.zeros(2)
        for index in range(scenarios):
            *errors, case = errors_of(np.random.default_rng([seed, number, index]), judge)
            worst = np.maximum(worst, errors)
            if not max(errors) < 1e-6:
                print(
                    f"  {index}: {errors[0]:.1e} in Pfa and {errors[1]:.1e} in Pd: {case}",
                    flush=True,
                )
        print(f"{judge.__name__}: {worst[0]:.1e} in Pfa, {worst[1]:.1e} in Pd", flush=True)
        failed |= not worst.max() < 1e-6
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
