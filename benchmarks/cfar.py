"""The cost of CFAR beside the fixed threshold's: one Pd curve, and a curve of a table's block.

A correlated window's curve is also set against the shared window's, with the same detector.

python benchmarks/cfar.py [REPEATS]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import time

import numpy as np

import radarpd
from radarpd.solver.accelerators.ray_integral.window_transform import window_transform
from radarpd.solver.accelerators.window_mesh import mean_density
from radarpd.solver.cfar import estimate
from radarpd.solver.cfar.correlated.window import sea_laws
from radarpd.solver.cfar.texture_laws import log_texture_panels, texture_laws
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds

REPEATS = int(sys.argv[1]) if sys.argv[1:] else 5
RADAR = dict(pulses=16, kappa=1, rho_target=1, rho_clutter=0.5)
BLOCK = np.reshape(
    np.meshgrid([1e-8, 1e-6, 1e-4, 1e-3], np.linspace(-10, 30, 9), np.geomspace(0.2, 50, 6)),
    (3, -1),
)
CACHES = estimate._solve, texture_laws, log_texture_panels, sea_laws, window_transform
CACHES += mean_density.mean_law, mean_density._tile


def curve(detector):
    radarpd.pd(np.linspace(-5, 35, 100), 1e-6, cnr_db=10, shape=1.5, **RADAR, **detector)


def block(detector):
    law = Distribution.of(**RADAR, **detector)
    solve_curves(
        law, solve_thresholds(law, *BLOCK, error=1e-6), *BLOCK, np.linspace(-12, 12, 25), 0.05 / 30
    )


def milliseconds(work, detector, repeats):
    """The best CPU time, with no law of W kept from an earlier run."""
    times = []
    for _ in range(repeats):
        for cache in CACHES:
            cache.cache_clear()
        start = time.process_time()
        work(detector)
        times.append(1e3 * (time.process_time() - start))
    return min(times)


fixed = milliseconds(curve, {}, REPEATS + 1)
tabled = milliseconds(block, {}, 2) / BLOCK.shape[1]
print(f"fixed threshold: {fixed:.1f} ms, and {tabled:.2f} ms a table's curve")
print("detector  rho_texture  100 points   x fixed  x shared   a table's curve")
for cfar, method in [
    ("ca", "sdp"),
    ("ca", "reference"),
    ("go", "sdp"),
    ("so", "sdp"),
    ("os", "sdp"),
]:
    times = {}
    for rho in (1, 0, 0.3, 0.9, 0.99):
        detector = dict(cfar=cfar, reference_cells=32, rho_texture=rho, method=method)
        alone = times[rho] = milliseconds(curve, detector, REPEATS)
        line = f"{cfar} {method:10} {rho:4} {alone:11.1f} ms"
        line += f" {alone / fixed:9.1f} {alone / times[1]:9.1f}"
        if rho in (0, 1) or (cfar, method) == ("ca", "sdp"):  # the rest would take minutes
            line += f" {milliseconds(block, detector, 1) / BLOCK.shape[1]:14.2f} ms"
        print(line, flush=True)
