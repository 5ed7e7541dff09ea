"""The average of a cell's tails over the texture, by a trapezoid rule that checks its own error.

    P(Z > v) ≈ h Σⱼ f(xⱼ) x'(tⱼ) P(Z > v | xⱼ),    tⱼ = j h,

where x is the log of the clutter's power on a `Lattice`, and f is its density. The rule first walks
right and left from the texture's mode until the weights are negligible. It then halves h, over the
nodes that mattered, until `trapezoid_error` passes for the smaller tail. A request that never
passes is NaN. See docs/numerics.md, "The average over the texture".
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats, Indices
from radarpd.model.texture import density
from radarpd.solver.cell.contour import new_nodes
from radarpd.solver.cell.law import MOST_SLACK, PADE, cell_tails
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.tails import Accuracy, allowed_errors, both_tails
from radarpd.solver.texture.lattice import Lattice, choose_lattice, node_at
from radarpd.solver.trapezoid_error import BINS, LEAST_SHARPNESS, aliasing_error, measured_ripple

_SURVIVAL, _CDF = 0, 1
_MOST_HALVINGS = 12
_NEGLIGIBLE_SHARE, _NODE_SHARE = 0.01, 0.05
"""Of the error allowed: a term that may be left out, and the error of one node of the first step.
They are margins, which benchmarks/sweep.py and tests/data/detection.csv show to be enough."""
_WIDEST_STEP = math.sqrt(2)
"""In widths of the texture. A wider step could miss it, and its ripple would prove nothing."""
_MOST_SEAS_SOUGHT = 128
_FAR = 2**40

_PROGRESS = np.dtype(
    [
        ("mode", np.float64),  # the x of the texture's mode
        ("budget", np.float64),  # the error allowed, as far as the sum so far shows
        ("sums", np.float64, 2),  # of the terms of each tail
        ("bins", np.float64, (2, BINS)),  # the same, by the node's number modulo BINS
        ("first", np.int64, 2),  # for each tail, the nodes that matter lie between these
        ("last", np.int64, 2),
        ("weight", np.float64),  # at the node being solved
        ("envelope", np.float64),  # the most that the weight is near that node
        ("last_tails", np.float64, 2),  # at the node before, in a walk
        ("smaller", np.int64),  # which tail
        ("is_open", np.int64),
        ("sea", np.int64),  # a request with the same texture, which keeps the density for both
        ("density", np.float64),
        ("density_at", np.float64),
    ]
)


class _Rule(NamedTuple):
    """What is the same at every node."""

    pulses: float
    method: int
    form: int
    lattice: Lattice
    accuracy: Accuracy


class _Work(NamedTuple):
    """Room for one node: the requests that need it, and the arguments of `cell_tails`."""

    members: Indices
    thresholds: Floats
    slack: Floats
    signed: Floats


@subroutine(forceinline=True)
def _allowed(accuracy: Accuracy, survival: float, cdf: float, base: float) -> float:
    of_survival, of_cdf = allowed_errors(accuracy, survival, cdf, base)
    return min(of_survival, of_cdf)


@subroutine(allocates=False)
def _start(rule: _Rule, group: np.ndarray, progress: np.ndarray, seas: Indices) -> None:
    """`seas` is room for the first request of each texture."""
    count = 0
    for i in range(len(group)):
        case, state = group[i], progress[i]
        state.mode = math.log(case.mode / rule.lattice.reference)
        state.budget = _allowed(rule.accuracy, 0.0, 0.0, 0.0)
        state.first[0] = state.first[1] = _FAR
        state.last[0] = state.last[1] = -_FAR
        state.density_at, state.sea = math.nan, i
        for n in range(count):
            other = group[seas[n]]
            if other.mode == case.mode and other.concentration == case.concentration:
                state.sea = seas[n]
                break
        if state.sea == i and count < _MOST_SEAS_SOUGHT:
            seas[count] = i
            count += 1


@subroutine(allocates=False)
def _begin_walk(rule: _Rule, group: np.ndarray, progress: np.ndarray, way: int) -> int:
    """To the right (`way` 1) or the left (-1). Returns a node a little before the first mode."""
    lattice, lowest, highest = rule.lattice, 0.0, 0.0
    for i in range(len(group)):
        progress[i].is_open, progress[i].weight = True, math.exp(group[i].log_peak)
        lowest, highest = min(lowest, progress[i].mode), max(highest, progress[i].mode)
    edge = lowest if way > 0 else highest + math.exp(lattice.knee - highest)
    return int((edge - lattice.start - way * lattice.pause) / lattice.step) - 2 * way


@subroutine(forceinline=True, allocates=False)
def _members(progress: np.ndarray, work: _Work, j: int, x: float, way: int) -> int:
    """List and count the requests that need node j, at x, in a walk or (`way` 0) a halving."""
    count = 0
    for i in range(len(progress)):
        state = progress[i]
        if way:
            needs_it = (x >= state.mode) == (way > 0)
        else:
            needs_it = state.first[state.smaller] < j < state.last[state.smaller]
        if state.is_open and needs_it:
            work.members[count] = i
            count += 1
    return count


@subroutine(forceinline=True, allocates=False)
def _weigh(
    rule: _Rule,
    group: np.ndarray,
    progress: np.ndarray,
    work: _Work,
    count: int,
    node: tuple[float, float, float],
    way: int,
) -> tuple[float, float, float]:
    """Give each member its weight at the node, and its slack. Returns the cell's powers there."""
    x, stretch, _ = node
    for n in range(count):
        case, state = group[work.members[n]], progress[work.members[n]]
        sea = progress[state.sea]
        if sea.density_at != x:
            sea.density = density(rule.form, case.concentration, case.log_peak, x - state.mode)
            sea.density_at = x
        weight = sea.density * stretch
        # Between a walk's coarse nodes, a steep weight and a steep tail can hide a peak.
        state.envelope = max(weight, state.weight) if way else weight
        state.weight = weight
        slack = _NODE_SHARE * state.budget / (state.envelope * rule.lattice.step)
        work.thresholds[n], work.slack[n] = case.threshold, min(slack, MOST_SLACK)
    return group[0].noise, rule.lattice.reference * math.exp(x), group[0].signal


