"""Query speed against NumPy, SciPy and interpn: `python benchmarks/queries.py TABLE`.

The table needs ranges of CNR and shape. The rivals get its numbers of nodes, with as many SIRs as
it has levels. Every figure is the best of three, on one thread.
"""

import subprocess
import sys
import timeit

import interpn
import numpy as np
from scipy.interpolate import RegularGridInterpolator

import radarpd

rng = np.random.default_rng(0)


def seconds(call, number=1):
    call()
    return min(timeit.repeat(call, number=number, repeat=3)) / number


def report(work, ours, rival, theirs):
    print(f"{work}: {ours * 1e9:,.1f} ns; {rival} {theirs * 1e9:,.1f} ns; {theirs / ours:.2f}x")


def draw(axis, count):
    if not axis.continuous:
        return rng.choice(axis.nodes, count)
    values = axis.value(rng.uniform(*axis.coordinate([axis.nodes[0], axis.nodes[-1]]), count))
    return values.round() if axis.name == "pulses" else values


def against_grids(work, table, count):
    """Time `table` with every range free. Returns SciPy's interpolator of the same size."""
    axes = [axis for axis in table.axes.values() if axis.continuous]
    point = {name: axis.nodes[0] for name, axis in table.axes.items()}
    point |= {axis.name: draw(axis, count) for axis in axes}
    sir = table.required_sir(rng.uniform(0.01, 0.99, count), **point)
    grids = [axis.coordinate(axis.nodes) for axis in axes]
    grids.append(np.linspace(sir.min(), sir.max(), len(table.grid.levels)))
    columns = [*(axis.coordinate(point[axis.name]) for axis in axes), sir]
    values, rows = rng.random([len(grid) for grid in grids]), np.column_stack(columns)
    linear = RegularGridInterpolator(grids, values)
    compiled = interpn.MultilinearRectilinear.new(grids, values.ravel())
    ours = seconds(lambda: table.pd(sir, **point)) / count
    report(work, ours, f"SciPy {len(grids)}-D", seconds(lambda: linear(rows)) / count)
    report(work, ours, "interpn", seconds(lambda: compiled.eval(columns)) / count)
    return linear


def main(path):
    table = radarpd.open_table(path)
    point = {name: float(draw(axis, 1)[0]) for name, axis in table.axes.items()}
    curve, knots = table.curve(**point), np.linspace(-10, 40, 200)
    sir, pd = rng.uniform(-10, 40, 10**6), curve(knots)
    theirs = seconds(lambda: np.interp(sir, knots, pd)) / sir.size
    report("curve, a million", seconds(lambda: curve(sir)) / sir.size, "numpy.interp", theirs)
    theirs = seconds(lambda: np.interp(12.3, knots, pd), 10000)
    report("curve, one float", seconds(lambda: curve(12.3), 10000), "numpy.interp", theirs)

    radar = {name: x for name, x in point.items() if name not in ("cnr_db", "shape")}
    against_grids("bound, a million", table.bind(**radar), 10**6)
    linear = against_grids("every range free", table, 20000)
    middle = [grid.mean() for grid in linear.grid]
    ours = seconds(lambda: table.pd(12.3, **point), 200)
    report("all scalars", ours, "SciPy", seconds(lambda: linear(middle), 200))

    program = f"import radarpd; radarpd.open_table({path!r}).pd(12.3, **{point!r})"
    command = [sys.executable, "-c", f"from math import inf; {program}"]
    print(f"new process: {seconds(lambda: subprocess.run(command, check=True)):.2f} s")


if __name__ == "__main__":
    main(sys.argv[1])
