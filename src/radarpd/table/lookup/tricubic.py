"""The bicubic path for a set threshold: `pfa` is free, beside at most two other splines.

A point's weights on those two give its thresholds along `pfa`, and so its Pfa (inversion.py). The
same weights, with the four of that Pfa, then give its curve:

    SIR at level k = G + Σₗ Σᵢ Σⱼ uₗ vᵢ wⱼ c[l, i, j, k],   G the offset of the threshold

So c is a `Bicubic` with a *plane* for each node of `pfa`, and no offsets added. The thresholds are
in groups like its levels. The first hold the inner knots, negated so that they rise, and tell which
interval holds an offset. Then each interval has one, with its G₀, G₁, L and R.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.lookup import kernels
from radarpd.table.lookup.bicubic import Bicubic, in_groups, on_finer_nodes, with_four_nodes
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.lookup.intervals import intervals_of
from radarpd.table.lookup.inversion import ENDS, Inversion
from radarpd.table.lookup.records import BOUNDS, GROUP_SIZE, TRICUBIC, UNANSWERED, address, record


class Tricubic:
    """The `curves` and the thresholds, on the finer nodes of the latter. `pfa` is the last axis."""

    def __init__(self, inversion: Inversion, curves: Interpolant, levels: Floats) -> None:
        axes, sir_db, at_knots = on_finer_nodes(inversion.at_knots, curves)
        pfa = axes.pop()
        self._curves = Bicubic(axes, np.moveaxis(sir_db, -2, 0), levels, np.nan)
        self.names = self._curves.names

        nodes = sir_db.shape[: len(axes)]
        ends = inversion.ends_of(np.broadcast_to(at_knots[..., 0, :], (*nodes, at_knots.shape[-1])))
        reference_db = (ends[..., 0].max() + ends[..., 1].min()) / 2
        ends[..., :2] -= reference_db
        numbers = np.concatenate([ends.reshape(*nodes, -1), -ends[..., 1:, 0]], axis=-1)
        knot_lanes, interval_lanes = _lanes(ends.shape[-2])
        lanes = np.vstack([knot_lanes, interval_lanes])
        data = in_groups(with_four_nodes(numbers), lanes, len(axes))

        intervals = intervals_of(pfa)
        (pulses,) = next(axis.nodes for axis in curves.axes if axis.name == "pulses")
        self._kept_alive = inversion, data, intervals
        self.record = record(
            TRICUBIC,
            curves=self._curves.record,
            planes=intervals.record[0],
            thresholds=data,
            knot_groups=len(knot_lanes),
            reference_db=reference_db,
            pulses=pulses,
            pfa_knots=inversion.record,
        )
        self.address = address(self.record)
        self.bytes = self._curves.bytes + data.nbytes

    def answer(self, v: Floats, sir_db: Floats, values: Mapping[str, Any], bounds: str) -> Floats:
        """For points inside the domain of `values`. One that is `UNANSWERED` is for the caller."""
        columns = [np.atleast_1d(values[name]) for name in self.names]
        a, b, *_ = *columns, v, v  # the kernel ignores the array of a missing axis
        out = np.full(len(v), UNANSWERED)
        kernel = kernels.entry("tricubic_array.at_points")
        kernel(self.address, BOUNDS.index(bounds), v, sir_db, a, b, out)
        return out


def _lanes(intervals: int) -> tuple[np.ndarray, np.ndarray]:
    """For the knots' groups and the intervals': each lane's place among the ends, then knots."""
    knots = np.arange(intervals - 1) + ENDS * intervals
    knots = np.append(knots, np.full(-len(knots) % GROUP_SIZE, -1))
    ends = np.full((intervals, GROUP_SIZE), -1)
    ends[:, :ENDS] = np.arange(ENDS * intervals).reshape(-1, ENDS)
    return knots.reshape(-1, GROUP_SIZE), ends
