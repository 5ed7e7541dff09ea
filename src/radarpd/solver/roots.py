"""The roots of many rising functions at once, by the secant method with Brent's safeguard.

Until a root is bracketed, a move is held to a reach that doubles each time it binds. After that, a
move is replaced by a bisection unless the moves are at least halving every second step.
"""

from collections.abc import Callable, Sequence

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices

_MOST_STEPS = 200
_FIRST_REACH = 2.0
"""The arguments are logs of powers, and their guesses are seldom off by more than 9 dB."""
_RESOLUTION = 1e-13
"""A bracket this narrow, a few hundred roundings, holds a jump."""
_MOST_LAST_MOVE = 1e3
"""In units of the closeness. An accepted root takes its next move, if that is this small."""


def find_roots(
    residual: Callable[[Floats, Indices], Floats],
    start: Floats,
    slope: Floats | float,
    closeness: float,
    what: str,
    batches: Sequence[Indices],
) -> Floats:
    """Where each function crosses zero, starting from a guess of the place and the `slope`.

    `residual(x, rows)` gives the functions `rows` at `x`, and may be infinite far from the root.
    A root is accepted when its residual is within `closeness`, or when it is bracketed at a jump.
    The rows of each of the `batches` take their steps together.
    """
    roots, slopes = np.empty(start.size), np.broadcast_to(slope, start.shape)
    for rows in batches:
        if not _settle(residual, rows, start[rows], slopes[rows], closeness, roots):
            raise ConvergenceError(f"{what} did not converge in {_MOST_STEPS} steps")
    return roots


def _settle(
    residual: Callable[[Floats, Indices], Floats],
    rows: Indices,
    x: Floats,
    slope: Floats,
    closeness: float,
    roots: Floats,
) -> bool:
    """Fill those `rows` of `roots`, and say whether all were found."""
    low, high = np.full(x.size, -np.inf), np.full(x.size, np.inf)
    last_x, last_value = np.full(x.size, np.nan), np.full(x.size, np.nan)
    last_move, earlier_move, reach = high.copy(), high.copy(), np.full(x.size, _FIRST_REACH)
    for _ in range(_MOST_STEPS):
        value = residual(x, rows)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = (value - last_value) / (x - last_x)
            slope = np.where((secant > 0) & np.isfinite(secant), secant, slope)
            trial = x + np.clip(-value / slope, -reach, reach)
            inside = (trial > low) & (trial < high)
            middle = 0.5 * (low + high)
        resolution = _RESOLUTION * np.maximum(1, np.abs(x))
        close = np.abs(value) <= closeness
        done = close | (high - low <= resolution)
        polish = inside & (np.abs(trial - x) < _MOST_LAST_MOVE * closeness)
        roots[rows[done]] = np.where(close, np.where(polish, trial, x), middle)[done]
        if done.all():
            return True

        stalled = ~inside | (np.abs(trial - x) > 0.5 * earlier_move) | np.isinf(value)
        trial = np.where(np.isfinite(middle) & stalled, middle, trial)
        trial = np.where(trial == x, x - np.sign(value) * resolution, trial)
        move, left = np.abs(trial - x), ~done
        reach = np.where(move > 0.99 * reach, 2 * reach, reach)[left]
        rows, slope, low, high = rows[left], slope[left], low[left], high[left]
        x, last_x, last_value = trial[left], x[left], value[left]
        last_move, earlier_move = move[left], last_move[left]
    return False
