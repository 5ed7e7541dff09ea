"""Blocks whose target is nearly coherent over the dwell, which are mostly predicted.

The high tail needs many nodes close to `rho_target` 1, since the least decorrelation fills a deep
fade. At the other levels the curves there are straight in `rho_target`.
"""

from collections.abc import Callable

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan import promise
from radarpd.pipeline.solve import blocks, points
from radarpd.table.grid import Grid, node_at
from radarpd.table.storage.layout import Index

_NEARLY = 0.06
"""The most correlation that such a target loses over the dwell."""
_BEND_SHARE = 0.15
"""Of the error allowed. The bend is measured over a wider span, so the error is less."""


def guides_of(grid: Grid, index: Index) -> list[Index]:
    """The last block along `rho_target` and the two that are solved next to it, if they serve."""
    shared = points.twin_of(node_at(grid.curve_axes, index))
    column = list(shared).index("rho_target")
    nodes = np.array(grid.curve_axes[column].nodes)
    solved = np.flatnonzero((1 - nodes[:-1]) * shared["pulses"] > _NEARLY)
    if len(solved) < 2 or not nodes[solved[-1]] < shared["rho_target"] < nodes[-1]:
        return []
    steps = len(nodes) - 1, int(solved[-1]), int(solved[-2])
    return [(*index[:column], step, *index[column + 1 :]) for step in steps]


def predicted(
    tolerance_db: float,
    grid: Grid,
    index: Index,
    read_curves: Callable[[Index], Floats],
    piece: blocks.Piece,
) -> Floats | None:
    """The block's values where its guides lie on a straight line, and elsewhere NaN."""
    if not (guides := guides_of(grid, index)):
        return None
    end, near, far = (read_curves(guide)[piece].astype(np.float64) for guide in guides)
    last, *others = (node_at(grid.curve_axes, own)["rho_target"] for own in (*guides, index))
    to_near, to_far, to_own = last - np.array(others)
    bend = np.abs(near - end - (far - end) * (to_near / to_far)) / (1 - to_near / to_far)

    levels = np.array(grid.levels)
    pfa = blocks.seas_of(grid.curve_axes, piece)["pfa"]
    allowed = promise.allowed_db(tolerance_db, levels, end.reshape(len(pfa), -1), pfa)
    straight = bend <= _BEND_SHARE * allowed.reshape(end.shape)
    return np.where(straight, end + (near - end) * (to_own / to_near), np.nan)
