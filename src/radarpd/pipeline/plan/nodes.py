"""Choosing a table's first grid: the steps, in order.

The error of a tensor-product interpolant f~ is close to the sum of its errors along each axis:

    |f~ - f| ≈ sum over the ranges k of |f interpolated along k alone - f|

So each range is spaced on one-dimensional lines through a few anchors, to a share of the tolerance,
and the grid itself is never solved here. The result is a forecast: the search measures the filled
table, and `refinement` mends it. See docs/numerics.md, "Choosing the nodes".
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.anchors import draw_anchors, points_across_knees, worse_anchors
from radarpd.pipeline.plan.budget import error_budget, has_many_ranges
from radarpd.pipeline.plan.coordinates import with_fitted_coordinate
from radarpd.pipeline.plan.domain import bare_axes, count_ranges
from radarpd.pipeline.plan.estimate import check_size
from radarpd.pipeline.plan.levels import sample_levels, stored_levels
from radarpd.pipeline.plan.lines import Lines, bisected, sample_lines
from radarpd.pipeline.plan.probes import Probes
from radarpd.pipeline.plan.spacing import Spacing, space_axes
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid, inner, outer

_THRESHOLD_SHARE = 1 / 20
"""The part of the tolerance that the thresholds may use along each range. It is small because their
error adds to every curve's, and they are cheap. By trial."""
_ANCHOR_BLOCKS = 14
"""The most blocks in which anchors are drawn. With six seas each, that is 84 anchors. By trial."""
_LEVEL_TEST_BLOCKS = 28
"""The same, for the further points that test the levels. Each costs a curve, not a line of them."""


def plan_grid(config: Config, runner: Runner) -> Grid:
    """The smallest grid found that should meet the config's tolerance."""
    generator = np.random.default_rng([config.seed, 0])
    axes = bare_axes(config)
    pfa = axes[config.column("pfa")]
    curves = Probes(config, runner, sample_levels(pfa))
    thresholds = Probes(config, runner)

    anchors = draw_anchors(axes, generator, _ANCHOR_BLOCKS)
    axes = [with_fitted_coordinate(axis, anchors, (curves, thresholds)) for axis in axes]

    # Every axis errs most near the knee. The cheap thresholds need their nodes there, so anchors
    # that are drawn evenly over those nodes' cells gather at it.
    sea_axes = [bisected(axis) for axis in inner(axes)]
    sea_thresholds = sample_lines(sea_axes, thresholds, anchors, _THRESHOLD_SHARE)
    dense_at_knee = outer(axes) + _with_needed_nodes(sea_axes, sea_thresholds)
    anchors = draw_anchors(dense_at_knee, generator, _ANCHOR_BLOCKS)

    spacing, anchors = _space_curve_axes(config, axes, curves, anchors, sea_thresholds)
    check_size({axis.name: len(axis.nodes) for axis in spacing.axes})
    threshold_axes = _threshold_axes(spacing.axes, thresholds, anchors)

    across_knees = points_across_knees(spacing, curves, anchors)
    further_points = draw_anchors(spacing.axes, generator, _LEVEL_TEST_BLOCKS)
    levels = stored_levels(config, runner, pfa, np.vstack([anchors, *across_knees, further_points]))
    return Grid(tuple(spacing.axes), tuple(threshold_axes), tuple(levels.tolist()))


def _space_curve_axes(
    config: Config,
    axes: list[Axis],
    curves: Probes,
    anchors: Floats,
    sea_thresholds: dict[str, Lines],
) -> tuple[Spacing, Floats]:
    """The curves' nodes, and the anchors with any that were added to find them."""
    range_count = count_ranges(axes)
    if range_count == 0:
        return Spacing(axes, {}), anchors
    budget = error_budget(config.tolerance_db, range_count, sea_thresholds)
    spacing = space_axes(axes, curves, anchors, budget)
    if has_many_ranges(range_count):
        anchors = np.vstack([anchors, worse_anchors(spacing, curves, anchors)])
        spacing = space_axes(axes, curves, anchors, budget)
    return spacing, anchors


def _threshold_axes(curve_axes: list[Axis], thresholds: Probes, anchors: Floats) -> list[Axis]:
    """The curves' axes that a threshold depends on, bisected further where it needs that."""
    axes = [axis for axis in curve_axes if axis.spec.in_thresholds]
    return _with_needed_nodes(axes, sample_lines(axes, thresholds, anchors, _THRESHOLD_SHARE))


def _with_needed_nodes(axes: list[Axis], sampled: dict[str, Lines]) -> list[Axis]:
    return [sampled[axis.name].needed if axis.continuous else axis for axis in axes]
