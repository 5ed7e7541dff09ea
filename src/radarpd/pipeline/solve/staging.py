"""Filling a staging store. Workers write their own chunks, and only the missing ones."""

import collections
import functools
import shutil
from collections.abc import Callable
from pathlib import Path

from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.solve import blocks
from radarpd.table.grid import Grid
from radarpd.table.storage.layout import Index
from radarpd.table.storage.store import Store, open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store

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
    costs = {
        i: blocks.block_cost(config, writer.grid.threshold_axes, i)
        for i in writer.missing_thresholds()
    }
    _fill(functools.partial(_write_thresholds, config, path, earlier), costs, "Thresholds", runner)


def fill_curves(config: Config, path: Path, earlier: Path | None, runner: Runner) -> None:
    writer = StoreWriter(path)
    costs = {
        i: blocks.block_cost(config, writer.grid.curve_axes, i) for i in writer.missing_curves()
    }
    _fill(functools.partial(_write_curves, config, path, earlier), costs, "Pd curves", runner)


def _fill(
    write: Callable[[Index], None],
    costs: dict[Index, float],
    label: str,
    runner: Runner,
) -> None:
    # The dearest go first, so that the workers finish together.
    order = sorted(costs, key=costs.__getitem__, reverse=True)
    collections.deque(runner.map(write, order, label=label, costs=[costs[i] for i in order]), 0)


def _stores(path: Path, earlier: Path | None) -> tuple[StoreWriter, Store | None]:
    # A long-lived worker may meet the same path again in a later build.
    created = (path / "zarr.json").stat().st_mtime_ns
    return _writer(path, created), _earlier(earlier, created) if earlier else None


def _write_thresholds(config: Config, path: Path, earlier: Path | None, index: Index) -> None:
    writer, known = _stores(path, earlier)
    writer.write_thresholds(index, blocks.solve_threshold_block(config, writer.grid, index, known))


def _write_curves(config: Config, path: Path, earlier: Path | None, index: Index) -> None:
    writer, known = _stores(path, earlier)
    block = blocks.solve_curve_block(config, writer.grid, index, writer.read_thresholds, known)
    writer.write_curves(index, block)
