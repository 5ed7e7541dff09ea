"""Which blocks have a nearly coherent target, and so are offered their neighbours' curves.

The accelerator `coherent_prediction` may then predict them. They are solved after those neighbours.
"""

from collections.abc import Callable

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan import promise
from radarpd.pipeline.solve import blocks, points
from radarpd.solver.accelerators.requests import Neighbours
from radarpd.table.grid import Grid, node_at
from radarpd.table.storage.layout import Index

_NEARLY = 0.06
"""The most correlation that such a target loses over the dwell."""
_BEND_SHARE = 0.15
"""Of the error allowed. The bend is measured over a wider span, so the error is less."""


def neighbour_blocks(grid: Grid, index: Index) -> list[Index]:
    """The last block along `rho_target`, and the two nearest that are not nearly coherent.

    There are none unless this block lies between them.
    """
    shared = points.twin_of(node_at(grid.curve_axes, index))
    column = list(shared).index("rho_target")
    nodes = np.array(grid.curve_axes[column].nodes)
    solved = np.flatnonzero((1 - nodes[:-1]) * shared["pulses"] > _NEARLY)
    if len(solved) < 2 or not nodes[solved[-1]] < shared["rho_target"] < nodes[-1]:
        return []
    steps = len(nodes) - 1, int(solved[-1]), int(solved[-2])
    return [(*index[:column], step, *index[column + 1 :]) for step in steps]


def neighbours_of(
    tolerance_db: float,
    grid: Grid,
    index: Index,
    read_curves: Callable[[Index], Floats],
    piece: blocks.Piece,
) -> Neighbours | None:
    """The curves of those blocks, with a row for each sea of the `piece`."""
    if not (others := neighbour_blocks(grid, index)):
        return None
    levels, pfa = np.array(grid.levels), blocks.seas_of(grid.curve_axes, piece)["pfa"]
    curves = np.array([read_curves(other)[piece] for other in others], dtype=np.float64)
    curves = curves.reshape(len(others), len(pfa), len(levels))
    last, *below = (node_at(grid.curve_axes, each)["rho_target"] for each in (*others, index))
    to_near, to_far, to_wanted = (last - rho for rho in below)
    allowed_db = _BEND_SHARE * promise.allowed_db(tolerance_db, levels, curves[0], pfa)
    return Neighbours((to_near, to_far, to_wanted), curves, allowed_db)
