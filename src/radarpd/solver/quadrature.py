"""The average over the texture, by a trapezoid rule in ln u that checks its own error.

Requests with the same noise and target power share one lattice of clutter powers, and so share
contours, whatever their thresholds, mean clutter powers and shapes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.model.texture import profile
from radarpd.solver.conditional import PADE, SDP, conditional_tails
from radarpd.solver.contour import new_nodes
from radarpd.solver.mgf import speckle_variance
from radarpd.solver.speckle import Speckle

NOISE, SIGNAL, LEVEL, CLUTTER, CONCENTRATION, LOG_PEAK, BASE, SLACK = range(8)
"""Columns of the requests. CLUTTER is the power at the texture's mode; a CONCENTRATION of inf
means no texture; the survival function is wanted relative to its excess over BASE. With no texture,
an absolute error of SLACK will do too."""

_SURVIVAL, _CDF = 0, 1
# Summing the terms by node number modulo 5 gives their spectrum at 0.8 of the Nyquist
# frequency. Its modulus measures the error, and unlike a difference cannot vanish by chance.
_BINS = 5
_COS = np.cos(4 * np.pi * np.arange(_BINS) / _BINS)
_SIN = np.sin(4 * np.pi * np.arange(_BINS) / _BINS)
_MAX_HALVINGS = 12


class Accuracy(NamedTuple):
    """The error allowed: `relative` times the smaller tail, or its floor if that is larger."""

    relative: float
    survival_floor: float
    cdf_floor: float


class _Lattice(NamedTuple):
    """ln(clutter / reference) = y - exp(knee - y), with y = start + t - pause·tanh(t / pause).

    The exponential squeezes a long left tail. The pause makes the map stand still at t = 0,
    which smooths the jump that the saddle-point approximations have at the mean.
    """

    reference: float
    knee: float
    start: float
    pause: float
    step: float


@subroutine
def _node(lattice: _Lattice, t: float) -> tuple[float, float, float]:
    """ln(clutter / reference), and the two factors of its derivative: squeeze and pause."""
    slowing = math.tanh(t / lattice.pause) if lattice.pause else 1.0
    y = lattice.start + t - lattice.pause * slowing
    squeeze = math.exp(lattice.knee - y)
    return y - squeeze, 1 + squeeze, slowing * slowing


@subroutine
def _choose_lattice(
    speckle: Speckle, method: int, form: int, squeezed: bool, group: Floats
) -> _Lattice:
    noise, signal, reference = group[0, NOISE], group[0, SIGNAL], group[0, CLUTTER]
    spread = math.sqrt(speckle_variance(speckle, noise, 0.0, signal))
    sharpest, onset = 0.0, math.inf
    for i in range(len(group)):
        # Below `onset`, clutter changes neither the mean nor the variance enough to matter.
        scale = max(spread, abs(group[i, LEVEL] - noise - signal) / 8)
        onset = min(onset, 0.3 * scale, 0.3 * group[i, LEVEL], 0.15 * group[i, CLUTTER])
        if signal > 0:
            onset = min(onset, 0.15 * scale * (scale / signal) / speckle.inverse_looks[2])
        sharpest = max(sharpest, group[i, CONCENTRATION])
    knee = math.log(max(onset / reference, 1e-300)) if squeezed and sharpest < 200 else -math.inf

    step = 1.1 / math.sqrt(speckle.pulses + sharpest + 10)
    while 2 * step < min(0.7, 3 / math.sqrt(sharpest)):
        step *= 2

    crossing = (group[0, LEVEL] - noise - signal) / reference
    if method in (SDP, PADE) or crossing <= 0:
        return _Lattice(reference, knee, 0.0, 0.0, step)
    x = math.log(crossing)
    if sharpest * profile(form, x) > 750:
        return _Lattice(reference, knee, 0.0, 0.0, step)
    y = x if x > knee - 1 else knee - math.log(knee - x)
    for _ in range(12):
        y -= (y - math.exp(knee - y) - x) / (1 + math.exp(knee - y))
    return _Lattice(reference, knee, y, 2 * step, step)


@subroutine(forceinline=True)
def _allowed(accuracy: Accuracy, survival: float, cdf: float, base: float) -> float:
    excess = max(survival - base, accuracy.survival_floor, 1e-290)
    return accuracy.relative * min(excess, max(cdf, accuracy.cdf_floor))


@subroutine(allocates=False)
def _error(bins: Floats, step: float, sharpness: float, method: int) -> float:
    """The error of a sum whose features are no narrower than 1 / √sharpness."""
    cosine = sine = 0.0
    for k in range(_BINS):
        cosine += bins[k] * _COS[k]
        sine += bins[k] * _SIN[k]
    # How far the spectrum must fall from the measured frequency to the one that aliases.
    fall = max(math.exp(-16.6 / (sharpness * step * step)), math.exp(-5 / step), 1e-3)
    return 2 * step * math.hypot(cosine, sine) * (1.0 if method == PADE else fall)


@subroutine
def _first_of_sea(group: Floats) -> NDArray[np.int64]:
    """For each request, an early one with the same texture weights; itself, if seas are many."""
    firsts, seen, count = np.empty(len(group), np.int64), np.empty(128, np.int64), 0
    for i in range(len(group)):
        firsts[i] = i
        for n in range(count):
            other = seen[n]
            if (
                group[other, CLUTTER] == group[i, CLUTTER]
                and group[other, CONCENTRATION] == group[i, CONCENTRATION]
            ):
                firsts[i] = other
                break
        if firsts[i] == i and count < len(seen):
            seen[count], count = i, count + 1
    return firsts


@subroutine
def _average(
    speckle: Speckle,
    method: int,
    form: int,
    lattice: _Lattice,
    group: Floats,
    accuracy: Accuracy,
    nodes: Floats,
    out: Floats,
) -> None:
    """Signed tails for one group, in ascending order of level; NaN where they fail.

    The first two sweeps walk right and left from each texture's mode until its weight is
    negligible. Each later sweep halves the step, over the nodes that mattered.
    """
    size, step = len(group), lattice.step
    levels, slack, tails = np.empty(size), np.empty(size), np.empty(size)
    weights, envelopes, modes = np.empty(size), np.empty(size), np.empty(size)
    budget, last_weight, last_value = np.empty(size), np.zeros(size), np.zeros((size, 2))
    bins, sums = np.zeros((size, 2, _BINS)), np.zeros((size, 2))
    members, side = np.empty(size, np.int64), np.zeros(size, np.int64)
    first, last = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64)
    is_open = np.empty(size, np.bool_)
    sea, density, density_at = _first_of_sea(group), np.empty(size), np.empty(size)
    lowest = highest = 0.0
    for i in range(size):
        modes[i] = math.log(group[i, CLUTTER] / lattice.reference)
        lowest, highest = min(lowest, modes[i]), max(highest, modes[i])
        budget[i] = _allowed(accuracy, 0.0, 0.0, 0.0)
        first[i, 0] = first[i, 1] = 2**40
        last[i, 0] = last[i, 1] = -(2**40)
        out[i] = density_at[i] = math.nan

    for sweep in range(2 + _MAX_HALVINGS):
        walking, remaining, end = sweep < 2, size, 0
        if walking:
            stride = 1 - 2 * sweep
            edge = highest + math.exp(lattice.knee - highest) if sweep else lowest
            j = int((edge - lattice.start - stride * lattice.pause) / step) - 2 * stride
            for i in range(size):
                is_open[i], last_weight[i] = True, math.exp(group[i, LOG_PEAK])
        else:
            stride, step, j, end = 2, step / 2, 2**60, -(2**60)
            for i in range(size):
                if is_open[i]:
                    k, old = side[i], bins[i, side[i]]
                    old[1], old[2], old[3], old[4] = old[3], old[1], old[4], old[2]
                    first[i, k], last[i, k] = 2 * first[i, k], 2 * last[i, k]
                    j, end = min(j, first[i, k] + 1), max(end, last[i, k])

        while remaining if walking else j < end:
            x, squeeze, slowing = _node(lattice, j * step)
            count, phase = 0, j % _BINS
            for i in range(size):
                if not is_open[i]:
                    continue
                if walking and (x >= modes[i]) == (sweep == 1):
                    continue
                if not walking and not first[i, side[i]] < j < last[i, side[i]]:
                    continue
                if density_at[sea[i]] != x:
                    fall = group[i, CONCENTRATION] * profile(form, x - modes[i])
                    density[sea[i]], density_at[sea[i]] = math.exp(group[i, LOG_PEAK] - fall), x
                weight = density[sea[i]] * squeeze
                # Between coarse nodes, a steep weight and a steep tail can hide a peak.
                envelope = max(weight, last_weight[i]) if walking else weight
                members[count], levels[count] = i, group[i, LEVEL]
                weights[count], envelopes[count] = weight, envelope
                slack[count] = min(0.05 * budget[i] / (envelope * lattice.step), 0.01)
                count += 1
            if count:
                powers = group[0, NOISE], lattice.reference * math.exp(x), group[0, SIGNAL]
                conditional_tails(speckle, method, powers, count, levels, slack, nodes, tails)

            for n in range(count):
                i, tail = members[n], tails[n]
                if math.isnan(tail):
                    return
                values = (tail, 1 - tail) if math.copysign(1.0, tail) > 0 else (1 + tail, -tail)
                for k in range(2):
                    bins[i, k, phase] += weights[n] * slowing * values[k]
                    sums[i, k] += weights[n] * slowing * values[k]
                if not walking:
                    continue
                # Halved, because the coarse rule can overestimate.
                survival, cdf = 0.5 * step * sums[i, _SURVIVAL], 0.5 * step * sums[i, _CDF]
                budget[i] = _allowed(accuracy, survival, cdf, group[i, BASE])
                for k in range(2):
                    if envelopes[n] * max(values[k], last_value[i, k]) * step > 0.01 * budget[i]:
                        first[i, k], last[i, k] = min(first[i, k], j - 1), max(last[i, k], j + 1)
                    last_value[i, k] = values[k]
                last_weight[i] = weights[n]
                if weights[n] * step < 0.01 * budget[i]:
                    is_open[i] = False
                    remaining -= 1
            j += stride

        remaining = 0
        for i in range(size if sweep else 0):
            if sweep == 1:
                is_open[i] = True
                side[i] = _SURVIVAL if sums[i, _SURVIVAL] < sums[i, _CDF] else _CDF
            if not is_open[i]:
                continue
            tail = step * sums[i, side[i]]
            survival, cdf = (tail, 1 - tail) if side[i] == _SURVIVAL else (1 - tail, tail)
            allowed = _allowed(accuracy, survival, cdf, group[i, BASE])
            sharpness = speckle.pulses + group[i, CONCENTRATION] + 4 - 2 * math.log(tail + 1e-300)
            resolved = step * step * group[i, CONCENTRATION] < 2
            if resolved and _error(bins[i, side[i]], step, sharpness, method) <= allowed:
                out[i], is_open[i] = tail if side[i] == _SURVIVAL else -tail, False
            else:
                budget[i] = _allowed(accuracy, 0.5 * survival, 0.5 * cdf, group[i, BASE])
                remaining += 1
        if sweep and not remaining:
            return


@kernel
def solve_groups(
    speckle: Speckle,
    method: int,
    form: int,
    squeezed: bool,
    requests: Floats,
    edges: NDArray[np.int64],
    accuracy: Accuracy,
) -> Floats:
    """Signed tails for `requests`, whose rows between successive `edges` share a lattice."""
    out, nodes = np.empty(len(requests)), new_nodes()
    for g in range(len(edges) - 1):
        group, tails = requests[edges[g] : edges[g + 1]], out[edges[g] : edges[g + 1]]
        if group[0, CONCENTRATION] < math.inf:
            lattice = _choose_lattice(speckle, method, form, squeezed, group)
            _average(speckle, method, form, lattice, group, accuracy, nodes, tails)
            continue
        powers = group[0, NOISE], group[0, CLUTTER], group[0, SIGNAL]
        levels, slack = np.empty(len(group)), np.empty(len(group))
        for i in range(len(group)):
            levels[i] = group[i, LEVEL]
            upper = levels[i] > powers[0] + powers[1] + powers[2]
            floor = accuracy.survival_floor if upper else accuracy.cdf_floor
            slack[i] = max(0.01 * accuracy.relative * floor, group[i, SLACK])
        conditional_tails(speckle, method, powers, len(group), levels, slack, nodes, tails)
    return out
