"""The search's tasks. Each stays in one slice of a table, so that a worker reads little of it.

An error is close to a sum of bumps, one for each cell of each axis. So a climb tries one axis at
a time: first the centres of its cells, and then smaller and smaller steps.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.audit.opening import audited
from radarpd.pipeline.audit.search.errors import ON_THRESHOLDS, Error, Point, errors_at
from radarpd.pipeline.audit.search.roughness import rough_places
from radarpd.pipeline.config.table_config import Config
from radarpd.table import Table
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid
from radarpd.table.storage.store import open_store

_STEPS = ((None, 0), (0.5, 0.3), (0.25, 0.6), (0.1, 0.8))
"""Each in cells, or None for anywhere, with the part of the worst known that merits it."""
_REACHES = {"threshold": 24, "pfa": 8}
"""In half cells, over the plane of the first two axes of the sea. Thresholds are cheap."""
_MOST_TRIED = 12
_MOST_VALUES_KEPT = 1e6
"""A worker keeps a table of this size whole, and of a larger one only its task's slice."""
_EXACT_SHARE = 1 / 500


@dataclass
class Task:
    """Work at the `fixed` values of the axes that slice a table."""

    fixed: dict[str, float]
    seed: int
    worst: dict[str, float]
    """The largest error known, by measure."""
    points: list[Point] = field(default_factory=list)
    """To try by every measure, with the places where the slice is rough."""
    moves: list[Error] = field(default_factory=list)
    """To try by their own measure, at their own level."""
    starts: list[Error] = field(default_factory=list)
    """To climb from."""


def slices_by(axis: Axis) -> bool:
    """Whether a task keeps to one value of the axis."""
    return not (axis.is_spline or axis.spec.in_block)


@functools.lru_cache(maxsize=1)
def _table(path: Path, digest: str) -> Table:
    return audited(open_store(path))


def run(config: Config, path: Path, digest: str, task: Task) -> tuple[list[Error], list[Error]]:
    """The errors measured, and the tops of the climbs."""
    table, generator = _table(path, digest), np.random.default_rng(task.seed)
    if math.prod(table.grid.curve_shape) > _MOST_VALUES_KEPT:
        table = audited(table.store, task.fixed)
    rough = rough_places(table.store, task.fixed) if task.points else []
    found = errors_at(config, table, sorted({*task.points, *rough}))
    for error in task.moves:
        found += errors_at(config, table, [error.point], (error.measure,), error.column)
    tops = [_climb(config, table, e, task.worst[e.measure], generator) for e in task.starts]
    return found, tops


def axes_of(grid: Grid, measure: str) -> dict[int, Axis]:
    """The axes on whose cells a measure depends, by their columns in a point."""
    names = [axis.name for axis in grid.curve_axes]
    axes = grid.threshold_axes if measure in ON_THRESHOLDS else grid.curve_axes
    return {names.index(axis.name): axis for axis in axes if len(axis.nodes) > 1}


def in_cells(axis: Axis, values: Floats | float) -> Floats:
    """Values as distances from the first node, each cell counting as one."""
    if not axis.continuous:
        return np.searchsorted(axis.nodes, values).astype(np.float64)
    return np.interp(axis.coordinate(values), axis.coordinate(axis.nodes), range(len(axis.nodes)))


def moved(point: Point, values: Mapping[int, float]) -> Point:
    return tuple(values.get(column, x) for column, x in enumerate(point))


def other_values(
    axis: Axis, value: float, step: float | None, generator: np.random.Generator, reach: int = 1
) -> list[float]:
    """Those up to `reach` steps each way from `value`, or with no `step`, all over the axis."""
    last, here = len(axis.nodes) - 1, float(in_cells(axis, value))
    if step is None:
        centres = np.arange(0.5, last, 1 if axis.is_spline else 0.5)
        near = np.abs(centres - here) < 1.6
        far = generator.permutation(centres[~near])[:_MOST_TRIED]
        cells = np.concatenate([[0, last], centres[near], far])
    else:
        cells = np.clip(
            np.delete(
                here + (step if axis.continuous else 1) * np.arange(-reach, reach + 1), reach
            ),
            0,
            last,
        )
    values = np.array(axis.nodes)[cells.astype(int)]
    if axis.continuous:
        between = axis.value(np.interp(cells, range(last + 1), axis.coordinate(axis.nodes)))
        values = np.where(cells % 1 == 0, values, between)
    return sorted({*values.tolist()} - {value})


def _climb(
    config: Config, table: Table, best: Error, bar: float, generator: np.random.Generator
) -> Error:
    def best_of(places: list[Point], column: int | None) -> Error:
        return max([best, *errors_at(config, table, places, (best.measure,), column)])

    def values(column: int, step: float | None, reach: int = 1) -> list[float]:
        return other_values(axes[column], best.point[column], step, generator, reach)

    axes = {i: axis for i, axis in axes_of(table.grid, best.measure).items() if not slices_by(axis)}
    sea = [column for column, axis in axes.items() if axis.spec.in_block]
    for step, worthwhile in _STEPS if axes else ():
        if best.size < worthwhile * bar:
            break
        for turn in range(2 if step is None else 4):
            before = best
            # Seas share their work, so they move together, and can follow a slanting ridge.
            tried = [moved(best.point, {i: x}) for i in sea for x in values(i, step)]
            for pair in itertools.combinations(sea, 2) if step else ():
                wide = step == 0.5 and turn == 0 and list(pair) == sea[:2]
                reach = _REACHES.get(best.measure, 3) if wide else 1
                both = itertools.product(*(values(i, step, reach) for i in pair))
                tried += [moved(best.point, dict(zip(pair, xs, strict=True))) for xs in both]
            best = best_of(tried, best.column)
            for i in (column for column in axes if column not in sea):
                best = best_of([moved(best.point, {i: x}) for x in values(i, step)], best.column)
            if best.column is not None and best != before:
                best = best_of([best.point], None)
            if best.size < 1.05 * before.size:
                break
    exactly = errors_at(config, table, [best.point], (best.measure,), best.column, _EXACT_SHARE)
    return max(exactly, default=best)
