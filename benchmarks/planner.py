"""The planner's grid for some configs and, with --rounds, how it fares in the search.

python benchmarks/planner.py config/maritime.yaml
python benchmarks/planner.py config/maritime.yaml --tolerance-db 0.01 --rounds 1
python benchmarks/planner.py config/steady.yaml --rounds 1 --set budget._SEA_SAFETY_FACTOR=1.2

To fit a constant of pipeline/plan again:

1. Run this with --rounds 1 --seeds 0 1 2 on the configs that the constant bears on. For the error
   budget those are maritime (at 0.05 and at 0.01 dB), steady and default.
2. Repeat with --set, moving the constant by about a tenth each time.
3. Keep the value that gives the fewest curves while the first searches pass. Where none passes,
   use --rounds 9 and keep the value with the least CPU time.

It all runs in this process, so a search takes as long as a build on one core.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import ast
import importlib
import math
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.plan.estimate import estimate
from radarpd.pipeline.plan.nodes import plan_grid
from radarpd.pipeline.plan.promise import TAIL_FACTOR
from radarpd.pipeline.plan.refinement import refine_grid
from radarpd.pipeline.solve import staging
from radarpd.table.storage.store_writer import seal_store

RUNNER = SerialRunner()


def override(setting):
    """Apply "module.CONSTANT=value" to a module of pipeline/plan."""
    try:
        path, value = setting.split("=")
        module_name, constant = path.split(".")
        module = importlib.import_module(f"radarpd.pipeline.plan.{module_name}")
        print(f"{path} = {ast.literal_eval(value)}, in place of {getattr(module, constant)}")
    except (ValueError, SyntaxError, ImportError, AttributeError) as error:
        raise SystemExit(f"--set {setting}: {error}. The form is module.CONSTANT=value") from None
    setattr(module, constant, ast.literal_eval(value))


def print_grid(label, grid):
    print(f"  {label}: {math.prod(grid.curve_shape[:-1]):,} curves of {len(grid.levels)} levels")
    for kind, axes in (("curves", grid.curve_axes), ("thresholds", grid.threshold_axes)):
        print(f"    {kind}: " + ", ".join(f"{axis.name} {len(axis.nodes)}" for axis in axes))


def print_search(number, record):
    """Each worst error found, over its limit."""
    tolerance_db = record["tolerance_db"]
    limits = {"required_sir": 1, "tails": TAIL_FACTOR, "threshold": 1}
    ratios = {name: record[name]["found_db"] / (n * tolerance_db) for name, n in limits.items()}
    # The misses also cover the promise on Pd, which has no figure in dB.
    worst = max([*ratios.values(), *(miss["load"] for miss in record["misses"])])
    verdict = "passed" if record["passed"] else "missed"
    each = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
    print(f"  search {number} {verdict}: worst error {worst:.2f} of its limit ({each})")


def fill_and_search(config, grid, rounds, folder):
    earlier, misses = None, []
    for attempt in range(rounds):
        path = folder / f"round{attempt}.zarr"
        staging.create(path, config, grid)
        staging.fill_thresholds(config, path, earlier, RUNNER)
        staging.fill_curves(config, path, earlier, RUNNER)
        seal_store(path)
        record = accuracy.measure(config, path, RUNNER, attempt, misses)
        print_search(attempt + 1, record)
        if record["passed"] or attempt + 1 == rounds:
            return
        earlier, misses = path, record["misses"]
        grid = refine_grid(config, grid, record, RUNNER)
        print_grid("refined", grid)


def measure(config, rounds):
    print(f"{config.name} at {config.tolerance_db} dB, seed {config.seed}")
    guess = estimate(config)
    print(f"  estimated: {guess['curves']:,} curves")
    print("    curves: " + ", ".join(f"{name} {count}" for name, count in guess["nodes"].items()))
    start = time.process_time()
    grid = plan_grid(config, RUNNER)
    print_grid("planned", grid)
    with tempfile.TemporaryDirectory() as folder:
        fill_and_search(config, grid, rounds, Path(folder))
    print(f"  {time.process_time() - start:.1f} s of CPU")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("configs", nargs="+", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="module.CONSTANT=value")
    parser.add_argument("--rounds", type=int, default=0, help="the most times to fill and search")
    parser.add_argument("--tolerance-db", type=float, help="in place of each config's")
    parser.add_argument("--seeds", nargs="+", type=int, help="in place of each config's")
    arguments = parser.parse_args()
    for setting in arguments.set:
        override(setting)
    for config in map(load_config, arguments.configs):
        tolerance_db = arguments.tolerance_db or config.tolerance_db
        for seed in arguments.seeds or [config.seed]:
            measure(replace(config, tolerance_db=tolerance_db, seed=seed), arguments.rounds)


if __name__ == "__main__":
    main()
