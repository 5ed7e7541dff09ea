"""From a set threshold to its Pfa: the root of the thresholds' spline along `pfa`.

The spline is that of docs/format.md, "Thresholds". It is held as its offset and its slope at each
knot, which are interpolated across the other axes like any other value. On the knot interval whose
ends G₀ and G₁ bracket the threshold's offset G, with slopes L and R in t, which runs from 0 to 1,

    G₀ - G + L t + (3r - 2L - R) t² + (L + R - 2r) t³ = 0,   r = G₁ - G₀.

Newton's method solves that to `RESIDUAL_DB`, safeguarded by bisection. So the only error is the
table's own in the threshold. See docs/numerics.md, "Table lookups".

The formulas for one interval serve NumPy and, being free of branches, the compiled kernels too.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.axis import ORDER, Axis
from radarpd.table.encoding import offset_db
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.lookup.intervals import intervals_of
from radarpd.table.lookup.records import COLUMNS, CUBICS, PFA_KNOTS, START, record

_END_SLACK = 0.1
"""Of `tolerance_db`: an offset this far beyond an end of the range counts as that end, as in
radarpd_table.h. The shipped tables' thresholds err by less, so the solver's own threshold for an
end's Pfa is answered, and the two errors together are still far inside the tolerance."""
BELOW, ABOVE = 0.0, 1.0
"""What stands for a Pfa that is outside the table, on either side."""
LEAST_V, MOST_V = 1e-150, 1e150
"""A threshold is held to these, which no table reaches, so that its offset is finite."""

ENDS = 4
"""The numbers that fix an interval's cubic: the offsets at its two ends, then the slopes."""
RESIDUAL_DB = 1e-10
"""The error allowed in the root's offset. The kernels' logarithm finds G no better."""
_NEWTON_STEPS = 8
"""Three are usual. Later steps only bisect, so that the search always ends."""
MOST_STEPS = _NEWTON_STEPS + 53
"""After 53 bisections, t is at the limit of a float64."""


class Inversion:
    """A table's thresholds along its range of `pfa`, with the `bound` axes interpolated away.

    In place of levels, `at_knots` has each knot's offset and then its slope in the coordinate.
    """

    def __init__(self, chunks: Chunks, bound: Mapping[str, float]) -> None:
        *others, self.axis = chunks.store.grid.threshold_axes
        self.knots = np.append(intervals_of(self.axis).rows[:, START], self.axis.knots()[-1])
        from_nodes = _to_offsets_and_slopes(self.axis, self.knots).T
        self.at_knots = Interpolant(
            others,
            bound,
            lambda index: chunks.offsets(index)[..., 0] @ from_nodes,
            np.arange(2.0 * len(self.knots)),
            np.float64,
        )
        self._end_slack_db = _END_SLACK * chunks.store.config["tolerance_db"]
        self.record = record(
            PFA_KNOTS,
            axis=intervals_of(self.axis).record[0],
            knots=self.knots,
            last_interval=len(self.knots) - 2,
            end_slack_db=self._end_slack_db,
        )

    def ends_of(self, rows: Floats) -> Floats:
        """From rows of `at_knots`: each interval's `ENDS`, along a new last dimension."""
        offsets, slopes, widths = rows[..., ::2], rows[..., 1::2], np.diff(self.knots)
        ends = offsets[..., :-1], offsets[..., 1:], slopes[..., :-1] * widths
        return np.stack([*ends, slopes[..., 1:] * widths], axis=-1)

    def pfa(self, points: Floats, v: Floats) -> Floats:
        """The Pfa of each threshold, or `BELOW` or `ABOVE`, by NumPy alone. NaN stays NaN."""
        offset = offset_db(np.clip(v, LEAST_V, MOST_V), points[:, COLUMNS["pulses"]])
        every = self.ends_of(self.at_knots.rows(points))
        interval = (every[:, 1:, 0] >= offset[:, None]).sum(axis=1)
        ends = every[np.arange(len(points)), interval].T
        nearest, cubic, bracket = first_guess(offset, ends)
        with np.errstate(all="ignore"):
            for step in range(MOST_STEPS):
                bracket, residual = improved(cubic, bracket, step)
                if not (residual > RESIDUAL_DB).any():
                    break
        pfa = self.axis.value(self.knots[interval] + bracket[0] * np.diff(self.knots)[interval])
        return pfa_or_side(pfa, offset - nearest, self._end_slack_db)


def first_guess(offset: Any, ends: Sequence[Any]) -> tuple[Any, Sequence[Any], Sequence[Any]]:
    """The interval's nearest offset; the cubic's coefficients; and t, with its bracket."""
    first, last, left, right = ends
    nearest = np.minimum(np.maximum(offset, last), first)
    rise = last - first
    cubic = first - nearest, left, 3 * rise - 2 * left - right, left + right - 2 * rise
    t = cubic[0] / np.maximum(-rise, RESIDUAL_DB)
    return nearest, cubic, (t, t * 0, t * 0 + 1)


def improved(cubic: Sequence[Any], bracket: Sequence[Any], step: Any) -> tuple[Sequence[Any], Any]:
    """The next t with its bracket, and the last t's residual in dB.

    A t that is good enough stays as it is, so its digits do not depend on the other points.
    """
    (a, b, c, d), (t, low, high) = cubic, bracket
    value = ((d * t + c) * t + b) * t + a
    low, high = np.where(value > 0, t, low), np.where(value > 0, high, t)
    newton = t - value / ((3 * d * t + 2 * c) * t + b)
    is_safe = (newton > low) & (newton < high) & (step < _NEWTON_STEPS)
    better = np.where(is_safe, newton, 0.5 * (low + high))
    residual = np.absolute(value)
    return (np.where(residual > RESIDUAL_DB, better, t), low, high), residual


def pfa_or_side(pfa: Any, excess_db: Any, slack_db: Any) -> Any:
    """`pfa`; or `BELOW`, `ABOVE` or NaN, by how far the offset exceeds the table's nearest."""
    outside = np.where(excess_db > 0, BELOW, np.where(excess_db < 0, ABOVE, excess_db))
    return np.where(np.absolute(excess_db) <= slack_db, pfa, outside)


def _to_offsets_and_slopes(axis: Axis, knots: Floats) -> Floats:
    """The matrix from the values at the nodes to the spline's value and slope at each knot."""
    rows, count = intervals_of(axis).rows, len(axis.nodes)
    from_coefficients = np.zeros((len(knots), 2, count + ORDER))
    for k, knot in enumerate(knots):
        interval = min(k, len(rows) - 1)
        t = knot - rows[interval, START]
        powers = np.array([[1, t, t**2, t**3], [0, 1, 2 * t, 3 * t**2]])
        cubics = rows[interval, CUBICS:].reshape(ORDER, ORDER)
        from_coefficients[k, :, interval : interval + ORDER] = powers @ cubics
    return from_coefficients[..., :count].reshape(-1, count) @ axis.prefilter()
