"""The error of the trapezoid rule on the whole line, and the step that keeps it small.

By Poisson's summation formula, a step h errs by 2|F(2π/h)|, where F is the integrand's Fourier
transform. Our integrands, over the log of a power, are bumps like the density of the log of a gamma
variate. With a `sharpness` k, the curvature of their logarithm, |F(ω)| falls as exp(-ω²/2k) at
first and exponentially later. See docs/numerics.md, "The trapezoid rule".

A sum can measure its error. Summing the terms by their number modulo `BINS` gives F at
0.8π/h. That is a complex number, so unlike the difference of two sums it cannot vanish by chance.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats

BINS = 5
LEAST_DECAY = 1e-3
"""F is never trusted to fall by more than this beyond where it was measured. A safety margin."""
LEAST_SHARPNESS = 4.0
"""What is added to the curvatures of an integrand's factors, for their skew. Also a margin."""
MEASURED_SHARE = 2 / BINS
"""The frequency that is measured, over the one that aliases."""

_ALIASED = 2 * math.pi
_MEASURED = MEASURED_SHARE * _ALIASED
"""The two frequencies, times the step."""
_COS, _SIN = np.cos(_MEASURED * np.arange(BINS)), np.sin(_MEASURED * np.arange(BINS))
_GAUSSIAN_DECAY = (_ALIASED**2 - _MEASURED**2) / 2
_EXPONENTIAL_DECAY = 0.85 * (math.pi / 2) * (_ALIASED - _MEASURED)
"""The integrands are analytic within π/2 of the real line. We count on 0.85 of that strip."""
_EXPONENTIAL_ALLOWANCE = 0.45
"""Makes `step_for` follow |Γ(k + iω)| / Γ(k). See tests/solver/test_reference_path.py."""


@subroutine(forceinline=True)
def measured_ripple(bins: Floats) -> float:
    """|F(0.8π/h)| / h, from the sums of the terms in each of the `BINS`."""
    cosine = sine = 0.0
    for k in range(BINS):
        cosine += bins[k] * _COS[k]
        sine += bins[k] * _SIN[k]
    return math.hypot(cosine, sine)


@subroutine(forceinline=True)
def aliasing_error(ripple: Any, step: Any, sharpness: Any) -> Any:
    """The error of a sum that has this `measured_ripple`, in the unit of its terms."""
    exponent = np.minimum(_GAUSSIAN_DECAY / (sharpness * step * step), _EXPONENTIAL_DECAY / step)
    return 2 * ripple * np.maximum(np.exp(-exponent), LEAST_DECAY)


def gaussian_step(sharpness: ArrayLike, log_error: ArrayLike) -> Floats:
    """The step whose relative error is exp(-`log_error`) on a Gaussian bump."""
    return _ALIASED / np.sqrt(2 * np.multiply(sharpness, log_error))


def step_for(sharpness: ArrayLike, log_error: ArrayLike) -> Floats:
    """The same, roughly, on the density of the log of a gamma variate."""
    frequency = _ALIASED / gaussian_step(sharpness, log_error)
    return _ALIASED / (frequency + np.multiply(_EXPONENTIAL_ALLOWANCE, log_error))
