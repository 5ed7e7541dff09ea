"""The levels of ln(CDF / survival) at which quantiles are held, and the error allowed at each."""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, Lanes
from radarpd.model.arrays import Floats

_FINEST_AT, _GROWTH = -3.0, 5e-4
"""The rungs spread out from this level, as the tails need less accuracy and are straighter."""
_MARGIN = 6.0
"""How far the rungs reach beyond the probabilities that are asked for."""


class Ladder(NamedTuple):
    first: float
    step: float
    rungs: int
    """A whole number of lanes."""


@subroutine(forceinline=True)
def level_of(ladder: Ladder, rung: Lanes) -> Lanes:
    x = ladder.first + ladder.step * rung
    return _FINEST_AT + x * (1 + _GROWTH * x * x)


def ladder_over(low: float, high: float, step: float) -> Ladder:
    """Rungs for probabilities between two levels, at most `step` apart where they are finest."""
    roots = (np.array([low - _MARGIN, high + _MARGIN]) - _FINEST_AT) * math.sqrt(6.75 * _GROWTH)
    first, last = (np.sinh(np.arcsinh(roots) / 3) / math.sqrt(0.75 * _GROWTH)).tolist()
    count = WIDTH * math.ceil(((last - first) / step + 1) / WIDTH)
    return Ladder(first, (last - first) / (count - 1), count)


def leniency(levels: Floats, low: float, high: float) -> Floats:
    """How many times the usual error each level may have, being seldom or never asked for."""
    tails = np.clip(np.exp(np.maximum(levels - 3, -levels - 4.6)), 1, 6)
    return tails * (1 + 0.3 * np.exp(np.maximum(levels - high, low - levels)))
