"""The error allowed in the law of W at one score of the tested cell.

False alarms come from W's lower tail, which is held to a relative error down to a floor. The floor
rises as the score grows unlikely. The upper tail gives only misses, and its relative error may grow
as it shrinks. There are just two precisions, so that the steps of one solution share their laws.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.tails import Accuracy

_HIGHEST_FLOOR = 1e-9
_UPPER_POWER = 0.45
"""A survival function G may err by `relative` times G to this power."""
_SHARE = 0.2
"""Of the error allowed in an average over the law."""


class RoundedTails(NamedTuple):
    """By score and value of W."""

    survival: Floats
    cdf: Floats
    rounding: Floats
    """An estimate of the absolute error that rounding leaves in both."""


class Precision(NamedTuple):
    relative: float
    floor: float
    least_survival: float
    """Where the upper tail ends."""

    @classmethod
    def for_average(cls, accuracy: Accuracy) -> "Precision":
        least_cdf_error = accuracy.relative * accuracy.cdf_floor
        least_survival_error = accuracy.relative * accuracy.survival_floor
        is_enough = (
            COARSE.relative <= _SHARE * accuracy.finest
            and COARSE.floor <= _SHARE * least_survival_error
            and COARSE.least_survival <= 10 * least_cdf_error
        )
        return COARSE if is_enough else FINE

    @property
    def most_tested_score(self) -> float:
        """The mass beyond it is under the `floor`."""
        return math.sqrt(-2 * math.log(10 * self.floor))

    @property
    def most_score(self) -> float:
        """A chain from that score passes this one with less than the `least_survival`."""
        return math.hypot(
            self.most_tested_score, math.sqrt(-2 * math.log(10 * self.least_survival))
        )

    def floors_at(self, scores: Floats) -> Floats:
        """As a column."""
        return np.minimum(self.floor * np.exp(scores[:, None] ** 2 / 2), _HIGHEST_FLOOR)

    def allowed_error(self, tails: RoundedTails, floors: Floats) -> Floats:
        """The absolute error allowed in each value."""
        lower = self.relative * np.abs(tails.cdf) + floors
        upper = self.relative * np.maximum(tails.survival, self.least_survival) ** _UPPER_POWER
        return np.minimum(lower, upper) + tails.rounding

    def differ(self, one: RoundedTails, other: RoundedTails, scores: Floats, times: float) -> bool:
        """Whether the two are anywhere further apart than so many `times` the error allowed."""
        difference = np.where(one.cdf < 0.5, one.cdf - other.cdf, one.survival - other.survival)
        allowed = self.allowed_error(one, self.floors_at(scores))
        return not (np.abs(difference) <= times * allowed).all()


FINE = Precision(1e-7, 1e-20, 1e-10)
"""For an error of 1e-6 in a Pfa of 1e-12."""
COARSE = Precision(1.9e-6, 5e-16, 3e-10)
"""For a table's curves and their search, at 0.05 dB and down to a Pfa of 1e-8."""
