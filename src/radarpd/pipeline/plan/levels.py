"""Choosing the levels at which a table stores each curve, and the few at which axes are judged.

A level is logit((Pd - Pfa) / (1 - Pfa)). Curves are solved at dense, even levels, and
`equidistribution` finds the fewest from which the table's monotone interpolant gives them back to
a share of the error allowed. See docs/numerics.md, "Choosing the nodes".
"""

import math

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.equidistribution import fewest_nodes
from radarpd.pipeline.plan.estimate import FEWEST_LEVELS
from radarpd.pipeline.plan.probes import Probes
from radarpd.pipeline.plan.promise import edge_levels
from radarpd.table.axis import Axis
from radarpd.table.lookup.monotone import sir_at

_LEVEL_SHARE = 1 / 8
"""The part of the allowed error that interpolation between levels may use. By trial."""
_DENSE_STEP = 0.2
_DENSE_STEP_TOLERANCE_DB = 0.05
"""The step between dense levels, at that tolerance or above, is by trial. Below it the step goes as
the cube root of the tolerance, since the interpolant is of third order."""
_SAMPLE_LEVELS = (-8, -6.5, -5, -4, -2, -1, 0, 1.5, 3, 6, 7.3, 8.6, 9.9, 11.2, 12.5)
"""By trial. They are close in the high tail, where a knee moves with the target's correlation."""
_LOW_TAIL_START = -10
_LOW_TAIL_STEP = 2
"""From that level down, as far as Pfa requires, the sample levels are evenly spaced. By trial."""


def sample_levels(pfa: Axis) -> Floats:
    """The levels at which errors along the axes are judged. They include each promise's edges."""
    edges = _widest_edges(pfa)
    low_tail = np.arange(_LOW_TAIL_START, edges[0], -_LOW_TAIL_STEP)
    levels = np.concatenate([edges, _SAMPLE_LEVELS, low_tail])
    return np.unique(levels[levels >= edges[0]])


def stored_levels(config: Config, runner: Runner, pfa: Axis, points: Floats) -> Floats:
    """The fewest levels found that follow the curves at these points."""
    lowest, *_, highest = _widest_edges(pfa)
    step = _DENSE_STEP * min(1, config.tolerance_db / _DENSE_STEP_TOLERANCE_DB) ** (1 / 3)
    dense = np.linspace(lowest, highest, math.ceil((highest - lowest) / step))
    ((curves, allowed),) = Probes(config, runner, dense).at(points)

    def error_ratios(levels: Floats) -> Floats:
        stored = sir_at(dense, curves, levels)
        errors = np.abs(sir_at(levels, stored, dense) - curves)
        return (errors / allowed).max(axis=0) / _LEVEL_SHARE

    # The dense levels can test no more than half as many. If those do not suffice, the table gets
    # every second one, and the search shows where it needs more.
    levels = fewest_nodes(dense, error_ratios, dense, range(FEWEST_LEVELS, len(dense) // 2))
    if levels is None:
        return np.union1d(dense[::2], dense[-1:])
    return levels


def _widest_edges(pfa: Axis) -> Floats:
    """The four `edge_levels`, each as far from the middle of the curve as any Pfa puts it."""
    edges = edge_levels(np.array(pfa.nodes))
    return np.concatenate([edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)])
