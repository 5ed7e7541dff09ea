"""The fixed threshold's tails with no texture, on a grid of clutter powers and levels."""

import math

import numpy as np

from radarpd._jit import kernel
from radarpd.model.arrays import Floats
from radarpd.solver.conditional import SDP, conditional_tails
from radarpd.solver.contour import new_nodes
from radarpd.solver.speckle import Speckle

_NO_MATTER = 10.0


@kernel
def conditional_grid(
    speckle: Speckle, signal: float, clutter: Floats, levels: Floats, slack: Floats
) -> Floats:
    """The survival and distribution functions, by `clutter` and ascending level; NaN on failure.

    Powers are in units of the noise. Each value may be off by its `slack`.
    """
    out, nodes = np.empty((2, len(clutter), len(levels))), new_nodes()
    own, allowed, tails = np.empty(len(levels)), np.empty(len(levels)), np.empty(len(levels))
    for j in range(len(clutter)):
        count = 0
        for i in range(len(levels)):
            if slack[j, i] < _NO_MATTER:
                own[count], allowed[count] = levels[i], min(slack[j, i], 0.01)
                count += 1
        if count:
            powers = 1.0, clutter[j], signal
            conditional_tails(speckle, SDP, powers, count, own, allowed, nodes, tails)
        count = 0
        for i in range(len(levels)):
            tail = math.copysign(0.0, levels[i] - 1 - clutter[j] - signal)
            if slack[j, i] < _NO_MATTER:
                tail, count = tails[count], count + 1
            upper = math.copysign(1.0, tail) > 0
            out[0, j, i], out[1, j, i] = (tail, 1 - tail) if upper else (1 + tail, -tail)
    return out
