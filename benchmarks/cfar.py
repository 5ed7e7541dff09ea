"""The cost of CFAR beside the fixed threshold's: one Pd curve, and a curve of a table's block.

python benchmarks/cfar.py [REPEATS]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import itertools
import sys
import time

import numpy as np

import radarpd
from radarpd.solver.accelerators.window_mesh import mean_density
from radarpd.solver.cfar import estimate
from radarpd.solver.cfar.texture_laws import texture_laws
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds

REPEATS = int(sys.argv[1]) if sys.argv[1:] else 5
RADAR = dict(pulses=16, kappa=1, rho_target=1, rho_clutter=0.5)
BLOCK = np.reshape(
    np.meshgrid([1e-8, 1e-6, 1e-4, 1e-3], np.linspace(-10, 30, 9), np.geomspace(0.2, 50, 6)),
    (3, -1),
)


def curve(detector):
    radarpd.pd(np.linspace(-5, 35, 100), 1e-6, cnr_db=10, shape=1.5, **RADAR, **detector)


def block(detector):
    law = Distribution.of(**RADAR, **detector)
    solve_curves(law, solve_thresholds(law, *BLOCK), *BLOCK, np.linspace(-12, 12, 25), 0.05 / 30)


def milliseconds(work, detector, repeats):
    """The best CPU time, with no law of W kept from an earlier run."""
    times = []
    for _ in range(repeats):
        for cache in (estimate._solve, texture_laws, mean_density.mean_law, mean_density._tile):
            cache.cache_clear()
        start = time.process_time()
        work(detector)
        times.append(1e3 * (time.process_time() - start))
    return min(times)


curve({"cfar": "ca", "reference_cells": 2})
fixed = milliseconds(curve, {}, REPEATS)
print("detector          100 points   x fixed   a table's curve")
kinds = itertools.product(["independent", "shared"], ["ca", "go", "so", "os"])
for own in [{}, *(dict(cfar=c, reference_cells=32, reference_texture=t) for t, c in kinds)]:
    alone, tabled = milliseconds(curve, own, REPEATS), milliseconds(block, own, 1) / BLOCK.shape[1]
    name = f"{own.get('cfar', 'fixed')} {own.get('reference_texture', '')}"
    print(f"{name:15} {alone:9.1f} ms {alone / fixed:9.1f} {tabled:14.2f} ms", flush=True)
