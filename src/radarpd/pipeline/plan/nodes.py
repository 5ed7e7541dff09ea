"""Choosing a table's nodes.

The error of a tensor-product interpolant is close to the sum of its errors along each axis, so
each axis is refined alone, on lines through a set of anchor points, to a share of the tolerance.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import BuildError
from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.domain import bare_axes, draw_points, with_nodes, within_cells
from radarpd.pipeline.plan.estimate import check_size
from radarpd.pipeline.plan.probes import Probes, lines
from radarpd.table.axis import Axis
from radarpd.table.encoding import pd_at
from radarpd.table.grid import Grid, inner, outer
from radarpd.table.lookup.monotone import sir_at

_LEVELS = np.array(
    [-12, -9.5, -7.5, -6, -4.8, -3.8, -3, -2.2, -1.4, -0.6, 0.2, 1, 1.9, 2.8, 3.7, 4.6, 5.6, 6.8,
     8.2, 10]
)  # fmt: skip
_THRESHOLD_SHARE = 1 / 20
_LEVEL_SHARE = 1 / 7
_MAX_NODES = 300
_MAX_LEVELS = 160


def plan_grid(config: Config, runner: Runner) -> Grid:
    """The smallest grid found that should meet the config's tolerance."""
    axes = bare_axes(config)
    anchors = _anchors(axes, np.random.default_rng([config.seed, 0]))
    budget = config.tolerance_db * _axis_share(axes)
    probes = Probes(config, runner, _LEVELS)
    # Bisected once more, these axes are well within budget and can stand in for the solver.
    rough = _bisect(
        config, [_bisected(_bisected(axis)) for axis in axes], probes, anchors, 2.5 * budget
    )
    leniency = _leniency(config, probes, anchors)
    for column, axis in enumerate(rough):
        if axis.continuous:
            dense = _bisected(axis)
            (values,) = probes.at(lines(anchors, column, dense.nodes))
            axes[column] = _thinned(dense, values / leniency, budget)
    levels = _refine_levels(config, runner, _LEVELS, anchors, 1.0)
    fine = _of_thresholds(axes)
    return _complete(config, runner, axes, fine, levels, anchors, 1.0)


def refine_grid(config: Config, grid: Grid, accuracy: Mapping[str, Any], runner: Runner) -> Grid:
    """`grid` with nodes added along the axes that caused the measured misses."""
    anchors = np.array([[float(miss[name]) for name in config.axes] for miss in accuracy["misses"]])
    axes, probes = list(grid.curve_axes), Probes(config, runner, _LEVELS)
    for strictness in 0.7 ** np.arange(8):
        budget = strictness * config.tolerance_db * _axis_share(axes)
        finer = _bisect(config, axes, probes, anchors, budget)
        levels = _refine_levels(config, runner, np.array(grid.levels), anchors, 1.5 * strictness)
        fine = [
            with_nodes(axis, axis.nodes, coarse.nodes)
            for axis, coarse in zip(grid.threshold_axes, _of_thresholds(finer), strict=True)
        ]
        refined = _complete(config, runner, finer, fine, levels, anchors, 2 * strictness)
        if (refined.curve_shape, refined.threshold_shape) != (
            grid.curve_shape,
            grid.threshold_shape,
        ):
            return refined
    raise BuildError("the table misses tolerance_db, and no axis was found to be the cause")