@subroutine(forceinline=True, allocates=False)
def _add_terms(progress: np.ndarray, work: _Work, count: int, j: int, slowing: float) -> None:
    phase = j % BINS
    for n in range(count):
        state, tails = progress[work.members[n]], both_tails(work.signed[n])
        for k in range(2):
            term = state.weight * slowing * tails[k]
            state.bins[k, phase] += term
            state.sums[k] += term


@subroutine(forceinline=True, allocates=False)
def _note_step(
    rule: _Rule, group: np.ndarray, progress: np.ndarray, work: _Work, count: int, j: int
) -> int:
    """In a walk, note for which members node j matters. Returns how many end their walk there."""
    step, ended = rule.lattice.step, 0
    for n in range(count):
        state, tails = progress[work.members[n]], both_tails(work.signed[n])
        # Halved, because the coarse rule can overestimate.
        survival, cdf = 0.5 * step * state.sums[_SURVIVAL], 0.5 * step * state.sums[_CDF]
        state.budget = _allowed(rule.accuracy, survival, cdf, group[work.members[n]].base)
        negligible = _NEGLIGIBLE_SHARE * state.budget
        for k in range(2):
            if state.envelope * max(tails[k], state.last_tails[k]) * step > negligible:
                state.first[k] = min(state.first[k], j - 1)
                state.last[k] = max(state.last[k], j + 1)
            state.last_tails[k] = tails[k]
        if not state.weight * step >= negligible:
            state.is_open = False
            ended += 1
    return ended


