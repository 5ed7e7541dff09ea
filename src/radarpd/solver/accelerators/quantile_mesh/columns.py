"""Reading tails from the mesh. A *column* is the mesh at one power of the clutter.

For a signal S, a column's quantiles are Q(0) + S · gain, with the gain from a cubic along the SIR.
The log odds at which they meet the threshold give both tails. Eight columns are read at once.
"""

from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, Lanes, if_less, load, nearest, splat, store, total
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.accelerators.polynomials import (
    HALF,
    clipped,
    combined,
    cubic_weights,
    even_crossings,
    stencil,
)
from radarpd.solver.accelerators.quantile_mesh.mesh import Mesh, share_coordinate
from radarpd.solver.accelerators.quantile_mesh.odds_grid import log_odds_at
from radarpd.solver.lane_math import exp, real_log

_SPAN = 2 * WIDTH
"""So many quantiles are searched for the threshold at once."""
_MOST_LOG_ODDS = 200.0

# Places in `work`, which holds vectors with a lane for each column.
_INTERVAL = 0  # along the SIR
_WEIGHTS = _INTERVAL + WIDTH  # the cubic's four
_AROUND = _WEIGHTS + 4 * WIDTH  # a vector for each column: its quantiles around the threshold
_FIRST_AROUND = _AROUND + WIDTH * WIDTH  # their place on the odds grid
_LAST_FOUND = _FIRST_AROUND + WIDTH  # where the last search ended: of many columns, and of one
_SEARCHED = _LAST_FOUND + WIDTH


class Columns(NamedTuple):
    """Their gains are interpolated from the mesh only as they are needed."""

    mesh: Mesh
    clutter: Floats
    interference: Floats
    no_target: Floats
    firsts: Indices
    weights: Floats
    """With `firsts`, each column's stencil on the mesh's `gain_nodes`."""
    ready: np.ndarray
    """By column and SIR node: whether the four gains from there on are filled in."""
    gain: np.ndarray
    """In single precision, to spare memory."""
    work: Floats


@subroutine
def new_columns(mesh: Mesh, noise: float, clutter: Floats) -> Columns:
    count, (_, signals, size) = len(clutter), mesh.log_gain.shape
    interference, no_target = np.empty(count), np.empty((count, size))
    firsts, weights = np.empty(count, np.intp), np.empty((count, WIDTH))
    for j in range(count):
        interference[j] = noise + clutter[j]
        place = share_coordinate(clutter[j] / interference[j], mesh.faint, mesh.clear)
        first, of_nodes, _ = stencil(mesh.no_target_nodes, len(mesh.no_target_nodes), place)
        for k in range(0, size, WIDTH):
            logs = combined(mesh.log_no_target, first * size + k, size, of_nodes)
            store(no_target, j * size + k, interference[j] * exp(logs))
        firsts[j], of_nodes, _ = stencil(mesh.gain_nodes, len(mesh.gain_nodes), place)
        store(weights, j * WIDTH, of_nodes)
    ready, gain = np.zeros((count, signals), np.bool_), np.empty((count, signals, size), np.float32)
    work = np.zeros(_SEARCHED + _SPAN)
    return Columns(mesh, clutter, interference, no_target, firsts, weights, ready, gain, work)


@subroutine(allocates=False)
def _fill_gains(columns: Columns, column: int, first_row: int) -> None:
    """At the four SIR nodes from `first_row`."""
    _, signals, size = columns.gain.shape
    stride, weights = signals * size, load(columns.weights, column * WIDTH)
    for row in range(first_row, first_row + 4):
        is_filled = False
        for start in range(max(row - 3, 0), row + 1):
            is_filled |= columns.ready[column, start]
        if not is_filled:
            for k in range(row * size, (row + 1) * size, WIDTH):
                at = columns.firsts[column] * stride + k
                logs = combined(columns.mesh.log_gain, at, stride, weights)
                store(columns.gain, column * stride + k, exp(logs))
    columns.ready[column, first_row] = True


@subroutine(forceinline=True, allocates=False)
def tails_at(
    columns: Columns, first: int, count: int, signal: float, threshold: float
) -> tuple[Lanes, Lanes]:
    """The tails of `count` columns from the `first`, in the first lanes."""
    mesh, _, interference, no_target, _, _, ready, gain, work = columns
    _, signals, size = gain.shape
    place = real_log(signal / mesh.faint / load(interference, first) + 1) / mesh.signal_step
    interval = clipped(nearest(place - 0.5), 1.0, signals - 3.0)
    weights = cubic_weights(clipped(place - interval, -1.0, 2.0), signal)
    store(work, _INTERVAL, interval)
    for k in range(4):
        store(work, _WEIGHTS + k * WIDTH, weights[k])

    # Each column's threshold is sought first where the last one's was found.
    last_found = _LAST_FOUND + (count == 1)
    below_threshold = int(work[last_found])
    for n in range(count - 1, -1, -1):
        # The maxima tell numba that no index is negative, which spares it the check.
        j, row = max(first + n, 0), max(int(work[_INTERVAL + n]) - 1, 0)
        if not ready[j, row]:
            _fill_gains(columns, j, row)
        a, b = work[_WEIGHTS + n], work[_WEIGHTS + WIDTH + n]
        c, d = work[_WEIGHTS + 2 * WIDTH + n], work[_WEIGHTS + 3 * WIDTH + n]
        start = min(max(below_threshold - WIDTH, 0), size - _SPAN)
        for turn in range(size):
            at, lower = (j * signals + row) * size + start, splat(0.0)
            for k in (0, WIDTH):
                power = load(no_target, j * size + start + k) + a * load(gain, at + k)
                power += b * load(gain, at + size + k) + c * load(gain, at + 2 * size + k)
                power += d * load(gain, at + 3 * size + k)
                store(work, _SEARCHED + k, power)
                lower += if_less(power, threshold, 1.0, 0.0)
            inside = int(total(lower))
            moved = min(max(start + inside - WIDTH, 0), size - _SPAN)
            if HALF <= inside <= _SPAN - HALF or moved == start or turn == size - 1:
                break
            start = moved
        around = min(max(inside - HALF, 0), WIDTH)
        below_threshold = start + inside
        work[_FIRST_AROUND + n] = start + around
        store(work, _AROUND + n * WIDTH, load(work, _SEARCHED + around))
    work[last_found] = below_threshold

    index = load(work, _FIRST_AROUND) + even_crossings(work, _AROUND, threshold)
    odds = exp(clipped(log_odds_at(mesh.odds, index), -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
    survival = 1 / (1 + odds)
    return survival, odds * survival
