"""The planner's only door to the solver: what a table would interpolate, at any points.

A table interpolates two quantities, both in dB (docs/format.md, "Interpolation"):

    for a threshold   offset_db(threshold), which is close to 10 log10(threshold - 1)
    for a curve       the required SIR at each level, less that offset

A value that is not finite raises here. Elsewhere a NaN would compare as a small error, and its
cell would pass as smooth.
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.promise import allowed_db, near_jump
from radarpd.pipeline.solve.points import curves_at, point_cost, thresholds_at, twin_of
from radarpd.table.encoding import offset_db, pd_at

_SOLVER_SHARE = 1 / 40
"""The solver's error, over the tolerance. Bisection cannot reduce it, so it must be well below one
axis's share of the error budget, which is about 1/7 with six ranges. By trial."""
_ALLOWED_NEAR_JUMP_DB = 20.0
"""So large that no node is spent on the jump of `sp` and `series`, which no number of nodes would
follow. The search judges the looser promise there."""

Point = tuple[float, ...]


class Samples(NamedTuple):
    """Values and the errors allowed in them, in dB: by point and then, last, by level."""

    values: Floats
    allowed: Floats


class Probes:
    """Solves points on the runner's workers, and remembers them so that none is solved twice.

    With `levels` it gives curves. Without, it gives thresholds, as curves of one level.
    """

    def __init__(self, config: Config, runner: Runner, levels: Floats | None = None) -> None:
        self.levels = levels
        self._config = config
        self._runner = runner
        self._outer_names = [name for name in config.axes if not AXES[name].in_block]
        self._solved: dict[Point, Floats] = {}

    def at(self, *point_sets: Floats) -> list[Samples]:
        """The samples at each array of points, whose last dimension runs over the config's axes.

        Ask for many sets in one call: they are solved in parallel, and share their blocks' work.
        """
        key_sets = [self._keys(points) for points in point_sets]
        self._solve_new({key for keys in key_sets for key in keys})
        samples = []
        for keys, points in zip(key_sets, point_sets, strict=True):
            both = np.array([self._solved[key] for key in keys]).reshape(*points.shape[:-1], 2, -1)
            samples.append(Samples(both[..., 0, :], both[..., 1, :]))
        return samples

    def line_points(self, anchors: Floats, name: str, values: tuple[float, ...]) -> Floats:
        """Points by value and anchor: each anchor, moved to each value on the axis `name`."""
        points = np.repeat(anchors[None], len(values), axis=0)
        points[:, :, self._config.column(name)] = np.array(values)[:, None]
        return points

    def _keys(self, points: Floats) -> list[Point]:
        """The points, with one key for all whose values cannot differ (see `twin_of`)."""
        keys = []
        for point in points.reshape(-1, len(self._config.axes)).tolist():
            shared = dict(zip(self._outer_names, point, strict=False))
            twin = tuple(twin_of(shared, self.levels is not None).values())
            keys.append((*twin, *point[len(twin) :]))
        return keys

    def _solve_new(self, keys: set[Point]) -> None:
        """Solve those that are not known yet, as one task for each block."""
        blocks = defaultdict(list)
        for key in sorted(key for key in keys if key not in self._solved):
            blocks[key[: len(self._outer_names)]].append(key)
        if not blocks:
            return
        config = self._config
        tasks = [np.array(points) for points in blocks.values()]
        results = self._runner.map(
            partial(_solve_block, config, self.levels),
            tasks,
            label="Placing nodes",
            costs=[point_cost(config, config.split(task)[0], len(task)) for task in tasks],
        )
        for points, result in zip(blocks.values(), results, strict=True):
            self._solved.update(zip(points, result, strict=True))


def _solve_block(config: Config, levels: Floats | None, points: Floats) -> Floats:
    """For each point of one block, two rows: its values, and the errors allowed in them."""
    shared, seas = config.split(points)
    thresholds = thresholds_at(config, shared, seas)
    offsets = np.asarray(offset_db(thresholds, shared["pulses"]))[:, None]
    _require_finite("threshold", offsets, config, points)
    if levels is None:
        return np.stack([offsets, np.full_like(offsets, config.tolerance_db)], axis=1)
    curves = curves_at(config, shared, seas, thresholds, levels, share=_SOLVER_SHARE)
    _require_finite("required SIR", curves, config, points)
    allowed = allowed_db(config.tolerance_db, levels, curves, seas["pfa"])
    pd = pd_at(levels, seas["pfa"][:, None])
    allowed[near_jump(config.options["method"], pd)] = _ALLOWED_NEAR_JUMP_DB
    return np.stack([curves - offsets, allowed], axis=1)


def _require_finite(what: str, values: Floats, config: Config, points: Floats) -> None:
    failed = points[~np.isfinite(values).all(axis=1)]
    if len(failed):
        place = ", ".join(f"{name}={x:g}" for name, x in zip(config.axes, failed[0], strict=True))
        raise ConvergenceError(f"the solver gave no finite {what} at {place}")
