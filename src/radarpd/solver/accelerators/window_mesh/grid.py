"""The grid of clutter powers and thresholds that cases share, and each case's sum over it.

Along each axis the grid has the finest step that any case asks for, and a case takes every node, or
every second, fourth and so on. The clutter's axis is squeezed as in texture/lattice.py. A node's
tails are solved only as exactly as its heaviest weight asks. Powers are in units of the noise.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats, Indices
from radarpd.model.texture import density
from radarpd.solver.accelerators.window_mesh.densities import log_density
from radarpd.solver.cell.law import MOST_SLACK, CellLaw
from radarpd.solver.tails import Tails, both_tails
from radarpd.solver.texture.lattice import squeezed
from radarpd.solver.trapezoid_error import BINS, measured_ripple

PLAN = np.dtype(
    [
        ("log_threshold", np.float64),  # at W = 1
        ("law", np.intp),  # which density of ln W
        ("law_start", np.float64),  # and where it is sampled
        ("law_step", np.float64),
        ("lowest", np.float64),  # the ends of the sum, in ln W
        ("highest", np.float64),
        ("window_step", np.float64),
        ("log_mode", np.float64),  # of the clutter's power
        ("concentration", np.float64),
        ("log_peak", np.float64),
        ("texture_step", np.float64),
        ("left_cut", np.float64),  # the texture's densities at the ends of the sum
        ("right_cut", np.float64),
        ("slack", np.float64),  # the error allowed in one weighted term
    ]
)
"""What one case asks of the grid."""

_TEXTURE, _WINDOW = 0, 1
_FIRST, _STRIDE, _COUNT = range(3)
"""A case's nodes along one axis."""
_MOST_NODES = 400
"""For one case, along either axis."""
_IRRELEVANT_SLACK = 10.0
"""A node with this much slack is not solved: any value would use a tenth of its share."""
_FAR = 2**40


def cell_tails_on(
    cell: CellLaw, signal: float, clutter: Floats, thresholds: Floats, slack: Floats
) -> Tails:
    """By `clutter` and ascending threshold, each to its `slack`; NaN where they fail."""
    powers = np.ones((len(clutter), 3))
    powers[:, 1], powers[:, 2] = clutter, signal
    signed = cell.signed_tails(powers, *_nodes_that_matter(thresholds, slack))
    return _spread(signed, 1 + clutter + signal, thresholds, slack)


@kernel
def _nodes_that_matter(thresholds: Floats, slack: Floats) -> tuple[Indices, Floats, Floats]:
    """The edges of each clutter power's run of them, and their thresholds and slack."""
    edges, count = np.zeros(len(slack) + 1, np.intp), 0
    wanted, allowed = np.empty(slack.size), np.empty(slack.size)
    for j in range(len(slack)):
        for i in range(len(thresholds)):
            if slack[j, i] < _IRRELEVANT_SLACK:
                wanted[count], allowed[count] = thresholds[i], min(slack[j, i], MOST_SLACK)
                count += 1
        edges[j + 1] = count
    return edges, wanted[:count], allowed[:count]


@kernel
def _spread(signed: Floats, means: Floats, thresholds: Floats, slack: Floats) -> Tails:
    """The tails on the whole grid. At a node that does not matter, they are a step at the mean."""
    tails, count = np.empty((2, len(slack), len(thresholds))), 0
    for j in range(len(slack)):
        for i in range(len(thresholds)):
            tail = math.copysign(0.0, thresholds[i] - means[j])
            if slack[j, i] < _IRRELEVANT_SLACK:
                tail = signed[count]
                count += 1
            tails[0, j, i], tails[1, j, i] = both_tails(tail)
    return tails


