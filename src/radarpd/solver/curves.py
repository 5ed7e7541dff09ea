"""Many Pd curves at once, as the SIR in dB at given levels of ln((Pd - Pfa) / (1 - Pd)).

Every curve is sampled on one dyadic lattice of target powers, so that curves share contours.
Each is bisected only where inverse interpolation between its samples has not settled, which
follows a curve that is nearly a step as surely as a smooth one.
"""

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import from_db
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import log_odds, shared_powers, typical_signal
from radarpd.solver.quadrature import Accuracy

_STEP_DB = 4.0
_TRUSTED_LEVEL = 16.0
"""Samples beyond this level only bracket: their tails are below the accuracy's floor."""
_STENCIL = np.array([0, 1, -1, 2, -2, 3])
_MAX_ROUNDS = 80


def solve_curves(
    distribution: Distribution,
    threshold: Floats,
    pfa: Floats,
    cnr_db: Floats,
    shape: Floats,
    levels: Floats,
    error_db: float,
) -> Floats:
    """SIR in dB for each curve (rows) and level (columns), to about `error_db`."""
    noise, clutter, unit = shared_powers(cnr_db)
    floor = float(np.exp(-_TRUSTED_LEVEL + 2))
    accuracy = Accuracy(min(error_db / 20, 1e-4), floor, floor)
    # Within 3e-4 of Pfa or of 1, Pd itself hardly moves with the SIR.
    allowed = np.where((levels > 8) | ((levels < -8) & (pfa[:, None] < 0.01)), 10, 1) * error_db

    centre = np.round(10 * np.log10(typical_signal(distribution, threshold) * unit) / _STEP_DB)
    wanted = (centre[:, None] + np.arange(-4, 13)) * _STEP_DB
    rows: np.ndarray = np.arange(pfa.size)
    powers: Floats = np.empty((pfa.size, 0))
    samples, found = powers, np.empty((pfa.size, levels.size))
    for _ in range(_MAX_ROUNDS):
        new = np.isfinite(wanted)
        curve = rows[np.nonzero(new)[0]]
        tails = distribution.tails(
            threshold[curve] * unit[curve],
            from_db(wanted[new]),
            noise[curve],
            clutter[curve],
            shape[curve],
            accuracy,
            pfa[curve],
        )
        values = np.full(wanted.shape, np.inf)
        values[new] = log_odds(*tails, pfa[curve])
        powers, samples = np.hstack([powers, wanted]), np.hstack([samples, values])
        order = np.argsort(powers, axis=1)[:, : np.isfinite(powers).sum(axis=1).max()]
        powers, samples = (np.take_along_axis(a, order, axis=1) for a in (powers, samples))

        found[rows], wanted = _invert(powers, samples, levels, allowed[rows])
        unsettled = np.isfinite(wanted).any(axis=1)
        if not unsettled.any():
            return np.maximum.accumulate(found, axis=1) - 10 * np.log10(unit)[:, None]
        rows = rows[unsettled]
        powers, samples, wanted = (a[unsettled] for a in (powers, samples, wanted))
    raise ConvergenceError(f"the Pd curves for {distribution.label} did not converge")


def _invert(
    powers: Floats, samples: Floats, levels: Floats, allowed: Floats
) -> tuple[Floats, Floats]:
    """The power at each level, and the powers to sample next. Rows are padded with inf."""
    rows, counts = np.arange(len(powers))[:, None], np.isfinite(powers).sum(axis=1)[:, None]
    below = (np.maximum.accumulate(samples, axis=1)[:, None, :] < levels[:, None]).sum(axis=2) - 1
    stencil: NDArray[np.intp] = below + _STENCIL[:, None, None]
    inside = (stencil >= 0) & (stencil < counts)
    stencil = np.clip(stencil, 0, counts - 1)
    x, y = samples[rows, stencil], powers[rows, stencil]
    low, high = y[0].copy(), y[1].copy()
    usable = np.logical_and.accumulate(inside & (np.abs(x) < _TRUSTED_LEVEL), axis=0)

    # Newton's form, from the bracket outwards; its last two terms estimate the error.
    estimate, basis = low.copy(), np.ones_like(low)
    error, last = np.full(low.shape, np.inf), np.full(low.shape, np.inf)
    with np.errstate(all="ignore"):
        for n in range(1, len(_STENCIL)):
            y[n:] = (y[n:] - y[n - 1]) / (x[n:] - x[n - 1])
            basis *= levels - x[n - 1]
            term = np.where(usable[n], y[n] * basis, 0)
            estimate += term
            if n > 2:
                error = np.where(usable[n], np.maximum(np.abs(term), last / 4), error)
            last = np.abs(term)
    between = usable[1] & (estimate >= low) & (estimate <= high)
    middle, bracketed = 0.5 * (low + high), inside[0] & inside[1]
    settled = bracketed & ((between & (error <= allowed)) | (high - low <= allowed))

    wanted = np.where(bracketed & ~settled, middle, np.inf)
    wanted[:, 1:][wanted[:, 1:] == wanted[:, :-1]] = np.inf
    further = _STEP_DB * np.arange(1, 5)
    lower = np.where(inside[0][:, :1], np.inf, powers[:, :1] - further)
    higher = np.where(inside[1][:, -1:], np.inf, powers[rows, counts - 1] + further)
    return np.where(between, estimate, middle), np.hstack([lower, wanted, higher])
