"""What `tolerance_db` promises along a Pd curve. docs/accuracy.md says it in words."""

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats
from radarpd.table.encoding import level, pd_at

CORE_PD = (0.05, 0.99)
"""Where the required SIR is within the tolerance."""
LEAST_PD_OVER_PFA, LEAST_MISS = 1.01, 1e-6
TAIL_FACTOR = 10
"""Out to those two limits, it is within this many tolerances."""
PD_SLACK = 0.001
"""Everywhere, Pd is within this of the solver's at some SIR within the tolerance."""
LOOKUP_SHARE = 0.05
"""The part of each limit by which a lookup may differ from the documented interpolant."""
JUMP_PD, JUMP_SLACK = (0.15, 0.65), {"sp": 0.1, "series": 0.05}
"""These methods' Pd jumps where the mean power meets the threshold, so that there the required SIR
has a corner or two values. Around it the only promise is that of `PD_SLACK`, with their own."""


def edge_levels(pfa: ArrayLike) -> Floats:
    """The levels at which the low tail, the core and the high tail begin and end (last axis)."""
    pfa = np.asarray(pfa, dtype=np.float64)[..., None]
    edges = np.maximum([0, *CORE_PD, 1 - LEAST_MISS], LEAST_PD_OVER_PFA * pfa)
    return level(edges, pfa)


def in_core(levels: Floats, pfa: Floats) -> np.ndarray:
    """For each Pfa (rows), which `levels` lie in the core."""
    edges = edge_levels(pfa)
    return (levels >= edges[:, 1:2] - 1e-9) & (levels <= edges[:, 2:3] + 1e-9)


def near_jump(method: str, pd: Floats) -> np.ndarray:
    return (pd > JUMP_PD[0]) & (pd < JUMP_PD[1]) & (method in JUMP_SLACK)


def level_slack(levels: Floats, pfa: Floats) -> Floats:
    """For each Pfa (rows), about the change of level that `PD_SLACK` allows. The core has none."""
    smaller = (1 - pfa[:, None]) / (1 + np.exp(np.abs(levels)))
    return np.where(in_core(levels, pfa), 0, np.log1p(PD_SLACK / smaller))


def _slack_db(levels: Floats, curves: Floats, pfa: Floats) -> Floats:
    """The least change of SIR that moves Pd by `PD_SLACK`, for each curve (rows) and level."""
    floor, slack = pfa[:, None], np.full(curves.shape, np.inf)
    if len(levels) < 2:
        return slack
    pd = pd_at(levels, floor)
    for moved in (pd - PD_SLACK, pd + PD_SLACK):
        reached = level(moved, floor)
        possible = (reached >= levels[0]) & (reached <= levels[-1])
        place = np.interp(np.where(possible, reached, 0), levels, np.arange(len(levels)))
        below = np.minimum(place.astype(np.intp), len(levels) - 2)
        low, high = (np.take_along_axis(curves, below + k, axis=1) for k in (0, 1))
        change = np.abs(low + (place - below) * (high - low) - curves)
        slack = np.where(possible, np.minimum(slack, change), slack)
    return slack


def allowed_db(tolerance_db: float, levels: Floats, curves: Floats, pfa: Floats) -> Floats:
    """The error in SIR that keeps every promise, for each curve (rows) and level."""
    outside = np.minimum(tolerance_db + _slack_db(levels, curves, pfa), TAIL_FACTOR * tolerance_db)
    return np.where(in_core(levels, pfa), tolerance_db, outside)
