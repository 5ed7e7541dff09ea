"""SIR against level along one curve.

It is a rational quadratic (Gregory and Delbourgo's), which is monotone, smooth and has an inverse
in closed form. It is straight beyond the end levels.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats

LEAST_RISE_DB = 1e-6
"""A curve is made to rise by this much from level to level, so that it has an inverse."""


@subroutine(forceinline=True)
def pivot_of(levels: Floats) -> int:
    """The first level that is not negative, or the last."""
    pivot = 0
    while pivot < len(levels) - 1 and levels[pivot] < 0:
        pivot += 1
    return pivot


@subroutine(forceinline=True)
def make_rise(curve: Floats, first: int, last: int, pivot: int) -> None:
    """Work outwards from the pivot: the tails are less exact, and must not move the middle."""
    pivot = min(max(pivot, first), last)
    for k in range(pivot, last):
        curve[k + 1] = max(curve[k + 1], curve[k] + LEAST_RISE_DB)
    for k in range(pivot, first, -1):
        curve[k - 1] = min(curve[k - 1], curve[k] - LEAST_RISE_DB)


@subroutine(forceinline=True)
def fill_slopes(levels: Floats, curve: Floats, slopes: Floats, first: int, last: int) -> None:
    """The slopes of parabolas through a rising curve. Those at `first` and `last` suit its ends."""
    before = start = (curve[first + 1] - curve[first]) / (levels[first + 1] - levels[first])
    for k in range(first + 1, last):
        left, right = levels[k] - levels[k - 1], levels[k + 1] - levels[k]
        after = (curve[k + 1] - curve[k]) / right
        slopes[k], before = (before * right + after * left) / (left + right), after
    slopes[first] = start * start / slopes[first + 1]
    slopes[last] = before * before / slopes[last - 1]


@subroutine(forceinline=True)
def piece_holding(edges: Floats, x: float) -> int:
    """The piece between `edges` that holds x, or the nearest."""
    k = 0
    for j in range(1, len(edges) - 1):
        k += x >= edges[j]
    return k


@subroutine(forceinline=True)
def share_of_rise(t: float, left: float, bend: float) -> float:
    """The share of a piece's rise in level at the share `t` of its rise in SIR."""
    b = left - t * bend
    root = math.sqrt(max(b * b + 4 * (1 - b) * t, 0.0))
    return min((2 * t if b > 0 else root - b) / (b + root if b > 0 else 2 * (1 - b)), 1.0)


@subroutine(forceinline=True)
def along_piece(
    levels: Floats, curve: Floats, slopes: Floats, k: int, x: float, to_level: bool
) -> float:
    """The level at the SIR x, or the reverse. Only an end piece may be given an x outside it."""
    low, high = (curve[k], curve[k + 1]) if to_level else (levels[k], levels[k + 1])
    start, end = (levels[k], levels[k + 1]) if to_level else (curve[k], curve[k + 1])
    if not low < x < high:
        edge, result, slope = (low, start, slopes[k]) if x <= low else (high, end, slopes[k + 1])
        return result + (x - edge) * (1 / slope if to_level else slope)
    run = (levels[k + 1] - levels[k]) / (curve[k + 1] - curve[k])
    left, bend = slopes[k] * run, (slopes[k] + slopes[k + 1]) * run - 2
    t = (x - low) / (high - low)
    if to_level:
        share = share_of_rise(t, left, bend)
    else:
        share = (t * t + left * t * (1 - t)) / (1 + bend * t * (1 - t))
    return start + min(share, 1.0) * (end - start)


@kernel
def sir_at(levels: Floats, sir_db: Floats, wanted: Floats) -> Floats:
    """The SIRs at the `wanted` levels of the curve that has `sir_db` at `levels`."""
    out, curve, slopes = np.empty(len(wanted)), sir_db.copy(), np.empty(len(levels))
    make_rise(curve, 0, len(levels) - 1, pivot_of(levels))
    fill_slopes(levels, curve, slopes, 0, len(levels) - 1)
    for i, x in enumerate(wanted):
        out[i] = along_piece(levels, curve, slopes, piece_holding(levels, x), x, False)
    return out