@subroutine(allocates=False)
def _begin_halving(progress: np.ndarray) -> tuple[int, int]:
    """Renumber each open request's nodes for half the step. Returns the range of all of them."""
    first, last = _FAR, -_FAR
    for state in progress:
        if state.is_open:
            # Node j becomes node 2j, and so moves to another bin.
            k, bins = state.smaller, state.bins[state.smaller]
            bins[1], bins[2], bins[3], bins[4] = bins[3], bins[1], bins[4], bins[2]
            state.first[k] *= 2
            state.last[k] *= 2
            first, last = min(first, state.first[k]), max(last, state.last[k])
    return first, last


@subroutine(allocates=False)
def _accept(rule: _Rule, group: np.ndarray, progress: np.ndarray, step: float, out: Floats) -> int:
    """Put the sums whose error passes in `out`, as signed tails. Returns how many are left."""
    remaining = 0
    for i in range(len(group)):
        case, state = group[i], progress[i]
        if not state.is_open:
            continue
        tail = step * state.sums[state.smaller]
        signed = tail if state.smaller == _SURVIVAL else -tail
        survival, cdf = both_tails(signed)
        # A tail of exp(-d) adds a curvature of up to 2d to those of the cell and the texture.
        sharpness = rule.pulses + case.concentration + LEAST_SHARPNESS
        sharpness -= 2 * math.log(tail + 1e-300)
        ripple = step * measured_ripple(state.bins[state.smaller])
        # The Padé method's own small jumps spread over all frequencies.
        error = 2 * ripple if rule.method == PADE else aliasing_error(ripple, step, sharpness)
        resolved = step * math.sqrt(case.concentration) < _WIDEST_STEP
        passes = resolved and error <= _allowed(rule.accuracy, survival, cdf, case.base)
        if passes or math.isnan(tail):
            out[i], state.is_open = signed, False
        else:
            state.budget = _allowed(rule.accuracy, 0.5 * survival, 0.5 * cdf, case.base)
            remaining += 1
    return remaining


@kernel
def average_groups(
    speckle: Speckle,
    method: int,
    form: int,
    has_long_tail: bool,
    requests: np.ndarray,
    edges: Indices,
    accuracy: Accuracy,
) -> Floats:
    """Signed tails, or NaN. The `requests` between two `edges` ascend, and share a lattice."""
    size = len(requests)
    out, nodes = np.full(size, math.nan), new_nodes()
    work = _Work(np.empty(size, np.intp), np.empty(size), np.empty(size), np.empty(size))
    _, thresholds, slack, signed = work
    # Only this function calls `cell_tails`, since numba compiles that again for each caller.
    for g in range(len(edges) - 1):
        rows = slice(edges[g], edges[g + 1])
        group, progress = requests[rows], np.zeros(edges[g + 1] - edges[g], _PROGRESS)
        lattice = choose_lattice(speckle, method, form, has_long_tail, group)
        rule, step = _Rule(speckle.pulses, method, form, lattice, accuracy), lattice.step
        _start(rule, group, progress, work.members)

        for way in range(1, -2, -2):
            j, walking = _begin_walk(rule, group, progress, way), len(group)
            while walking > 0:
                node = node_at(lattice, j * step)
                count = _members(progress, work, j, node[0], way)
                if count > 0:
                    powers = _weigh(rule, group, progress, work, count, node, way)
                    cell_tails(speckle, method, powers, count, thresholds, slack, nodes, signed)
                    _add_terms(progress, work, count, j, node[2])
                    walking -= _note_step(rule, group, progress, work, count, j)
                j += way

        for state in progress:
            state.is_open = True
            state.smaller = _SURVIVAL if state.sums[_SURVIVAL] < state.sums[_CDF] else _CDF
        halvings = 0
        while _accept(rule, group, progress, step, out[rows]) > 0 and halvings < _MOST_HALVINGS:
            first, last = _begin_halving(progress)
            step /= 2
            halvings += 1
            for j in range(first + 1, last, 2):
                node = node_at(lattice, j * step)
                count = _members(progress, work, j, node[0], 0)
                if count > 0:
                    powers = _weigh(rule, group, progress, work, count, node, 0)
                    cell_tails(speckle, method, powers, count, thresholds, slack, nodes, signed)
                    _add_terms(progress, work, count, j, node[2])
    return out
