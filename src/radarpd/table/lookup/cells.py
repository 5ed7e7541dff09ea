"""An axis as rows of numbers, from which a lookup finds a value's nodes and weights."""

import functools

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis
from radarpd.table.lookup.records import (
    AS_GIVEN,
    BUCKETS,
    CELL,
    COLUMNS,
    EDGE,
    FIRST,
    NEXT,
    ORDER,
    POWERS,
    RULER,
    aligned_zeros,
    record,
)


class Ruler:
    """Cells, and the record by which kernels find them."""

    def __init__(self, cells: Floats, end: float | None = None, **fields: float) -> None:
        """Cells that cover a range have an `end`."""
        self.cells, edges = (
            aligned_zeros(cells.size, np.float64).reshape(cells.shape),
            cells[:, EDGE],
        )
        self.cells[:], self.cells[:, NEXT] = cells, np.append(edges[1:], np.nan)
        self._buckets = np.zeros(1, np.int32)
        if end is not None:
            scale = (BUCKETS - 1) / (end - edges[0])
            starts = edges[0] + np.arange(BUCKETS) / scale
            low, high = (np.searchsorted(edges[1:], starts + by / scale) for by in (-1e-3, 1.001))
            self._buckets = np.where(low == high, low, ~low).astype(np.int32)
            fields |= {"origin": edges[0], "scale": scale}
        self.record = record(
            RULER, cells=self.cells, count=len(cells), buckets=self._buckets, **fields
        )

    def terms(self, cell: int) -> list[tuple[int, float]]:
        """The nodes of a cell that holds a single value, each with its weight."""
        first, order = self.cells[cell, [FIRST, ORDER]].astype(int).tolist()
        return list(enumerate(self.cells[cell, POWERS : POWERS + order].tolist(), first))


@functools.lru_cache(128)
def ruler_of(axis: Axis) -> Ruler:
    """A spline's cells; for any other axis, a cell for each value that it answers."""
    fields = {"low": axis.nodes[0], "high": axis.nodes[-1], "column": COLUMNS[axis.name]}
    if not axis.is_spline:
        return Ruler(_single_values(axis), form=AS_GIVEN, **fields)
    fields |= {"form": axis.form, "offset": axis.offset, "saturation": axis.saturation}
    return Ruler(_spline_cells(axis), axis.knots()[-1], **fields)


def locate(axis: Axis, values: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """For each value: its cell, its first coefficient, and a row of weights from there on."""
    cells = ruler_of(axis).cells
    y = axis.coordinate(values) if axis.is_spline else values
    found = np.searchsorted(cells[1:, EDGE], y, side="right")
    own = cells[found]
    weights = own[:, POWERS : POWERS + 4]
    if axis.is_spline:
        t = (y - own[:, EDGE])[:, None]
        weights = (own[:, POWERS:].reshape(-1, 4, 4) * (t ** np.arange(4))[..., None]).sum(axis=1)
    return found, own[:, FIRST].astype(np.intp), weights[:, : int(own[:, ORDER].max())]


def _single_values(axis: Axis) -> Floats:
    if not axis.continuous:
        cells = np.zeros((len(axis.nodes), CELL))
        cells[:, EDGE], cells[:, FIRST] = axis.nodes, np.arange(len(cells))
        cells[:, ORDER] = cells[:, POWERS] = 1
        return cells
    values = np.arange(axis.nodes[0], axis.nodes[-1] + 1)
    weights, cells = axis.weights(values), np.zeros((len(values), CELL))
    first = (weights != 0).argmax(axis=1)
    cells[:, EDGE], cells[:, FIRST], cells[:, ORDER] = values, first, (weights != 0).sum(axis=1)
    padded = np.pad(weights, [(0, 0), (0, 3)])
    cells[:, POWERS : POWERS + 4] = np.take_along_axis(padded, first[:, None] + np.arange(4), 1)
    return cells


def _spline_cells(axis: Axis) -> Floats:
    edges, order = axis.knots(), min(len(axis.nodes), 4)
    edges = edges[order - 1 : len(axis.nodes) + 1]
    cells, places = np.zeros((len(edges) - 1, CELL)), np.linspace(0, 1, 4)
    for cell, width in enumerate(np.diff(edges)):
        splines = axis.basis(edges[cell] + width * places)[:, cell : cell + order]
        powers = np.linalg.solve(np.vander(places, increasing=True), splines)
        cells[cell, [EDGE, FIRST, ORDER]] = edges[cell], cell, order
        cells[cell, POWERS:].reshape(4, 4)[:, :order] = powers / width ** np.arange(4)[:, None]
    return cells
