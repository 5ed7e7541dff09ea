"""Solving, measuring and refining a table until it meets its tolerance.

Each round has a store of its own. Where a search finds errors, the next round halves the cells at
fault, and solves only the new nodes. If no cell is at fault, the values at the nodes are. The next
round is then a *retry*: it copies nothing, uses no accelerator, and solves more exactly, as does
every round after it. See docs/numerics.md, "The search".
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.audit.in_words import describe_accuracy
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.progress import say
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.refinement import refine_grid
from radarpd.pipeline.solve import staging
from radarpd.table.grid import Grid
from radarpd.table.storage.block_passes import verify_blocks
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, seal_store, set_record

_ROUNDS = 9
_STRICTER = 5


def round_store(folder: Path, attempt: int) -> Path:
    return folder / f"round{attempt}.zarr"


def solve_to_tolerance(config: Config, folder: Path, runner: Runner) -> Path:
    """The sealed store that passed. The first round's must exist; work found done is skipped."""
    misses: list[accuracy.Miss] = []
    grids: list[Grid] = []
    solving = config
    for attempt in range(_ROUNDS):
        path, following = round_store(folder, attempt), round_store(folder, attempt + 1)
        earlier = round_store(folder, attempt - 1) if attempt else None
        grids.append(StoreWriter(path).grid)
        if grids[-1] in grids[:-1]:
            say(f"{config.name}: its nodes' values are off; solving them again with no accelerator")
            tolerance_db = config.tolerance_db / _STRICTER
            solving, earlier = (
                replace(config.without_accelerators(), tolerance_db=tolerance_db),
                None,
            )

        if (record := _accuracy(path, runner)) is None:
            staging.fill_thresholds(solving, path, earlier, runner)
            staging.fill_curves(solving, path, earlier, runner)
            seal_store(path, staging.checking(runner))
            record = accuracy.measure(config, path, runner, attempt, misses)
            record["retried"] = solving is not config
            set_record(path, "accuracy", record)
        if record["passed"]:
            return path

        misses = record["misses"]
        if attempt + 1 < _ROUNDS and not following.exists():
            grid = refine_grid(config.without_accelerators(), grids[-1], record, runner)
            if grid == grids[-1] and solving is not config:  # a second retry would change nothing
                break
            staging.create(following, config, grid)
    measured = "; ".join(f"{label}: {text}" for label, text in describe_accuracy(record)[:5])
    raise BuildError(f"the table was not published, as it misses its tolerance. {measured}")


def _accuracy(path: Path, runner: Runner) -> Any:
    """The record of a store that is sealed and whole, or else None."""
    try:
        store = open_store(path)
        verify_blocks(store, staging.checking(runner))
    except TableError:
        return None
    return store.records.get("accuracy")
