"""Curves from the quantile mesh against those from the reference path, over the solver's domain.

python benchmarks/mesh_sweep.py [--seconds 120] [--seed 0]

Each trial is a random block of 20 seas, weighted to the corners. Errors are over the limit that a
table has at each level. It fails if one is above a quarter of that.
"""

import argparse
import itertools
import sys
import time
from dataclasses import replace

import numpy as np

from radarpd.pipeline.plan import promise
from radarpd.solver.accelerators import tally
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds

SEAS, MOST = 20, 0.25


def trial(rng):
    """The worst error, whether the mesh served every curve, and where that error is."""

    def one_of(*values):
        return values[rng.integers(len(values))]

    def some_at(ends, usual):
        return np.where(np.arange(SEAS) >= SEAS - 4, rng.choice(ends, SEAS), usual)

    pulses, kappa = one_of(1, 2, 3, 8, 16, 64, 64, 200, 1000), one_of(0.5, 1, 1, 2, 20, np.inf)
    rho_c, rho_t = (one_of(0, 1, rng.random(), 1 - 10 ** rng.uniform(-5, -1)) for _ in "ct")
    texture, tolerance = one_of("k", "k", "pareto", "lognormal"), one_of(0.2, 0.05, 0.01, 0.003)
    options = {"texture": texture, "model": one_of("effective", "effective", "dmg", "diagonal")}
    cnr_db = some_at([-np.inf, -60, 70, np.inf], rng.uniform(-20, 45, SEAS))
    shape = some_at([1, 1e3, 1e9, np.inf], 10 ** rng.uniform(-1.3, 2.5, SEAS)) + (
        texture == "pareto"
    )
    pfa = 10 ** rng.uniform(*one_of((-8, -3), (-16, -6), (-4, -0.31)), SEAS)
    edges = promise.edge_levels(pfa)
    levels = np.linspace(edges.min(), edges.max(), 40)

    thresholds = solve_thresholds(Distribution.of(pulses, rho_c, **options), pfa, cnr_db, shape)
    law, slack = (
        Distribution.of(pulses, rho_c, kappa, rho_t, **options),
        promise.level_slack(levels, pfa),
    )
    block = thresholds, pfa, cnr_db, shape, levels
    exact = solve_curves(replace(law, accelerated=False), *block, tolerance / 200, slack / 200)
    # As when a round of refinement asks for the upper levels alone.
    known = np.where(levels < one_of(-np.inf, -np.inf, rng.uniform(-15, 10)), exact, np.nan)
    with tally.counting() as counts:
        found = solve_curves(law, *block, tolerance / 20, slack / 20, known_db=known)
    served = "quantile_mesh" in counts and not counts["quantile_mesh"]["declined"]
    loads = np.abs(found - exact) / promise.allowed_db(tolerance, levels, exact, pfa)
    sea, level = np.unravel_index(loads.argmax(), loads.shape)
    where = f"cnr_db={cnr_db[sea]:.3g}, shape={shape[sea]:.3g}, pfa={pfa[sea]:.2g}"
    return loads.max(), served, f"{law.label}, {where}, level={levels[level]:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    end = time.monotonic() + given.seconds
    numbers = itertools.takewhile(lambda _: time.monotonic() < end, itertools.count())
    results = sorted(trial(np.random.default_rng([given.seed, n])) for n in numbers)
    print(f"the mesh served {sum(served for _, served, _ in results)} of {len(results)} blocks")
    for load, _, where in results[:-6:-1]:
        print(f"{load:.3f} of the limit at {where}")
    sys.exit(bool(results[-1][0] > MOST))
