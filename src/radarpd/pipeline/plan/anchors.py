"""Choosing the anchors: the sample points through which the planner's lines pass.

An axis's error is known only on those lines, so the anchors should lie where it is largest. They
are drawn at random, weighted to the faces of the domain. With many ranges that seldom finds the
worst place, so one step of a coordinate search adds worse ones. See docs/numerics.md, "Choosing
the nodes".

The counts and chances are by trial. More anchors cost planning time, and fewer cost rounds.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.domain import count_ranges, draw_points
from radarpd.pipeline.plan.lines import bisected, quartered
from radarpd.pipeline.plan.probes import Probes, Samples
from radarpd.pipeline.plan.spacing import Spacing
from radarpd.table.axis import Axis
from radarpd.table.grid import inner, outer

_BLOCKS_PER_RANGE = 3
"""An outer range counts as this many listed values: its two ends and its middle."""
_LEAST_SEAS_PER_BLOCK = 6
_ANCHORS_WITH_FEW_BLOCKS = 48
_OUTER_END_CHANCE = 0.7
_SEA_END_CHANCE = 0.6
"""The chances that an anchor lies at an end of an outer range, and of a sea range."""
_NO_CLUTTER_END_CHANCE = 0.3
"""For a CNR from -inf. With no clutter, an anchor says nothing about shape or correlation."""

_LEAST_RATIO_SEARCHED = 0.5
"""A half of the curve is searched only if its worst error ratio is over this part of the axis's."""
_LEAST_WORSENING = 1.03
"""A move is kept if it multiplies the error ratio by more than this."""
_RATIO_DECIMALS = 4
"""Ratios are compared to so many decimals, so the last bits of a matrix product decide nothing."""
_TOP_LEVELS = 3
"""So many of the highest sample levels stand for the high tail."""


