"""One axis as a table of polynomials, from which a lookup finds a value's nodes and weights.

Between two neighbouring knots, a cubic spline depends on four B-spline coefficients c:

    s(y) = Σᵢ c[first + i] wᵢ(t),   wᵢ(t) = Σₚ a[p, i] tᵖ,   t = y - start

Each knot interval has a row with its `start`, `first` and a. The polynomials are those of
`Axis.basis`, found once by sampling it. An axis that is no spline has a row for each value that it
answers, whose weights are constants: 1 for a listed value, and `Axis.weights` for a pulse count.
"""

import functools

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import ORDER, Axis
from radarpd.table.lookup.records import (
    AXIS,
    BUCKETS,
    COLUMNS,
    CUBICS,
    END,
    FIRST_NODE,
    INTERVAL_SIZE,
    NO_SPLINE,
    NODE_COUNT,
    START,
    aligned_zeros,
    record,
)

_BUCKET_OVERLAP = 1e-3
"""The share of a bucket by which it is widened at each end, far above the rounding of its index."""


class Intervals:
    """An axis's `rows`, and the `AXIS` record by which kernels find them."""

    def __init__(self, rows: Floats, end: float | None = None, **fields: float) -> None:
        """Rows that cover a range have an `end`. The `fields` go into the record."""
        starts = rows[:, START]
        self.rows = aligned_zeros(rows.size, np.float64).reshape(rows.shape)
        self.rows[:] = rows
        self.rows[:, END] = np.append(starts[1:], np.nan)  # no search passes NaN
        self._buckets = np.zeros(1, np.int32)
        if end is not None:
            scale = (BUCKETS - 1) / (end - starts[0])
            bucket_starts = starts[0] + np.arange(BUCKETS) / scale
            first = np.searchsorted(starts[1:], bucket_starts - _BUCKET_OVERLAP / scale)
            last = np.searchsorted(starts[1:], bucket_starts + (1 + _BUCKET_OVERLAP) / scale)
            self._buckets = np.where(first == last, first, ~first).astype(np.int32)
            fields |= {"origin": starts[0], "scale": scale}
        self.record = record(
            AXIS, intervals=self.rows, count=len(rows), buckets=self._buckets, **fields
        )

    def weighted_nodes(self, row: int) -> list[tuple[int, float]]:
        """For a row that holds a single value: its nodes, each with its weight."""
        first, count = self.rows[row, [FIRST_NODE, NODE_COUNT]].astype(int).tolist()
        return list(enumerate(self.rows[row, CUBICS : CUBICS + count].tolist(), first))


@functools.lru_cache(128)
def intervals_of(axis: Axis) -> Intervals:
    fields = {"low": axis.nodes[0], "high": axis.nodes[-1], "column": COLUMNS[axis.name]}
    if not axis.is_spline:
        rows = _whole_number_rows(axis) if axis.continuous else _listed_rows(axis)
        return Intervals(rows, form=NO_SPLINE, **fields)
    fields |= {"form": axis.form, "offset": axis.offset, "saturation": axis.saturation}
    return Intervals(_spline_rows(axis), axis.knots()[-1], **fields)


def locate(axis: Axis, values: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """For each value: its interval, its first coefficient, and a row of weights from there on."""
    every_row = intervals_of(axis).rows
    y = axis.coordinate(values) if axis.is_spline else values
    found = np.searchsorted(every_row[1:, START], y, side="right")
    rows = every_row[found]
    weights = rows[:, CUBICS : CUBICS + ORDER]
    if axis.is_spline:
        powers = (y - rows[:, START])[:, None] ** np.arange(ORDER)
        weights = (rows[:, CUBICS:].reshape(-1, ORDER, ORDER) * powers[..., None]).sum(axis=1)
    return found, rows[:, FIRST_NODE].astype(np.intp), weights[:, : int(rows[:, NODE_COUNT].max())]


def _listed_rows(axis: Axis) -> Floats:
    rows = np.zeros((len(axis.nodes), INTERVAL_SIZE))
    rows[:, START] = axis.nodes
    rows[:, FIRST_NODE] = np.arange(len(rows))
    rows[:, NODE_COUNT] = rows[:, CUBICS] = 1
    return rows


def _whole_number_rows(axis: Axis) -> Floats:
    values = np.arange(axis.nodes[0], axis.nodes[-1] + 1)
    weights = axis.weights(values)
    first = (weights != 0).argmax(axis=1)
    rows = np.zeros((len(values), INTERVAL_SIZE))
    rows[:, START] = values
    rows[:, FIRST_NODE] = first
    rows[:, NODE_COUNT] = (weights != 0).sum(axis=1)
    padded = np.pad(weights, [(0, 0), (0, ORDER - 1)])
    nodes = first[:, None] + np.arange(ORDER)
    rows[:, CUBICS : CUBICS + ORDER] = np.take_along_axis(padded, nodes, axis=1)
    return rows


def _spline_rows(axis: Axis) -> Floats:
    """Each weight is the cubic through four evenly spaced samples of its B-spline."""
    order = min(len(axis.nodes), ORDER)
    knots = axis.knots()[order - 1 : len(axis.nodes) + 1]  # without the repeats at the ends
    rows = np.zeros((len(knots) - 1, INTERVAL_SIZE))
    shares = np.linspace(0, 1, ORDER)
    for interval, width in enumerate(np.diff(knots)):
        samples = axis.basis(knots[interval] + width * shares)[:, interval : interval + order]
        in_shares = np.linalg.solve(np.vander(shares, increasing=True), samples)
        rows[interval, [START, FIRST_NODE, NODE_COUNT]] = knots[interval], interval, order
        cubics = rows[interval, CUBICS:].reshape(ORDER, ORDER)
        cubics[:, :order] = in_shares / width ** np.arange(ORDER)[:, None]
    return rows
