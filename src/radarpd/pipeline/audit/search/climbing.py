"""The search's tasks. Each stays in one slice of a table, so that a worker reads little of it.

An interpolant's error is close to a sum of bumps, one for each cell of each axis. So a climb is a
coordinate ascent: it tries the centres of an axis's cells, and then smaller and smaller steps. The
sea's axes also move in pairs, to follow a ridge that slants across them.
"""

import functools
import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from radarpd.pipeline.audit.opening import audited
from radarpd.pipeline.audit.search.errors import Error, Meter, Point
from radarpd.pipeline.audit.search.roughness import rough_places
from radarpd.pipeline.audit.search.steps import axes_of, moved, other_values, slices_by
from radarpd.pipeline.config.table_config import Config
from radarpd.table import Table
from radarpd.table.storage.store import open_store

_STEPS = ((None, 0), (0.5, 0.3), (0.25, 0.6), (0.1, 0.8))
"""Each in cells, or None for anywhere, with the share of the worst error known that merits it."""
_TURNS_ANYWHERE, _TURNS_A_STEP, _LEAST_GAIN = 2, 4, 1.05
"""A step is tried at most so many times, while each turn raises the error by that factor."""
_SCAN_STEP, _SCAN_REACH = 0.5, 3
"""The first turn at this step scans the plane of the first two axes of the sea, so far each way."""
_THRESHOLD_SCAN_REACHES = {"threshold": 24, "pfa": 8}
_WORTH_A_CFAR_SCAN = 0.25
"""Thresholds are scanned further, since they are cheap. CFAR's are not, so there that is done only
once one is off by this share of the tolerance."""
_MOST_VALUES_KEPT = 1e6
"""A worker keeps a table of this size whole, and of a larger one only its task's slice."""
_PEAK_SHARE = 1 / 500
"""Of the tolerance: the solver's error in measuring a peak."""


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


@functools.lru_cache(maxsize=1)
def _table(path: Path, digest: str) -> Table:
    return audited(open_store(path))


def run_task(
    config: Config, path: Path, digest: str, task: Task
) -> tuple[list[Error], list[Error]]:
    """The errors measured, and the peaks of the climbs."""
    table = _table(path, digest)
    if math.prod(table.grid.curve_shape) > _MOST_VALUES_KEPT:
        table = audited(table.store, task.fixed)
    meter, generator = Meter(config, table), np.random.default_rng(task.seed)
    rough = rough_places(table.store, task.fixed) if task.points else []
    found = meter.errors_at(sorted({*task.points, *rough}))
    for error in task.moves:
        found += meter.errors_at([error.point], (error.measure,), error.column)
    return found, [_Climb(meter, start, task.worst, generator).peak() for start in task.starts]


class _Climb:
    def __init__(
        self, meter: Meter, start: Error, worst: dict[str, float], generator: np.random.Generator
    ) -> None:
        self._meter, self._best, self._generator = meter, start, generator
        self._worst, self._tried = worst[start.measure], {(start.point, start.column)}
        axes = axes_of(meter.table.grid, start.measure)
        self._axes = {column: axis for column, axis in axes.items() if not slices_by(axis)}
        self._sea = [column for column, axis in self._axes.items() if axis.spec.in_block]
        self._scan_reach, config = _SCAN_REACH, meter.config
        is_off = worst["threshold"] > _WORTH_A_CFAR_SCAN * config.tolerance_db
        if is_off or not config.options.get("cfar"):
            self._scan_reach = _THRESHOLD_SCAN_REACHES.get(start.measure, _SCAN_REACH)

    def peak(self) -> Error:
        for step, worthwhile in _STEPS if self._axes else ():
            if self._best.size < worthwhile * self._worst:
                break
            for turn in range(_TURNS_ANYWHERE if step is None else _TURNS_A_STEP):
                before = self._best.size
                self._turn(step, scan=step == _SCAN_STEP and turn == 0)
                if self._best.size < _LEAST_GAIN * before:
                    break
        _, measure, point, column, *_ = self._best
        exact = self._meter.errors_at([point], (measure,), column, _PEAK_SHARE)
        return max(exact, default=self._best)

    def _turn(self, step: float | None, scan: bool) -> None:
        """Move along the sea's axes, then along each other axis, and last along the curve."""
        sea = self._sea
        moves = [{column: x} for column in sea for x in self._values(column, step)]
        for pair in itertools.combinations(sea, 2) if step else ():
            reach = self._scan_reach if scan and list(pair) == sea[:2] else 1
            both = itertools.product(*(self._values(column, step, reach) for column in pair))
            moves += [dict(zip(pair, values, strict=True)) for values in both]
        self._try(moves, self._best.column)
        for column in self._axes:
            if column not in sea:
                self._try([{column: x} for x in self._values(column, step)], self._best.column)
        if self._best.column is not None:
            self._try([{}], None)

    def _values(self, column: int, step: float | None, reach: int = 1) -> list[float]:
        value = self._best.point[column]
        return other_values(self._axes[column], value, step, self._generator, reach)

    def _try(self, moves: list[dict[int, float]], level_column: int | None) -> None:
        """A place that was tried before cannot beat the best, and is skipped."""
        places = dict.fromkeys(moved(self._best.point, move) for move in moves)
        new = [place for place in places if (place, level_column) not in self._tried]
        self._tried.update((place, level_column) for place in new)
        errors = self._meter.errors_at(new, (self._best.measure,), level_column)
        self._best = max([self._best, *errors])
