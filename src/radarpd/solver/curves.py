"""Many Pd curves at once, as the SIR in dB at given levels of ln((Pd - Pfa) / (1 - Pd)).

Every curve is sampled on one dyadic lattice of target powers, so that curves share contours.
Each is bisected only where inverse interpolation between its samples has not settled, which
follows a curve that is nearly a step as surely as a smooth one.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import from_db
from radarpd.solver.crossings import LEAST_EXCESS, STEP_DB, find_crossings
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import shared_powers, typical_signal
from radarpd.solver.quadrature import Accuracy

DB_PER_LEVEL = 10 / np.log(10)
"""The slope of every curve's low end, where Pd - Pfa is proportional to the target's power."""

_FIRST_STEPS = np.arange(-5, 3)
_PROPORTIONAL = 1e-3
"""Below this Pd / Pfa - 1, a curve is continued with its final slope."""
_LEAST_MISS = 1e-10
"""A sample with less 1 - Pd is too inexact to do more than bracket."""
_MAX_ROUNDS = 200
_WORTH_A_MESH = 16
"""Curves with texture."""


def solve_curves(
    distribution: Distribution,
    threshold: Floats,
    pfa: Floats,
    cnr_db: Floats,
    shape: Floats,
    levels: Floats,
    error_db: float,
    leeway: ArrayLike = 0.0,
    near_db: Floats | None = None,
    known_db: Floats | None = None,
    may_mesh: bool = False,
) -> Floats:
    """SIR in dB for each curve (rows) and ascending level (columns), to about `error_db`.

    A result may be off by `leeway` in its level too, up to ten times that error in all. These two
    broadcast, as `levels` does. `near_db` is a guess, which saves samples when the levels are few.
    Of `known_db`, only the NaNs are solved for. If it `may_mesh`, many curves are sampled from one
    mesh of quantiles, and the tails are solved only for any on which that fails.
    """
    noise, clutter, unit = shared_powers(cnr_db)
    unit_db, floor = 10 * np.log10(unit)[:, None], np.maximum(pfa, 1e-300)[:, None]
    solved = np.maximum(levels, np.log(_PROPORTIONAL * floor / (1 - floor)))
    extension_db = DB_PER_LEVEL * (levels - solved)
    wanted, above = (
        _heights((1 - floor) * special.expit(x), (1 - floor) * special.expit(-x), floor)
        for x in (solved, solved + leeway)
    )
    aims = np.stack(np.broadcast_arrays(wanted, error_db, above - wanted, 10 * error_db), axis=-1)
    floors = _PROPORTIONAL * float(floor.min()), 1e3 * _LEAST_MISS
    accuracy = Accuracy(min(error_db / 3, 1e-3), *floors)

    shift_db = unit_db - extension_db
    known = shift_db + (np.nan if known_db is None else known_db)
    centre_db = 10 * np.log10(typical_signal(distribution, threshold))[:, None] + unit_db
    if may_mesh and _worth_a_mesh(distribution, clutter, shape):
        from radarpd.solver.quantiles.seas import fill_from_mesh

        missing = np.isnan(known)
        wanted_pd = np.broadcast_to(floor + (1 - floor) * special.expit(solved), missing.shape)
        limits = float(wanted_pd.min(where=missing, initial=1)), float(special.expit(-solved.max()))
        seas = threshold * unit, pfa, noise, clutter, shape, centre_db[:, 0]
        fill_from_mesh(distribution.cell, *seas, aims, *limits, error_db, known)
    found, rows = known.copy(), np.flatnonzero(np.isnan(known).any(axis=1))
    if not rows.size:
        return found - shift_db
    if near_db is None:
        further = _first_samples(centre_db[rows], known[rows])
    else:
        steps = np.floor((near_db + shift_db)[rows] / (STEP_DB / 4))
        further = np.hstack([steps + k for k in range(-2, 4)]) * (STEP_DB / 4)
    powers = heights = np.empty((rows.size, 0))
    further, reached = _distinct(further, np.full(further.shape, -np.inf))
    for _ in range(_MAX_ROUNDS):
        new = np.isfinite(further)
        curve = rows[np.nonzero(new)[0]]
        # What Pd is known to exceed spares the average over the texture from chasing small terms.
        least_pd = pfa[curve] ** special.expit(-reached[new])
        survival, miss = distribution.tails(
            threshold[curve] * unit[curve],
            from_db(further[new]),
            noise[curve],
            clutter[curve],
            shape[curve],
            accuracy,
            pfa[curve] * (2 - _PROPORTIONAL) - least_pd,
        )
        excess, sampled = survival - pfa[curve], np.full(new.shape, np.inf)
        excess[excess < LEAST_EXCESS * pfa[curve]], miss[miss < _LEAST_MISS] = 0, 0
        sampled[new] = _heights(excess, miss, floor[curve, 0])
        powers, heights = np.hstack([powers, further]), np.hstack([heights, sampled])
        counts = np.isfinite(powers).sum(axis=1)
        order = np.arange(rows.size)[:, None], np.argsort(powers, axis=1)[:, : counts.max()]
        powers, heights = powers[order], heights[order]

        # Levels that seemed settled are found again, since new samples may show a corner.
        own = known[rows]
        further, reached = np.full((2, *own.shape), np.nan)
        find_crossings(powers, heights, aims[rows], own, further, reached)
        found[rows], unsettled = own, np.isnan(own).any(axis=1)
        if not unsettled.any():
            return found - shift_db
        ends = powers[:, :1], powers[np.arange(rows.size), counts - 1, None]
        further, reached = _next_samples(*(x[unsettled] for x in (further, reached, *ends)))
        rows, powers, heights = rows[unsettled], powers[unsettled], heights[unsettled]
    raise ConvergenceError(f"the Pd curves for {distribution.label} did not converge")


def _worth_a_mesh(distribution: Distribution, clutter: Floats, shape: Floats) -> bool:
    textured = int(((clutter > 0) & (shape < np.inf)).sum())
    exact = distribution.window is None and distribution.cell.method == "sdp"
    return exact and textured >= _WORTH_A_MESH


def _first_samples(centre_db: Floats, known: Floats) -> Floats:
    """Powers about the centre, or if some levels are `known`, about those next to the missing."""
    missing = np.isnan(known)
    beside = np.pad(missing, ((0, 0), (1, 1)))
    beside = np.where((beside[:, :-2] | beside[:, 2:]) & ~missing, known, np.inf)
    steps = [np.round(beside / STEP_DB) + k for k in range(-2, 3)] if not missing.all() else []
    whole = np.where(missing.all(axis=1, keepdims=True), np.round(centre_db / STEP_DB), np.inf)
    return np.hstack([whole + _FIRST_STEPS, *steps]) * STEP_DB


def _next_samples(
    further: Floats, reached: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    """Only the powers on the coarsest lattice that any curve needs, so that each comes up once."""
    if np.isinf(further).any():
        down, up = ((further == end).any(axis=1, keepdims=True) for end in (-np.inf, np.inf))
        below = np.where(down, np.ceil(lowest / STEP_DB) - [1, 2], np.inf)
        above = np.where(up, np.floor(highest / STEP_DB) + np.arange(1, 4), np.inf)
        tops = np.broadcast_to(np.fmax.reduce(reached, axis=1, keepdims=True), above.shape)
        reached = np.hstack([np.full(below.shape, -np.inf), tops])
        return _distinct(np.hstack([below, above]) * STEP_DB, reached)
    step = STEP_DB
    while not (on_lattice := further % step == 0).any():
        step /= 2
    return _distinct(np.where(on_lattice, further, np.inf), reached)


def _heights(excess: Floats, miss: Floats, pfa: Floats) -> Floats:
    """Pd, from Pd - Pfa and 1 - Pd, on a scale that is nearly straight in log power.

    It is the logarithm of the SNR that gives that Pd for one Swerling 1 pulse in noise.
    """
    pd = pfa + excess
    with np.errstate(divide="ignore", invalid="ignore"):
        surprise = np.abs(np.where(pd < 0.5, np.log(pd), np.log1p(-miss)))
        return np.log(np.log1p(excess / pfa) / surprise)


def _distinct(powers: Floats, reached: Floats) -> tuple[Floats, Floats]:
    """Each row's finite `powers`, once each and padded with inf, and what they have `reached`."""
    rows = np.arange(len(powers))[:, None]
    order = rows, np.argsort(powers, axis=1, kind="stable")
    powers, reached = powers[order], reached[order]
    powers[:, 1:][powers[:, 1:] == powers[:, :-1]] = np.inf
    order = rows, np.argsort(powers, axis=1, kind="stable")[:, : np.isfinite(powers).sum(1).max()]
    return powers[order], reached[order]
