"""Filling a staging store. Workers write their own chunks, and only the missing ones."""

import collections
import functools
import shutil
from pathlib import Path

from radarpd.pipeline import blocks
from radarpd.pipeline.config import Config
from radarpd.pipeline.runner import Runner
from radarpd.table.grid import Grid
from radarpd.table.store import Store, StoreWriter, create_store, open_store

_writer = functools.lru_cache(maxsize=1)(lambda path, created: StoreWriter(path))
_earlier = functools.lru_cache(maxsize=1)(lambda path, created: open_store(path))


def create(path: Path, config: Config, grid: Grid) -> None:
    """An empty store, which exists either whole or not at all."""
    scratch = path.with_suffix(".new")
    shutil.rmtree(scratch, ignore_errors=True)
    create_store(scratch, grid, config.resolved())
    scratch.rename(path)


def fill_thresholds(config: Config, path: Path, earlier: Path | None, runner: Runner) -> None:
    writer = StoreWriter(path)
    missing = writer.missing_thresholds()
    costs = [blocks.threshold_cost(config, writer.grid, index) for index in missing]
    task = functools.partial(_write_thresholds, config, path, earlier)
    collections.deque(runner.map(task, missing, label="Thresholds", costs=costs), maxlen=0)


def fill_curves(config: Config, path: Path, earlier: Path | None, runner: Runner) -> None:
    writer = StoreWriter(path)
    missing = writer.missing_curves()
    costs = [blocks.curve_cost(config, writer.grid, index) for index in missing]
    task = functools.partial(_write_curves, config, path, earlier)
    collections.deque(runner.map(task, missing, label="Pd curves", costs=costs), maxlen=0)


def _stores(path: Path, earlier: Path | None) -> tuple[StoreWriter, Store | None]:
    # A long-lived worker may meet the same path again in a later build.
    created = (path / "zarr.json").stat().st_mtime_ns
    return _writer(path, created), _earlier(earlier, created) if earlier else None


def _write_thresholds(
    config: Config, path: Path, earlier: Path | None, index: blocks.Index
) -> None:
    writer, known = _stores(path, earlier)
    writer.write_thresholds(index, blocks.solve_threshold_block(config, writer.grid, index, known))


def _write_curves(config: Config, path: Path, earlier: Path | None, index: blocks.Index) -> None:
    writer, known = _stores(path, earlier)
    block = blocks.solve_curve_block(config, writer.grid, index, writer.read_thresholds, known)
    writer.write_curves(index, block)
