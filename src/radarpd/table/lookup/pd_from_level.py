"""The last step of a lookup, from a place on a curve to Pd, in passes that vectorise."""

import math

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats
from radarpd.table.lookup.monotone import share_of_rise

BATCH = 256
LEVEL_REACH = 80.0
"""Further than this from level 0, Pd rounds to pfa or to 1."""
_TAYLOR = np.array([1 / math.factorial(n) for n in range(13, -1, -1)])


@subroutine(forceinline=True, fastmath={"contract"})
def pd_of(level: float, pfa: float) -> float:
    # A call to exp would stop vectorisation.
    x = (-LEVEL_REACH if level < -LEVEL_REACH else 40.0 if level > 40.0 else level) / -128
    power = 0.0
    for n in range(14):
        power = power * x + _TAYLOR[n]
    for _ in range(7):
        power *= power
    return pfa + (1 - pfa) / (1 + power)


@subroutine(fastmath={"contract"})
def finish(work: Floats, pfa: float, out: Floats) -> None:
    """Pd from rows of: place in a piece, its two end slopes, its first level and its rise."""
    for i in range(len(out)):
        t, left, right = work[i], work[BATCH + i], work[2 * BATCH + i]
        share = share_of_rise(t, left, left + right - 2)
        out[i] = work[3 * BATCH + i] + share * work[4 * BATCH + i]
    for i in range(len(out)):
        out[i] = pd_of(out[i], pfa)
