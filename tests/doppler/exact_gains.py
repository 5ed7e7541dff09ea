"""A filter's gain wᴴCw / wᴴw, from whole numbers and mpmath."""

import mpmath
import numpy as np

_SCALE = 2.0**120  # which makes whole numbers of the weights, so that their products are exact


def exact_gain(weights, cycles, correlation, rho=None):
    """`cycles` is Doppler over PRF, and `correlation` a family with its `rho`, or lags."""
    scaled = np.asarray(weights, complex) * _SCALE
    a, b = (np.array([int(x) for x in part], object) for part in (scaled.real, scaled.imag))
    with mpmath.workdps(60):
        energy = a @ a + b @ b
        turn, phasor, total = mpmath.expjpi(2 * mpmath.mpf(cycles)), 1, mpmath.mpf(energy)
        for k in range(1, len(a)):
            phasor *= turn
            if isinstance(correlation, str):
                lag = mpmath.mpf(rho) ** (k * k if correlation == "gaussian" else k)
            else:
                lag = mpmath.mpf(float(correlation[k]))
            # Σ conj(wₙ₊ₖ) wₙ, along the k-th diagonal of C
            diagonal = mpmath.mpc(a[k:] @ a[:-k] + b[k:] @ b[:-k], a[k:] @ b[:-k] - b[k:] @ a[:-k])
            total += 2 * lag * (diagonal * phasor).real
        return float(total / energy)
