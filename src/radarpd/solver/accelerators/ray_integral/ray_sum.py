"""The trapezoid rule along the ray and over the tested cell's score.

At each node of the score the sum starts where M(-s / T) L(s) is still a parabola in s, and the
terms before that are two geometric series. It stops where its terms have become negligible.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import (
    WIDTH,
    absolute,
    all_less,
    combine,
    imag,
    lane,
    load,
    ramp,
    real,
    splat,
    total,
)
from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.ray_integral.window_transform import WindowTransform
from radarpd.solver.cell.mgf import Mgf, log_mgf, mgf_at
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.lane_math import complex_exp, exp

_CUT_SHARE = 0.003
"""Of the error aimed at: what one node may lose at either end of its sum, or by being left out."""
_MOST_CUT, _SKEW = 1e-4, 3.0
"""The parabola errs by about the cube of s times a typical power. The cube root of the third moment
is taken as the second of these times that power."""


@subroutine(forceinline=True)
def _parabola(real_part: float, imag_part: float, angle: float) -> tuple[float, float]:
    """The real a and b for which 1 + a exp(iθ) + b exp(2iθ) has these parts."""
    b = imag_part * math.cos(angle) / math.sin(angle) - (real_part - 1)
    return imag_part / math.sin(angle) - 2 * b * math.cos(angle), b


@subroutine(allocates=False)
def _along_ray(mgf: Mgf, ray: WindowTransform, j: int, multiplier: float, cut: float) -> float:
    """P(Z > T W) at node j, to about `cut`. It is NaN if the ray ends too soon."""
    count, cos, sin = ray.real.shape[1], math.cos(ray.angle), math.sin(ray.angle)
    a, b = _parabola(ray.real[j, 0], ray.imag[j, 0], ray.angle)
    # These are the first radius times W's mean and second moment over its mean, and Z's mean.
    of_window = abs(a) + math.sqrt(2 * abs(b))
    of_tested = math.exp(ray.log_radius) * (mgf.noise + mgf.clutter + mgf.signal) / multiplier
    first = math.log(cut ** (1 / 3) / (_SKEW * (of_window + of_tested))) / ray.step
    start, terms = WIDTH * math.floor(first / WIDTH), splat(0.0)
    for k in range(start, count, WIDTH):
        growth = exp((ramp() + k) * ray.step)
        if k < 0:
            s = combine(growth * cos, growth * sin)
            window = 1 + s * (a + b * s)
        else:
            window = combine(load(ray.real, j * count + k), load(ray.imag, j * count + k))
        # M is taken at the conjugate of -s / T, which is above the real axis.
        radius = growth * (math.exp(ray.log_radius) / multiplier)
        logs = log_mgf(mgf, combine(radius * -cos, radius * sin))
        product = complex_exp(combine(real(logs), 0 - imag(logs))) * window
        if k == start:
            linear, square = _parabola(lane(real(product), 0), lane(imag(product), 0), ray.angle)
            before = linear / math.expm1(ray.step) + 2 * cos * square / math.expm1(2 * ray.step)
            terms += before * sin / WIDTH
        terms += imag(product)
        if all_less(absolute(real(product)) + absolute(imag(product)), cut):
            return (ray.angle + ray.step * total(terms)) / math.pi
    return math.nan


@kernel
def ray_sums(
    speckle: Speckle, ray: WindowTransform, multipliers: Floats, signals: Floats, aims: Floats
) -> Floats:
    """P(Z > T W) for each case. Its ends are cut well within its absolute error of `aims`."""
    out = np.zeros(len(aims))
    for n in range(len(out)):
        for j in range(len(ray.weights)):
            cut = _CUT_SHARE * aims[n] / ray.weights[j]
            if cut < 1:
                mgf = mgf_at(speckle, ray.noise, ray.clutter[j], signals[n])
                found = _along_ray(mgf, ray, j, multipliers[n], min(cut, _MOST_CUT))
                out[n] += ray.weights[j] * found
    return out