def draw_anchors(axes: list[Axis], generator: np.random.Generator, most_blocks: int) -> Floats:
    """Random anchors (rows), several to a block since those share the solver's work.

    Every cell of a range is as likely as any other, so anchors gather where its nodes are dense.
    """
    outer_axes = outer(axes)
    listed = math.prod(len(axis.nodes) for axis in outer_axes if not axis.continuous)
    block_count = min(listed * _BLOCKS_PER_RANGE ** count_ranges(outer_axes), most_blocks)
    seas_per_block = max(_LEAST_SEAS_PER_BLOCK, _ANCHORS_WITH_FEW_BLOCKS // block_count)

    # Few, several and many pulses err in different ways, so that range is drawn as a list.
    block_axes = [
        axis if axis.is_spline else replace(quartered(axis), continuous=False)
        for axis in outer_axes
    ]
    blocks = draw_points(block_axes, np.full(block_count, _OUTER_END_CHANCE), generator, False)
    columns = [np.repeat(blocks, seas_per_block, axis=0)]
    for axis in inner(axes):
        chance = _NO_CLUTTER_END_CHANCE if np.isinf(axis.nodes[0]) else _SEA_END_CHANCE
        at_ends = np.full(block_count * seas_per_block, chance)
        columns.append(draw_points([axis], at_ends, generator, False))
    return np.unique(np.hstack(columns), axis=0)


class _Search(NamedTuple):
    """For more error along `axis` at the levels `in_half`. The first candidate is the start."""

    axis: Axis
    in_half: np.ndarray
    candidates: Floats


def worse_anchors(spacing: Spacing, curves: Probes, anchors: Floats) -> Floats:
    """New anchors, on whose lines the nodes of `spacing` should err more than on those given.

    For each range, and each half of the curve, the worst anchor is moved along one other axis at a
    time. All the moves that raised its error are then made together.
    """
    searches = _searches(spacing, curves, anchors)
    solved = curves.at(
        *(
            curves.line_points(search.candidates, search.axis.name, bisected(search.axis).nodes)
            for search in searches
        )
    )
    is_sea_axis = [axis.spec.in_block for axis in spacing.axes]
    found = []
    for search, samples in zip(searches, solved, strict=True):
        ratios = _candidates_ratios(search, samples)
        combined = _with_worsening_moves(search.candidates, ratios)
        found.append(combined)
        # The knee is a narrow band across the sea axes. If a move of the CNR reaches it and so does
        # a move of the shape, both together overshoot it. So the best single move is kept too.
        sea_moves = (combined != search.candidates[0])[is_sea_axis].sum()
        if search.axis.spec.in_block and sea_moves > 1:
            found.append(search.candidates[ratios.argmax()])
    return np.unique(np.reshape(found, (-1, len(spacing.axes))), axis=0)


def points_across_knees(spacing: Spacing, curves: Probes, anchors: Floats) -> list[Floats]:
    """For each correlation range, points along the line that errs most in the high tail.

    As the correlation changes, a knee slides along the Pd curve through every level. The anchors'
    curves show it at only a few, so the levels are tested on these points' curves too.
    """
    lines = []
    for axis in outer(spacing.axes):
        if axis.is_spline:
            in_high_tail = spacing.error_ratios[axis.name][:, -_TOP_LEVELS:].max(axis=1)
            worst = anchors[in_high_tail.round(_RATIO_DECIMALS).argmax()]
            lines.append(curves.line_points(worst[None], axis.name, bisected(axis).nodes)[:, 0])
    return lines


def _searches(spacing: Spacing, curves: Probes, anchors: Floats) -> list[_Search]:
    assert curves.levels is not None
    searches = []
    for axis in spacing.axes:
        if not axis.continuous:
            continue
        ratios = spacing.error_ratios[axis.name]
        for in_half in (curves.levels < 0, curves.levels >= 0):
            by_anchor = ratios[:, in_half].max(axis=1, initial=0).round(_RATIO_DECIMALS)
            if by_anchor.max() > _LEAST_RATIO_SEARCHED * ratios.max():
                start = anchors[by_anchor.argmax()]
                searches.append(_Search(axis, in_half, _candidates(spacing.axes, axis, start)))
    return searches


def _candidates(axes: list[Axis], along: Axis, start: Floats) -> Floats:
    """`start`, and then its copies that are moved on one axis other than `along`."""
    candidates = [start]
    for column, axis in enumerate(axes):
        if axis is along:
            continue
        for value in _values_to_try(axis, along):
            if value != start[column]:
                moved = start.copy()
                moved[column] = value
                candidates.append(moved)
    return np.array(candidates)


def _values_to_try(axis: Axis, along: Axis) -> tuple[float, ...]:
    if along.spec.in_block and axis.spec.in_block:
        # The knee is narrow, and many points are cheap here because they lie in one block.
        return bisected(axis).nodes
    last = len(axis.nodes) - 1
    indices = {0, last // 2, last} if axis.is_spline else {0, last // 3, 2 * last // 3, last}
    return tuple(axis.nodes[index] for index in sorted(indices))


def _candidates_ratios(search: _Search, samples: Samples) -> Floats:
    """Each candidate's worst error ratio, from its samples at the axis's nodes and cell centres."""
    sampled = bisected(search.axis).nodes
    at_nodes = samples.values[np.isin(sampled, search.axis.nodes)]
    interpolated = np.tensordot(search.axis.weights(sampled), at_nodes, 1)
    ratios = np.abs(interpolated - samples.values) / samples.allowed
    return ratios[..., search.in_half].max(axis=(0, 2)).round(_RATIO_DECIMALS)


def _with_worsening_moves(candidates: Floats, ratios: Floats) -> Floats:
    """The first candidate, moved on each axis to the value that raised its error ratio most."""
    start = candidates[0]
    combined = start.copy()
    for index in np.argsort(ratios, kind="stable"):
        if ratios[index] > _LEAST_WORSENING * ratios[0]:
            moved_axis = candidates[index] != start
            combined[moved_axis] = candidates[index][moved_axis]
    return combined
