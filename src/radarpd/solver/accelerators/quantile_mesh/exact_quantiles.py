"""Exact quantiles at a given texture value, from the tails at guesses of them.

One contour gives the tails at all of a law's guesses. The log of the power is then interpolated
against the log odds reached, at the log odds wanted. That is repeated until its error passes.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, load, total
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.accelerators.polynomials import stencil
from radarpd.solver.cell.law import CellLaw

_MOST_PASSES = 12
_TAILS_SHARE, _LOOSEST_TAILS = 0.3, 1e-4
"""Of the error allowed in the log odds, the part left to the tails, and the most that it is."""
_TRUSTED_ERROR = 0.3
"""In log odds. With a larger error, the straight line is a safer guess than the polynomial."""


def solve_quantiles(
    cell: CellLaw, share: Floats, signal: Floats, log_odds: Floats, guess: Floats, allowed: Floats
) -> Floats:
    """For each law (rows), the powers at `log_odds`, to the errors in them that are `allowed`.

    The interference has a mean of 1, of which the clutter has that `share`.
    """
    found, rows = guess.copy(), np.arange(len(guess))
    powers = np.array([1 - share, share, signal]).T
    slack = np.minimum(_TAILS_SHARE * allowed, _LOOSEST_TAILS) / (1 + np.exp(np.abs(log_odds)))
    for _ in range(_MOST_PASSES):
        found[rows] = ascending = np.maximum.accumulate(found[rows], axis=1)
        edges = np.arange(rows.size + 1) * len(log_odds)
        signed = cell.signed_tails(powers[rows], edges, ascending.ravel(), slack[rows].ravel())
        rows = rows[~_correct(found, signed.reshape(ascending.shape), log_odds, allowed, rows)]
        if not rows.size:
            return found
    raise ConvergenceError("the quantiles did not converge")


@kernel
def _correct(
    powers: Floats, signed: Floats, log_odds: Floats, allowed: Floats, rows: Indices
) -> np.ndarray:
    """Move those `rows` of `powers` from their `signed` tails to `log_odds`. Says which arrived."""
    arrived = np.empty(len(rows), np.bool_)
    reached, tried = np.empty(len(log_odds)), np.empty(len(log_odds))
    for n, row in enumerate(rows):
        arrived[n] = _correct_law(powers[row], signed[n], log_odds, allowed[row], reached, tried)
    return arrived


@subroutine(allocates=False)
def _correct_law(
    powers: Floats, signed: Floats, wanted: Floats, allowed: Floats, reached: Floats, tried: Floats
) -> bool:
    """`reached` and `tried` are room for the log odds and the log powers of the usable guesses."""
    count, middle = 0, powers[len(wanted) // 2]
    for k in range(len(wanted)):
        tail = abs(signed[k])
        log_odds = math.copysign(1.0, signed[k]) * math.log((1 - tail) / tail)
        if math.isfinite(log_odds) and (count == 0 or log_odds > reached[count - 1]):
            reached[count], tried[count] = log_odds, math.log(powers[k] / middle)
            count += 1
    if count < 2:  # nearly every guess was too far out to have a tail
        for k in range(len(wanted)):
            powers[k] = math.sqrt(powers[k] * middle)
        return False

    below, arrived = 0, True
    for k in range(len(wanted)):
        while below + 2 < count and reached[below + 1] < wanted[k]:
            below += 1
        rise, width = tried[below + 1] - tried[below], reached[below + 1] - reached[below]
        part = (wanted[k] - reached[below]) / width
        log_power, error = tried[below] + part * rise, math.inf
        if min(abs(part), abs(1 - part)) * width**2 <= allowed[k]:
            error = 0.0  # so near a power that was tried, the line will do
        elif count >= WIDTH and -1 < part < 2:
            first, weights, of_error = stencil(reached, count, wanted[k])
            nearby = load(tried, first) - log_power
            error = abs(total(of_error * nearby)) / rise * width
            if error < _TRUSTED_ERROR:
                log_power += total(weights * nearby)
        powers[k] = middle * math.exp(log_power)
        arrived &= error <= allowed[k]
    return arrived
