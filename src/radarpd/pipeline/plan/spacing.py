"""Spacing the curves' nodes on every range, so that together they keep to the error budget.

Each range is first sampled densely (`lines`). The interpolant through those samples then stands in
for the solver, so that trying a set of nodes costs one matrix product:

    error = |interpolant through the nodes tried - interpolant through the dense samples|

The nodes are placed by `equidistribution`, and `budget` states the limit. See docs/numerics.md,
"Choosing the nodes".
"""

from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.budget import ErrorBudget
from radarpd.pipeline.plan.domain import count_ranges, with_nodes, within_cells
from radarpd.pipeline.plan.equidistribution import fewest_nodes
from radarpd.pipeline.plan.lines import Lines, quartered, sample_lines
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.axis import Axis

_BISECTION_SHARES = 5
"""Bisection stops when a centre errs by this many of one range's shares of the budget. That centre
becomes a node, which cuts a cubic's error sixteenfold, so the samples are good to 5/16 of one."""
_TEST_FRACTIONS = (1 / 3, 2 / 3)
"""Where errors are measured within each dense cell, besides at its ends."""
_SPARE_BUDGET_OFFERED = (0.6, 0.7, 0.8, 0.9, 1, 1)
"""In each pass, the part of what the other ranges leave that one may use. It rises slowly so that
the first range does not take it all. By trial."""
_MOST_REMOVED = 1 / 4
"""The part of its nodes, plus one, that a range may give up in one pass. By trial."""
_RATIO_ROUNDING = 1e-6
"""A range may always keep the errors that it has. This keeps rounding from denying it them."""
_TAPER_DIVISOR = 5
_WIDEST_TAPER = 4.0
"""A shift fades out over a fifth of the range, or this much of its coordinate if less. By trial."""


class Spacing(NamedTuple):
    """All the axes with their nodes, and each range's worst error ratios by anchor and level."""

    axes: list[Axis]
    error_ratios: dict[str, Floats]


def space_axes(axes: list[Axis], curves: Probes, anchors: Floats, budget: ErrorBudget) -> Spacing:
    """The fewest nodes found that keep to the budget, for axes whose ranges have only their ends.

    The ranges start with equal shares. But one errs most at a low Pd and another at a high one, so
    each then gives up nodes in turn, for as long as the others leave some of the budget unused.
    """
    range_count = count_ranges(axes)
    ratio_limit = _BISECTION_SHARES * budget.total / range_count
    sampled = sample_lines([quartered(axis) for axis in axes], curves, anchors, ratio_limit)
    fits = {name: _RangeFit(lines, budget) for name, lines in sampled.items()}
    for fit in fits.values():
        fit.reduce_nodes(budget.total / range_count, fewest=2)
    if range_count > 1:
        for offered in _SPARE_BUDGET_OFFERED:
            _use_spare_budget(list(fits.values()), budget.total, offered)
    return Spacing(
        [fits[axis.name].axis if axis.continuous else axis for axis in axes],
        {name: fits[name].worst.reshape(lines.values.shape[1:]) for name, lines in sampled.items()},
    )


class _RangeFit:
    """One range's nodes so far (`axis`), and their `worst` error ratio on each line and level.

    Lines and levels are flattened to one dimension, and the ratios include the safety factor.
    """

    def __init__(self, lines: Lines, budget: ErrorBudget) -> None:
        dense = lines.dense
        cells = np.repeat(np.arange(len(dense.nodes) - 1), len(_TEST_FRACTIONS))
        inside = within_cells(dense, cells, np.resize(_TEST_FRACTIONS, cells.size))
        self._dense = dense
        self._test_points = np.array(with_nodes(dense, inside, dense.nodes).nodes)
        self._dense_weights = dense.weights(self._test_points)

        values = lines.values.reshape(len(dense.nodes), -1)
        self._values = np.stack([dense.weights(nodes) @ values for nodes in _shifted_nodes(dense)])

        above = np.searchsorted(dense.nodes, self._test_points)
        below = np.searchsorted(dense.nodes, self._test_points, "right") - 1
        allowed = np.minimum(lines.allowed[above], lines.allowed[below]).reshape(len(above), -1)
        safety_factor = budget.safety_factor(dense.spec)
        self._ratio_per_db = safety_factor / allowed

        self.axis = dense
        self.worst = np.zeros(values.shape[1])

    def reduce_nodes(self, ratio_limits: Floats | float, fewest: int) -> None:
        """Take fewer nodes, down to `fewest`, if their error ratios keep within the limits."""
        coordinates = fewest_nodes(
            self._dense.coordinate(self._test_points),
            lambda tried: (self._error_ratios(tried) / ratio_limits).max(axis=1),
            self._dense.coordinate(self.axis.nodes),
            range(fewest, len(self.axis.nodes)),
        )
        if coordinates is not None:
            self.axis = self._axis_at(coordinates)
            self.worst = self._error_ratios(coordinates).max(axis=0)

    def _axis_at(self, coordinates: Floats) -> Axis:
        return with_nodes(self._dense, self._dense.value(coordinates[1:-1]))

    def _error_ratios(self, coordinates: Floats) -> Floats:
        """With nodes at these coordinates, the ratios at each test point (rows)."""
        axis = self._axis_at(coordinates)
        dense_to_nodes = self._dense.weights(np.array(axis.nodes))
        weights = axis.weights(self._test_points) @ dense_to_nodes
        errors = (weights - self._dense_weights) @ self._values
        worst_of_shifts = np.abs(errors, out=errors).max(axis=0)
        return worst_of_shifts * self._ratio_per_db


def _use_spare_budget(fits: list[_RangeFit], total: float, offered: float) -> None:
    """Let each range, the longest first, trade nodes for a part of what the others leave."""
    for fit in sorted(fits, key=lambda fit: -len(fit.axis.nodes)):
        used_by_others = sum(other.worst for other in fits if other is not fit)
        ratio_limits = np.maximum(offered * (total - used_by_others), fit.worst + _RATIO_ROUNDING)
        count = len(fit.axis.nodes)
        fit.reduce_nodes(ratio_limits, fewest=max(2, count - 1 - int(count * _MOST_REMOVED)))


def _shifted_nodes(axis: Axis) -> list[Floats]:
    """The nodes and, for a correlation, the nodes shifted down and up with the ends held fixed.

    A knee along a correlation moves with the pulses, so between the anchors it lies where none of
    their lines has it. Reading each line at shifted nodes imitates the lines in between.
    """
    assert axis.spec.transform
    knee_movement = axis.spec.transform.drift
    if not knee_movement:
        return [np.array(axis.nodes)]
    y = axis.coordinate(axis.nodes)
    taper = min(np.ptp(y) / _TAPER_DIVISOR, _WIDEST_TAPER)
    # At most half the taper's width, which keeps the shifted nodes within the range.
    largest_shift = min(knee_movement, taper / 2)
    shift = largest_shift * np.tanh((y - y[0]) / taper) ** 2 * np.tanh(2 * (y[-1] - y) / taper)
    return [np.array(axis.nodes), axis.value(y - shift), axis.value(y + shift)]
