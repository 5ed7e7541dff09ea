"""Solutions along lines through the domain, from which the planner judges interpolation."""

from collections import defaultdict
from functools import partial

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.solve.blocks import curves_at, pulse_cost, thresholds_at
from radarpd.table.encoding import offset_db

Point = tuple[float, ...]


class Probes:
    """Solves each point once, to what the table interpolates there.

    With `levels`, that is the curve less its offset; without, the threshold's offset alone.
    """

    def __init__(self, config: Config, runner: Runner, levels: Floats | None = None) -> None:
        self._config, self._runner, self.levels = config, runner, levels
        self._solved: dict[Point, Floats] = {}

    def at(self, *point_sets: Floats) -> list[Floats]:
        """For each array of points (the axes come last), the values along a last dimension."""
        axes = self._config.axes
        shared = sum(not AXES[name].in_block for name in axes)
        keys = [list(map(tuple, points.reshape(-1, len(axes)).tolist())) for points in point_sets]
        blocks = defaultdict(list)
        for point in sorted(set().union(*keys) - self._solved.keys()):
            blocks[point[:shared]].append(point)
        if blocks:
            tasks, column = list(blocks.values()), self._config.column("pulses")
            results = self._runner.map(
                partial(_solve, self._config, self.levels),
                tasks,
                label="Placing nodes",
                costs=[
                    pulse_cost(self._config, task[0][column]) * len(task) ** 0.5 for task in tasks
                ],
            )
            for task, values in zip(tasks, results, strict=True):
                self._solved.update(zip(task, values, strict=True))
        return [
            np.array([self._solved[key] for key in own]).reshape(*points.shape[:-1], -1)
            for own, points in zip(keys, point_sets, strict=True)
        ]


def lines(anchors: Floats, column: int, values: tuple[float, ...]) -> Floats:
    """For each value (first dimension), the anchors with that value in `column`."""
    points = np.repeat(anchors[None], len(values), axis=0)
    points[:, :, column] = np.array(values)[:, None]
    return points


def _solve(config: Config, levels: Floats | None, points: list[Point]) -> Floats:
    outer, seas = config.split(np.array(points))
    thresholds = thresholds_at(config, outer, seas)
    offsets = np.asarray(offset_db(thresholds, outer["pulses"]))[:, None]
    if levels is None:
        return offsets
    return curves_at(config, outer, seas, thresholds, levels) - offsets
