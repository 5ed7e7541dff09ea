"""Many Pd curves at once, as the SIR in dB at given levels of ln((Pd - Pfa) / (1 - Pd)).

Each curve is sampled every `STEP_DB`, and bisected only where `crossings` has not settled. That
follows a curve that is nearly a step as surely as a smooth one. The samples of all curves fall on
the same powers, so that an accelerator can serve them together. See docs/numerics.md, "Pd curves".
"""

import numpy as np
from scipy import special

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import from_db
from radarpd.solver.accelerators import accelerate
from radarpd.solver.accelerators.requests import CurvesRequest, Neighbours
from radarpd.solver.crossings import STEP_DB, find_crossings
from radarpd.solver.curve_aims import CurveAims, heights_of
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import shared_powers
from radarpd.solver.tails import Accuracy

DB_PER_LEVEL = 10 / np.log(10)
"""The slope of a fixed threshold's low end, where Pd - Pfa is proportional to the target's power.
CFAR's curves are continued with it too, below what a table promises."""

_PROPORTIONAL = 1e-3
"""Below this Pd / Pfa - 1, a curve is continued with that slope. A table promises from 1e-2."""
_LEAST_MISS = 1e-10
"""A sample with less 1 - Pd only brackets. A table promises down to 1e-6."""
_MISS_FLOOR = 1e3 * _LEAST_MISS
_TAILS_ERROR_PER_DB, _LOOSEST_TAILS = 1 / 3, 1e-3
"""The relative error asked of the tails. Their error estimates are well above their true errors,
which tests/solver/test_curves.py holds to closed forms."""
_MOST_ERROR_FACTOR = 10
"""As a table's tails are allowed ten times its tolerance."""
_FIRST_STEPS = np.arange(-5, 3)
"""About the centre. They cover most curves from a Pd of 1e-5 to 0.9."""
_GUESS_STEP_DB, _GUESS_STEPS = STEP_DB / 4, np.arange(-2, 4)
"""About a guess: the six samples that one crossing uses."""
_MOST_ROUNDS = 200


def solve_curves(
    distribution: Distribution,
    threshold: Floats,
    pfa: Floats,
    cnr_db: Floats,
    shape: Floats,
    levels: Floats,
    error_db: float,
    level_slack: Floats | float = 0.0,
    *,
    near_db: Floats | None = None,
    known_db: Floats | None = None,
    neighbours: Neighbours | None = None,
) -> Floats:
    """SIR in dB for each curve (rows) and ascending level (columns), to about `error_db`.

    A result may be off by `level_slack` in its level too, up to ten times that error in all. That
    broadcasts, as `levels` does. `near_db` is a guess, which saves samples when the levels are few.
    Of `known_db`, only the NaNs are solved for.
    """
    noise, clutter, unit = shared_powers(cnr_db)
    pfa = np.maximum(pfa, 1e-300)
    solved_levels = np.maximum(levels, np.log(_PROPORTIONAL * pfa / (1 - pfa))[:, None])
    aims = _aims(solved_levels, level_slack, pfa[:, None], error_db)
    curves = CurveAims(threshold * unit, pfa, noise, clutter, shape, solved_levels, aims)

    # From an SIR at a level asked for, to the target's power at the level solved for.
    shift_db = 10 * np.log10(unit)[:, None] - DB_PER_LEVEL * (levels - solved_levels)
    if neighbours is not None:
        neighbours = neighbours._replace(curves_db=neighbours.curves_db + shift_db)
    found = shift_db + (np.nan if known_db is None else known_db)
    request = CurvesRequest(distribution, found, curves, neighbours)
    if distribution.accelerated:
        accelerate(request)
    if (rows := np.flatnonzero(request.open_rows())).size:
        curves = curves.take(rows)
        if near_db is None:
            centre_db = curves.centre_db(distribution.cell.speckle.pulses)
            first_db = _first_samples(centre_db[:, None], found[rows])
        else:
            steps = np.floor((near_db + shift_db)[rows] / _GUESS_STEP_DB)
            first_db = np.hstack([steps + k for k in _GUESS_STEPS]) * _GUESS_STEP_DB
        for at in distribution.batches(cnr_db[rows], shape[rows]):
            found[rows[at]] = _bisect(distribution, curves.take(at), found[rows[at]], first_db[at])
    return found - shift_db


