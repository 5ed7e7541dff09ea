"""The mesh at given powers of the clutter, and the tails that it gives for eight at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import subroutine
from radarpd._lanes import (
    WIDTH,
    Lanes,
    absolute,
    if_less,
    load,
    nearest,
    splat,
    store,
    total,
    transpose,
)
from radarpd.model.arrays import Floats
from radarpd.solver.lane_math import exp, real_log
from radarpd.solver.quantiles.ladder import level_of
from radarpd.solver.quantiles.lagrange import combined, stencil
from radarpd.solver.quantiles.mesh import Mesh, place_of


class Columns(NamedTuple):
    """A column is one power of the clutter. Its gains are found as they are needed."""

    mesh: Mesh
    clutter: Floats
    interference: Floats
    bare: Floats
    firsts: NDArray[np.int64]
    weights: Floats
    """With `firsts`, each column's stencil on the mesh of gains."""
    ready: NDArray[np.bool_]
    gain: NDArray[np.float32]
    """In single precision, to spare memory."""
    work: Floats


_CELL, _WEIGHTS, _WINDOW, _RUNG, _PASSED, _POWERS = (WIDTH * row for row in (0, 1, 5, 13, 14, 15))
"""Places in `work`."""
_SPAN = 2 * WIDTH


@subroutine
def new_columns(mesh: Mesh, noise: float, clutter: Floats) -> Columns:
    count, (_, rows, rungs) = len(clutter), mesh.log_gain.shape
    interference, bare = np.empty(count), np.empty((count, rungs))
    firsts, weights = np.empty(count, np.int64), np.empty((count, WIDTH))
    for j in range(count):
        interference[j] = noise + clutter[j]
        place = place_of(clutter[j] / interference[j], mesh.faint, mesh.clear)
        first, own, _ = stencil(mesh.bare_places, len(mesh.bare_places), place)
        for k in range(0, rungs, WIDTH):
            found = combined(mesh.log_bare, first * rungs + k, rungs, own)
            store(bare, j * rungs + k, interference[j] * exp(found))
        firsts[j], own, _ = stencil(mesh.places, len(mesh.places), place)
        store(weights, j * WIDTH, own)
    ready, gain = np.zeros((count, rows), np.bool_), np.empty((count, rows, rungs), np.float32)
    work = np.zeros(_POWERS + _SPAN)
    return Columns(mesh, clutter, interference, bare, firsts, weights, ready, gain, work)


@subroutine(allocates=False)
def _prepare(columns: Columns, column: int, row: int) -> None:
    """The gains in the four rows from this one."""
    _, rows, rungs = columns.gain.shape
    first, weights, size = (
        columns.firsts[column],
        load(columns.weights, column * WIDTH),
        rows * rungs,
    )
    for own in range(row, row + 4):
        known = False
        for start in range(max(own - 3, 0), own + 1):
            known |= columns.ready[column, start]
        if not known:
            for k in range(own * rungs, (own + 1) * rungs, WIDTH):
                found = combined(columns.mesh.log_gain, first * size + k, size, weights)
                store(columns.gain, column * size + k, exp(found))
    columns.ready[column, row] = True


@subroutine(forceinline=True, allocates=False)
def _within(x: Lanes, least: Lanes, most: Lanes) -> Lanes:
    return if_less(x, least, least, if_less(x, most, x, most))


