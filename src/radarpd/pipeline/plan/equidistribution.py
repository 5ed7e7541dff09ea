"""The fewest nodes on an interval that meet an error limit, by equidistribution of the error.

For a given count of nodes, the worst error is least when every cell errs alike. So each iteration
gives cell i the weight

    w_i = (its worst error ratio) ** p

and moves the nodes until all cells hold equal weight. A cubic's error goes as the fourth power of
the width, so p = 1/4 would do that in one step if cells did not affect their neighbours. Counts are
tried in rising order, and nodes are returned only once their measured ratios are all at most 1.
See docs/numerics.md, "Choosing the nodes".

All the constants but the last are by trial. They trade the planner's time against a few nodes.
"""

import math
from collections.abc import Callable

import numpy as np

from radarpd.model.arrays import Floats

_WEIGHT_EXPONENT = 0.13
"""p: about half of 1/4, which damps the iteration."""
_LEAST_CELL_ERROR = 0.05
"""Over the worst cell's. It keeps a cell that happens to be exact from growing without bound."""
_MOST_ITERATIONS = 12
_HOPELESS_RATIOS = (20, 6, 3, 2, 1.5, 1.3)
"""A count is given up if its best ratio is above these after 1, 2, ... and 6 or more iterations."""
_COUNT_EXPONENT = 0.1
"""The count then grows as that ratio to this power: well under 1/4, lest the fewest be skipped."""
_MOST_COUNT_GROWTH = 0.2
_POSITION_STEPS = 2**20
"""Nodes are rounded to this many steps, so the last bits of a matrix product cannot move them."""


def fewest_nodes(
    test_points: Floats, error_ratios: Callable[[Floats], Floats], start: Floats, counts: range
) -> Floats | None:
    """The fewest nodes found whose error ratios are at most 1, or None if none of `counts` do.

    `test_points` rise from one end of the interval to the other, and `error_ratios(nodes)` gives a
    ratio at each of them. The first nodes tried have the relative density of those in `start`.
    """
    low = test_points[0]
    width = test_points[-1] - low
    fractions = (start - low) / width
    count = counts.start
    while count < counts.stop:
        weights = np.ones(len(fractions) - 1)
        best_ratio = math.inf
        # Two nodes are the interval's ends, and cannot move.
        for iteration in range(_MOST_ITERATIONS if count > 2 else 1):
            fractions = _with_equal_weights(fractions, weights, count)
            nodes = low + width * fractions
            ratios = error_ratios(nodes)
            if ratios.max() <= 1:
                return nodes
            best_ratio = min(best_ratio, ratios.max())
            if best_ratio > _HOPELESS_RATIOS[min(iteration, len(_HOPELESS_RATIOS) - 1)]:
                break
            weights = _cell_weights(nodes, test_points, ratios)
        growth = min(best_ratio**_COUNT_EXPONENT - 1, _MOST_COUNT_GROWTH)
        count += max(1, int(count * growth))
    return None


def _with_equal_weights(fractions: Floats, weights: Floats, count: int) -> Floats:
    """`count` positions in [0, 1] that share out the `weights` of the cells between `fractions`."""
    cumulative = np.concatenate([[0], np.cumsum(weights)])
    moved = np.interp(np.linspace(0, cumulative[-1], count), cumulative, fractions)
    return np.unique(np.round(moved * _POSITION_STEPS)) / _POSITION_STEPS


def _cell_weights(nodes: Floats, test_points: Floats, ratios: Floats) -> Floats:
    worst_in_cell = np.full(len(nodes) - 1, _LEAST_CELL_ERROR * ratios.max())
    np.maximum.at(worst_in_cell, np.searchsorted(nodes[1:-1], test_points), ratios)
    return worst_in_cell**_WEIGHT_EXPONENT
