"""An axis as rows of numbers, from which compiled code finds a value's nodes and weights."""

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis, coordinate

EDGE, FIRST, ORDER, POWERS = 0, 1, 2, 4
"""A cell's columns: its left edge, its first node, how many it uses, and their weights as cubics.

The weight of node `FIRST` + i has its coefficient of t**p in column `POWERS` + 4p + i.
"""

AS_GIVEN = -1
"""The form of an axis that is no spline, whose cells are found by the value itself."""


subroutine(coordinate, forceinline=True)


def form_of(axis: Axis) -> tuple[float, float, float]:
    """What `coordinate` needs to know of the axis."""
    return (axis.form if axis.is_spline else AS_GIVEN), axis.offset, axis.saturation


def cells_of(axis: Axis) -> Floats:
    """A spline's cells; for any other axis, a cell for each value that it answers."""
    if axis.is_spline:
        return _spline_cells(axis)
    if not axis.continuous:
        cells = np.zeros((len(axis.nodes), POWERS + 16))
        cells[:, EDGE], cells[:, FIRST] = axis.nodes, np.arange(len(cells))
        cells[:, ORDER] = cells[:, POWERS] = 1
        return cells
    values = np.arange(axis.nodes[0], axis.nodes[-1] + 1)
    weights, cells = axis.weights(values), np.zeros((len(values), POWERS + 16))
    first = (weights != 0).argmax(axis=1)
    cells[:, EDGE], cells[:, FIRST], cells[:, ORDER] = values, first, (weights != 0).sum(axis=1)
    padded = np.pad(weights, [(0, 0), (0, 3)])
    cells[:, POWERS : POWERS + 4] = np.take_along_axis(padded, first[:, None] + np.arange(4), 1)
    return cells


def _spline_cells(axis: Axis) -> Floats:
    edges, order = np.unique(axis.knots()), min(len(axis.nodes), 4)
    cells, places = np.zeros((len(edges) - 1, POWERS + 16)), np.linspace(0, 1, 4)
    for cell, width in enumerate(np.diff(edges)):
        splines = axis.basis(edges[cell] + width * places)[:, cell : cell + order]
        powers = np.linalg.solve(np.vander(places, increasing=True), splines)
        cells[cell, : ORDER + 1] = edges[cell], cell, order
        cells[cell, POWERS:].reshape(4, 4)[:, :order] = powers / width ** np.arange(4)[:, None]
    return cells


@subroutine(forceinline=True)
def cell_holding(cells: Floats, first: int, count: int, y: float) -> int:
    """The last of `count` rows from `first` whose edge is at most y, or `first`."""
    while count > 1:
        half = count >> 1
        first += half * (cells[np.uintp(first + half), EDGE] <= y)
        count -= half
    return first
