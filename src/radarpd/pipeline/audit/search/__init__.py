"""Hunting for a table's worst errors, which random points miss.

First come the places where the stored values are roughest, and seeded points weighted to cell
centres and faces. The worst that lie apart are climbed from, each top
 is tried at other pulse counts and listed values, and the best of those are climbed
from in turn. Tasks depend only on the seed, so the result does not depend on the workers.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from radarpd.pipeline.audit.search.climbing import (
    Task,
    axes_of,
    in_cells,
    moved,
    other_values,
    run,
    slices_by,
)
from radarpd.pipeline.audit.search.errors import Error, Point
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.domain import draw_points
from radarpd.pipeline.plan.lines import bisected
from radarpd.pipeline.solve.points import point_cost
from radarpd.table.grid import inner, outer
from radarpd.table.storage.store import Store

_CLIMBS = {
    "core_low": 5,
    "core_high": 4,
    "tail_low": 3,
    "tail_high": 3,
    "band": 2,
    "threshold": 2,
    "pfa": 1,
}
_BLOCKS, _SEAS = 32, 10


class Search:
    """`sample` holds the errors at the first points, `found` all, and `tops` the climbs' ends."""

    def __init__(self, config: Config, store: Store, runner: Runner, seed: Sequence[int]) -> None:
        self._config, self._store, self._runner = config, store, runner
        self._generator, self._axes = np.random.default_rng(seed), store.grid.curve_axes
        # A large table has more bumps, and the time to look at them.
        curves = math.prod(store.grid.curve_shape[:-1])
        self._effort = float(np.interp(math.log10(curves), [1, 3, 5.7, 7], [0.4, 1, 1, 4]))
        self.sample: list[Error] = []
        self.found: list[Error] = []
        self.tops: list[Error] = []

    def survey(self, suspects: Sequence[Point] = ()) -> None:
        """Measure seeded points, and the `suspects`."""
        generator, sliced = self._generator, [slices_by(axis) for axis in outer(self._axes)]
        nodes = [bisected(axis).nodes for axis in self._axes if slices_by(axis)]
        count = round(_BLOCKS * self._effort)
        blocks = draw_points(outer(self._axes), np.full(count, 0.5), generator, True)
        if math.prod(map(len, nodes)) <= count:
            blocks[:, sliced] = np.resize([*itertools.product(*nodes)], (count, len(nodes)))
        else:
            blocks[:, sliced] = np.transpose(
                [np.resize(generator.permutation(x), count) for x in nodes]
            )
            blocks[:, sliced] = generator.permuted(blocks[:, sliced], axis=0)
        blocks = np.unique(blocks, axis=0)
        seas = max(_SEAS, 8 * _SEAS // len(blocks))
        at_ends = np.full(len(blocks) * seas, 0.45)
        drawn = draw_points(inner(self._axes), at_ends, generator, True)
        points = np.hstack([np.repeat(blocks, seas, axis=0), drawn])
        self._run(points=sorted({*map(tuple, points.tolist()), *suspects}))
        self.sample = list(self.found)

    def climb(self, share: float, step: float | None) -> None:
        """Climb from a `share` of the usual number of places, then try the tops in other slices."""
        starts = [
            start
            for measure, count in _CLIMBS.items()
            for start in self._starts(measure, math.ceil(count * share * self._effort))
        ]
        known = len(self.tops)
        self._run(starts=starts)
        moves = [
            top._replace(point=moved(top.point, {column: value}))
            for top in self.tops[known:]
            if top.size > 0.6 * self.worst(top.measure).size
            for column, axis in axes_of(self._store.grid, top.measure).items()
            if slices_by(axis)
            for value in other_values(axis, top.point[column], step, self._generator)
        ]
        self._run(moves=moves)

    def worst(self, *measures: str) -> Error:
        return max(error for error in self.found if error.measure in measures)

    def apart(self, measure: str, least: float) -> Iterator[Error]:
        """The errors above `least`, worst first, each a cell or two from those before."""
        own = (error for error in self.found if error.measure == measure and error.size >= least)
        errors, axes = sorted(own, reverse=True), axes_of(self._store.grid, measure)
        points = np.array([error.point for error in errors]).reshape(-1, len(self._axes))
        cells = np.zeros(points.shape)
        for column, axis in axes.items():
            cells[:, column] = in_cells(axis, points[:, column])
        is_open, gap = np.ones(len(errors), dtype=bool), max(0.5, min(2.0, len(axes) / 3))
        while is_open.any():
            row = int(is_open.argmax())
            is_open &= np.minimum(np.abs(cells - cells[row]), 1).sum(axis=1) >= gap
            yield errors[row]

    def _starts(self, measure: str, count: int) -> list[Error]:
        """The worst places that lie apart, and are not tops already."""
        worst = max((error.size for error in self.found if error.measure == measure), default=0)
        places = (error for error in self.apart(measure, 0.4 * worst) if error not in self.tops)
        return list(itertools.islice(places, count))

    def _run(
        self,
        points: Sequence[Point] = (),
        moves: Sequence[Error] = (),
        starts: Sequence[Error] = (),
    ) -> None:
        worst = {error.measure: error.size for error in sorted(self.found)}
        sliced = {i: axis.name for i, axis in enumerate(self._axes) if slices_by(axis)}
        slices: dict[Point, Task] = {}

        def task_for(point: Point) -> Task:
            fixed = {name: point[i] for i, name in sliced.items()}
            seed = int(self._generator.integers(2**62))
            return slices.setdefault(tuple(fixed.values()), Task(fixed, seed, worst))

        for point in points:
            task_for(point).points.append(point)
        for error in moves:
            task_for(error.point).moves.append(error)
        for error in starts:
            task_for(error.point).starts.append(error)
        tasks = [task for _, task in sorted(slices.items(), reverse=True)]
        costs = [
            point_cost(self._config, own.fixed)
            * (len(own.points + own.moves) + 50 * len(own.starts))
            for own in tasks
        ]
        task = partial(run, self._config, self._store.path, self._store.digest)
        for found, tops in self._runner.map(task, tasks, label="Seeking errors", costs=costs):
            self.found += found + tops
            self.tops += tops
        # A top is measured more exactly than the place that it was climbed from.
        replaced = {(top.measure, top.point) for top in self.tops}
        kept = (error for error in self.found if (error.measure, error.point) not in replaced)
        self.found = [*kept, *self.tops]
