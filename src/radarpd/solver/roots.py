"""A safeguarded secant method for many rising functions at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats

_MAX_STEPS = 200


def find_roots(
    residual: Callable[[Floats, NDArray[np.intp]], Floats],
    start: Floats,
    slope: Floats | float,
    closeness: float,
    what: str,
) -> Floats:
    """Where each function crosses zero, starting from a guess of the place and the `slope`.

    `residual(x, rows)` gives the functions `rows` at `x`, and may be infinite far from the root.
    A root is accepted when its residual is within `closeness`, or when it is bracketed to 1e-13,
    as at a jump.
    """
    roots, rows = np.empty(start.size), np.arange(start.size)
    x, slope = start.copy(), np.broadcast_to(slope, start.shape)
    low, high = np.full(x.size, -np.inf), np.full(x.size, np.inf)
    last_x, last_value = np.full(x.size, np.nan), np.full(x.size, np.nan)
    reach, last_move, earlier_move = np.full(x.size, 2.0), high.copy(), high.copy()
    for _ in range(_MAX_STEPS):
        value = residual(x, rows)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = (value - last_value) / (x - last_x)
            slope = np.where((secant > 0) & np.isfinite(secant), secant, slope)
            trial = x + np.clip(-value / slope, -reach, reach)
            inside = (trial > low) & (trial < high)
            middle = 0.5 * (low + high)
        bracketed = np.isfinite(middle)
        close = np.abs(value) <= closeness
        done = close | (high - low <= 1e-13 * np.maximum(1, np.abs(x)))
        polish = inside & (np.abs(trial - x) < 1e3 * closeness)
        roots[rows[done]] = np.where(close, np.where(polish, trial, x), middle)[done]
        if done.all():
            return roots

        # Brent's rule: bisect unless the moves are at least halving every second step.
        stalled = ~inside | (np.abs(trial - x) > 0.5 * earlier_move) | np.isinf(value)
        trial = np.where(bracketed & stalled, middle, trial)
        trial = np.where(trial == x, x - np.sign(value) * 1e-13 * np.maximum(1, np.abs(x)), trial)
        reach = np.where(np.abs(trial - x) > 0.99 * reach, 2 * reach, reach)
        state = rows, trial, x, value, slope, low, high, reach, np.abs(trial - x), last_move
        rows, x, last_x, last_value, slope, low, high, reach, last_move, earlier_move = (
            array[~done] for array in state
        )
    raise ConvergenceError(f"{what} did not converge in {_MAX_STEPS} steps")