def _aims(levels: Floats, level_slack: Floats | float, pfa: Floats, error_db: float) -> Floats:
    wanted, above = (
        heights_of((1 - pfa) * special.expit(x), (1 - pfa) * special.expit(-x), pfa)
        for x in (levels, levels + level_slack)
    )
    parts = wanted, error_db, above - wanted, _MOST_ERROR_FACTOR * error_db
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _bisect(
    distribution: Distribution, curves: CurveAims, known: Floats, first_db: Floats
) -> Floats:
    """`known`, with its NaNs solved for. Rows of samples are padded with inf."""
    relative = min(_TAILS_ERROR_PER_DB * curves.error_db, _LOOSEST_TAILS)
    accuracy = Accuracy(relative, _PROPORTIONAL * float(curves.pfa.min()), _MISS_FLOOR)
    found, rows = known.copy(), np.arange(len(known))
    powers_db = heights = np.empty((len(known), 0))
    next_db, reached = _distinct(first_db, np.full(first_db.shape, -np.inf))
    for _ in range(_MOST_ROUNDS):
        new = _sample(distribution, curves, next_db, reached, accuracy)
        powers_db, heights = _ascending(np.hstack([powers_db, next_db]), np.hstack([heights, new]))

        # Levels that seemed settled are found again, since new samples may show a corner.
        crossings = known[rows]
        next_db, reached = np.full((2, *crossings.shape), np.nan)
        find_crossings(powers_db, heights, curves.aims, crossings, next_db, reached)
        found[rows] = crossings
        if not (unsettled := np.flatnonzero(np.isnan(crossings).any(axis=1))).size:
            return found
        rows, curves = rows[unsettled], curves.take(unsettled)
        powers_db, heights = powers_db[unsettled], heights[unsettled]
        next_db, reached = _next_samples(next_db[unsettled], reached[unsettled], powers_db)
    raise ConvergenceError(f"the Pd curves for {distribution.label} did not converge")


def _sample(
    distribution: Distribution,
    curves: CurveAims,
    powers_db: Floats,
    reached: Floats,
    accuracy: Accuracy,
) -> Floats:
    """The heights at the finite `powers_db`, which are known to be above those `reached`."""
    wanted = np.isfinite(powers_db)
    rows = np.nonzero(wanted)[0]
    pfa = curves.pfa[rows]
    # The error is relative to Pd - base. Lowering the base by what Pd is known to exceed spares
    # the average over the texture from chasing small terms before it has found the large ones.
    least_pd = pfa ** special.expit(-reached[wanted])
    base = pfa * (1 - _PROPORTIONAL) - (least_pd - pfa)
    sea = curves.noise[rows], curves.clutter[rows], curves.shape[rows]
    signal = from_db(powers_db[wanted])
    survival, miss = distribution.tails(curves.threshold[rows], signal, *sea, accuracy, base)
    heights = np.full(wanted.shape, np.inf)
    heights[wanted] = heights_of(survival - pfa, miss, pfa, _LEAST_MISS)
    return heights


def _first_samples(centre_db: Floats, known: Floats) -> Floats:
    """Powers about the centre, or if some levels are `known`, about those next to the missing."""
    missing = np.isnan(known)
    centre = np.where(missing.all(axis=1, keepdims=True), np.round(centre_db / STEP_DB), np.inf)
    steps: list[np.ndarray] = [centre + _FIRST_STEPS]
    if not missing.all():
        padded = np.pad(missing, ((0, 0), (1, 1)))
        beside = np.where((padded[:, :-2] | padded[:, 2:]) & ~missing, known, np.inf)
        steps += [np.round(beside / STEP_DB) + k for k in range(-2, 3)]
    return np.hstack(steps) * STEP_DB


def _next_samples(next_db: Floats, reached: Floats, sampled_db: Floats) -> tuple[Floats, Floats]:
    """Those of `next_db` to take now, with the heights that they have `reached`.

    Curves are first extended to cover their aims. Then only the coarsest bisections that any curve
    needs are taken, so that each power comes up in one round.
    """
    if np.isinf(next_db).any():
        lowest = sampled_db[:, :1]
        highest = sampled_db.max(axis=1, keepdims=True, where=sampled_db < np.inf, initial=-np.inf)
        down, up = ((next_db == end).any(axis=1, keepdims=True) for end in (-np.inf, np.inf))
        below = np.where(down, np.ceil(lowest / STEP_DB) - [1, 2], np.inf)
        above = np.where(up, np.floor(highest / STEP_DB) + np.array([1, 2, 3]), np.inf)
        tops = np.broadcast_to(np.fmax.reduce(reached, axis=1, keepdims=True), above.shape)
        reached = np.hstack([np.full(below.shape, -np.inf), tops])
        return _distinct(np.hstack([below, above]) * STEP_DB, reached)
    step = STEP_DB
    while not (coarsest := next_db % step == 0).any():
        step /= 2
    return _distinct(np.where(coarsest, next_db, np.inf), reached)


def _ascending(powers_db: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Both, with each row sorted by power, and no more padding than the longest needs."""
    longest = np.isfinite(powers_db).sum(axis=1).max()
    order = np.argsort(powers_db, axis=1, kind="stable")[:, :longest]
    return np.take_along_axis(powers_db, order, 1), np.take_along_axis(values, order, 1)


def _distinct(powers_db: Floats, values: Floats) -> tuple[Floats, Floats]:
    """`_ascending`, with each power once."""
    powers_db, values = _ascending(powers_db, values)
    powers_db[:, 1:][powers_db[:, 1:] == powers_db[:, :-1]] = np.inf
    return _ascending(powers_db, values)
