"""The filter of a bank with the highest output SIR, at each point of a block.

A filter multiplies the SIR by g_target / (1 - q + q g_clutter), where q is the clutter's share of
the interference. Filters are ranked by their ceiling: the most that this could be, given the gains'
bounds. If the leader reaches its ceiling, no other can beat it. Elsewhere, every filter that might
is refined, and they are compared again.
"""

from typing import NamedTuple

import numpy as np

from radarpd.doppler.gains import TOLERANCE, BlockGains, Bounded
from radarpd.doppler.tabulated import TabulatedGains
from radarpd.model.arrays import Floats, Indices

PROMISED_DB = 0.01
_PROMISED_ERROR = 1 - 10 ** (-PROMISED_DB / 10)
# With no noise, filters that cancel all the clutter are still ranked by the target's gain.
_LEAST_NOISE = 1e-300


class Choice(NamedTuple):
    filter: Indices
    target_gain: Floats
    clutter_gain: Floats
    is_uncertain: bool
    """Whether the rounding of a user's own lags could move some answer by over `PROMISED_DB`."""


def best_filters(
    target: BlockGains | TabulatedGains,
    clutter: BlockGains | TabulatedGains,
    noise_share: Floats,
    clutter_share: Floats,
) -> Choice:
    """The shares are 1 - q and q, with a value for each point."""
    noise_share = np.maximum(noise_share, _LEAST_NOISE)

    def improvement(at: Indices, target_gain: Floats, clutter_gain: Floats) -> Floats:
        return target_gain / (noise_share[at] + clutter_share[at] * np.maximum(clutter_gain, 0))

    def highest(at: Indices, signal: Bounded, residue: Bounded) -> Floats:
        return improvement(at, signal.value + signal.error, residue.value - residue.error)

    points = np.arange(noise_share.size)
    ceilings = clutter_share[:, None] * np.maximum(clutter.optimistic(), 0)
    ceilings += noise_share[:, None]
    np.divide(target.optimistic(), ceilings, out=ceilings)
    best = ceilings.argmax(axis=1)
    signal, residue = target.refined(points, best), clutter.refined(points, best)
    reached = improvement(points, signal.value, residue.value)

    to_beat = np.where(ceilings[points, best] > reached * (1 + TOLERANCE), reached, np.inf)
    ceilings[points, best] = -1
    at, rivals = np.divmod(np.flatnonzero(ceilings >= to_beat[:, None]), ceilings.shape[1])
    might_lose = False
    if at.size:
        rival_signal, rival_residue = target.refined(at, rivals), clutter.refined(at, rivals)
        scores = improvement(at, rival_signal.value, rival_residue.value)
        possible = np.maximum(
            highest(points, signal, residue)[at], highest(at, rival_signal, rival_residue)
        )
        np.maximum.at(reached, at, scores)
        might_lose = bool((possible > (1 + _PROMISED_ERROR) * reached[at]).any())
        wins = np.flatnonzero((scores == reached[at]) & (scores > to_beat[at]))
        wins = wins[np.unique(at[wins], return_index=True)[1]]  # the first of equals
        leaders, winners = (best, *signal, *residue), (rivals, *rival_signal, *rival_residue)
        for leader, winner in zip(leaders, winners, strict=True):
            leader[at[wins]] = winner[wins]

    is_vague = signal.error > _PROMISED_ERROR * signal.value
    is_vague |= (residue.error > _PROMISED_ERROR * residue.value) & (clutter_share > 0)
    return Choice(best, signal.value, residue.value, might_lose or bool(is_vague.any()))
