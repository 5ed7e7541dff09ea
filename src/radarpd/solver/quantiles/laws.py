"""Exact quantiles at a fixed texture value, from the tails at guesses of them."""

import math

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel
from radarpd._lanes import WIDTH, load, total
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.solver import quadrature
from radarpd.solver.conditional import SDP
from radarpd.solver.quadrature import CLUTTER, CONCENTRATION, LEVEL, NOISE, SIGNAL, SLACK, Accuracy
from radarpd.solver.quantiles.lagrange import stencil
from radarpd.solver.speckle import Speckle

_MOST_PASSES = 12
_NO_MORE = Accuracy(0.0, 0.0, 0.0)
"""Allows no error beyond each request's own slack."""

Rows = NDArray[np.int64]


def solve_quantiles(
    speckle: Speckle, share: Floats, signal: Floats, levels: Floats, guess: Floats, allowed: Floats
) -> Floats:
    """For each law (rows), the powers at `levels`, to the errors in level that are `allowed`.

    The interference has a mean of 1, of which the clutter has that `share`.
    """
    found, rows = guess.copy(), np.arange(len(guess))
    for _ in range(_MOST_PASSES):
        requests, edges = _requests(share, signal, levels, found, allowed, rows)
        tails = quadrature.solve_groups(speckle, SDP, 0, False, requests, edges, _NO_MORE)
        rows = rows[~_correct(found, tails, levels, allowed, rows)]
        if not rows.size:
            return found
    raise ConvergenceError("the quantiles did not converge")


@kernel
def _requests(
    share: Floats, signal: Floats, levels: Floats, powers: Floats, allowed: Floats, rows: Rows
) -> tuple[Floats, Rows]:
    """For the tails at the `powers` in these rows, which are first made to ascend."""
    requests, edges = (
        np.zeros((len(rows) * len(levels), SLACK + 1)),
        np.zeros(len(rows) + 1, np.int64),
    )
    for n, row in enumerate(rows):
        edges[n + 1] = edges[n] + len(levels)
        for k in range(len(levels)):
            at = edges[n] + k
            powers[row, k] = max(powers[row, k], powers[row, max(k - 1, 0)])
            requests[at, CLUTTER], requests[at, NOISE] = share[row], 1 - share[row]
            requests[at, SIGNAL], requests[at, LEVEL] = signal[row], powers[row, k]
            requests[at, CONCENTRATION] = math.inf
            requests[at, SLACK] = min(0.3 * allowed[row, k], 1e-4) / (1 + math.exp(abs(levels[k])))
    return requests, edges


@kernel
def _correct(
    powers: Floats, tails: Floats, levels: Floats, allowed: Floats, rows: Rows
) -> np.ndarray:
    """Move `powers` from their signed `tails` to `levels`, and say which laws have arrived."""
    settled = np.ones(len(rows), np.bool_)
    reached, tried = np.empty(len(levels)), np.empty(len(levels))
    for n, row in enumerate(rows):
        count, middle = 0, powers[row, len(levels) // 2]
        for k in range(len(levels)):
            tail = tails[n * len(levels) + k]
            level = math.copysign(1.0, tail) * math.log((1 - abs(tail)) / abs(tail))
            if math.isfinite(level) and (count == 0 or level > reached[count - 1]):
                reached[count], tried[count] = level, math.log(powers[row, k] / middle)
                count += 1
        if count < 2:  # nearly every guess was too far out to have a tail
            settled[n] = False
            for k in range(len(levels)):
                powers[row, k] = math.sqrt(powers[row, k] * middle)
            continue
        below = 0
        for k in range(len(levels)):
            while below + 2 < count and reached[below + 1] < levels[k]:
                below += 1
            rise, width = tried[below + 1] - tried[below], reached[below + 1] - reached[below]
            part = (levels[k] - reached[below]) / width
            found, error = tried[below] + part * rise, math.inf
            if min(abs(part), abs(1 - part)) * width**2 <= allowed[row, k]:
                error = 0.0  # so near a power that was tried, the line will do
            elif count >= WIDTH and -1 < part < 2:
                first, weights, doubts = stencil(reached, count, levels[k])
                near = load(tried, first) - found
                error = abs(total(doubts * near)) / rise * width
                found += total(weights * near) if error < 0.3 else 0.0
            powers[row, k] = middle * math.exp(found)
            settled[n] &= error <= allowed[row, k]
    return settled
