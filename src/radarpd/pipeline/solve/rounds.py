"""Solving, measuring and refining a table until it meets its tolerance."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.audit.in_words import describe_accuracy
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.refinement import refine_grid
from radarpd.pipeline.solve import staging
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
    grids = []
    for attempt in range(_ROUNDS):
        path, following = round_store(folder, attempt), round_store(folder, attempt + 1)
        record = _accuracy(path, runner)
        if record is None:
            earlier = round_store(folder, attempt - 1) if attempt else None
            staging.fill_thresholds(config, path, earlier, runner)
            if earlier and StoreWriter(path).grid == open_store(earlier).grid:
                # No cell was at fault, so the values at the nodes were.
                stricter = replace(config, tolerance_db=config.tolerance_db / _STRICTER)
                staging.fill_curves(stricter, path, None, runner)
            else:
                staging.fill_curves(config, path, earlier, runner)
            seal_store(path, staging.checking(runner))
            record = accuracy.measure(config, path, runner, attempt, misses)
            set_record(path, "accuracy", record)
        if record["passed"]:
            return path
        misses = record["misses"]
        grids.append(open_store(path).grid)
        if attempt + 1 < _ROUNDS and not following.exists():
            grid = refine_grid(config, grids[-1], record, runner)
            if grids.count(grid) > 1:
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
