"""Adding nodes and levels where a search found a table too far from the solver.

Each miss is split into the errors along each axis through it. Cells are then halved, best value
first, until every miss should be well inside its limit. No node moves, so none is solved twice.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.domain import with_nodes, within_cells
from radarpd.pipeline.plan.estimate import check_size
from radarpd.pipeline.plan.lines import check_nodes
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.encoding import level
from radarpd.table.grid import Grid
from radarpd.table.lookup.monotone import sir_at

_AIM = 0.65
"""The part of its limit to which a miss is brought down, unless the record lists lesser ones."""
_EXPLAINED = 0.12
_MOST_PASSES = 12
_LEAST_WEIGHT = 1e-4
_REOPENING = 0.2
"""The part of a build that it costs to reopen every block, for a level or a node of the sea."""
_THRESHOLD_BARGAIN = 2

Cause = tuple[str, str]
"""The curves, the thresholds or the levels, and the axis."""
Parts = dict[Cause, tuple[float, float]]
"""For each cause, its error near a miss, and the value at which to halve its cell."""


def refine_grid(config: Config, grid: Grid, accuracy: Mapping[str, Any], runner: Runner) -> Grid:
    """`grid` with nodes added where they mend the record's misses, if any would."""
    refiner = _Refiner(config, grid, accuracy["misses"], runner)
    loads = np.array([miss["load"] for miss in accuracy["misses"]])
    errors_db = np.array([miss["error_db"] for miss in accuracy["misses"]])
    parts, aim = refiner.parts(), min(_AIM, 0.9 * loads.min())
    first = np.array([_total(own) for own in parts]) + 1e-300
    for _ in range(_MOST_PASSES):
        left = np.array([_total(own) for own in parts])
        # Where the cells hardly err, what is left of a miss lies in the nodes' own values.
        expected = np.where(left > _EXPLAINED * errors_db, loads * left / first, 0)
        if expected.max() <= aim:
            break
        # Each miss asks for its best halving, and the axis that is most in demand gets all of its.
        demand: dict[Cause, float] = defaultdict(float)
        values: dict[Cause, set[float]] = defaultdict(set)
        for own, load in zip(parts, expected, strict=True):
            if load > aim:
                shares = {cause: error / _total(own) for cause, (error, _) in own.items()}
                best = max(shares, key=lambda c: refiner.worth(c, shares[c]))
                demand[best] += load * refiner.worth(best, shares[best])
                values[best].add(own[best][1])
        cause = max(demand, key=demand.__getitem__)
        refiner.add(cause, tuple(values[cause]))
        parts = refiner.parts()
    refined = refiner.grid()
    check_size({axis.name: len(axis.nodes) for axis in refined.curve_axes})
    return refined


def _total(parts: Parts) -> float:
    return sum(error for error, _ in parts.values())


class _Refiner:
    def __init__(
        self, config: Config, grid: Grid, misses: Sequence[Mapping[str, Any]], runner: Runner
    ) -> None:
        self._config, self._runner, self._levels = config, runner, np.array(grid.levels)
        self._axes = {("curves", axis.name): axis for axis in grid.curve_axes}
        self._axes |= {("thresholds", axis.name): axis for axis in grid.threshold_axes}
        self._first = dict(self._axes)
        self._points = np.array([[float(miss[name]) for name in config.axes] for miss in misses])
        pd, pfa = np.array([[miss.get("pd", np.nan), miss["pfa"]] for miss in misses]).T
        self._at = level(pd, pfa)
        """NaN for the miss of a threshold."""
        self._probed = np.unique(np.nan_to_num(self._at))
        self._probes = {
            "curves": Probes(config, runner, self._probed),
            "thresholds": Probes(config, runner),
        }
        self._along = self._along_curves()

    def grid(self) -> Grid:
        curves, thresholds = (
            tuple(axis for (own, _), axis in self._axes.items() if own == kind)
            for kind in self._probes
        )
        return Grid(curves, thresholds, tuple(self._levels.tolist()))

    def worth(self, cause: Cause, share: float) -> float:
        """The gain for its cost from one more node, to a miss with that `share` from the cause."""
        if cause[0] == "levels":
            return share**2 / (_REOPENING + 1 / len(self._levels))
        axis = self._axes[cause]
        if cause[0] == "thresholds":
            return share**2 * len(axis.nodes) * _THRESHOLD_BARGAIN
        return share**2 / (_REOPENING * axis.spec.in_block + 1 / len(axis.nodes))

    def add(self, cause: Cause, values: tuple[float, ...]) -> None:
        if cause[0] == "levels":
            self._levels = np.union1d(self._levels, values)
            check_nodes("a Pd curve", len(self._levels))
            self._along = self._along_curves()
            return
        # The thresholds' axes include the curves' nodes.
        for own in {cause, ("thresholds", cause[1])} & self._axes.keys():
            self._axes[own] = with_nodes(self._axes[own], self._axes[own].nodes, values)
            check_nodes(f"axes.{cause[1]}", len(self._axes[own].nodes))

    def parts(self) -> list[Parts]:
        """For each miss, what causes it."""
        parts = [dict(own) for own in self._along]
        for kind, probes in self._probes.items():
            lines = [
                (row, cause, *self._line(row, cause))
                for row, at in enumerate(self._at)
                for cause, axis in self._axes.items()
                if cause[0] == kind and axis.continuous and (kind != "curves" or not np.isnan(at))
            ]
            lines = [line for line in lines if len(line[2])]
            solved = probes.at(
                *(
                    probes.lines(self._points[[row]], cause[1], (*nodes, *centres))
                    for row, cause, centres, nodes, _ in lines
                )
            )
            for (row, cause, centres, nodes, weights), (values, _) in zip(
                lines, solved, strict=True
            ):
                line = values[
                    :, 0, np.searchsorted(self._probed, self._at[row]) * (kind == "curves")
                ]
                errors = np.abs(
                    (weights * (line[: len(nodes)] - line[len(nodes) :, None])).sum(axis=1)
                )
                parts[row][cause] = float(errors.max()), float(centres[errors.argmax()])
        return parts

    def _line(self, row: int, cause: Cause) -> tuple[Floats, Floats, Floats]:
        """The centres of the cells that now fill a miss's first cell, their nodes and weights."""
        axis, first = self._axes[cause], self._first[cause].nodes
        nodes, value = np.array(axis.nodes), self._points[row, self._config.column(axis.name)]
        low, high = (
            first[np.searchsorted(first, value, "right") - 1],
            first[np.searchsorted(first, value)],
        )
        centres = within_cells(axis, np.flatnonzero((nodes >= low) & (nodes < high)), 0.5)
        centres = centres[~np.isin(centres, nodes)]
        weights = axis.weights(centres)
        felt = (np.abs(weights) > _LEAST_WEIGHT).any(axis=0)
        return centres, nodes[felt], weights[:, felt]

    def _along_curves(self) -> list[Parts]:
        """The part of each miss that comes from interpolating between levels."""
        levels, probed = self._levels, np.union1d(self._levels, self._probed)
        ((curves, _),) = Probes(self._config, self._runner, probed).at(self._points)
        parts: list[Parts] = [{} for _ in curves]
        for own, curve, at in zip(parts, curves, self._at, strict=True):
            if not np.isnan(at):
                found = sir_at(levels, curve[np.isin(probed, levels)], np.array([at]))[0]
                above = np.clip(np.searchsorted(levels, at), 1, len(levels) - 1)
                centre = float(levels[above - 1] + levels[above]) / 2
                own["levels", "level"] = abs(found - curve[np.searchsorted(probed, at)]), centre
        return parts