@subroutine(forceinline=True, allocates=False)
def tails_at(
    columns: Columns, first: int, count: int, signal: float, threshold: float
) -> tuple[Lanes, Lanes]:
    """The survival and distribution functions of `count` columns, in the first lanes."""
    mesh, _, interference, bare, _, _, ready, gain, work = columns
    _, rows, rungs = gain.shape
    height = real_log(signal / mesh.faint / load(interference, first) + 1) / mesh.signal_step
    cell = _within(nearest(height - 0.5), 1.0, rows - 3.0)
    u = _within(height - cell, -1.0, 2.0)
    store(work, _CELL, cell)
    store(work, _WEIGHTS, u * (1 - u) * (u - 2) * (signal / 6))
    store(work, _WEIGHTS + WIDTH, (1 + u) * (1 - u) * (2 - u) * (signal / 2))
    store(work, _WEIGHTS + 2 * WIDTH, (1 + u) * u * (2 - u) * (signal / 2))
    store(work, _WEIGHTS + 3 * WIDTH, (1 + u) * u * (u - 1) * (signal / 6))

    # Each column's threshold is sought first where the last one's was found.
    passed = int(work[_PASSED + (count == 1)])
    for n in range(count - 1, -1, -1):
        j, row = max(first + n, 0), max(int(work[_CELL + n]) - 1, 0)  # so numba needs no wrapping
        if not ready[j, row]:
            _prepare(columns, j, row)
        a, b = work[_WEIGHTS + n], work[_WEIGHTS + WIDTH + n]
        c, d = work[_WEIGHTS + 2 * WIDTH + n], work[_WEIGHTS + 3 * WIDTH + n]
        foot = min(max(passed - WIDTH, 0), rungs - _SPAN)
        for turn in range(rungs):
            at, lower = (j * rows + row) * rungs + foot, splat(0.0)
            for k in (0, WIDTH):
                power = load(bare, j * rungs + foot + k) + a * load(gain, at + k)
                power += b * load(gain, at + rungs + k) + c * load(gain, at + 2 * rungs + k)
                power += d * load(gain, at + 3 * rungs + k)
                store(work, _POWERS + k, power)
                lower += if_less(power, threshold, 1.0, 0.0)
            inside = int(total(lower))
            moved = min(max(foot + inside - WIDTH, 0), rungs - _SPAN)
            if 4 <= inside <= _SPAN - 4 or moved == foot or turn == rungs - 1:
                break
            foot = moved
        rung = min(max(inside - 4, 0), WIDTH)
        passed, work[_RUNG + n] = foot + inside, foot + rung
        store(work, _WINDOW + n * WIDTH, load(work, _POWERS + rung))

    work[_PASSED + (count == 1)] = passed
    level = level_of(mesh.ladder, load(work, _RUNG) + _crossing(work, threshold))
    odds = exp(_within(level, -200.0, 200.0))
    survival = 1 / (1 + odds)
    return survival, odds * survival


@subroutine(forceinline=True, allocates=False)
def _crossing(work: Floats, threshold: float) -> Lanes:
    """Where the polynomial through each lane's window of powers meets the threshold."""
    transpose(work, _WINDOW)
    low, high, below = load(work, _WINDOW), load(work, _WINDOW + WIDTH), splat(0.0)
    for m in range(1, WIDTH - 1):
        own = load(work, _WINDOW + m * WIDTH)
        low, below = if_less(own, threshold, own, low), if_less(own, threshold, m, below)
        high = if_less(own, threshold, load(work, _WINDOW + (m + 1) * WIDTH), high)
    part = (threshold - low) / _within(high - low, 1e-16 * threshold, math.inf)
    # Beyond the ladder, the straight line stands.
    place, outside = below + part, absolute(part - 0.5)
    least, most = if_less(0.5, outside, place, below), if_less(0.5, outside, place, below + 1)

    for order in range(1, WIDTH):
        for m in range(WIDTH - 1, order - 1, -1):
            at = _WINDOW + m * WIDTH
            store(work, at, (load(work, at) - load(work, at - WIDTH)) * (1 / order))
    for _ in range(2):
        value, slope = load(work, _WINDOW + (WIDTH - 1) * WIDTH), splat(0.0)
        for m in range(WIDTH - 2, -1, -1):
            slope = slope * (place - m) + value
            value = value * (place - m) + load(work, _WINDOW + m * WIDTH)
        place = _within(place - (value - threshold) / slope, least, most)
    return place
