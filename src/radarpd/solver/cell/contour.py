"""Exact tails by the trapezoid rule on a hyperbola through the saddle point s₀. This is `sdp`.

    tail = ±(1/π) Im ∫₀^∞ M(s) exp(sv) / s · s'(t) dt,
    s(t) = s₀ + size · (sin α (1 - cosh t) + i cos α sinh t),    α = π/8.

It has the value of Zuk's integral along the steepest-descent path, equation (66), but needs no root
at each node. Between the vertical and 45° to its left, each factor of the integrand stays below its
value at the saddle, whatever the spectrum. The hyperbola's arms bisect that sector, so the
integrand is analytic and bounded in a strip of half-width α in t, and the error falls as
exp(-2πα / step).

The error is taken as the larger of that bound and of the square of the change on doubling the step.
One contour serves each higher threshold for which it still passes.
See docs/numerics.md, "The law of a cell". Powers are scaled to a mean of 1.
"""

import math

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import (
    WIDTH,
    all_less,
    combine,
    if_less,
    imag,
    lane,
    load,
    ramp,
    real,
    splat,
    store,
    total,
)
from radarpd.model.arrays import Floats
from radarpd.solver.cell.mgf import Mgf, log_mgf
from radarpd.solver.cell.saddle import FOUND, NEGLIGIBLE, Tilt, find_saddle
from radarpd.solver.lane_math import exp, log, sin

_ANGLE = math.pi / 8
_DECAY = 2 * math.pi * _ANGLE
_SIZE = 2.2
"""The hyperbola's scale in saddle widths: about where its strip meets the nearest possible pole.
That is 0.7 widths away, and the strip reaches (sin 2α - sin α) sizes."""
_STRIP_GROWTH = 5.0
"""Allowance for the integrand's rise towards the strip's edge. If it is too small, the change on
doubling the step shows it."""
_RELATIVE = 1e-11
"""The error that is always enough. The rounding of ln M(s) at thousands of pulses is near it."""
_ROUNDING = 2e-16
"""Of a term, for each unit of its exponent."""
_MOST_ERROR = 1e-3
"""Whatever the slack, a larger error estimate is not trusted."""
_CUTOFF_SHARE = 0.3
"""A margin. The contour ends at a term with this share of the error aimed at. Terms fall doubly
exponentially, so what is left out is smaller, but that is not checked."""

# These set only the cost, since every value is checked. They were found with benchmarks/solver.py.
_NEAR_SADDLE = 0.25
"""In saddle widths. The contour need not pass through the saddle exactly."""
_AIM_FOR_ONE, _AIM_FOR_MANY, _LOOSEST_AIM = 0.3, 0.1, 1e-4
"""The step aims at this share of the error allowed. A finer one serves more thresholds."""
_MOST_HALVINGS = 6

