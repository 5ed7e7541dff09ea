"""Correlation that is not Markov: a 100-point Pd curve's time over Markov's, and its error.

python benchmarks/gaussian.py [SCENARIOS]

The error is against the reference path. Then so many random scenarios, weighted to the domain's
corners, are compared with it too.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import time

import numpy as np
from sweep import draw_scenario

import radarpd
from radarpd.solver.cell import speckle

SIRS_DB = np.linspace(-5, 35, 100)
SEA = dict(cnr_db=10, shape=1.5)


def two_peaks(pulses, generator=None):
    """The lags of a spectrum with a second peak on each side, whose eigenvalues cross."""
    rho, doppler = (0.97, 0.2) if generator is None else generator.uniform([0.5, 0], [1, 0.5])
    lags = np.arange(pulses)
    return rho ** (lags**2.0) * (0.7 + 0.3 * np.cos(2 * np.pi * doppler * lags))


def one_peak(pulses):
    """The lags of a Gaussian spectrum on a wider one."""
    lags = np.arange(pulses)
    return 0.8 * 0.98 ** (lags**2.0) + 0.2 * 0.7**lags


def seconds(case):
    times = []
    while len(times) < 3 and sum(times) < 2:
        speckle._spectrum.cache_clear()
        start = time.process_time()
        radarpd.pd(SIRS_DB, 1e-6, **case, **SEA)
        times.append(time.process_time() - start)
    return min(times)


def error(case, sirs_db, every):
    threshold = radarpd.threshold(1e-6, **case)
    exact = radarpd.survival(threshold, sirs_db[::every], **case, method="reference")
    return np.abs(radarpd.survival(threshold, sirs_db, **case)[::every] / exact - 1).max()


print("pulses  rho_target  Markov ms   x Markov: Gaussian, one peak, two peaks   error")
for pulses in (32, 100, 256):
    for rho_target in (1, 0.95):
        radar = dict(pulses=pulses, rho_target=rho_target)
        gaussian = radar | dict(rho_clutter=0.95, clutter_correlation="gaussian")
        others = [
            gaussian,
            *(radar | dict(clutter_correlation=f(pulses)) for f in (one_peak, two_peaks)),
        ]
        markov = seconds(radar | dict(rho_clutter=0.95))
        ratios = "".join(f"{seconds(case) / markov:11.1f}" for case in others)
        worst = max(error(case | SEA, SIRS_DB, 25) for case in others)
        print(
            f"{pulses:6} {rho_target:11} {1e3 * markov:10.0f}{'':9}{ratios}{worst:10.0e}",
            flush=True,
        )

worst, count = 0.0, int(sys.argv[1]) if sys.argv[1:] else 100
for index in range(count):
    generator = np.random.default_rng(index)
    case = draw_scenario(generator) | {"model": "effective", "pulses": generator.integers(3, 49)}
    case["target_correlation"] = str(generator.choice(["markov", "gaussian"]))
    case["clutter_correlation"] = "gaussian"
    if generator.random() < 0.4:
        case |= {"rho_clutter": None, "clutter_correlation": two_peaks(case["pulses"], generator)}
    if not (found := error(case, np.linspace(-30, 60, 200), 20)) < 1e-9:
        print(f"{found:.1e}: {case}")
    worst = np.maximum(worst, found)
print(f"{count} random scenarios: at worst {worst:.1e} of Pd")
sys.exit(not worst < 1e-9)
