"""Choosing a table's first nodes.

The error of a tensor-product interpolant is close to the sum of its errors along each axis, so
each axis is spaced alone, on lines through a set of anchor points, to a share of the tolerance.
"""

import math
from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan import lines, spacing
from radarpd.pipeline.plan.domain import bare_axes, draw_points
from radarpd.pipeline.plan.estimate import check_size
from radarpd.pipeline.plan.hardening import harder_anchors
from radarpd.pipeline.plan.probes import Probes
from radarpd.pipeline.plan.promise import edge_levels
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid, inner, outer
from radarpd.table.lookup.monotone import sir_at

_THRESHOLD_SHARE = 1 / 20
_LEVEL_SHARE = 1 / 8
_BUDGET = (0.4, 0.5, 0.6, 0.7, 0.75, 0.8)
"""For one range, two and so on: more for many, since their worst errors seldom coincide."""
_SEA_CAUTION = 1.4
"""A node of the sea is cheap at first, but adding one later reopens every block."""
_SHARP_KNEE_NODES, _SHARP_KNEE_CAUTION = 18, 3.3
"""A sharp knee slants across many cells, and the anchors seldom meet it where it is worst."""
_LOOSE_DB, _LOOSE_FACTOR = 0.05, 1.125
"""A loose tolerance has few cells, among which the worst errors coincide more seldom still."""
_PROBED_LEVELS = np.array([-8, -6.5, -5, -4, -2, -1, 0, 1.5, 3, 6, 7.3, 8.6, 9.9, 11.2, 12.5])
_FEWEST_LEVELS = 12
_MANY_RANGES = 4
"""With fewer, the first anchors lie close enough, and refining is cheap."""


def plan_grid(config: Config, runner: Runner) -> Grid:
    """The smallest grid found that should meet the config's tolerance."""
    axes, generator = bare_axes(config), np.random.default_rng([config.seed, 0])
    ranges = sum(axis.continuous for axis in axes)
    anchors, edges = _anchors(axes, generator, 14), _edges(axes[config.column("pfa")])
    probed = np.concatenate([edges, _PROBED_LEVELS, np.arange(-10, edges[0], -2)])
    probed = np.unique(probed[probed >= edges[0]])
    curves = Probes(config, runner, probed)
    thresholds = Probes(config, runner)
    axes = [lines.stretched(axis, anchors, curves, thresholds) for axis in axes]
    # The cheap thresholds show where the sea has its knee, which is where every axis is hard.
    seas = [lines.bisected(axis) for axis in inner(axes)]
    knees = lines.trace(seas, thresholds, anchors, _THRESHOLD_SHARE)
    seas = [knees[axis.name].needed if axis.continuous else axis for axis in seas]
    anchors = _anchors(outer(axes) + seas, generator, 14)
    crossing = []
    if ranges:
        budget = _BUDGET[min(ranges, len(_BUDGET)) - 1]
        slants = sum(axis.continuous for axis in seas) > 1 and _is_sharp(knees, config.tolerance_db)
        caution = _SHARP_KNEE_CAUTION if slants else _SEA_CAUTION
        if ranges >= _MANY_RANGES and config.tolerance_db >= _LOOSE_DB:
            budget *= _LOOSE_FACTOR
        spaced, loads = _spaced(axes, curves, anchors, budget, caution)
        if ranges >= _MANY_RANGES:
            anchors = np.vstack([anchors, harder_anchors(spaced, curves, anchors, loads)])
            spaced, loads = _spaced(axes, curves, anchors, budget, caution)
        axes = spaced
        for axis in (axis for axis in outer(axes) if axis.is_spline):
            # A knee that slants across this axis passes every level, though few anchors' curves.
            worst = anchors[[loads[axis.name][:, -3:].max(axis=1).round(4).argmax()]]
            crossing.append(curves.lines(worst, axis.name, lines.bisected(axis).nodes)[:, 0])
    check_size({axis.name: len(axis.nodes) for axis in axes})

    fine = [axis for axis in axes if axis.spec.in_thresholds]
    traced = lines.trace(fine, thresholds, anchors, _THRESHOLD_SHARE)
    fine = [traced[axis.name].needed if axis.continuous else axis for axis in fine]
    anchors = np.vstack([anchors, *crossing, _anchors(axes, generator, 28)])
    levels = _levels(config, runner, anchors, edges)
    return Grid(tuple(axes), tuple(fine), tuple(levels.tolist()))


def _spaced(
    axes: list[Axis], curves: Probes, anchors: Floats, budget: float, caution: float
) -> tuple[list[Axis], dict[str, Floats]]:
    # Halving a cell cuts its error sixteenfold, so the lines can stand in for the solver.
    rough = [lines.bisected(lines.bisected(axis)) for axis in axes]
    share = 5 * budget / sum(axis.continuous for axis in axes)
    spaced = spacing.thinned(lines.trace(rough, curves, anchors, share), budget, caution)
    found = [spaced[axis.name][0] if axis.continuous else axis for axis in axes]
    return found, {name: loads for name, (_, loads) in spaced.items()}


def _is_sharp(knees: dict[str, lines.Lines], tolerance_db: float) -> bool:
    most = _SHARP_KNEE_NODES * max(1, (0.05 / tolerance_db) ** 0.25)
    return any(len(own.needed.nodes) > most for own in knees.values())


def _edges(pfa: Axis) -> Floats:
    """The levels at which the tails and the core begin and end, for any Pfa of the axis."""
    edges = edge_levels(np.array(pfa.nodes))
    return np.concatenate([edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)])


def _anchors(axes: list[Axis], generator: np.random.Generator, most_blocks: int) -> Floats:
    """Points weighted to the domain's corners, in sets that share a block's work."""
    ranges = sum(axis.continuous for axis in outer(axes))
    listed = math.prod(len(axis.nodes) for axis in outer(axes) if not axis.continuous)
    count = min(listed * 3**ranges, most_blocks)
    shared = max(6, 48 // count)
    # A few pulses and many are hard in different ways, so the ends alone would not do.
    spread = [
        axis if axis.is_spline else replace(lines.bisected(lines.bisected(axis)), continuous=False)
        for axis in outer(axes)
    ]
    blocks = draw_points(spread, np.full(count, 0.7), generator, False)
    # With no clutter, an anchor says nothing about shape or correlation.
    chances = [0.3 if np.isinf(axis.nodes[0]) else 0.6 for axis in inner(axes)]
    seas = [
        draw_points([axis], np.full(count * shared, chance), generator, False)
        for axis, chance in zip(inner(axes), chances, strict=True)
    ]
    return np.unique(np.hstack([np.repeat(blocks, shared, axis=0), *seas]), axis=0)


def _levels(config: Config, runner: Runner, anchors: Floats, edges: Floats) -> Floats:
    """The fewest levels that follow the anchors' curves."""
    step = 0.2 * min(1, config.tolerance_db / 0.05) ** (1 / 3)
    dense = np.linspace(edges[0], edges[-1], math.ceil((edges[-1] - edges[0]) / step))
    ((curves, allowed),) = Probes(config, runner, dense).at(anchors)

    def loads(levels: Floats) -> Floats:
        found = sir_at(levels, sir_at(dense, curves, levels), dense)
        return (np.abs(found - curves) / allowed).max(axis=0) / _LEVEL_SHARE

    levels = spacing.evenly_erring(dense, loads, dense, range(_FEWEST_LEVELS, len(dense) // 2))
    return dense[np.unique(np.r_[: len(dense) : 2, len(dense) - 1])] if levels is None else levels
