"""The method `pade`: Zuk's integral (66) along the steepest-descent path, with the τ of his (69).

τ(z) keeps exact logarithms for the pole at zero, the top mode, and the mean of the other modes.
The remainder -Σ r̄ₙzⁿ/n becomes a Padé approximant, held as a continued fraction. Here
z = (s₀ - s)√Φ'', so that τ starts as -z²/2. The path z(τ) is followed by Newton's method, and
summed by the trapezoid rule in √τ. That sum is checked, but the approximant's own error is not:
docs/performance.md has its measured size.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats
from radarpd.solver.cell.mgf import Mgf

_TERMS = 8
"""r̄₂ to r̄₉: a [3/4] approximant to the remainder over z²."""
_PATH_END = 5.0
"""In √τ: the weight exp(-τ) is then 1e-11."""
_ENOUGH_PATH = 4.0
"""Beyond this the weight is 1e-7, which is below the approximant's own error."""
_STEPS = 0.25, 0.0625, 0.015625
_MOST_CHANGE = 1e-4
"""On doubling the step. The error is about its square."""
_NEWTON_CLOSENESS, _MOST_NEWTON_STEPS = 1e-6, 30
_NO_MORE_TERMS = 1e-12
"""A leading coefficient below this is rounding: the fraction has ended."""
_SMALL_LOG = 1e-4
"""Below this, four terms of ln(1 + x) are exact to rounding."""


class _Phase(NamedTuple):
    slope: float
    origin: float
    """c₀."""
    kappa: float
    modes: tuple[tuple[float, float, float], tuple[float, float, float]]
    """For the mean and the top mode: the count, c_q, and κ(c - c_q)."""
    fraction: Floats


@subroutine
def _add_powers(sums: Floats, count: float, cq: float, gap: float, kappa: float) -> None:
    """Add count * (κcⁿ - (κ - 1)c_qⁿ) for n from 2, in a form that holds as κ → ∞."""
    c, power, difference = cq + gap / kappa, cq, gap
    for n in range(_TERMS):
        difference = c * difference + gap * power
        power *= cq
        sums[n] += count * (power + difference)


@subroutine
def _continued_fraction(series: Floats) -> int:
    """Turn a power series into f₀ / (1 + f₁z / (1 + f₂z / ...)) in place; returns the depth."""
    above, below = series.copy(), np.zeros(_TERMS)
    below[0] = 1.0
    for depth in range(_TERMS):
        lead = above[0]
        if abs(lead) < _NO_MORE_TERMS:
            return depth
        series[depth] = lead
        for n in range(_TERMS - depth):
            above[n] /= lead
        for n in range(_TERMS - depth - 1):
            above[n], below[n] = below[n + 1] - above[n + 1], above[n]
        below[_TERMS - depth - 1] = 0.0
    return _TERMS


@subroutine
def _tau(phase: _Phase, depth: int, z: complex) -> tuple[complex, complex]:
    """τ(z) and its derivative."""
    value = phase.slope * z + cmath.log(1 - phase.origin * z)
    slope = phase.slope - phase.origin / (1 - phase.origin * z)
    for count, cq, gap in phase.modes:
        factor = 1 - cq * z
        x = -gap / phase.kappa * z / factor
        if abs(x) > _SMALL_LOG:
            log_ratio = cmath.log(1 + x)
        else:
            log_ratio = x * (1 - x * (0.5 - x * (1 / 3 - x / 4)))
        value += count * (cmath.log(factor) + phase.kappa * log_ratio)
        slope -= count * (cq + gap / (factor * (1 + x))) / factor
    if depth:
        tail, tail_slope = 1 + 0j, 0j
        for n in range(depth - 1, 0, -1):
            ratio = phase.fraction[n] / tail
            tail, tail_slope = 1 + ratio * z, ratio * (1 - z * tail_slope / tail)
        value += phase.fraction[0] * z * z / tail
        slope += phase.fraction[0] * z * (2 - z * tail_slope / tail) / tail
    return value, slope


@subroutine
def _path_integral(phase: _Phase, depth: int, step: float) -> float:
    """∫ exp(-τ) Im z dτ by the trapezoid rule in √τ, or NaN if the path is lost or unresolved."""
    z, velocity, fine, coarse = 0j, math.sqrt(2) * 1j, 0.0, 0.0
    for node in range(1, int(_PATH_END / step) + 1):
        root = node * step
        move, converged, slope = step * velocity, False, 0j
        for _ in range(_MOST_NEWTON_STEPS):
            if (z + move).imag <= 0:  # the path stays in the upper half plane
                move *= -0.5 * z.imag / move.imag
            z += move
            value, slope = _tau(phase, depth, z)
            move = (root * root - value) / slope
            converged = abs(move) < _NEWTON_CLOSENESS * abs(z)
            if converged:
                break
        if not converged:
            if root > _ENOUGH_PATH:
                break
            return math.nan
        z, velocity = z + move, 2 * root / slope
        term = 2 * root * math.exp(-root * root) * z.imag * step
        fine += term
        coarse += 0.0 if node & 1 else 2 * term
    return fine if abs(fine - coarse) < _MOST_CHANGE * fine else math.nan


@subroutine
def pade_tail(mgf: Mgf, s: float, log_mgf: float, v: float) -> float:
    """The smaller tail from the saddle `s`, or NaN. The MGF must hold its poles explicitly."""
    size, kappa, others = len(mgf.interference), mgf.kappa, mgf.pulses - 1
    cq, gap, curvature = np.empty(size), np.empty(size), 1 / s**2
    for m in range(size):
        count, a = mgf.repeats if m == 0 else 1.0, mgf.interference[m]
        cq[m] = a / (1 + a * s)
        gap[m] = mgf.target[m] / ((1 + a * s) * (1 + (a + mgf.target[m] / kappa) * s))
        curvature += count * (cq[m] ** 2 + gap[m] * (2 * cq[m] + gap[m] / kappa))
    width = 1 / math.sqrt(curvature)

    remainder, mean_cq, mean_gap = np.zeros(_TERMS), 0.0, 0.0
    for m in range(size - 1):
        count = mgf.repeats if m == 0 else 1.0
        _add_powers(remainder, count, cq[m] * width, gap[m] * width, kappa)
        mean_cq += count * cq[m] * width / max(others, 1e-300)
        mean_gap += count * gap[m] * width / max(others, 1e-300)
    _add_powers(remainder, -others, mean_cq, mean_gap, kappa)
    for n in range(_TERMS):
        remainder[n] /= -(n + 2)
    depth = _continued_fraction(remainder)

    top = (1.0, cq[-1] * width, gap[-1] * width)
    slope = width / s + others * (mean_cq + mean_gap) + top[1] + top[2]
    phase = _Phase(slope, width / s, kappa, ((others, mean_cq, mean_gap), top), remainder)
    # A spurious pole of the approximant can block the path; a lower order has other poles.
    for order in range(depth, min(depth, 1) - 1, -1):
        for step in _STEPS:
            integral = _path_integral(phase, order, step)
            if integral > 0:
                return math.exp(log_mgf + s * v) * width / abs(s) * integral / math.pi
    return math.nan
