"""The error allowed in the law of W at one score of the tested cell.

False alarms come from W's lower tail, which is held to a relative error down to a floor. The floor
rises as the score grows unlikely. The upper tail gives only misses, and its relative error may grow
as it shrinks.
"""

from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats

RELATIVE = 1e-7
FLOOR = 1e-20
"""A hundredth of the error allowed in a Pfa of 1e-12."""
LEAST_SURVIVAL = 1e-10
"""Where the upper tail ends. A table promises down to a miss of 1e-6."""
MOST_TESTED_SCORE = 9.3
"""The mass beyond it is under the `FLOOR`."""

_HIGHEST_FLOOR = 1e-9
_UPPER_POWER = 0.4
"""A survival function G may err by `RELATIVE` times G to this power: a tenth of it, at its end."""


class RoundedTails(NamedTuple):
    """By score and value of W."""

    survival: Floats
    cdf: Floats
    rounding: Floats
    """A bound on the absolute error that rounding leaves in both."""


def floors_at(scores: Floats) -> Floats:
    """As a column."""
    return np.minimum(FLOOR * np.exp(scores[:, None] ** 2 / 2), _HIGHEST_FLOOR)


def allowed_error(tails: RoundedTails, floors: Floats) -> Floats:
    """The absolute error allowed in each value."""
    lower = RELATIVE * np.abs(tails.cdf) + floors
    upper = RELATIVE * np.maximum(tails.survival, LEAST_SURVIVAL) ** _UPPER_POWER
    return np.minimum(lower, upper) + tails.rounding


def differ(one: RoundedTails, other: RoundedTails, scores: Floats, times: float) -> bool:
    """Whether the two are anywhere further apart than so many `times` the error allowed."""
    difference = np.where(one.cdf < 0.5, one.cdf - other.cdf, one.survival - other.survival)
    return not (np.abs(difference) <= times * allowed_error(one, floors_at(scores))).all()
