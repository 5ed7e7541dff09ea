"""Solutions along lines through the domain, from which the planner judges interpolation."""

from collections import defaultdict
from functools import partial

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.promise import allowed_db, near_jump
from radarpd.pipeline.solve.points import curves_at, point_cost, thresholds_at, twin_of
from radarpd.table.encoding import offset_db, pd_at

_JUMP_DB = 20.0
_SOLVER_SHARE = 1 / 40
"""Of the tolerance. It must be well below one axis's share, or no count of nodes would do."""

Point = tuple[float, ...]


class Probes:
    """Solves each point once, to what the table interpolates there and the error allowed in it.

    With `levels`, that is the curve less its offset; without, the threshold's offset alone.
    """

    def __init__(self, config: Config, runner: Runner, levels: Floats | None = None) -> None:
        self.config, self._runner, self.levels = config, runner, levels
        self._solved: dict[Point, Floats] = {}

    def at(self, *point_sets: Floats) -> list[tuple[Floats, Floats]]:
        """For each array of points (the axes come last), the values and the errors allowed."""
        names, blocks = list(self.config.axes), defaultdict(set)
        outer = [name for name in names if not AXES[name].in_block]
        keys: list[list[Point]] = [[] for _ in point_sets]
        for own, points in zip(keys, point_sets, strict=True):
            for point in points.reshape(-1, len(names)).tolist():
                shared = dict(zip(outer, point, strict=False))
                twin = tuple(twin_of(shared, self.levels is not None).values())
                own.append((*twin, *point[len(twin) :]))
                if own[-1] not in self._solved:
                    blocks[twin].add(own[-1])
        if tasks := [np.array(sorted(points)) for _, points in sorted(blocks.items())]:
            results = self._runner.map(
                partial(_solve, self.config, self.levels),
                tasks,
                label="Placing nodes",
                costs=[point_cost(self.config, self.config.split(t)[0], len(t)) for t in tasks],
            )
            for task, values in zip(tasks, results, strict=True):
                self._solved.update(zip(map(tuple, task.tolist()), values, strict=True))
        found = (
            np.array([self._solved[key] for key in own]).reshape(*points.shape[:-1], 2, -1)
            for own, points in zip(keys, point_sets, strict=True)
        )
        return [(both[..., 0, :], both[..., 1, :]) for both in found]

    def lines(self, anchors: Floats, name: str, values: tuple[float, ...]) -> Floats:
        """For each value (first dimension), the anchors with that value on the axis `name`."""
        points = np.repeat(anchors[None], len(values), axis=0)
        points[:, :, self.config.column(name)] = np.array(values)[:, None]
        return points


def _solve(config: Config, levels: Floats | None, points: Floats) -> Floats:
    shared, seas = config.split(points)
    thresholds = thresholds_at(config, shared, seas)
    offsets = np.asarray(offset_db(thresholds, shared["pulses"]))[:, None]
    if levels is None:
        return np.stack([offsets, np.full_like(offsets, config.tolerance_db)], axis=1)
    curves = curves_at(config, shared, seas, thresholds, levels, share=_SOLVER_SHARE)
    allowed = allowed_db(config.tolerance_db, levels, curves, seas["pfa"])
    # No number of nodes would follow a jump, and the search judges what is left of it.
    allowed[near_jump(config.options["method"], pd_at(levels, seas["pfa"][:, None]))] = _JUMP_DB
    return np.stack([curves - offsets, allowed], axis=1)
