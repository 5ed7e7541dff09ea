"""Filling a staging store. Each missing chunk has one writer: its task, or else the driver.

How the work is cut depends on the grid alone, so the bytes do not depend on the workers.
"""

import functools
import itertools
import math
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.estimate import is_packed
from radarpd.pipeline.solve import blocks, coherent, points
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid, inner, node_at, outer
from radarpd.table.storage.block_passes import Spread
from radarpd.table.storage.layout import Index
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store

_ENOUGH_TASKS = 64
_FEWEST_CURVES, _FEWEST_THRESHOLDS = 32, 256
"""In a piece of a block. Smaller pieces would share too little."""

_writer = functools.lru_cache(maxsize=1)(lambda path, created: StoreWriter(path))
_earlier = functools.lru_cache(maxsize=1)(lambda path, created: open_store(path))


class _Fill(NamedTuple):
    config: Config
    path: Path
    earlier: Path | None
    of_curves: bool


class _Task(NamedTuple):
    twins: list[Index]
    """Blocks that cannot differ."""
    piece: blocks.Piece


def create(path: Path, config: Config, grid: Grid) -> None:
    """An empty store, which exists either whole or not at all."""
    scratch = path.with_suffix(".new")
    shutil.rmtree(scratch, ignore_errors=True)
    create_store(scratch, grid, config.resolved(), is_packed(math.prod(grid.curve_shape)))
    scratch.rename(path)


def checking(runner: Runner) -> Spread:
    """The map by which the workers share a pass over a store's chunks."""
    return functools.partial(runner.map, label="Checking chunks")


def fill_thresholds(config: Config, path: Path, earlier: Path | None, runner: Runner) -> None:
    writer = StoreWriter(path)
    missing = writer.missing_thresholds(checking(runner))
    _fill(_Fill(config, path, earlier, False), writer, missing, runner)


def fill_curves(config: Config, path: Path, earlier: Path | None, runner: Runner) -> None:
    writer = StoreWriter(path)
    waves: tuple[list[Index], list[Index]] = [], []
    for index in writer.missing_curves(checking(runner)):
        waves[bool(coherent.neighbour_blocks(writer.grid, index))].append(index)
    for wave in waves:
        _fill(_Fill(config, path, earlier, True), writer, wave, runner)


def _fill(fill: _Fill, writer: StoreWriter, missing: list[Index], runner: Runner) -> None:
    axes = writer.grid.curve_axes if fill.of_curves else writer.grid.threshold_axes
    pieces = _pieces(axes, _FEWEST_CURVES if fill.of_curves else _FEWEST_THRESHOLDS)
    groups = defaultdict(list)
    for index in missing:
        groups[tuple(points.twin_of(node_at(axes, index)).values())].append(index)

    def cost(twins: list[Index]) -> float:
        return points.point_cost(fill.config, node_at(axes, twins[0]))

    # The dearest go first, so that the workers finish together.
    order = sorted(groups.values(), key=cost, reverse=True)
    tasks = [_Task(twins, piece) for twins in order for piece in pieces]
    results = runner.map(
        functools.partial(_solve, fill),
        tasks,
        label="Pd curves" if fill.of_curves else "Thresholds",
        costs=[cost(task.twins) for task in tasks],
    )
    for task, part in zip(tasks, results, strict=True):
        if part is None:
            continue
        if task.piece == pieces[0]:
            block = np.empty(
                [len(axis.nodes) for axis in inner(axes)] + [*part.shape[len(task.piece) :]]
            )
        block[task.piece] = part
        if task.piece == pieces[-1]:
            _write(fill, writer, task.twins, block)


def _pieces(axes: Sequence[Axis], fewest_seas: int) -> list[blocks.Piece]:
    """The parts in which each block is solved: one, unless the blocks are few and large."""
    count, seas = (math.prod(len(axis.nodes) for axis in own(axes)) for own in (outer, inner))
    wanted = min(_ENOUGH_TASKS // count, seas // fewest_seas)
    if wanted < 2:
        return [()]
    cuts = []
    for axis in inner(axes):
        parts = min(wanted, len(axis.nodes))
        edges = [len(axis.nodes) * k // parts for k in range(parts + 1)]
        cuts.append([slice(*pair) for pair in itertools.pairwise(edges)])
        wanted = round(wanted / parts)
    return list(itertools.product(*cuts))


def _solve(fill: _Fill, task: _Task) -> Floats | None:
    """Write a whole block, or return a piece of one."""
    # A long-lived worker may meet the same path again in a later build.
    created = (fill.path / "zarr.json").stat().st_mtime_ns
    writer = _writer(fill.path, created)
    known = _earlier(fill.earlier, created) if fill.earlier else None
    where = fill.config, writer.grid, task.twins[0]
    if fill.of_curves:
        tolerance_db, piece = fill.config.tolerance_db, task.piece
        neighbours = coherent.neighbours_of(tolerance_db, *where[1:], writer.read_curves, piece)
        block = blocks.solve_curve_block(*where, writer.read_thresholds, known, piece, neighbours)
    else:
        block = blocks.solve_threshold_block(*where, known, task.piece)
    if task.piece:
        return block
    _write(fill, writer, task.twins, block)
    return None


def _write(fill: _Fill, writer: StoreWriter, twins: list[Index], block: Floats) -> None:
    for index in twins:
        (writer.write_curves if fill.of_curves else writer.write_thresholds)(index, block)
