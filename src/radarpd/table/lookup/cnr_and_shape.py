"""The fast path of a table whose only free axes are CNR and shape.

Its coefficients fit in the cache, so whole curves are blended at once, in passes over a batch.
"""

from collections.abc import Mapping

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, all_less, blend, if_less, load, splat, store, total
from radarpd.model.arrays import Floats
from radarpd.table.lookup.cells import cells_of
from radarpd.table.lookup.interpolant import Field
from radarpd.table.lookup.monotone import LEAST_RISE_DB, fill_slopes, make_rise, pivot_of
from radarpd.table.lookup.pd_from_level import BATCH, finish


class Sea:
    """Both fields' coefficients, laid out for `_sea_points`."""

    def __init__(self, offsets: Field, curves: Field, levels: Floats) -> None:
        self._axes, self._levels = curves.free, levels
        self._cells = tuple(cells_of(axis) for axis in (*offsets.free, *curves.free))
        self._offsets = offsets.coefficients()[..., 0].copy()
        coefficients = curves.coefficients()
        # Whole lanes of levels, with padding that goes on rising.
        shape = (*coefficients.shape[:2], len(levels) + -len(levels) % WIDTH)
        self._curves = np.full(shape, 1e6 * np.arange(1, shape[2] + 1), np.float32)
        self._curves[..., : len(levels)] = coefficients

    @staticmethod
    def suits(curves: Field) -> bool:
        cubic = all(axis.continuous and len(axis.nodes) >= 4 for axis in curves.free)
        return cubic and [axis.name for axis in curves.free] == ["cnr_db", "shape"]

    def pd(self, values: Mapping[str, Floats], count: int) -> Floats:
        columns = [*(axis.coordinate(values[axis.name]) for axis in self._axes), values["sir_db"]]
        cnr, shape, sir_db = (np.broadcast_to(column, count).copy() for column in columns)
        pfa = values["pfa"][0]
        return _sea_points(
            self._cells, self._offsets, self._curves, self._levels, pfa, cnr, shape, sir_db
        )


@subroutine(fastmath={"contract"})
def _cubic_weights(cells: Floats, y: Floats, firsts: np.ndarray, weights: Floats) -> None:
    """For each coordinate, its cell and the weights of that cell's four B-splines."""
    for i in range(len(y)):
        firsts[i] = 0
    for cell in range(1, len(cells)):
        edge = cells[cell, 0]
        for i in range(len(y)):
            firsts[i] += y[i] >= edge
    for i in range(len(y)):
        c = np.uintp(firsts[i])
        t = y[i] - cells[c, 0]
        a = ((cells[c, 16] * t + cells[c, 12]) * t + cells[c, 8]) * t + cells[c, 4]
        b = ((cells[c, 17] * t + cells[c, 13]) * t + cells[c, 9]) * t + cells[c, 5]
        d = ((cells[c, 19] * t + cells[c, 15]) * t + cells[c, 11]) * t + cells[c, 7]
        weights[i, 0], weights[i, 1], weights[i, 2], weights[i, 3] = a, b, 1 - a - b - d, d


@kernel(fastmath={"contract"})
def _sea_points(
    cells: tuple[Floats, ...],
    offsets: Floats,
    curves: np.ndarray,
    levels: Floats,
    pfa: float,
    cnr: Floats,
    shape: Floats,
    sir_db: Floats,
) -> Floats:
    """Pd at coordinates of CNR and shape, from B-spline coefficients of offsets and curves."""
    out, work, width, last = np.empty(len(cnr)), np.empty(5 * BATCH), curves.shape[2], len(levels)
    last -= 1
    firsts, w = np.empty((4, BATCH), np.uintp), np.empty((4, BATCH, 4))
    rows, slopes, stride = np.full(BATCH * (width + 1), np.inf), np.empty(width), curves[0].size
    inverse, lean = np.empty(last), np.empty(last)
    for k in range(last):
        inverse[k] = 1 / (levels[k + 1] - levels[k])
        lean[k] = (levels[k + 1] - levels[k]) / (levels[k + 1] - levels[max(k - 1, 0)])
    for first in range(0, len(out), BATCH):
        count = min(BATCH, len(out) - first)
        for axis in range(4):
            y = (shape if axis & 1 else cnr)[first : first + count]
            _cubic_weights(cells[axis], y, firsts[axis], w[axis])
        for i in range(count):
            offset = 0.0
            for p in range(4):
                a, inner = firsts[0, i] + np.uintp(p), 0.0
                for q in range(4):
                    inner += w[1, i, q] * offsets[a, firsts[1, i] + np.uintp(q)]
                offset += w[0, i, p] * inner
            work[i] = sir_db[first + i] - offset
            at = np.intp(firsts[2, i]) * stride + np.intp(firsts[3, i]) * width
            along = (w[3, i, 0], w[3, i, 1], w[3, i, 2], w[3, i, 3])
            for k in range(0, width, WIDTH):
                lanes = splat(0.0)
                for p in range(4):
                    lanes += w[2, i, p] * blend(curves, (at + k + p * stride,), width, along)
                store(rows, i * (width + 1) + k, lanes)
        for i in range(count):
            x, at, passed, rising = work[i], i * (width + 1), splat(0.0), True
            for j in range(at, at + width, WIDTH):
                passed += if_less(x, load(rows, j), 0.0, 1.0)
                rising &= all_less(load(rows, j) + LEAST_RISE_DB, load(rows, j + 1))
            k = int(total(passed)) - 1
            if not (rising and 0 < k < last - 1):
                curve = rows[at : at + last + 1]
                make_rise(curve, 0, last, pivot_of(levels))
                fill_slopes(levels, curve, slopes, 0, last)
                k = -1
                while k < last and x >= curve[k + 1]:
                    k += 1
                if not 0 <= k < last:
                    k = max(k, 0)
                    work[3 * BATCH + i] = levels[k] + (x - curve[k]) / slopes[k]
                    work[i] = work[4 * BATCH + i] = 0.0
                    work[BATCH + i] = work[2 * BATCH + i] = 1.0
                    continue
                left, right = slopes[k], slopes[k + 1]
            else:
                before = (rows[at + k] - rows[at + k - 1]) * inverse[k - 1]
                middle = (rows[at + k + 1] - rows[at + k]) * inverse[k]
                after = (rows[at + k + 2] - rows[at + k + 1]) * inverse[k + 1]
                left = middle + (before - middle) * lean[k]
                right = after + (middle - after) * lean[k + 1]
            per_db, rise = 1 / (rows[at + k + 1] - rows[at + k]), levels[k + 1] - levels[k]
            work[i] = (x - rows[at + k]) * per_db
            work[BATCH + i], work[2 * BATCH + i] = left * rise * per_db, right * rise * per_db
            work[3 * BATCH + i], work[4 * BATCH + i] = levels[k], rise
        finish(work, pfa, out[first : first + count])
    return out
