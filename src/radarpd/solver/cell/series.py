"""The methods `sp` and `series`: Zuk's equation (67), and the residuum series that it leads.

    tail ≈ exp(Φ) / √(2πΦ₂) · (1 + k₄/8 - 5k₃²/24 + ...),    kₙ = Φₙ / Φ₂^(n/2),

where Φₙ is the n-th derivative of the phase at its saddle. This is Laplace's expansion, to three
terms. It has no error control: docs/performance.md has its measured errors.
"""

import math

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, combine, imag, load, real, total
from radarpd.solver.cell.mgf import Mgf, log_mgf
from radarpd.solver.cell.saddle import LEAST_REACH, Tilt

_RADIUS_SHARE = 0.2
"""Of the distance to the nearest pole. Sixteen points on the circle then alias by 0.2¹⁶."""
_ANGLES = np.pi * (np.arange(WIDTH) + 0.5) / WIDTH
_COS = np.cos(np.outer(np.arange(7), _ANGLES)).ravel()
_SIN = np.sin(np.outer(np.arange(7), _ANGLES)).ravel()


@subroutine
def series_tail(mgf: Mgf, saddle: Tilt, v: float, corrected: bool) -> float:
    """exp(Φ) / √(2πΦ''), times the series' next two terms if `corrected`."""
    s = saddle.s
    # Cauchy's formula on a circle well inside the nearest pole gives the derivatives of ln M.
    radius = _RADIUS_SHARE * max(LEAST_REACH / math.sqrt(saddle.variance), s + 1 / mgf.top_high)
    circle = radius * combine(load(_COS, WIDTH), load(_SIN, WIDTH))
    values = log_mgf(mgf, s + circle) - saddle.log_mgf + saddle.mean * circle
    derivatives, factorial = np.empty(7), 1.0
    for n in range(2, 7):
        harmonic = real(values) * load(_COS, n * WIDTH) + imag(values) * load(_SIN, n * WIDTH)
        factorial *= n
        derivatives[n] = factorial * (total(harmonic) / WIDTH / radius**n + (-1 / s) ** n / n)
    width = 1 / math.sqrt(derivatives[2])
    leading = math.exp(saddle.log_mgf + s * v) * width / (abs(s) * math.sqrt(2 * math.pi))
    if not corrected:
        return leading
    k3, k4 = derivatives[3] * width**3, derivatives[4] * width**4
    k5, k6 = derivatives[5] * width**5, derivatives[6] * width**6
    first = k4 / 8 - 5 * k3**2 / 24
    second = -k6 / 48 + 35 * k4**2 / 384 + 7 * k3 * k5 / 48 - 35 * k3**2 * k4 / 64
    return leading * (1 + first + second + 385 * k3**4 / 1152)
