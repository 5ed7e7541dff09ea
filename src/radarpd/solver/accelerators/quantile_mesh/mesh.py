"""The quantiles Q of a cell's power at a given texture value, over the mean interference.

They depend on the clutter's share q of the interference, the SIR S, and the log odds. We hold

    Q(q, S) = Q(q, 0) + S · gain(q, S),

as ln Q(q, 0) and ln gain. The gain is smooth and bounded however faint or strong the target, and
its relative error is that of the SIR. The coordinates are

    ln((q + faint) / (1 - q + clear))    and    ln(S + faint),

which are logarithmic as far towards each end as the law still changes, and then straight.
"""

from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.quantile_mesh.odds_grid import OddsGrid


class Mesh(NamedTuple):
    """The odds grid is the last dimension, and the nodes are values of the share's coordinate."""

    odds: OddsGrid
    faint: float
    """The power below which clutter or a target acts in proportion."""
    clear: float
    """The share of noise below which the noise no longer matters."""
    no_target_nodes: Floats
    log_no_target: Floats
    gain_nodes: Floats
    log_gain: Floats
    """The middle dimension has even steps of the SIR's coordinate, from no SIR."""
    signal_step: float


@subroutine
def share_coordinate(share: Floats, faint: float, clear: float) -> Floats:
    return np.log((share + faint) / (1 - share + clear))


def share_at(coordinate: Floats, faint: float, clear: float) -> Floats:
    ratio = np.exp(coordinate)
    return np.clip((ratio * (1 + clear) - faint) / (1 + ratio), 0, 1)
