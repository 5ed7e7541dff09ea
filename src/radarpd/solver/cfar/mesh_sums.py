"""Kernels of the mesh: each row's weights along the two axes, and its sums."""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.model.texture import profile
from radarpd.solver.cfar.densities import log_density
from radarpd.solver.cfar.integrals import Indices

SHIFT, LOW, HIGH, LEVEL_STEP, MODE, CONCENTRATION, LOG_PEAK, TEXTURE_STEP = range(8)
LEFT_CUT, RIGHT_CUT, SLACK, LAW, START, STEP = range(8, 14)
"""A row's columns. The log of its level is SHIFT + ln W, with ln W from LOW to HIGH. MODE is the
log of the clutter power at the texture's mode, and the cuts are the texture weights that end it.
LAW numbers the density of ln W, which has that START and STEP."""
MOST_NODES = 400
"""For one row, along either axis."""

_BINS = 5
_TURNS = np.exp(4j * np.pi * np.arange(_BINS) / _BINS)


@subroutine(forceinline=True)
def _texture_weight(form: int, row: Floats, knee: float, y: float) -> tuple[float, float]:
    """The density in y, and ln(clutter) = y - exp(knee - y), which squeezes the left tail."""
    squeeze = math.exp(knee - y)
    fall = row[CONCENTRATION] * profile(form, y - squeeze - row[MODE])
    return math.exp(row[LOG_PEAK] - fall) * (1 + squeeze), y - squeeze


