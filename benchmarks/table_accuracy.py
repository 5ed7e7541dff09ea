"""A table's required SIR against reference rows and against the solver at random points.

python benchmarks/table_accuracy.py tables/maritime.zarr --reference tests/data/maritime.csv
"""

import argparse

import numpy as np

import radarpd
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.plan.domain import draw_points

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table")
parser.add_argument("--reference")
parser.add_argument("--points", type=int, default=5000)
arguments = parser.parse_args()
table = radarpd.open_table(arguments.table)

if arguments.reference:
    rows = np.genfromtxt(arguments.reference, delimiter=",", names=True)
    scenario = {name: rows[name] for name in table.axes}
    sir = np.abs(table.required_sir(rows["pd"], **scenario) - rows["sir_db"])
    level = np.abs(10 * np.log10(table.threshold(**scenario) / rows["threshold"]))
    print(f"{len(rows)} reference rows: SIR {sir.max():.4f} dB, threshold {level.max():.4f} dB")

generator = np.random.default_rng(2024)
points = draw_points(list(table.grid.curve_axes), np.zeros(arguments.points), generator, False)
scenario = dict(zip(table.axes, points.T, strict=True))
pd = generator.uniform(0.05, 0.99, len(points))
exact = radarpd.required_sir(pd, **scenario, **parse_config(table.config).options)
errors = np.abs(table.required_sir(pd, **scenario) - exact)
print(
    f"{len(pd)} random points: worst {errors.max():.4f} dB, p99 {np.percentile(errors, 99):.4f} dB"
)