_LOG_ROUNDING = -37.0
"""A term this far below the first is lost in its rounding."""
_OFFSET_REAL, _OFFSET_IMAG, _LOG_MODULUS, _PHASE, _BLOCK = (k * WIDTH for k in range(5))
"""A block holds eight nodes: s - s₀, and the log of the term less (s - s₀) v."""
_MOST_BLOCKS = 512
_ALTERNATE = np.array([1.0, -1.0] * (WIDTH // 2))


@subroutine
def new_nodes() -> Floats:
    """Room for one contour."""
    return np.empty(_MOST_BLOCKS * _BLOCK)


@subroutine(allocates=False)
def _lay_contour(
    mgf: Mgf, tilt: Tilt, v: float, size: float, step: float, cutoff: float, nodes: Floats
) -> int:
    """Fill `nodes` until the terms at `v` fall by `cutoff`. Returns the blocks, or 0 on failure."""
    left, up = size * math.sin(_ANGLE), size * math.cos(_ANGLE)
    log_cutoff = math.log(cutoff * up / abs(tilt.s) * step / math.pi)
    for block in range(_MOST_BLOCKS):
        index = ramp() + block * WIDTH
        grow = exp(index * step)
        cosh, sinh = 0.5 * (grow + 1 / grow), 0.5 * (grow - 1 / grow)
        offset = combine(left * (1 - cosh), up * sinh)
        s = tilt.s + offset
        weight = if_less(index, 0.5, 0.5, 1.0) * math.copysign(step / math.pi, tilt.s)
        term = log_mgf(mgf, s) - tilt.log_mgf + log(weight * combine(-left * sinh, up * cosh) / s)
        start = block * _BLOCK
        store(nodes, start + _OFFSET_REAL, real(offset))
        store(nodes, start + _OFFSET_IMAG, imag(offset))
        store(nodes, start + _LOG_MODULUS, real(term))
        store(nodes, start + _PHASE, imag(term))
        if lane(real(term) + real(offset) * v, WIDTH - 1) < log_cutoff:
            return block + 1
    return 0


@subroutine(allocates=False)
def _sum(nodes: Floats, blocks: int, v: float) -> tuple[float, float, float]:
    """The integral over M(s₀) exp(s₀v), its change on doubling the step, and its terms' moduli."""
    terms = moduli = splat(0.0)
    for block in range(blocks):
        start = block * _BLOCK
        log_modulus = load(nodes, start + _LOG_MODULUS) + load(nodes, start + _OFFSET_REAL) * v
        if block and all_less(log_modulus, nodes[_LOG_MODULUS] + _LOG_ROUNDING):
            break
        modulus = exp(log_modulus)
        terms += modulus * sin(load(nodes, start + _PHASE) + load(nodes, start + _OFFSET_IMAG) * v)
        moduli += modulus
    return total(terms), abs(total(terms * load(_ALTERNATE, 0))), total(moduli)


@subroutine(forceinline=True, allocates=False)
def _plan(
    tilt: Tilt, thresholds: Floats, slack: Floats, first: int, stop: int
) -> tuple[int, float, float]:
    """The end of the thresholds that may share a contour, its size, and the error to aim at."""
    v, end, least_slack = thresholds[first], first + 1, slack[first]
    while end < stop and (thresholds[end] > 1) == (v > 1):  # on the same side of the mean
        least_slack = min(least_slack, slack[end])
        end += 1
    width = 1 / math.sqrt(tilt.variance + 1 / tilt.s**2)
    estimate = math.exp(tilt.log_mgf + tilt.s * v) * width / (abs(tilt.s) * math.sqrt(2 * math.pi))
    if end == first + 1:
        aim = _AIM_FOR_ONE * max(_RELATIVE, least_slack / estimate)
    else:
        largest_tail = estimate if v > 1 else 1.0
        aim = _AIM_FOR_MANY * max(0.1 * _RELATIVE, least_slack / largest_tail)
    return end, _SIZE * width, min(aim, _LOOSEST_AIM)


@subroutine(forceinline=True, allocates=False)
def _serve(
    mgf: Mgf,
    tilt: Tilt,
    contour: tuple[float, float, int],
    nodes: Floats,
    thresholds: Floats,
    slack: Floats,
    first: int,
    stop: int,
    tails: Floats,
) -> int:
    """Fill `tails` from the `first`, whose contour it is. Returns the first that fails."""
    (size, step, blocks), achieved = contour, 0.0
    for i in range(first, stop):
        v = thresholds[i]
        # Seas that differ only in their texture ask for the same thresholds.
        if i > first and v == thresholds[i - 1] and achieved <= slack[i]:
            tails[i] = tails[i - 1]
            continue
        value, change, moduli = _sum(nodes, blocks, v)
        growth = size * math.sin(_ANGLE) * (v - thresholds[first])
        error = max((change / moduli) ** 2, _STRIP_GROWTH * math.exp(growth - _DECAY / step))
        if i > first:  # off the saddle the terms cancel, and their rounding counts
            error += _ROUNDING * (abs(tilt.s) * v + mgf.pulses)
        factor = math.exp(tilt.log_mgf + tilt.s * v)
        achieved = 0.0 if error * moduli <= _RELATIVE * value else error * moduli * factor
        if not (achieved <= slack[i] and error < _MOST_ERROR):
            return i
        tails[i] = max(value, 0.0) * factor
    return stop


@subroutine(allocates=False)
def contour_tails(
    mgf: Mgf,
    tilt: Tilt,
    thresholds: Floats,
    slack: Floats,
    first: int,
    stop: int,
    nodes: Floats,
    tails: Floats,
) -> None:
    """At the ascending `thresholds[first:stop]`: the tail on that side of the mean, or NaN.

    Each is good to its `slack` or to 1e-11 of itself, whichever is looser.
    """
    untilted, solved_to = tilt, first
    for i in range(first, stop):
        if i < solved_to:
            continue
        outcome, tilt = find_saddle(mgf, thresholds[i], tilt, untilted, slack[i], _NEAR_SADDLE)
        tails[i] = 0.0 if outcome == NEGLIGIBLE else math.nan
        if outcome != FOUND:
            continue
        end, size, aim = _plan(tilt, thresholds, slack, i, stop)
        step, cutoff = _DECAY / math.log(_STRIP_GROWTH / aim), _CUTOFF_SHARE * aim
        for _ in range(_MOST_HALVINGS):
            blocks = _lay_contour(mgf, tilt, thresholds[i], size, step, cutoff, nodes)
            if blocks:
                contour = size, step, blocks
                solved_to = _serve(mgf, tilt, contour, nodes, thresholds, slack, i, end, tails)
            if solved_to > i:
                break
            step /= 2
