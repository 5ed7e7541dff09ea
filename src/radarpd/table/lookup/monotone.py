"""SIR against level along one curve: Gregory and Delbourgo's monotone rational quadratic.

It is docs/format.md, "Curves", steps 3 to 5. A *piece* runs between two neighbouring levels, and t
from 0 to 1 along it. If its SIR rises by r from s₀, with slopes L and R in t at its ends,

    s(t) = s₀ + r (r t² + L t (1 - t)) / (r + (L + R - 2r) t (1 - t)).

This rises for any positive r, L and R, has a continuous slope, and has an inverse in closed form,
so Pd and the required SIR agree to rounding. It is straight beyond the end levels. Its error is
held by the planner's choice of levels.

The formulas for one piece serve NumPy and, being free of branches, the compiled kernels too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats

LEAST_RISE_DB = 1e-6
"""A curve is made to rise by this much from level to level, so that it has an inverse. The format
fixes it."""
CLEAR_RISE_DB = 2e-4
"""A rise that the kernels' rounding cannot undo: 26 steps of float32 at 100 dB. Too large a value
only costs time, and too small a one shows in benchmarks/path_differences.py."""

PIECE_LEVELS = 4
"""A piece needs the SIRs at its two levels, and for its slopes at their two neighbours."""
LOWER_LEVEL, UPPER_LEVEL = 4, 5
PIECE_FIELDS = 6
"""A row of `pieces_of` has four weights, and then its two levels."""
PIECE_SIZE = 8
"""The row is padded, so that it can be read as two vectors of four."""


def middle_level_of(levels: Floats) -> int:
    """The index of the first level that is not negative, where Pd is near 1/2, or of the last."""
    return min(int(np.searchsorted(levels, 0)), len(levels) - 1)


def pieces_of(levels: Floats) -> Floats:
    """A row for each piece, whose first four numbers p give its slopes from three rises in SIR:

        L = p₀ (the rise before) + p₁ r,   R = p₂ r + p₃ (the rise after)

    Each is the slope of the parabola through three levels. At an end of the curve, both weights
    are zero.
    """
    steps = np.concatenate([[np.nan], np.diff(levels), [np.nan]])
    before, step, after = steps[:-2], steps[1:-1], steps[2:]
    pieces = np.zeros((len(step), PIECE_SIZE))
    pieces[:, 0] = step**2 / before / (before + step)
    pieces[:, 1] = before / (before + step)
    pieces[:, 2] = after / (step + after)
    pieces[:, 3] = step**2 / after / (step + after)
    pieces[:, LOWER_LEVEL] = levels[:-1]
    pieces[:, UPPER_LEVEL] = levels[1:]
    return np.nan_to_num(pieces)


def _slopes(sirs: Sequence[Any], piece: Sequence[Any]) -> tuple[Any, Any, Any]:
    """r, L and R, in dB. At an end of the curve, L R = r²."""
    before, low, high, after = sirs
    rise = high - low
    left = piece[0] * (low - before) + piece[1] * rise
    right = piece[3] * (after - high) + piece[2] * rise
    at_end = rise * rise / np.where(left > 0, left, right)
    return rise, np.where(left > 0, left, at_end), np.where(right > 0, right, at_end)


def sir_in_piece(level: Any, sirs: Sequence[Any], piece: Sequence[Any]) -> Any:
    """The SIR at a level, given the SIRs at the piece's two levels and their two neighbours."""
    rise, left, right = _slopes(sirs, piece)
    t = (level - piece[LOWER_LEVEL]) / (piece[UPPER_LEVEL] - piece[LOWER_LEVEL])
    bulge = t * (1 - t)
    share = (t * t * rise + left * bulge) / (rise + (left + right - 2 * rise) * bulge)
    not_above = np.where(t < 0, t * left, share * rise) + sirs[1]
    return np.where(t > 1, (t - 1) * right + sirs[2], not_above)


def level_in_piece(sir_db: Any, sirs: Sequence[Any], piece: Sequence[Any]) -> Any:
    """The inverse of `sir_in_piece`.

    With u = s - s₀, t solves (r² - b) t² + b t - u r = 0, where b = L (r - u) + u (2r - R). The
    root is taken as 2ur / (b + √(b² + 4ur (r² - b))), which holds on a straight piece too.
    """
    rise, left, right = _slopes(sirs, piece)
    past_low, past_high = sir_db - sirs[1], sir_db - sirs[2]
    b = left * (rise - past_low) + past_low * (rise + rise - right)
    twice_ur = 2 * past_low * rise
    root = np.sqrt(np.maximum(b * b + (twice_ur + twice_ur) * (rise * rise - b), 0))
    # One division serves the piece and the straight lines on either side of it.
    above = past_high > 0
    inside = (past_low > 0) & (past_high <= 0)
    width = piece[UPPER_LEVEL] - piece[LOWER_LEVEL]
    numerator = np.where(inside, twice_ur, np.where(above, past_high, past_low)) * width
    denominator = np.where(inside, b + root, np.where(above, right, left))
    return np.where(above, piece[UPPER_LEVEL], piece[LOWER_LEVEL]) + numerator / denominator


def made_monotone(levels: Floats, curves: Floats) -> Floats:
    """Each SIR raised or lowered, outwards from the middle level, to rise by `LEAST_RISE_DB`.

    The ends of a curve are less exact, and in this order they cannot move its middle.
    """
    middle = middle_level_of(levels)
    least = LEAST_RISE_DB * (np.arange(len(levels)) - middle)
    flat = curves - least
    flat[..., middle:] = np.maximum.accumulate(flat[..., middle:], axis=-1)
    flat[..., middle::-1] = np.minimum.accumulate(flat[..., middle::-1], axis=-1)
    return flat + least


def sir_at(levels: Floats, sir_db: Floats, wanted: Floats) -> Floats:
    """The SIRs at the `wanted` levels of the curve that has `sir_db` at `levels`.

    For several curves, `sir_db` has a row for each, and `wanted` one row or a row for each.
    """
    k = np.searchsorted(levels[1:-1], wanted, side="right")
    with np.errstate(all="ignore"):
        return sir_in_piece(wanted, *_pieces_at(levels, made_monotone(levels, sir_db), k))


def level_at(levels: Floats, sir_db: Floats, wanted: Floats) -> Floats:
    """The inverse of `sir_at`: the levels at the `wanted` SIRs."""
    curves = made_monotone(levels, sir_db)
    k = (curves[..., None, 1:-1] <= wanted[..., None]).sum(axis=-1)
    with np.errstate(all="ignore"):
        return level_in_piece(wanted, *_pieces_at(levels, curves, k))


def _pieces_at(levels: Floats, curves: Floats, k: np.ndarray) -> tuple[list[Floats], list[Floats]]:
    """The four SIRs and the row of each piece k."""
    flat_index = k + np.arange(0, curves.size, len(levels)).reshape(*curves.shape[:-1], 1)
    sirs = [curves.take(flat_index + step, mode="clip") for step in (-1, 0, 1, 2)]
    return sirs, [column[k] for column in pieces_of(levels).T[:PIECE_FIELDS]]
