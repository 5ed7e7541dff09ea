"""Error against lookup time: a table, SciPy on a Pd grid, Shnidman's formula and the solver.

python benchmarks/tradeoff.py docs/images/tradeoff.png tables/classical.zarr tables/maritime.zarr

The error is in the required SIR, against the solver, at random points with Pd from 0.1 to 0.99.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import time

import numpy as np
from matplotlib.figure import Figure
from queries import draw, rng
from scipy.interpolate import RegularGridInterpolator
from timing import seconds

import radarpd

POINTS, COPIES = 2000, 25
FLOOR_DB = 1e-5


def shnidman(pd, pfa, pulses, kappa, rho_target, **_):
    """It knows no clutter and no partial correlation, so it takes the nearer Swerling case."""
    eta = np.sqrt(-0.8 * np.log(4 * pfa * (1 - pfa)))
    eta = eta + np.sign(pd - 0.5) * np.sqrt(-0.8 * np.log(4 * pd * (1 - pd)))
    steady = eta * (eta + 2 * np.sqrt(pulses / 2 - 0.25 * (pulses < 40)))
    loss = ((17.7006 * pd - 18.4496) * pd + 14.5339) * pd - 3.525
    high = np.exp(27.31 * pd - 25.14) + (pd - 0.8) * (
        0.7 * np.log(1e-5 / pfa) + (2 * pulses - 20) / 80
    )
    looks = kappa * np.where(rho_target < 0.5, pulses, 1)
    return 10 * np.log10(steady / pulses) + (loss + high * (pd > 0.872)) / looks


def pd_grid(table, sir_db):
    """SciPy's linear interpolator on the table's own nodes, with an SIR for each level."""
    ranges = [axis for axis in table.axes.values() if axis.continuous]
    lists = [axis for axis in table.axes.values() if not axis.continuous]
    sirs = np.linspace(sir_db.min() - 1, sir_db.max() + 1, len(table.grid.levels))
    values = table.to_xarray(sirs, **{axis.name: axis.nodes for axis in ranges + lists})
    values = values.transpose(*(axis.name for axis in lists + ranges), "sir_db").values
    grids = [*(axis.coordinate(axis.nodes) for axis in ranges), sirs]

    def lookup(sir_db, point):
        rows = np.column_stack([*(axis.coordinate(point[axis.name]) for axis in ranges), sir_db])
        steps = np.column_stack([np.searchsorted(axis.nodes, point[axis.name]) for axis in lists])
        pd = np.empty(len(rows))
        for index in np.ndindex(values.shape[: len(lists)]):
            own = (steps == index).all(axis=1)
            pd[own] = RegularGridInterpolator(grids, values[index])(rows[own])
        return pd

    def inverse(pd, point):
        low, high = np.full(len(pd), sirs[0]), np.full(len(pd), sirs[-1])
        for _ in range(25):
            middle = (low + high) / 2
            short = lookup(middle, point) < pd
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return middle

    return lookup, inverse


def measure(table):
    """For each method, its seconds a point and its errors in dB."""
    point = {name: draw(axis, POINTS) for name, axis in table.axes.items()}
    pd = rng.uniform(0.1, 0.99, POINTS)
    exact = radarpd.required_sir(pd, **point)
    start = time.perf_counter()
    radarpd.pd(exact, **point)
    solver_seconds = (time.perf_counter() - start) / POINTS

    many = {name: draw(axis, POINTS * COPIES) for name, axis in table.axes.items()}
    many_pd = np.tile(pd, COPIES)
    sir_db, (lookup, inverse) = table.required_sir(many_pd, **many), pd_grid(table, exact)
    sir_db = sir_db.clip(exact.min(), exact.max())
    methods = {
        "radarpd table": (lambda: table.pd(sir_db, **many), table.required_sir(pd, **point)),
        "SciPy on a Pd grid": (lambda: lookup(sir_db, many), inverse(pd, point)),
        "Shnidman's formula": (lambda: shnidman(many_pd, **many), shnidman(pd, **point)),
    }
    found = {
        name: (seconds(call) / len(sir_db), np.abs(answer - exact))
        for name, (call, answer) in methods.items()
    }
    return found, solver_seconds


def main(picture, *paths):
    figure = Figure(figsize=(4.2 * len(paths), 4), layout="constrained")
    plots = figure.subplots(1, len(paths), sharex=True, sharey=True, squeeze=False)[0]
    for plot, table in zip(plots, map(radarpd.open_table, paths), strict=True):
        found, solver_seconds = measure(table)
        print(f"{table.config['name']}\n  solver: {1e6 * solver_seconds:.0f} µs")
        for name, (taken, errors) in found.items():
            median, worst = np.median(errors), errors.max()
            print(f"  {name}: {1e6 * taken:.3f} µs, median {median:.2g} dB, worst {worst:.2g} dB")
            plot.errorbar(1e6 * taken, worst, [[worst - median], [0]], fmt="o", label=name)
        plot.plot(1e6 * solver_seconds, FLOOR_DB, "kv", label="radarpd solver (the reference)")
        plot.set(xscale="log", yscale="log", title=table.config["name"], xlabel="Time a point (µs)")
        plot.grid(alpha=0.3)
    plots[0].set_ylabel("Error (dB), from median up to worst")
    plots[0].legend(fontsize="small", loc="upper right")
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