@kernel
def texture_weights(form: int, plan: Any, knee: float, step: float, out: Floats) -> tuple[int, int]:
    """Fill `out` with the weights at multiples of `step`. Returns the first one, and the count.

    The count is 0 if they do not fit.
    """
    centre = round((plan.log_mode + math.exp(knee - plan.log_mode) / 2) / step)
    count = first = 0
    for way, cut in ((-1, plan.left_cut), (1, plan.right_cut)):
        j = centre + (way > 0)
        while True:
            if count == len(out):
                return 0, 0
            x, stretch = squeezed(j * step, knee)
            weight = density(form, plan.concentration, plan.log_peak, x - plan.log_mode) * stretch
            if not weight >= cut and (x - plan.log_mode) * way > 0:
                break
            out[count] = weight * step
            count += 1
            j += way
        if way < 0:
            first = j + 1
            for n in range(count // 2):
                out[n], out[count - 1 - n] = out[count - 1 - n], out[n]
    return first, count


@kernel
def spans(masses: Floats, edges: Indices, which: Indices, left: Floats, right: Floats) -> Indices:
    """For each case, the samples of its law beyond which lie just the masses `left` and `right`."""
    below, above, out = masses.copy(), masses.copy(), np.empty((2, len(which)), np.intp)
    for law in range(len(edges) - 1):
        for i in range(1, edges[law + 1] - edges[law]):
            below[edges[law] + i] += below[edges[law] + i - 1]
            above[edges[law + 1] - 1 - i] += above[edges[law + 1] - i]
    above *= -1  # so that it ascends
    for n in range(len(which)):
        first, stop = edges[which[n]], edges[which[n] + 1]
        out[0, n] = np.searchsorted(below[first:stop], left[n]) - 1
        out[1, n] = np.searchsorted(above[first:stop], -right[n])
    return out


@subroutine(allocates=False)
def _place_case(
    form: int,
    plan: Any,
    knee: float,
    steps: tuple[float, float],
    logs: Floats,
    nodes: Indices,
    weights: Floats,
) -> None:
    """Fill its `nodes` and `weights` along both axes, unless it would need too many."""
    across = 1 << int(math.log2(plan.texture_step / steps[_TEXTURE]))
    along = 1 << int(math.log2(plan.window_step / steps[_WINDOW]))
    step = along * steps[_WINDOW]
    column, columns = texture_weights(form, plan, knee, across * steps[_TEXTURE], weights[_TEXTURE])
    first = math.floor((plan.log_threshold + plan.lowest) / step + 0.5)
    count = math.floor((plan.log_threshold + plan.highest) / step + 0.5) + 1 - first
    if not columns or count > _MOST_NODES:
        return
    for i in range(count):
        place = ((first + i) * step - plan.log_threshold - plan.law_start) / plan.law_step
        weights[_WINDOW, i] = step * math.exp(log_density(logs, place))
    texture, window = nodes[_TEXTURE], nodes[_WINDOW]
    texture[_FIRST], texture[_STRIDE], texture[_COUNT] = column * across, across, columns
    window[_FIRST], window[_STRIDE], window[_COUNT] = first * along, along, count


@kernel
def lay_out(form: int, plans: np.ndarray, knee: float, logs: Floats, edges: Indices) -> tuple:
    """The grid's clutter powers, thresholds and slack, and each case's nodes and weights on it."""
    steps = math.inf, math.inf
    for plan in plans:
        steps = min(steps[_TEXTURE], plan.texture_step), min(steps[_WINDOW], plan.window_step)
    nodes, weights = np.zeros((len(plans), 2, 3), np.intp), np.empty((len(plans), 2, _MOST_NODES))
    lowest, highest = np.full(2, _FAR), np.full(2, -_FAR)
    for n, plan in enumerate(plans):
        law = logs[edges[plan.law] : edges[plan.law + 1]]
        _place_case(form, plan, knee, steps, law, nodes[n], weights[n])
        for axis in range(2):
            first, stride, count = nodes[n, axis]
            if count:
                lowest[axis] = min(lowest[axis], first)
                highest[axis] = max(highest[axis], first + stride * (count - 1))

    clutter = np.empty(max(highest[_TEXTURE] + 1 - lowest[_TEXTURE], 0))
    thresholds = np.empty(max(highest[_WINDOW] + 1 - lowest[_WINDOW], 0))
    for j in range(len(clutter)):
        clutter[j] = math.exp(squeezed((lowest[_TEXTURE] + j) * steps[_TEXTURE], knee)[0])
    for i in range(len(thresholds)):
        thresholds[i] = math.exp((lowest[_WINDOW] + i) * steps[_WINDOW])

    demand = np.zeros((len(clutter), len(thresholds)))  # one over the slack
    for n, plan in enumerate(plans):
        for axis in range(2):
            nodes[n, axis, _FIRST] -= lowest[axis]
        column, across, columns = nodes[n, _TEXTURE]
        first, along, count = nodes[n, _WINDOW]
        of_window = weights[n, _WINDOW]
        for j in range(columns):
            line, scale = demand[column + j * across], weights[n, _TEXTURE, j] / plan.slack
            for i in range(count):
                at = np.uintp(first + i * along)
                line[at] = max(line[at], scale * of_window[i])
    return clutter, thresholds, 1 / demand, nodes, weights


@kernel
def weighted_sums(tails: Tails, nodes: Indices, weights: Floats) -> Floats:
    """For each case, both tails, then the smaller one's `measured_ripple` along each axis."""
    out, bins = np.full((len(nodes), 4), np.nan), np.empty(BINS)
    partial = np.empty((2, 2, _MOST_NODES))  # by tail and axis: the sums over the other axis
    for n in range(len(nodes)):
        column, across, columns = nodes[n, _TEXTURE]
        first, along, count = nodes[n, _WINDOW]
        if not count:
            continue
        of_window = weights[n, _WINDOW]
        survival_at, cdf_at = partial[0, _WINDOW], partial[1, _WINDOW]
        survival_at[:count] = cdf_at[:count] = out[n, 0] = out[n, 1] = 0.0
        for j in range(columns):
            survivals, cdfs = tails[0, column + j * across], tails[1, column + j * across]
            weight, survival, cdf = weights[n, _TEXTURE, j], 0.0, 0.0
            for i in range(count):
                at = np.uintp(first + i * along)
                survival += of_window[i] * survivals[at]
                cdf += of_window[i] * cdfs[at]
                survival_at[i] += weight * survivals[at]
                cdf_at[i] += weight * cdfs[at]
            partial[0, _TEXTURE, j], partial[1, _TEXTURE, j] = survival, cdf
            out[n, 0] += weight * survival
            out[n, 1] += weight * cdf
        smaller = int(out[n, 1] < out[n, 0])
        for axis in range(2):
            bins[:] = 0.0
            for i in range(nodes[n, axis, _COUNT]):
                bins[i % BINS] += partial[smaller, axis, i] * weights[n, axis, i]
            out[n, 2 + axis] = measured_ripple(bins)
    return out