@kernel
def texture_weights(form: int, row: Floats, knee: float, step: float, out: Floats) -> tuple:
    """Fill `out` with the weights at multiples of `step`. Returns the first one, and the count.

    The count is 0 if they do not fit.
    """
    centre = round((row[MODE] + math.exp(knee - row[MODE]) / 2) / step)
    count = first = 0
    for way, cut in ((-1, row[LEFT_CUT]), (1, row[RIGHT_CUT])):
        j = centre + (way > 0)
        while True:
            if count == len(out):
                return 0, 0
            weight, x = _texture_weight(form, row, knee, j * step)
            if not weight >= cut and (x - row[MODE]) * way > 0:
                break
            out[count], count, j = weight * step, count + 1, j + way
        if way < 0:
            first = j + 1
            for n in range(count // 2):
                out[n], out[count - 1 - n] = out[count - 1 - n], out[n]
    return first, count


@kernel
def spans(masses: Floats, edges: Indices, which: Indices, left: Floats, right: Floats) -> Indices:
    """For each row, the samples of its law beyond which lie just the masses `left` and `right`."""
    below, above, out = masses.copy(), masses.copy(), np.empty((2, len(which)), np.intp)
    for law in range(len(edges) - 1):
        for i in range(1, edges[law + 1] - edges[law]):
            below[edges[law] + i] += below[edges[law] + i - 1]
            above[edges[law + 1] - 1 - i] += above[edges[law + 1] - i]
    above *= -1
    for n in range(len(which)):
        first, stop = edges[which[n]], edges[which[n] + 1]
        out[0, n] = np.searchsorted(below[first:stop], left[n]) - 1
        out[1, n] = np.searchsorted(above[first:stop], -right[n])
    return out


@kernel
def lay_out(form: int, rows: Floats, knee: float, logs: Floats, edges: Indices) -> tuple:
    """The mesh's clutter powers, levels and slack, and each row's nodes and weights on it.

    Along each axis a row has a first node, a stride and a count; none, if it would need too many.
    """
    steps = rows[:, TEXTURE_STEP].min(), rows[:, LEVEL_STEP].min()
    nodes, weights = np.zeros((len(rows), 2, 3), np.intp), np.empty((len(rows), 2, MOST_NODES))
    lowest, highest = np.full(2, 2**40), np.full(2, -(2**40))
    for n in range(len(rows)):
        row = rows[n]
        across = 1 << int(math.log2(row[TEXTURE_STEP] / steps[0]))
        along = 1 << int(math.log2(row[LEVEL_STEP] / steps[1]))
        column, columns = texture_weights(form, row, knee, across * steps[0], weights[n, 0])
        step, law = along * steps[1], logs[edges[int(row[LAW])] : edges[int(row[LAW]) + 1]]
        first = math.floor((row[SHIFT] + row[LOW]) / step + 0.5)
        count = math.floor((row[SHIFT] + row[HIGH]) / step + 0.5) + 1 - first
        if not columns or count > MOST_NODES:
            continue
        for i in range(count):
            place = ((first + i) * step - row[SHIFT] - row[START]) / row[STEP]
            weights[n, 1, i] = step * math.exp(log_density(law, place))
        nodes[n, 0, 0], nodes[n, 0, 1], nodes[n, 0, 2] = column * across, across, columns
        nodes[n, 1, 0], nodes[n, 1, 1], nodes[n, 1, 2] = first * along, along, count
        for k in range(2):
            lowest[k] = min(lowest[k], nodes[n, k, 0])
            highest[k] = max(highest[k], nodes[n, k, 0] + nodes[n, k, 1] * (nodes[n, k, 2] - 1))

    clutter = np.empty(max(highest[0] + 1 - lowest[0], 0))
    levels = np.empty(max(highest[1] + 1 - lowest[1], 0))
    for j in range(len(clutter)):
        y = (lowest[0] + j) * steps[0]
        clutter[j] = math.exp(y - math.exp(knee - y))
    for i in range(len(levels)):
        levels[i] = math.exp((lowest[1] + i) * steps[1])
    demand = np.zeros((len(clutter), len(levels)))
    for n in range(len(rows)):
        nodes[n, 0, 0] -= lowest[0]
        nodes[n, 1, 0] -= lowest[1]
        first, along, own = nodes[n, 1, 0], nodes[n, 1, 1], weights[n, 1]
        for j in range(nodes[n, 0, 2]):
            line = demand[nodes[n, 0, 0] + j * nodes[n, 0, 1]]
            scale = weights[n, 0, j] / rows[n, SLACK]
            for i in range(nodes[n, 1, 2]):
                at = np.uintp(first + i * along)
                line[at] = max(line[at], scale * own[i])
    return clutter, levels, 1 / demand, nodes, weights


@kernel
def mesh_sums(tails: Floats, nodes: Indices, weights: Floats) -> Floats:
    """For each row, both tails, then the smaller one's ripple along each axis.

    A ripple is the modulus of the terms' spectrum at 0.8 of the Nyquist frequency.
    """
    out, terms = np.full((len(nodes), 4), np.nan), np.empty((2, 2, MOST_NODES))
    for n in range(len(nodes)):
        first, along, count = nodes[n, 1, 0], nodes[n, 1, 1], nodes[n, 1, 2]
        if not count:
            continue
        own, by_above, by_below = weights[n, 1], terms[0, 1], terms[1, 1]
        by_above[:count] = by_below[:count] = out[n, 0] = out[n, 1] = 0.0
        for j in range(nodes[n, 0, 2]):
            column, weight = nodes[n, 0, 0] + j * nodes[n, 0, 1], weights[n, 0, j]
            survival, cdf, above, below = tails[0, column], tails[1, column], 0.0, 0.0
            for i in range(count):
                at = np.uintp(first + i * along)
                above, below = above + own[i] * survival[at], below + own[i] * cdf[at]
                by_above[i] += weight * survival[at]
                by_below[i] += weight * cdf[at]
            terms[0, 0, j], terms[1, 0, j] = above, below
            out[n, 0] += weight * above
            out[n, 1] += weight * below
        side = int(out[n, 1] < out[n, 0])
        for axis in range(2):
            ripple = 0j
            for i in range(nodes[n, axis, 2]):
                ripple += terms[side, axis, i] * weights[n, axis, i] * _TURNS[i % _BINS]
            out[n, 2 + axis] = abs(ripple)
    return out
