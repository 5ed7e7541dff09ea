"""SIR against level along one curve.

It is a rational quadratic (Gregory and Delbourgo's), which is monotone, smooth and has an inverse
in closed form. It is straight beyond the end levels. The formulas for one piece serve NumPy and,
being free of branches, the compiled kernels too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats

LEAST_RISE_DB = 1e-6
"""A curve is made to rise by this much from level to level, so that it has an inverse."""
CLEAR_RISE_DB = 2e-4
"""A rise that rounding in float32 cannot undo."""
PIECE = 8
"""The length of a row of `pieces_of`."""


def pivot_of(levels: Floats) -> int:
    """The first level that is not negative, or the last."""
    return min(int(np.searchsorted(levels, 0)), len(levels) - 1)


def pieces_of(levels: Floats) -> Floats:
    """For each piece: the weights of the rises in its two slopes, and then its two levels.

    A slope at an end of the curve has no weights.
    """
    steps = np.concatenate([[np.nan], np.diff(levels), [np.nan]])
    before, own, after = steps[:-2], steps[1:-1], steps[2:]
    pieces = np.zeros((len(own), PIECE))
    pieces[:, 0], pieces[:, 1] = own**2 / before / (before + own), before / (before + own)
    pieces[:, 2], pieces[:, 3] = after / (own + after), own**2 / after / (own + after)
    pieces[:, 4], pieces[:, 5] = levels[:-1], levels[1:]
    return np.nan_to_num(pieces)


def _slopes(sirs: Sequence[Any], piece: Sequence[Any]) -> tuple[Any, Any, Any]:
    """A piece's rise in dB, and the rises that the slopes at its ends would give."""
    before, low, high, after = sirs
    rise = high - low
    left = piece[0] * (low - before) + piece[1] * rise
    right = piece[3] * (after - high) + piece[2] * rise
    at_end = rise * rise / np.where(left > 0, left, right)
    return rise, np.where(left > 0, left, at_end), np.where(right > 0, right, at_end)


def level_in_piece(sir_db: Any, sirs: Sequence[Any], piece: Sequence[Any]) -> Any:
    """The level at an SIR, given the SIRs at the piece's two levels and their two neighbours."""
    rise, left, right = _slopes(sirs, piece)
    gone, beyond = sir_db - sirs[1], sir_db - sirs[2]
    b = left * (rise - gone) + gone * (rise + rise - right)
    area = 2 * gone * rise
    root = np.sqrt(np.maximum(b * b + (area + area) * (rise * rise - b), 0))
    above, inside = beyond > 0, (gone > 0) & (beyond <= 0)
    run = np.where(inside, area, np.where(above, beyond, gone)) * (piece[5] - piece[4])
    slope = np.where(inside, b + root, np.where(above, right, left))
    return np.where(above, piece[5], piece[4]) + run / slope


def sir_in_piece(level: Any, sirs: Sequence[Any], piece: Sequence[Any]) -> Any:
    """The inverse of `level_in_piece`."""
    rise, left, right = _slopes(sirs, piece)
    t = (level - piece[4]) / (piece[5] - piece[4])
    both = t * (1 - t)
    share = (t * t * rise + left * both) / (rise + (left + right - 2 * rise) * both)
    inside = np.where(t < 0, t * left, share * rise) + sirs[1]
    return np.where(t > 1, (t - 1) * right + sirs[2], inside)


def made_to_rise(levels: Floats, curves: Floats) -> Floats:
    """Work outwards from the pivot: the tails are less exact, and must not move the middle."""
    pivot = pivot_of(levels)
    least = LEAST_RISE_DB * (np.arange(len(levels)) - pivot)
    flat = curves - least
    flat[..., pivot:] = np.maximum.accumulate(flat[..., pivot:], axis=-1)
    flat[..., pivot::-1] = np.minimum.accumulate(flat[..., pivot::-1], axis=-1)
    return flat + least


def sir_at(levels: Floats, sir_db: Floats, wanted: Floats) -> Floats:
    """The SIRs at the `wanted` levels of the curve that has `sir_db` at `levels`.

    For several curves, `sir_db` has a row for each, and `wanted` one row or a row for each.
    """
    k = np.searchsorted(levels[1:-1], wanted, side="right")
    with np.errstate(all="ignore"):
        return sir_in_piece(wanted, *_around(levels, made_to_rise(levels, sir_db), k))


def level_at(levels: Floats, sir_db: Floats, wanted: Floats) -> Floats:
    """The inverse of `sir_at`: the levels at the `wanted` SIRs."""
    curves = made_to_rise(levels, sir_db)
    k = (curves[..., None, 1:-1] <= wanted[..., None]).sum(axis=-1)
    with np.errstate(all="ignore"):
        return level_in_piece(wanted, *_around(levels, curves, k))


def _around(levels: Floats, curves: Floats, k: np.ndarray) -> tuple[list[Floats], list[Floats]]:
    at = k + np.arange(0, curves.size, len(levels)).reshape(*curves.shape[:-1], 1)
    sirs = [curves.take(at + step, mode="clip") for step in (-1, 0, 1, 2)]
    return sirs, [column[k] for column in pieces_of(levels).T[:6]]
