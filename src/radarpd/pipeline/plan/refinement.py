"""Adding nodes and levels where a search found a table too far from the solver.

`attribution` splits each miss among its causes. Cells are then bisected greedily, along one axis in
each pass, until this forecast is well below 1 for every miss:

    error ratio found × (sum of its causes' errors now) / (that sum on the grid searched)

No node moves, so none is solved twice. The next search, not the forecast, decides whether the table
passes. See docs/numerics.md, "Choosing the nodes".

The constants are by trial. `benchmarks/planner.py --rounds 9` shows their effect on the number of
rounds and on the final count of curves.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from radarpd.errors import BuildError
from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.attribution import Attribution, Cause, Contributions, axis_of
from radarpd.pipeline.plan.domain import with_nodes
from radarpd.pipeline.plan.estimate import check_size
from radarpd.pipeline.plan.lines import check_nodes
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid

_TARGET_RATIO = 0.65
"""The error ratio to which misses are brought down: safely below the 0.83 at which tables pass."""
_TARGET_OVER_LEAST_MISS = 0.9
"""The target is also at most this part of the least miss's ratio, so that every miss is mended."""
_LEAST_EXPLAINED = 0.12
"""If interpolation explains less than this part of a miss, the fault lies in the values at the
nodes, and more nodes would not mend it."""
_MOST_PASSES = 12
"""What is left after these is found again by the next search."""
_REOPENING_COST = 0.2
"""The part of a build that it costs to reopen every block, for a level or a node of a sea axis."""
_THRESHOLD_NODE_COST = 0.5
"""The cost of growing the thresholds by some fraction, over that of growing the curves by it."""
_TINY_DB = 1e-300
"""Saves dividing by zero for a miss that has no cause."""


def refine_grid(config: Config, grid: Grid, accuracy: Mapping[str, Any], runner: Runner) -> Grid:
    """`grid` with nodes added where they mend the misses of its accuracy record, if any would."""
    misses = accuracy["misses"]
    # The record calls an error ratio a "load".
    found_ratios = np.array([miss["load"] for miss in misses], dtype=np.float64)
    found_db = np.array([miss["error_db"] for miss in misses], dtype=np.float64)
    if not (np.isfinite(found_ratios).all() and np.isfinite(found_db).all()):
        raise BuildError("the search measured an error that is not finite, which no node can mend")
    target = min(_TARGET_RATIO, _TARGET_OVER_LEAST_MISS * found_ratios.min())

    attribution = Attribution(config, grid, misses, runner)
    contributions = attribution.contributions(grid)
    explained_at_first = _explained_db(contributions) + _TINY_DB
    for _ in range(_MOST_PASSES):
        explained = _explained_db(contributions)
        forecasts = found_ratios * explained / explained_at_first
        to_mend = (forecasts > target) & (explained > _LEAST_EXPLAINED * found_db)
        if not to_mend.any():
            break
        unmended = [contributions[miss] for miss in np.flatnonzero(to_mend)]
        cause, centres = _best_bisections(grid, unmended, forecasts[to_mend])
        grid = _with_centres(grid, cause, centres)
        contributions = attribution.contributions(grid)
    check_size({axis.name: len(axis.nodes) for axis in grid.curve_axes})
    return grid


def _explained_db(contributions: list[Contributions]) -> Floats:
    """For each miss, the sum of its causes' errors."""
    return np.array([sum(part.error_db for part in parts.values()) for parts in contributions])


def _best_bisections(
    grid: Grid, contributions: list[Contributions], forecasts: Floats
) -> tuple[Cause, tuple[float, ...]]:
    """The cause to refine next, and the centres to add for it.

    Each miss votes for the cause with most benefit, (its share of the miss)² / (a node's cost), and
    its vote weighs that benefit times its forecast. The square keeps cheap nodes from being spent
    on a minor cause. The winner is bisected at every miss that voted for it.
    """
    votes: dict[Cause, float] = defaultdict(float)
    centres: dict[Cause, set[float]] = defaultdict(set)
    totals = _explained_db(contributions)
    for parts, total_db, forecast in zip(contributions, totals, forecasts, strict=True):
        benefits = {
            cause: (part.error_db / total_db) ** 2 / _node_cost(grid, cause)
            for cause, part in parts.items()
        }
        best = max(benefits, key=benefits.__getitem__)
        votes[best] += forecast * benefits[best]
        centres[best].add(parts[best].centre)
    winner = max(votes, key=votes.__getitem__)
    return winner, tuple(centres[winner])


def _node_cost(grid: Grid, cause: Cause) -> float:
    """The cost of one more node or level, as a part of the whole build."""
    if cause.kind == "levels":
        return _REOPENING_COST + 1 / len(grid.levels)
    axis = axis_of(grid, cause)
    growth = 1 / len(axis.nodes)
    if cause.kind == "thresholds":
        return _THRESHOLD_NODE_COST * growth
    if axis.spec.in_block:
        return _REOPENING_COST + growth
    return growth


def _with_centres(grid: Grid, cause: Cause, centres: tuple[float, ...]) -> Grid:
    if cause.kind == "levels":
        levels = np.union1d(grid.levels, centres)
        check_nodes("a Pd curve", len(levels))
        return replace(grid, levels=tuple(levels.tolist()))

    def refined(axis: Axis) -> Axis:
        if axis.name != cause.axis_name:
            return axis
        axis = with_nodes(axis, axis.nodes, centres)
        check_nodes(f"axes.{axis.name}", len(axis.nodes))
        return axis

    if cause.kind == "curves":
        grid = replace(grid, curve_axes=tuple(map(refined, grid.curve_axes)))
    # The thresholds' axes include every node of the curves'.
    return replace(grid, threshold_axes=tuple(map(refined, grid.threshold_axes)))
