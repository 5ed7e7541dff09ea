"""The two things that an accelerator can be asked. The answer has a row for each of its rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.curve_aims import CurveAims
from radarpd.solver.tails import Accuracy, Cases

if TYPE_CHECKING:
    from radarpd.solver.distribution import Distribution


@dataclass
class _Request:
    distribution: "Distribution"
    found: Floats
    """The answer so far, with NaN for the values that are wanted."""


@dataclass
class TailsRequest(_Request):
    """For each case, the survival function and the CDF."""

    cases: Cases
    accuracy: Accuracy

    def open_rows(self) -> np.ndarray:
        # Far quicker than a reduction along so short an axis.
        return np.isnan(self.found[:, 0] + self.found[:, 1])

    def take(self, rows: Indices) -> "TailsRequest":
        return TailsRequest(
            self.distribution, self.found[rows], self.cases.take(rows), self.accuracy
        )


class Neighbours(NamedTuple):
    """The same curves at three other values of `rho_target`: one above, and two below."""

    distances: tuple[float, float, float]
    """From the one above: to the nearer below, to the further, and to the curves wanted."""
    curves_db: Floats
    """Above, nearer and further (first dimension)."""
    allowed_db: Floats
    """The error allowed in a predicted value."""

    def take(self, rows: Indices) -> "Neighbours":
        return Neighbours(self.distances, self.curves_db[:, rows], self.allowed_db[rows])


@dataclass
class CurvesRequest(_Request):
    """For each curve and level, the target's power in dB, in the unit of the curve's powers."""

    curves: CurveAims
    neighbours: Neighbours | None = None

    def open_rows(self) -> np.ndarray:
        return np.isnan(self.found.sum(axis=1))

    def take(self, rows: Indices) -> "CurvesRequest":
        neighbours = self.neighbours and self.neighbours.take(rows)
        return CurvesRequest(
            self.distribution, self.found[rows], self.curves.take(rows), neighbours
        )
