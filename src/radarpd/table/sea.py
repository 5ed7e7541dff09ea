"""The fast path of a table whose only free axes are CNR and shape."""

from collections.abc import Mapping

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axes import Axis
from radarpd.table.batches import LANES, sea_points
from radarpd.table.field import Field


class Sea:
    """Both fields' coefficients, laid out for `sea_points`."""

    def __init__(self, offsets: Field, curves: Field, levels: Floats) -> None:
        self._axes, self._levels = curves.free, levels
        self._cells = tuple(_cubics(axis) for axis in (*offsets.free, *curves.free))
        self._offsets = offsets.coefficients()[..., 0]
        self._curves = np.pad(curves.coefficients(), [(0, 0), (0, 0), (0, -len(levels) % LANES)])

    @staticmethod
    def suits(curves: Field) -> bool:
        cubic = all(axis.continuous and len(axis.nodes) >= 4 for axis in curves.free)
        return cubic and [axis.name for axis in curves.free] == ["cnr_db", "shape"]

    def pd(self, values: Mapping[str, Floats]) -> Floats:
        columns = [*(axis.coordinate(values[axis.name]) for axis in self._axes), values["sir_db"]]
        count = max(map(len, columns))
        cnr, shape, sir_db = (np.broadcast_to(column, count).copy() for column in columns)
        pfa = values["pfa"][0]
        return sea_points(
            self._cells, self._offsets, self._curves, self._levels, pfa, cnr, shape, sir_db
        )


def _cubics(axis: Axis) -> Floats:
    """For each cell, its left edge four times, then its four B-splines by rising power."""
    edges, places, rows = axis.knots()[3:-3], np.linspace(0, 1, 4), []
    for cell, (edge, width) in enumerate(zip(edges, np.diff(edges), strict=False)):
        splines = axis.basis(edge + width * places)[:, cell : cell + 4]
        powers = np.linalg.solve(np.vander(places, increasing=True), splines)
        rows.append([edge] * 4 + list((powers / width ** np.arange(4)[:, None]).flat))
    return np.array(rows)
