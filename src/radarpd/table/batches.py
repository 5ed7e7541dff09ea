"""Pd for many points of one curve, or of a table with only CNR and shape free.

The mathematics is that of `kernels`, arranged in passes over small batches so that it vectorises.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from radarpd._jit import kernel, subroutine
from radarpd._lanes import intrinsic
from radarpd.model.arrays import Floats
from radarpd.table.kernels import LEAST_RISE_DB, fill_slopes, share_of_rise

LANES = 8
_BATCH = 256
_BUCKETS = 1024
_TAYLOR = np.array([1 / math.factorial(n) for n in range(13, -1, -1)])


@subroutine(forceinline=True, fastmath={"contract"})
def _pd(level: float, pfa: float) -> float:
    # A call to exp would stop vectorisation. Beyond these levels Pd rounds to pfa or to 1.
    x = (-80.0 if level < -80.0 else 40.0 if level > 40.0 else level) / -128
    power = 0.0
    for n in range(14):
        power = power * x + _TAYLOR[n]
    for _ in range(7):
        power *= power
    return pfa + (1 - pfa) / (1 + power)


@subroutine(fastmath={"contract"})
def _finish(work: Floats, pfa: float, out: Floats) -> None:
    """Pd from rows of: place in a piece, its two end slopes, its first level and its rise."""
    for i in range(len(out)):
        t, left, right = work[i], work[_BATCH + i], work[2 * _BATCH + i]
        share = share_of_rise(t, left, left + right - 2)
        out[i] = work[3 * _BATCH + i] + share * work[4 * _BATCH + i]
    for i in range(len(out)):
        out[i] = _pd(out[i], pfa)


@kernel
def curve_pieces(levels: Floats, sir_db: Floats) -> tuple[Floats, np.ndarray]:
    """A curve's pieces, tails included, and the first piece in each of equal buckets of SIR.

    A row holds: the next piece's SIR, its own SIR, 1 / width, both slopes, its level and its rise.
    """
    count, curve, slopes = len(levels), sir_db.copy(), np.empty(len(levels))
    fill_slopes(levels, curve, slopes)
    pieces, buckets = np.ones((count + 1, 8)), np.zeros(_BUCKETS + 1, np.uint16)
    for row in range(count + 1):
        k, piece = max(row - 1, 0), pieces[row]
        piece[0], piece[1], piece[5] = curve[row] if row < count else np.nan, curve[k], levels[k]
        piece[2] = 1 / slopes[k]
        if 0 < row < count:
            piece[2], piece[6] = 1 / (curve[row] - curve[k]), levels[row] - levels[k]
            run = piece[6] * piece[2]
            piece[3], piece[4] = slopes[k] * run, slopes[row] * run
    pieces[0, 7] = scale = (_BUCKETS - 1) / (curve[-1] - curve[0])
    for k in range(count):
        for bucket in range(int((curve[k] - curve[0]) * scale + 1) + 1, _BUCKETS + 1):
            buckets[bucket] += 1
    return pieces, buckets


@subroutine(forceinline=True)
def _locate(pieces: Floats, buckets: np.ndarray, x: float) -> tuple[Any, float, float]:
    """The piece that holds x, the place in it, and the level to start from."""
    place = (x - pieces[0, 0]) * pieces[0, 7] + 1
    row = np.uintp(buckets[np.uintp(min(place if place > 0 else 0.0, _BUCKETS))])
    while x >= pieces[row, 0]:
        row += np.uintp(1)
    t = (x - pieces[row, 1]) * pieces[row, 2]
    inside = np.float64((row > 0) & (row < np.uintp(len(pieces) - 1)))
    held = min(max(t, -1e300), 1e300)
    return row, held * inside, pieces[row, 5] + (t - held * inside)


@kernel
def curve_point(pieces: Floats, buckets: np.ndarray, pfa: float, x: float) -> float:
    """Pd at one SIR."""
    row, t, start = _locate(pieces, buckets, x)
    share = share_of_rise(t, pieces[row, 3], pieces[row, 3] + pieces[row, 4] - 2)
    return _pd(start + share * pieces[row, 6], pfa)


@kernel
def curve_points(pieces: Floats, buckets: np.ndarray, pfa: float, out: Floats) -> None:
    """Replace the SIRs in `out` by their Pd."""
    work = np.empty(5 * _BATCH)
    for first in range(0, len(out), _BATCH):
        batch = out[first : first + _BATCH]
        for i in range(len(batch)):
            row, work[i], work[3 * _BATCH + i] = _locate(pieces, buckets, batch[i])
            work[_BATCH + i], work[2 * _BATCH + i] = pieces[row, 3], pieces[row, 4]
            work[4 * _BATCH + i] = pieces[row, 6]
        _finish(work, pfa, batch)


@intrinsic
def blend(
    _: Any, data: Any, at: Any, steps: Any, across: Any, along: Any, out: Any, k: Any, scale: Any
) -> Any:
    """Add `scale` times a 4 by 4 patch of float32 lanes at `data[at]` to the lanes at `out[k]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 5)
        )
        single, double = (ir.VectorType(t, LANES) for t in (ir.FloatType(), ir.DoubleType()))
        first = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

        def weighted(weights: Any, step: int, start: Any, term: Any) -> Any:
            total = None
            for i in range(4):
                weight = builder.fptrunc(builder.extract_value(weights, i), ir.FloatType())
                lanes = builder.insert_element(single(None), weight, ir.IntType(32)(0))
                lanes = builder.shuffle_vector(lanes, lanes, first)
                part = builder.fmul(lanes, term(start), flags=["contract"])
                total = part if total is None else builder.fadd(total, part, flags=["contract"])
                start = builder.add(start, builder.extract_value(arguments[2], step))
            return total

        def load(start: Any) -> Any:
            address = builder.bitcast(builder.gep(source, [start]), single.as_pointer())
            return builder.load(address, align=4)

        total = weighted(
            arguments[3], 0, arguments[1], lambda s: weighted(arguments[4], 1, s, load)
        )
        address = builder.bitcast(builder.gep(target, [arguments[6]]), double.as_pointer())
        factor = builder.insert_element(double(None), arguments[7], ir.IntType(32)(0))
        factor = builder.shuffle_vector(factor, factor, first)
        total = builder.fmul(factor, builder.fpext(total, double), flags=["contract"])
        total = builder.fadd(total, builder.load(address, align=8), flags=["contract"])
        builder.store(total, address, align=8)

    return types.void(data, at, steps, across, along, out, k, scale), generate


@subroutine(fastmath={"contract"})
def _cubic_weights(cells: Floats, y: Floats, firsts: np.ndarray, weights: Floats) -> None:
    """A row of `cells` is a cell's left edge, 3 spare values, and its B-splines as cubics."""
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
def sea_points(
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
    out, work, width, last = np.empty(len(cnr)), np.empty(5 * _BATCH), curves.shape[2], len(levels)
    last -= 1
    firsts, w = np.empty((4, _BATCH), np.uintp), np.empty((4, _BATCH, 4))
    rows, slopes, steps = np.empty(_BATCH * width), np.empty(width), (curves[0].size, width)
    inverse, lean = np.empty(last), np.empty(last)
    for k in range(last):
        inverse[k] = 1 / (levels[k + 1] - levels[k])
        lean[k] = (levels[k + 1] - levels[k]) / (levels[k + 1] - levels[max(k - 1, 0)])
    for first in range(0, len(out), _BATCH):
        count = min(_BATCH, len(out) - first)
        rows[:] = 0.0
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
            at = np.intp(firsts[2, i]) * steps[0] + np.intp(firsts[3, i]) * width
            across = (w[2, i, 0], w[2, i, 1], w[2, i, 2], w[2, i, 3])
            along = (w[3, i, 0], w[3, i, 1], w[3, i, 2], w[3, i, 3])
            for k in range(0, width, LANES):
                blend(curves, at + k, steps, across, along, rows, i * width + k, 1.0)
        for i in range(count):
            x, at, k, flat = work[i], i * width, -1, False
            for j in range(last):
                here = rows[np.uintp(at + j)]
                k += x >= here
                flat |= rows[np.uintp(at + j + 1)] < here + LEAST_RISE_DB
            if flat or not 0 < k < last - 1:
                curve = rows[at : at + last + 1]
                fill_slopes(levels, curve, slopes)
                k = -1
                while k < last and x >= curve[k + 1]:
                    k += 1
                if not 0 <= k < last:
                    k = max(k, 0)
                    work[3 * _BATCH + i] = levels[k] + (x - curve[k]) / slopes[k]
                    work[i] = work[4 * _BATCH + i] = 0.0
                    work[_BATCH + i] = work[2 * _BATCH + i] = 1.0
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
            work[_BATCH + i], work[2 * _BATCH + i] = left * rise * per_db, right * rise * per_db
            work[3 * _BATCH + i], work[4 * _BATCH + i] = levels[k], rise
        _finish(work, pfa, out[first : first + count])
    return out
