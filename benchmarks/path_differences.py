"""How far each lookup path is from docs/format.md: `python benchmarks/path_differences.py TABLE...`

For 30 radar modes, half of them at the ends of the domain, it draws seas and Pds, and then twice
draws again around the worst. Pd is judged by the SIR that the documented interpolant needs for it.
"""

import sys
from pathlib import Path

import numpy as np

import radarpd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from documented import Documented, random_pd, random_points

SEA, COUNT = ("cnr_db", "shape"), 3000


def differences(tables, documented, mode, sea, pd):
    """The largest over the paths and both directions, in dB, for each point."""
    points, gaps = mode | sea, []
    sir_db = documented.required_sir(pd, points)
    for table, given in zip(tables, (points, sea), strict=True):
        gaps.append(table.required_sir(pd, **given) - sir_db)
        gaps.append(documented.required_sir(table.pd(sir_db, **given), points) - sir_db)
    return np.abs(gaps).max(axis=0)


def search(table):
    rng, documented, worst = np.random.default_rng(0), Documented(table.store), np.zeros(2)
    general = radarpd.Table(table.store, exact=True)
    for seed in range(30):
        mode = {name: float(x[0]) for name, x in random_points(table, 1, seed).items()}
        if seed % 2:
            mode = {name: axis.nodes[rng.choice([0, -1])] for name, axis in table.axes.items()}
        mode = {name: x for name, x in mode.items() if name not in SEA}
        sea = {name: x for name, x in random_points(table, COUNT, seed).items() if name in SEA}
        pd = random_pd(mode["pfa"], COUNT, seed)
        for _ in range(3):
            gaps = differences((general, table.bind(**mode)), documented, mode, sea, pd)
            middle = (pd >= 0.05) & (pd <= 0.99)
            parts = [np.where(middle, gaps, 0), np.where(middle, 0, gaps)]
            worst = np.maximum(worst, np.max(parts, axis=1))
            again = np.resize(np.argsort(parts)[:, -15:], COUNT)
            pd, sea = pd[again], {name: x[again] for name, x in sea.items()}
            for axis in (table.axes[name] for name in SEA if table.axes[name].continuous):
                moved = axis.coordinate(sea[axis.name]) + rng.normal(0, 0.05, COUNT)
                sea[axis.name] = axis.value(moved)
    return worst


if __name__ == "__main__":
    for table in map(radarpd.open_table, sys.argv[1:]):
        middle, tails = search(table)
        print(
            f"{table.config['name']} (tolerance {table.config['tolerance_db']} dB): "
            f"{middle:.1e} dB from Pd 0.05 to 0.99, and {tails:.1e} dB in the tails"
        )
