"""The published workload against paper_baseline.py, and each method's error and speed.

python benchmarks/solver.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time

import numpy as np
import paper_baseline

import radarpd
from radarpd.solver.cell import speckle


def workload(signal, q, shape, pulses):
    """100 levels from the origin to a survival probability of 1e-3, and the keywords."""
    sea = dict(pulses=pulses, kappa=2, rho_target=0.95, rho_clutter=0.75, shape=shape)
    sea |= dict(sir_db=10 * np.log10(signal), cnr_db=10 * np.log10(q / (1 - q)))
    levels = np.geomspace(1, 200, 300)
    return np.linspace(0, levels[radarpd.survival(levels, **sea) < 1e-3][0], 101)[1:], sea


def timed(levels, sea, method="sdp", repeats=7):
    seconds = []
    for _ in range(repeats):
        speckle._spectrum.cache_clear()
        start = time.perf_counter()
        values = radarpd.survival(levels, method=method, **sea)
        seconds.append(time.perf_counter() - start)
    return np.median(seconds), values


generator, totals, errors = np.random.default_rng(0), {}, {}
for signal, q, shape in generator.uniform([1, 0.5, 1], [10, 1, 10], (3, 3)):
    levels, sea = workload(signal, q, shape, 100)
    results = {"sdp": timed(levels, sea)}
    results |= {method: timed(levels, sea, method, 1) for method in ("pade", "series", "sp")}
    start = time.perf_counter()
    baseline = paper_baseline.survival(levels, signal, q, shape)
    results["baseline"] = time.perf_counter() - start, baseline
    results["sdp, M = 1000"] = timed(*workload(signal, q, shape, 1000))[0], np.nan
    for name, (seconds, values) in results.items():
        totals[name] = totals.get(name, 0) + seconds / 3
        errors[name] = np.maximum(errors.get(name, 0), np.abs(values - results["sdp"][1]).max())
for name, seconds in totals.items():
    ratio = seconds / totals["sdp"]
    differs = "" if np.isnan(errors[name]) else f", differs by {errors[name]:.1e}"
    print(f"{name:14} {1e3 * seconds:8.1f} ms {ratio:7.1f} x sdp{differs}")
