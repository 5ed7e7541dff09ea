"""The log odds, ln(CDF / survival), at which the mesh holds its quantiles.

They are `_FINEST_AT` + x (1 + `_GROWTH` x²) for even x. So they spread out in the tails, where a
quantile is straighter and needs less accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, Lanes
from radarpd.model.arrays import Floats

_FINEST_AT, _GROWTH = -3.0, 5e-4
"""The spacing is finest at a Pd of 0.95, and doubles 26 steps of x away. Both set only the cost."""
_MARGIN = 6.0
"""How far the grid reaches beyond the probabilities that are asked for."""
_CORE = -4.6, 3.0
"""A Pd of 0.99 and of 0.05, between which a table has its full accuracy."""
_MOST_TAIL_LENIENCY = 6.0
"""Outside the core a table allows ten times the error, of which we take this."""
_MARGIN_LENIENCY = 0.3
"""In the margin, the error allowed grows by this times exp(the distance past what is asked)."""


class OddsGrid(NamedTuple):
    first: float
    step: float
    """Both in x."""
    size: int
    """A whole number of vectors."""


@subroutine(forceinline=True)
def log_odds_at(grid: OddsGrid, index: Lanes) -> Lanes:
    x = grid.first + grid.step * index
    return _FINEST_AT + x * (1 + _GROWTH * x * x)


def grid_over(low: float, high: float, step: float) -> OddsGrid:
    """For probabilities between two log odds, with at most that `step` in x."""
    ends = np.array([low - _MARGIN, high + _MARGIN]) - _FINEST_AT
    scale = math.sqrt(0.75 * _GROWTH)  # the cubic's root, in its hyperbolic form
    first, last = (np.sinh(np.arcsinh(3 * scale * ends) / 3) / scale).tolist()
    size = WIDTH * math.ceil(((last - first) / step + 1) / WIDTH)
    return OddsGrid(first, (last - first) / (size - 1), size)


def leniency(log_odds: Floats, low: float, high: float) -> Floats:
    """How many times the usual error each quantile may have: more in the tails and the margins."""
    beyond_core = np.maximum(log_odds - _CORE[1], _CORE[0] - log_odds)
    beyond_asked = np.maximum(log_odds - high, low - log_odds)
    in_tails = np.clip(np.exp(beyond_core), 1, _MOST_TAIL_LENIENCY)
    return in_tails * (1 + _MARGIN_LENIENCY * np.exp(beyond_asked))
