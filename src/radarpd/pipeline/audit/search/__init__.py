"""A search for a table's worst errors against the reference path, which random points miss.

It is a multistart coordinate ascent. It measures seeded points, weighted to cell centres and faces,
and the places where the stored values are roughest. From the worst of those that lie apart it
climbs to local peaks, separately for each measure in `_CLIMBS`. It tries the high peaks in other
slices, and climbs again. Tasks depend only on the seed, and so does the result. See
docs/numerics.md, "The search".

The counts here and in `climbing` trade time against the risk of a missed peak. They were found by
trial, and are tried again with benchmarks/worst_case.py, which must find no error above 1.25 times
the stated one.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from radarpd.pipeline.audit.search.climbing import Task, run_task
from radarpd.pipeline.audit.search.errors import Error, Point
from radarpd.pipeline.audit.search.steps import axes_of, in_cells, moved, other_values, slices_by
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
"""How many climbs each measure gets in a round."""
_BLOCKS, _SEAS, _FEWEST_POINTS = 32, 10, 80
"""The survey draws so many blocks, and so many seas in each."""
_EFFORTS = (1, 3, 5.7, 7), (0.4, 1, 1, 4)
"""The factor on those counts, against log10 of the curves. A large table has more peaks."""
_BLOCKS_AT_ENDS, _SEAS_AT_ENDS = 0.5, 0.45
"""The chance that a value is an end of its range."""
_WORTH_A_CLIMB, _WORTH_OTHER_SLICES = 0.4, 0.6
"""Shares of the worst error known."""
_POINTS_IN_A_CLIMB = 50
"""Roughly. It only sizes the batches."""


class Search:
    """`sample` holds the errors at the first points, `found` all, and `peaks` the climbs' ends."""

    def __init__(self, config: Config, store: Store, runner: Runner, seed: Sequence[int]) -> None:
        self._config, self._store, self._runner = config, store, runner
        self._generator, self._axes = np.random.default_rng(seed), store.grid.curve_axes
        curves = math.prod(store.grid.curve_shape[:-1])
        self._effort = float(np.interp(math.log10(curves), *_EFFORTS))
        self.sample: list[Error] = []
        self.found: list[Error] = []
        self.peaks: list[Error] = []

    def survey(self, suspects: Sequence[Point] = ()) -> None:
        """Measure seeded points, and the `suspects`."""
        blocks = self._draw_blocks(round(_BLOCKS * self._effort))
        seas = max(_SEAS, _FEWEST_POINTS // len(blocks))
        at_ends = np.full(len(blocks) * seas, _SEAS_AT_ENDS)
        drawn = draw_points(inner(self._axes), at_ends, self._generator, True)
        points = np.hstack([np.repeat(blocks, seas, axis=0), drawn])
        self._run(points=sorted({*map(tuple, points.tolist()), *suspects}))
        self.sample = list(self.found)

    def climb(self, share: float, nearby: float | None) -> None:
        """Climb from a `share` of the usual number of places, then try the peaks in other slices.

        Those are this far `nearby`, in cells, or with None anywhere.
        """
        starts = [
            start
            for measure, count in _CLIMBS.items()
            for start in self._starts(measure, math.ceil(count * share * self._effort))
        ]
        known = len(self.peaks)
        self._run(starts=starts)
        moves = [
            peak._replace(point=moved(peak.point, {column: value}))
            for peak in self.peaks[known:]
            if peak.size > _WORTH_OTHER_SLICES * self.worst(peak.measure).size
            for column, axis in axes_of(self._store.grid, peak.measure).items()
            if slices_by(axis)
            for value in other_values(axis, peak.point[column], nearby, self._generator)
        ]
        self._run(moves=moves)

    def worst(self, *measures: str) -> Error:
        return max(error for error in self.found if error.measure in measures)

    def apart(self, measure: str, least: float) -> Iterator[Error]:
        """The errors above `least`, worst first, each a cell or two from those before."""
        errors = [error for error in self.found if error.measure == measure and error.size >= least]
        errors.sort(reverse=True)
        axes = axes_of(self._store.grid, measure)
        points = np.array([error.point for error in errors]).reshape(-1, len(self._axes))
        cells = np.zeros(points.shape)
        for column, axis in axes.items():
            cells[:, column] = in_cells(axis, points[:, column])
        # The distance counts at most one cell an axis, and must cover a third of the axes.
        is_open, gap = np.ones(len(errors), dtype=bool), max(0.5, min(2.0, len(axes) / 3))
        while is_open.any():
            row = int(is_open.argmax())
            is_open &= np.minimum(np.abs(cells - cells[row]), 1).sum(axis=1) >= gap
            yield errors[row]

    def _draw_blocks(self, count: int) -> np.ndarray:
        """Values of the outer axes, spread over the slices as evenly as their `count` allows."""
        generator, sliced = self._generator, [slices_by(axis) for axis in outer(self._axes)]
        nodes = [bisected(axis).nodes for axis in self._axes if slices_by(axis)]
        blocks = draw_points(outer(self._axes), np.full(count, _BLOCKS_AT_ENDS), generator, True)
        if math.prod(map(len, nodes)) <= count:
            blocks[:, sliced] = np.resize([*itertools.product(*nodes)], (count, len(nodes)))
        else:  # a Latin hypercube
            columns = [np.resize(generator.permutation(values), count) for values in nodes]
            blocks[:, sliced] = generator.permuted(np.transpose(columns), axis=0)
        return np.unique(blocks, axis=0)

    def _starts(self, measure: str, count: int) -> list[Error]:
        """The worst places that lie apart, and are not peaks already."""
        worst = max((error.size for error in self.found if error.measure == measure), default=0)
        places = self.apart(measure, _WORTH_A_CLIMB * worst)
        return list(itertools.islice((error for error in places if error not in self.peaks), count))

    def _run(
        self,
        points: Sequence[Point] = (),
        moves: Sequence[Error] = (),
        starts: Sequence[Error] = (),
    ) -> None:
        """As one task for each slice, or with CFAR, whose climbs are long, one for each climb."""
        worst = {error.measure: error.size for error in sorted(self.found)}
        sliced = {i: axis.name for i, axis in enumerate(self._axes) if slices_by(axis)}
        slices: dict[tuple[Point, int], Task] = {}

        def task_for(point: Point, part: int = 0) -> Task:
            fixed = {name: point[i] for i, name in sliced.items()}
            seed = int(self._generator.integers(2**62))
            return slices.setdefault((tuple(fixed.values()), part), Task(fixed, seed, worst))

        for point in points:
            task_for(point).points.append(point)
        for error in moves:
            task_for(error.point).moves.append(error)
        for number, error in enumerate(starts):
            task_for(error.point, number if self._config.options.get("cfar") else 0).starts.append(
                error
            )
        tasks = [task for _, task in sorted(slices.items(), reverse=True)]
        costs = [
            point_cost(self._config, task.fixed)
            * (len(task.points) + len(task.moves) + _POINTS_IN_A_CLIMB * len(task.starts))
            for task in tasks
        ]
        run = partial(run_task, self._config, self._store.path, self._store.digest)
        for found, peaks in self._runner.map(run, tasks, label="Seeking errors", costs=costs):
            self.found += found
            self.peaks += peaks
        # A peak is measured more exactly than the place that it was climbed from.
        replaced = {(peak.measure, peak.point, peak.column) for peak in self.peaks}
        kept = (x for x in self.found if (x.measure, x.point, x.column) not in replaced)
        self.found = [*kept, *self.peaks]
