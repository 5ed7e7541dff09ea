"""Pd against SIR for one scenario."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats, like_inputs
from radarpd.model.parameters import as_floats
from radarpd.table.lookup.monotone import fill_slopes, make_rise, pivot_of, share_of_rise
from radarpd.table.lookup.pd_from_level import BATCH, LEVEL_REACH, finish, pd_of

_BUCKETS = 2048
_END, _START, _PER_DB, _LEFT, _RIGHT, _LEVEL, _RISE = range(7)
"""The columns of a piece: its two SIRs, 1 / width, its two slopes, its first level and its rise."""


class Curve:
    """Pd against SIR in dB for one scenario, from `Table.curve`. It needs no file."""

    def __init__(self, levels: Floats, sir_db: Floats, pfa: float) -> None:
        self._pieces, self._buckets, self._scale = _pieces_of(levels, sir_db)
        self._pfa = pfa

    def __call__(self, sir_db: ArrayLike) -> Any:
        if isinstance(sir_db, float):
            return _at_point(self._pieces, self._pfa, sir_db)
        given = as_floats("sir_db", sir_db)
        flat, pd = np.ravel(given).view(), np.empty(given.shape)
        flat.flags.writeable = False  # one compiled form then serves every array
        _at_points(self._pieces, self._buckets, self._scale, self._pfa, flat, pd.reshape(-1))
        return like_inputs(pd, {"sir_db": sir_db})


@kernel
def _pieces_of(levels: Floats, sir_db: Floats) -> tuple[Floats, np.ndarray, float]:
    """The pieces, the first piece in each of equal buckets of SIR, and the buckets in a dB."""
    count, curve, slopes = len(levels), sir_db.copy(), np.empty(len(levels))
    make_rise(curve, 0, count - 1, pivot_of(levels))
    fill_slopes(levels, curve, slopes, 0, count - 1)
    pieces, buckets = np.ones((count + 1, 8)), np.zeros(_BUCKETS + 1, np.uint16)
    for row in range(count + 1):
        piece = pieces[row]
        if 0 < row < count:
            piece[_START], piece[_END] = curve[row - 1], curve[row]
            piece[_LEVEL], piece[_RISE] = levels[row - 1], levels[row] - levels[row - 1]
            run = piece[_RISE] / (curve[row] - curve[row - 1])
            piece[_LEFT], piece[_RIGHT] = slopes[row - 1] * run, slopes[row] * run
        else:  # a straight tail, long enough to reach pfa or 1
            k, below = min(row, count - 1), row == 0
            width = max(LEVEL_REACH * slopes[k], 1e-11)
            piece[_START] = curve[k] - width * below
            piece[_END] = curve[k] + width * (not below)
            piece[_LEVEL], piece[_RISE] = levels[k] - LEVEL_REACH * below, LEVEL_REACH
        piece[_PER_DB] = 1 / (piece[_END] - piece[_START])
    scale = (_BUCKETS - 2) / (curve[-1] - curve[0])
    for k in range(count):
        for bucket in range(int((curve[k] - curve[0]) * scale + 1) + 1, _BUCKETS + 1):
            buckets[bucket] += 1
    return pieces, buckets, scale


@subroutine(forceinline=True)
def _held(x: float, low: float, high: float) -> float:
    """NaN stays NaN."""
    x = low if x < low else x
    return high if x > high else x


@kernel
def _at_point(pieces: Floats, pfa: float, x: float) -> float:
    x, row = _held(x, pieces[0, _START], pieces[-1, _END]), 0
    while x > pieces[row, _END]:
        row += 1
    t, left = (x - pieces[row, _START]) * pieces[row, _PER_DB], pieces[row, _LEFT]
    share = share_of_rise(t, left, left + pieces[row, _RIGHT] - 2)
    return pd_of(pieces[row, _LEVEL] + share * pieces[row, _RISE], pfa)


@kernel
def _at_points(
    pieces: Floats, buckets: np.ndarray, scale: float, pfa: float, sir_db: Floats, out: Floats
) -> None:
    work, places = np.empty(5 * BATCH), np.empty(BATCH, np.int32)
    low, origin, high = pieces[0, _START], pieces[0, _END], pieces[-1, _END]
    for first in range(0, len(out), BATCH):
        given, batch = sir_db[first : first + BATCH], out[first : first + BATCH]
        # Clamps go in a pass of their own: in the scalar loop they would be branches.
        for i in range(len(batch)):
            work[i] = _held(given[i], low, high)
            place = (work[i] - origin) * scale + 1
            place = place if place > 0 else 0.0
            places[i] = np.int32(place if place < _BUCKETS else _BUCKETS)
        for i in range(len(batch)):
            x, row = work[i], np.uintp(buckets[np.uintp(places[i])])
            while x > pieces[row, _END]:
                row += np.uintp(1)
            work[i] = (x - pieces[row, _START]) * pieces[row, _PER_DB]
            work[BATCH + i], work[2 * BATCH + i] = pieces[row, _LEFT], pieces[row, _RIGHT]
            work[3 * BATCH + i], work[4 * BATCH + i] = pieces[row, _LEVEL], pieces[row, _RISE]
        finish(work, pfa, batch)
