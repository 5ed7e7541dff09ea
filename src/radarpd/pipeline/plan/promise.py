"""What `tolerance_db` promises along a Pd curve, as the error allowed in the required SIR.

    allowed = tolerance                                     in the core, Pd from 0.05 to 0.99
    allowed = min(tolerance + slack, 10 tolerance)          outside it

The slack is the least change of SIR that moves Pd by 0.001. The public constants here are not
tuned: they are the promise of docs/accuracy.md, and released tables state them. In this file the
"tails" are the two ends of a Pd curve, outside the core.
"""

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats
from radarpd.table.encoding import level, pd_at

CORE_PD = (0.05, 0.99)
"""Between these values of Pd, the required SIR is within the tolerance."""
LEAST_PD_OVER_PFA = 1.01
"""The low tail ends where Pd is this many times Pfa."""
LEAST_MISS = 1e-6
"""The high tail ends where 1 - Pd is this."""
TAIL_FACTOR = 10
"""In the tails, the required SIR is within this many tolerances."""
PD_SLACK = 0.001
"""Everywhere, Pd is within this of the solver's at some SIR within the tolerance."""
LOOKUP_SHARE = 0.05
"""The part of each limit by which a lookup may differ from the documented interpolant."""
JUMP_SLACK = {"sp": 0.1, "series": 0.05}
"""These methods' Pd jumps where the mean power meets the threshold, so that there the required SIR
has a corner or two values. Near it the only promise is that of `PD_SLACK`, with this slack."""
JUMP_PD = (0.15, 0.65)
"""The values of Pd that count as near the jump."""

_LEVEL_ROUNDING = 1e-9
"""Keeps a level on the core's edge in the core, however it was rounded."""


def edge_levels(pfa: ArrayLike) -> Floats:
    """Four levels (last axis): the low tail's start, the core's two ends, the high tail's end."""
    pfa = np.asarray(pfa, dtype=np.float64)[..., None]
    edge_pd = np.maximum([0, *CORE_PD, 1 - LEAST_MISS], LEAST_PD_OVER_PFA * pfa)
    return level(edge_pd, pfa)


def in_core(levels: Floats, pfa: Floats) -> np.ndarray:
    """For each Pfa (rows), which `levels` lie in the core."""
    edges = edge_levels(pfa)
    start, end = edges[:, 1:2], edges[:, 2:3]
    return (levels >= start - _LEVEL_ROUNDING) & (levels <= end + _LEVEL_ROUNDING)


def near_jump(method: str, pd: Floats) -> np.ndarray:
    """Which values of Pd have the looser promise of `JUMP_SLACK`."""
    if method not in JUMP_SLACK:
        return np.zeros(np.shape(pd), dtype=bool)
    return (pd > JUMP_PD[0]) & (pd < JUMP_PD[1])


def level_slack(levels: Floats, pfa: Floats) -> Floats:
    """For each Pfa (rows), about the change of level that `PD_SLACK` allows. The core has none.

    That is ln(1 + PD_SLACK / min(Pd - Pfa, 1 - Pd)).
    """
    to_nearer_limit = (1 - pfa[:, None]) / (1 + np.exp(np.abs(levels)))
    return np.where(in_core(levels, pfa), 0, np.log1p(PD_SLACK / to_nearer_limit))


def allowed_db(tolerance_db: float, levels: Floats, curves: Floats, pfa: Floats) -> Floats:
    """The error in SIR that keeps every promise, for each curve (rows) and level."""
    in_tails = np.minimum(tolerance_db + _slack_db(levels, curves, pfa), TAIL_FACTOR * tolerance_db)
    return np.where(in_core(levels, pfa), tolerance_db, in_tails)


def _slack_db(levels: Floats, curves: Floats, pfa: Floats) -> Floats:
    """The least change of SIR that moves Pd by `PD_SLACK`, for each curve (rows) and level.

    It is infinite where such a move, either way, would pass the last of the `levels`.
    """
    slack = np.full(curves.shape, np.inf)
    if len(levels) < 2:
        return slack
    pd = pd_at(levels, pfa[:, None])
    for moved_pd in (pd - PD_SLACK, pd + PD_SLACK):
        moved_levels = level(moved_pd, pfa[:, None])
        on_curve = (moved_levels >= levels[0]) & (moved_levels <= levels[-1])
        moved_sir = _linear_sir_at(levels, curves, np.where(on_curve, moved_levels, 0))
        slack = np.where(on_curve, np.minimum(slack, np.abs(moved_sir - curves)), slack)
    return slack


def _linear_sir_at(levels: Floats, curves: Floats, wanted: Floats) -> Floats:
    """Each curve (rows) at its row of `wanted` levels, by linear interpolation."""
    position = np.interp(wanted, levels, np.arange(len(levels)))
    below = np.minimum(position.astype(np.intp), len(levels) - 2)
    low = np.take_along_axis(curves, below, axis=1)
    high = np.take_along_axis(curves, below + 1, axis=1)
    return low + (position - below) * (high - low)
