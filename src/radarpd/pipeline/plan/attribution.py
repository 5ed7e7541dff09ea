"""Splitting each miss, a place where the search found too much error, among its causes.

A table's error at a point is close to a sum of one-dimensional interpolation errors: between the
levels, along each range of the curves, and along each range of the thresholds. Each is measured
against the solver on the line through the miss. Along a range it is, at a cell's centre c,

    |sum over the nodes x_i of w_i(c) (f(x_i) - f(c))|

where w_i are the interpolant's weights. They add to 1, so this is the interpolation error, and in
this form a node of negligible weight can be left unsolved. See docs/numerics.md, "Choosing the
nodes".
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.domain import within_cells
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.axis import Axis
from radarpd.table.encoding import level
from radarpd.table.grid import Grid
from radarpd.table.lookup.monotone import sir_at

_NEGLIGIBLE_WEIGHT = 1e-4
"""A node of less weight that differs from the centre by 10 dB changes the error by 0.001 dB."""

Kind = Literal["levels", "curves", "thresholds"]


class Cause(NamedTuple):
    """Interpolation between the levels, or along one axis of the curves or of the thresholds."""

    kind: Kind
    axis_name: str = ""


class Contribution(NamedTuple):
    """One cause's error near a miss, and the centre of the cell to bisect for it."""

    error_db: float
    centre: float


Contributions = dict[Cause, Contribution]


class _Line(NamedTuple):
    """Through one miss: the cell centres to test, and the nodes with their weights (columns)."""

    miss: int
    cause: Cause
    centres: Floats
    nodes: Floats
    weights: Floats


def axis_of(grid: Grid, cause: Cause) -> Axis:
    return next(axis for axis in _axes(grid, cause.kind) if axis.name == cause.axis_name)


def _axes(grid: Grid, kind: Kind) -> tuple[Axis, ...]:
    return grid.curve_axes if kind == "curves" else grid.threshold_axes


class Attribution:
    """The causes of the `misses` that were found on the grid `searched`."""

    def __init__(
        self, config: Config, searched: Grid, misses: Sequence[Mapping[str, Any]], runner: Runner
    ) -> None:
        self._config = config
        self._searched = searched
        self._runner = runner
        self._points = np.array([[float(miss[name]) for name in config.axes] for miss in misses])
        self._on_curve = np.array(["pd" in miss for miss in misses])
        # The miss of a threshold has no Pd. It is given the level 0, which is never read.
        pd, pfa = np.array([[miss.get("pd", np.nan), miss["pfa"]] for miss in misses]).T
        self._miss_levels = np.where(self._on_curve, level(pd, pfa), 0)
        self._solved_levels = np.unique(self._miss_levels)
        self._curves = Probes(config, runner, self._solved_levels)
        self._thresholds = Probes(config, runner)
        self._by_levels: dict[tuple[float, ...], list[Contributions]] = {}

    def contributions(self, grid: Grid) -> list[Contributions]:
        """For each miss, its causes' errors on `grid`: the one searched, or a refinement of it."""
        if grid.levels not in self._by_levels:
            self._by_levels[grid.levels] = self._between_levels(np.array(grid.levels))
        return [
            levels | curves | thresholds
            for levels, curves, thresholds in zip(
                self._by_levels[grid.levels],
                self._along_ranges(grid, "curves", np.flatnonzero(self._on_curve).tolist()),
                self._along_ranges(grid, "thresholds", range(len(self._points))),
                strict=True,
            )
        ]

    def _between_levels(self, levels: Floats) -> list[Contributions]:
        solved_levels = np.union1d(levels, self._solved_levels)
        ((curves, _),) = Probes(self._config, self._runner, solved_levels).at(self._points)
        found: list[Contributions] = [{} for _ in curves]
        for miss in np.flatnonzero(self._on_curve):
            curve, miss_level = curves[miss], self._miss_levels[miss]
            stored = curve[np.isin(solved_levels, levels)]
            interpolated = sir_at(levels, stored, np.array([miss_level]))[0]
            exact = curve[np.searchsorted(solved_levels, miss_level)]
            above = np.clip(np.searchsorted(levels, miss_level), 1, len(levels) - 1)
            centre = float(levels[above - 1] + levels[above]) / 2
            found[miss][Cause("levels")] = Contribution(abs(interpolated - exact), centre)
        return found

    def _along_ranges(self, grid: Grid, kind: Kind, misses: Sequence[int]) -> list[Contributions]:
        """The errors along the curves' or the thresholds' ranges. Other misses get none."""
        probes = self._curves if kind == "curves" else self._thresholds
        causes = [Cause(kind, axis.name) for axis in _axes(grid, kind) if axis.continuous]
        lines = [self._line(grid, miss, cause) for miss in misses for cause in causes]
        lines = [line for line in lines if len(line.centres)]
        solved = probes.at(
            *(
                probes.line_points(
                    self._points[[line.miss]], line.cause.axis_name, (*line.nodes, *line.centres)
                )
                for line in lines
            )
        )
        found: list[Contributions] = [{} for _ in self._points]
        for line, samples in zip(lines, solved, strict=True):
            column = 0
            if kind == "curves":
                column = int(np.searchsorted(self._solved_levels, self._miss_levels[line.miss]))
            at_nodes, at_centres = np.split(samples.values[:, 0, column], [len(line.nodes)])
            errors = np.abs((line.weights * (at_nodes - at_centres[:, None])).sum(axis=1))
            worst_centre = float(line.centres[errors.argmax()])
            found[line.miss][line.cause] = Contribution(float(errors.max()), worst_centre)
        return found

    def _line(self, grid: Grid, miss: int, cause: Cause) -> _Line:
        """It tests every cell that now lies within the miss's cell of the searched grid.

        A miss on a node of that grid has no such cell, and no error along that range.
        """
        value = self._points[miss, self._config.column(cause.axis_name)]
        searched_nodes = axis_of(self._searched, cause).nodes
        low = searched_nodes[np.searchsorted(searched_nodes, value, "right") - 1]
        high = searched_nodes[np.searchsorted(searched_nodes, value)]

        axis = axis_of(grid, cause)
        nodes = np.array(axis.nodes)
        centres = within_cells(axis, np.flatnonzero((nodes >= low) & (nodes < high)), 0.5)
        centres = centres[~np.isin(centres, nodes)]
        weights = axis.weights(centres)
        matters = (np.abs(weights) > _NEGLIGIBLE_WEIGHT).any(axis=0)
        return _Line(miss, cause, centres, nodes[matters], weights[:, matters])