def _of_thresholds(axes: list[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis.spec.in_thresholds]


def _axis_share(axes: list[Axis]) -> float:
    """More than an equal share, since the axes' worst errors seldom coincide."""
    return 1 / (1.5 + 0.5 * sum(axis.continuous for axis in axes))


def _anchors(axes: list[Axis], generator: np.random.Generator) -> Floats:
    """Points weighted to the domain's corners, in sets that share a block's work."""
    ranges = sum(axis.continuous for axis in outer(axes))
    listed = np.prod([len(axis.nodes) for axis in outer(axes) if not axis.continuous])
    count = int(np.clip(listed * 3**ranges, 1, 20))
    shared = max(6, 48 // count)
    blocks = draw_points(outer(axes), np.full(count, 0.65), generator, False)
    seas = draw_points(inner(axes), np.full(count * shared, 0.6), generator, False)
    return np.unique(np.hstack([np.repeat(blocks, shared, axis=0), seas]), axis=0)


def _bisected(axis: Axis) -> Axis:
    if not axis.continuous:
        return axis
    return with_nodes(axis, axis.nodes, within_cells(axis, np.arange(len(axis.nodes) - 1), 0.5))


def _slack(config: Config, levels: Floats, curves: Floats, pfa: Floats) -> Floats:
    """How many times the budget each level may use: in the tails, Pd may be off by 0.001 too."""
    pd = pd_at(levels, pfa[:, None])
    excess, miss = pd - pfa[:, None], 1 - pd
    slack_db = np.gradient(curves, levels, axis=1) * 0.001 / np.minimum(excess, miss)
    # Past 5e-4 the SIR is free, so long as the error stays below the spacing of the levels.
    factor = np.where(np.minimum(excess, miss) < 5e-4, 30, 1) + 2 * slack_db / config.tolerance_db
    return np.where((pd > 0.03) & (pd < 0.993), 1, np.minimum(factor, 300))


def _leniency(config: Config, probes: Probes, anchors: Floats) -> Floats:
    if probes.levels is None:
        return np.ones((len(anchors), 1))
    (curves,), top_pfa = probes.at(anchors), bare_axes(config)[config.column("pfa")].nodes[-1]
    return _slack(config, probes.levels, curves, np.full(len(anchors), top_pfa))


def _bisect(
    config: Config, axes: list[Axis], probes: Probes, anchors: Floats, budget: float
) -> list[Axis]:
    """`axes` with cells halved until each interpolates its centre to within `budget` dB."""
    axes = list(axes)
    leniency = _leniency(config, probes, anchors)
    rough = [i for i, axis in enumerate(axes) if axis.continuous]
    while rough:
        tests = [_bisected(axes[i]).nodes for i in rough]
        solved = probes.at(
            *(
                lines(anchors, config.column(axes[i].name), t)
                for i, t in zip(rough, tests, strict=True)
            )
        )
        for i, test, values in zip(list(rough), tests, solved, strict=True):
            axis, places = axes[i], np.array(test)
            scaled = (values / leniency).reshape(len(test), -1)
            between = axis.weights(places) @ scaled[np.isin(places, axis.nodes)]
            poor = np.abs(between - scaled).max(axis=1) > budget
            axes[i] = with_nodes(axis, axis.nodes, places[poor])
            if axes[i] == axis:
                rough.remove(i)
            if len(axes[i].nodes) > _MAX_NODES:
                raise BuildError(
                    f"axes.{axis.name} needs over {_MAX_NODES} nodes to meet tolerance_db; "
                    "narrow its range or raise the tolerance"
                )
    return axes


def _thinned(dense: Axis, values: Floats, budget: float) -> Axis:
    """The fewest nodes, spaced for an even error, that follow `values` on the `dense` axis."""
    values = values.reshape(len(dense.nodes), -1)
    cells = np.repeat(np.arange(len(dense.nodes) - 1), 4)
    between = within_cells(dense, cells, np.resize([0.125, 0.375, 0.625, 0.875], cells.size))
    places = np.array(with_nodes(dense, between, dense.nodes).nodes)
    low, high = dense.coordinate(places[[0, -1]])
    truth = dense.weights(places) @ values
    for count in range(2, len(dense.nodes)):
        edges = np.linspace(low, high, count)
        for _ in range(8 if count > 2 else 1):
            axis = with_nodes(dense, dense.value(edges[1:-1]))
            at_nodes = dense.weights(np.array(axis.nodes)) @ values
            errors = np.abs(axis.weights(places) @ at_nodes - truth).max(axis=1)
            if errors.max() <= budget:
                return axis
            worst = np.full(count - 1, 0.05 * errors.max())
            np.maximum.at(worst, np.searchsorted(edges[1:-1], dense.coordinate(places)), errors)
            # The error goes as the fourth power of the width; a gentler power damps the update.
            share = np.concatenate([[0], np.cumsum(worst**0.17)])
            edges = np.interp(np.linspace(0, share[-1], count), share, edges)
    return dense


def _refine_levels(
    config: Config, runner: Runner, levels: Floats, anchors: Floats, strictness: float
) -> Floats:
    while len(levels) <= _MAX_LEVELS:
        test = np.sort(np.concatenate([levels, 0.5 * (levels[1:] + levels[:-1])]))
        (curves,) = Probes(config, runner, test).at(anchors)
        between = np.array([sir_at(levels, curve[::2].copy(), test) for curve in curves])
        errors = np.abs(between - curves) / _slack(
            config, test, curves, anchors[:, config.column("pfa")]
        )
        poor = errors.max(axis=0) > strictness * _LEVEL_SHARE * config.tolerance_db
        if not poor[1::2].any():
            return levels
        levels = np.union1d(levels, test[poor])
    raise BuildError(f"the Pd curves need over {_MAX_LEVELS} levels; raise tolerance_db")


def _complete(
    config: Config,
    runner: Runner,
    axes: list[Axis],
    fine: list[Axis],
    levels: Floats,
    anchors: Floats,
    strictness: float,
) -> Grid:
    """The grid, once the thresholds' `fine` axes have been refined too."""
    budget = strictness * _THRESHOLD_SHARE * config.tolerance_db
    fine = _bisect(config, fine, Probes(config, runner), anchors, budget)
    check_size({axis.name: len(axis.nodes) for axis in axes})
    return Grid(tuple(axes), tuple(fine), tuple(levels.tolist()))
