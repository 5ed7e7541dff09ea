"""Query speed against NumPy and interpn: `python benchmarks/queries.py TABLE [POINTS]`.

The table needs ranges of CNR, shape and Pfa. interpn interpolates linearly on the table's numbers
of nodes, with as many SIRs as it has levels. Points are random, and each time is the best over some
seconds, on one thread. Each row is a ratio, in which more is better unless its target says "at
most".

The tuned constants of table/lookup each name the row that shows their effect. To fit one again,
halve it and double it, and compare that row on a quiet machine.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import interpn
import numba
import numpy as np
from timing import seconds

import radarpd
from radarpd.table.export import export

rng = np.random.default_rng(0)
SEA = ("cnr_db", "shape")


def report(work, ours, rival, theirs, target=""):
    """A target that says "at most" is on our time over theirs, and any other on our speed."""
    ratio = ours / theirs if target.startswith("at most") else theirs / ours
    times = f"{ours * 1e9:,.1f} ns; {rival} {theirs * 1e9:,.1f} ns"
    print(f"{work:<44} {ratio:5.2f}  {target and 'target ' + target:<17} ({times})", flush=True)


def draw(axis, count):
    if not axis.continuous:
        return rng.choice(axis.nodes, count)
    return axis.value(rng.uniform(*axis.coordinate([axis.nodes[0], axis.nodes[-1]]), count))


def case(table, fixed, count):
    """Random values of the axes not `fixed`, with Pds and SIRs, and interpn's seconds a point."""
    axes = [axis for name, axis in table.axes.items() if name not in fixed]
    point, pd = {axis.name: draw(axis, count) for axis in axes}, rng.uniform(0.01, 0.99, count)
    sir = table.required_sir(pd, **point, **fixed)
    grids = [axis.coordinate(axis.nodes) for axis in axes]
    grids.append(np.linspace(sir.min(), sir.max(), len(table.grid.levels)))
    columns = [*(axis.coordinate(point[axis.name]) for axis in axes), sir]
    rival = interpn.MultilinearRectilinear.new(grids, rng.random([len(g) for g in grids]).ravel())
    return point, pd, sir, (f"interpn {len(grids)}-D", seconds(lambda: rival.eval(columns)) / count)


@numba.njit
def in_a_loop(function, sir, cnr, shape, out):
    for i in range(len(out)):
        out[i] = function(sir[i], cnr[i], shape[i])


def in_c(table, radar, columns, array, inverse):
    with tempfile.TemporaryDirectory() as folder:
        file, _ = export(table, Path(folder, "table.rpd"))
        source, program = Path(__file__).with_name("lookups.c"), Path(folder, "lookups")
        subprocess.run(["cc", "-O2", "-I", folder, source, "-o", program, "-lm"], check=True)
        np.array(columns).tofile(points := Path(folder, "points"))
        mode = [str(word) for setting in radar.items() for word in setting]
        runs = [subprocess.check_output([program, file, points, *mode]).split() for _ in range(5)]
    pd, sir, single, set_threshold, any_pfa, bind, load = np.array(runs, float).min(axis=0)
    report("C, an array of Pds", pd, "Python's", array, "1")
    report("C, an array of required SIRs", sir, "Python's", inverse, "1")
    report("C, single points", single, "Python's arrays", array, "1")
    report("C, a set threshold", set_threshold, "radarpd_pd_at", any_pfa, "at most 3")
    print(f"C, binding: {bind * 1e3:.2f} ms; loading the whole table: {load * 1e3:.0f} ms")


