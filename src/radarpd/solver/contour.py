"""Exact tails by the trapezoid rule on a hyperbola through the saddle point.

Between the vertical and 45° to its left, each factor of the integrand stays below its value at
the saddle, whatever the spectrum. The hyperbola's arms bisect that sector, so the integrand is
analytic and bounded in a strip of half-width π/8, and the error falls as exp(-2π · π/8 / step).
One contour then serves every higher level for which its error estimate still passes.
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
from radarpd.solver.lane_math import exp, log, sin
from radarpd.solver.mgf import Mgf, log_mgf
from radarpd.solver.saddle import FAILED, NEGLIGIBLE, Tilt, find_saddle

_ANGLE = math.pi / 8
_DECAY = 2 * math.pi * _ANGLE
_SIZE = 2.2
"""The hyperbola's scale in saddle widths: the largest whose strip clears any pole."""
_STRIP_GROWTH = 5.0
"""Allowance for the integrand's rise towards the strip's edge."""
_RELATIVE = 1e-11
_BLOCK = 4 * WIDTH
_MAX_BLOCKS = 512
_ALTERNATE = np.array([1.0, -1.0] * (WIDTH // 2))


@subroutine
def new_nodes() -> Floats:
    """Room for one contour: by blocks, s - s₀ and the log of the term, real then imaginary."""
    return np.empty(_MAX_BLOCKS * _BLOCK)


@subroutine(allocates=False)
def _trace(
    mgf: Mgf, tilt: Tilt, v: float, size: float, step: float, cutoff: float, nodes: Floats
) -> int:
    """Fill `nodes` until the terms at `v` fall by `cutoff`. Returns the blocks, or 0 on failure."""
    left, up = size * math.sin(_ANGLE), size * math.cos(_ANGLE)
    log_cutoff = math.log(cutoff * up / abs(tilt.s) * step / math.pi)
    for block in range(_MAX_BLOCKS):
        index = ramp() + block * WIDTH
        grow = exp(index * step)
        cosh, sinh = 0.5 * (grow + 1 / grow), 0.5 * (grow - 1 / grow)
        offset = combine(left * (1 - cosh), up * sinh)
        s = tilt.s + offset
        weight = if_less(index, 0.5, 0.5, 1.0) * math.copysign(step / math.pi, tilt.s)
        term = log_mgf(mgf, s) - tilt.log_mgf + log(weight * combine(-left * sinh, up * cosh) / s)
        start = block * _BLOCK
        store(nodes, start, real(offset))
        store(nodes, start + WIDTH, imag(offset))
        store(nodes, start + 2 * WIDTH, real(term))
        store(nodes, start + 3 * WIDTH, imag(term))
        if lane(real(term) + real(offset) * v, WIDTH - 1) < log_cutoff:
            return block + 1
    return 0


@subroutine(allocates=False)
def _sum(nodes: Floats, blocks: int, v: float) -> tuple[float, float, float]:
    """The integral, its change on doubling the step, and the sum of its terms' moduli."""
    terms = moduli = splat(0.0)
    for block in range(blocks):
        start = block * _BLOCK
        log_modulus = load(nodes, start + 2 * WIDTH) + load(nodes, start) * v
        if block and all_less(log_modulus, nodes[2 * WIDTH] - 37):
            break
        modulus = exp(log_modulus)
        terms += modulus * sin(load(nodes, start + 3 * WIDTH) + load(nodes, start + WIDTH) * v)
        moduli += modulus
    return total(terms), abs(total(terms * load(_ALTERNATE, 0))), total(moduli)


@subroutine(allocates=False)
def contour_tails(
    mgf: Mgf,
    tilt: Tilt,
    levels: Floats,
    slack: Floats,
    first: int,
    stop: int,
    nodes: Floats,
    tails: Floats,
) -> None:
    """The smaller tail at the ascending `levels[first:stop]`, or NaN where it fails.

    Each is good to its `slack` or to 1e-11 of itself, whichever is looser.
    """
    i, untilted = first, tilt
    while i < stop:
        v = levels[i]
        outcome, tilt = find_saddle(mgf, v, tilt, untilted, slack[i], 0.25)
        if outcome in (NEGLIGIBLE, FAILED):
            tails[i] = 0.0 if outcome == NEGLIGIBLE else math.nan
            i += 1
            continue

        upper, curvature = v > 1, tilt.variance + 1 / tilt.s**2
        end, least_slack = i + 1, slack[i]
        while end < stop and (levels[end] > 1) == upper:
            least_slack = min(least_slack, slack[end])
            end += 1
        estimate = math.exp(tilt.log_mgf + tilt.s * v) / (abs(tilt.s) * math.sqrt(6.28 * curvature))
        if end == i + 1:
            aim = 0.3 * max(_RELATIVE, least_slack / estimate)
        else:
            aim = max(0.01 * _RELATIVE, 0.1 * least_slack / (estimate if upper else 1.0))
        aim = min(aim, 1e-4)
        size, step = _SIZE / math.sqrt(curvature), _DECAY / math.log(_STRIP_GROWTH / aim)

        start, achieved = i, 0.0
        for _ in range(6):
            blocks = _trace(mgf, tilt, v, size, step, 0.3 * aim, nodes)
            while blocks and i < end:
                # Seas that differ only in their texture ask for the same levels.
                if i > start and levels[i] == levels[i - 1] and achieved <= slack[i]:
                    tails[i] = tails[i - 1]
                    i += 1
                    continue
                value, change, moduli = _sum(nodes, blocks, levels[i])
                shift = size * math.sin(_ANGLE) * (levels[i] - v)
                expected = _STRIP_GROWTH * math.exp(shift - _DECAY / step)
                # Doubling the step takes the square root of the relative error.
                error = max((change / moduli) ** 2, expected)
                if i > start:
                    error += 2e-16 * (abs(tilt.s) * levels[i] + mgf.pulses)
                factor = math.exp(tilt.log_mgf + tilt.s * levels[i])
                achieved = 0.0 if error * moduli <= _RELATIVE * value else error * moduli * factor
                if not (achieved <= slack[i] and error < 1e-3):
                    break
                tails[i] = max(value, 0.0) * factor
                i += 1
            if i > start:
                break
            step /= 2
        if i == start:
            tails[i] = math.nan
            i += 1