def arrays(table, radar, count):
    bound, (sea, pd, sir, rival) = table.bind(**radar), case(table, radar, count)
    array = seconds(lambda: bound.pd(sir, **sea)) / count
    report("bound; SIR, CNR and shape arrays", array, *rival, "1, then 2")
    inverse = seconds(lambda: bound.required_sir(pd, **sea)) / count
    report("the same for required_sir", inverse, *rival, "1")
    ours = seconds(lambda: table.pd(sir, **sea, **radar)) / count
    report("not bound; the radar's axes scalars", ours, *rival, "1")
    function, out = table.function(*SEA, **radar), np.empty(count)
    ours = seconds(lambda: in_a_loop(function, sir, *sea.values(), out)) / count
    report("function inside numba.njit", ours, "arrays", array, "at most 2")
    with ThreadPoolExecutor(2) as pool:
        ours = seconds(lambda: list(pool.map(lambda _: bound.pd(sir, **sea), range(8)))) / 8 / count
    report("two threads", ours, "one", array, "1.8")
    in_c(table, radar, [sir, *sea.values(), pd], array, inverse)

    shape = float(sea["shape"][0])
    line, _, sir, rival = case(table, radar | {"shape": shape}, count)
    ours = seconds(lambda: bound.pd(sir, shape=shape, **line)) / count
    report("bound; SIR and CNR arrays", ours, *rival, "1")

    listed = {name: axis.nodes[0] for name, axis in table.axes.items() if not axis.continuous}
    point, _, sir, rival = case(table, listed, count // 50)
    ours = seconds(lambda: table.pd(sir, **point, **listed)) / len(sir)
    report("every range free", ours, *rival, "1.5")


def small_calls(table, radar, count):
    bound, function = table.bind(**radar), table.function(*SEA, **radar)
    cnr, shape, sir = *(draw(table.axes[name], 10) for name in SEA), rng.uniform(0, 30, 10)
    a, b, knots, number = float(cnr[0]), float(shape[0]), np.linspace(-10, 40, 200), count // 50
    curve = bound.curve(cnr_db=a, shape=b)
    pd, many = curve(knots), rng.uniform(-10, 40, count)
    rival = "numpy.interp", seconds(lambda: np.interp(12.3, knots, pd), number)
    scalar = seconds(lambda: bound.pd(12.3, cnr_db=a, shape=b), number)
    report("bound, all scalars, by keyword", scalar, *rival, "0.5")
    report("function, from Python", seconds(lambda: function(12.3, a, b), number), *rival, "2")
    ours = seconds(lambda: bound.pd(sir, cnr_db=cnr, shape=shape), number)
    report("ten points", ours, "one", scalar, "at most 3")
    ours = seconds(lambda: table.pd(12.3, cnr_db=a, shape=b, **radar), number)
    report("not bound, all scalars", ours, *rival)
    ours = seconds(lambda: bound.pd([12.3, 13.4], cnr_db=a, shape=b), number // 50 or 1)
    report("a full query, which a list always takes", ours, "a scalar call", scalar)
    report("curve, one float", seconds(lambda: curve(12.3), number), *rival)
    theirs = seconds(lambda: np.interp(many, knots, pd)) / count
    report("curve, an array", seconds(lambda: curve(many)) / count, "numpy.interp", theirs)

    for words, opened in (
        ("again", lambda: table),
        ("from disk", lambda: radarpd.open_table(table.store.path)),
    ):
        taken = seconds(lambda get=opened: get().bind(**radar).pd(sir, cnr_db=cnr, shape=shape))
        print(f"binding {words}, with its first answer: {taken * 1e3:.1f} ms")


def set_thresholds(table, radar, count):
    """Against Pd with the same axes free, of which Pfa is always one."""
    point = {name: draw(axis, count) for name, axis in table.axes.items()}
    ranges = [name for name, axis in table.axes.items() if axis.continuous and name != "pfa"]
    mode = {name: x for name, x in radar.items() if name != "pfa"}
    mode |= {name: float(point[name][0]) for name in SEA}
    for words, free, sizes in (
        ("Pfa", (), (count, 10)),
        ("Pfa, CNR", SEA[:1], (count, 10, 1)),
        ("Pfa, sea", SEA, (count, 10, 1)),
        ("all", ranges, (count // 50, 1)),
    ):
        bound = table.bind(**{name: x for name, x in mode.items() if name not in free})
        for size in sizes:
            given = {name: point[name][:size] for name in (*free, "pfa")}
            given["sir_db"] = rng.uniform(0, 30, size)
            given = {name: float(x[0]) for name, x in given.items()} if size == 1 else given
            compare_set_threshold(f"set threshold; {words} free; {size:,}", bound, **given)


def compare_set_threshold(work, bound, sir_db, pfa, **axes):
    v, size = bound.threshold(pfa, **axes), np.size(pfa)
    number = max(1, 2000 // size)

    def a_point(call):
        return seconds(call, number) / size

    ours = a_point(lambda: bound.survival(v, sir_db, **axes))
    report(work, ours, "pd", a_point(lambda: bound.pd(sir_db, pfa, **axes)), "at most 3")
    if size > 10:
        one_pfa = a_point(lambda: bound.pd(sir_db, float(pfa[0]), **axes))
        print(f"    {ours / one_pfa:.1f} times Pd at one Pfa", end="; ")
        real_pfa = a_point(lambda: bound.survival(v, -np.inf, **axes))
        print(f"the real Pfa alone takes {real_pfa * 1e9:,.0f} ns")


def first_answers(path, point):
    program = f"import radarpd; radarpd.open_table({path!r}).pd(12.3, **{point!r})"

    def run(**variables):
        command = [sys.executable, "-c", f"from math import inf; {program}"]
        subprocess.run(command, check=True, env=os.environ | variables)

    def with_no_cache():
        with tempfile.TemporaryDirectory() as empty:
            run(NUMBA_CACHE_DIR=empty)

    cached, ours = seconds(run, repeat=3), seconds(with_no_cache, repeat=3)
    report("first answer with no compiled cache", ours, "cached", cached, "at most 2")


def main(path, count="1000000"):
    table, count = radarpd.open_table(path), int(count)
    point = {name: float(draw(axis, 1)[0]) for name, axis in table.axes.items()}
    radar = {name: x for name, x in point.items() if name not in SEA}
    arrays(table, radar, count)
    small_calls(table, radar, count)
    set_thresholds(table, radar, count)
    first_answers(path, point)


if __name__ == "__main__":
    main(*sys.argv[1:])
