"""Thresholds and required SIRs: the survival function inverted in level and in target power."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.model.parameters import power_fractions
from radarpd.solver.distribution import Distribution
from radarpd.solver.quadrature import Accuracy
from radarpd.solver.roots import find_roots

_THRESHOLD_ACCURACY = Accuracy(1e-10, 0.0, 1e-3)
_SIR_ACCURACY = 1e-8


def shared_powers(cnr_db: Floats) -> tuple[Floats, Floats, Floats]:
    """Noise, clutter and their sum, in units of the noise wherever that is practical.

    In those units, requests at different CNRs lie on one lattice of clutter powers.
    """
    noise, clutter = power_fractions(cnr_db)
    unit = np.where(noise > 1e-30, noise, 1.0)
    return noise / unit, clutter / unit, 1 / unit


def log_odds(survival: Floats, cdf: Floats, base: Floats | float = 0.0) -> Floats:
    """ln((P - base) / (1 - P)), which is close to straight in log power."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(survival - base, 0)) - np.log(cdf)


def solve_thresholds(
    distribution: Distribution, pfa: Floats, cnr_db: Floats, shape: Floats
) -> Floats:
    """Thresholds over the mean interference, for arguments of one common length."""
    noise, clutter, unit = shared_powers(cnr_db)
    wanted = log_odds(pfa, 1 - pfa)

    def residual(log_level: Floats, rows: NDArray[np.intp]) -> Floats:
        level = np.exp(log_level) * unit[rows]
        tails = distribution.tails(
            level, 0.0, noise[rows], clutter[rows], shape[rows], _THRESHOLD_ACCURACY
        )
        return _compressed(wanted[rows]) - _compressed(log_odds(*tails))

    # Start from the gamma law that has the variance of K clutter.
    q, inverse_looks = clutter / unit, distribution.speckle.inverse_looks[0]
    variance = (1 - q * q) / distribution.speckle.pulses
    variance += q * q * (inverse_looks + (1 + inverse_looks) / shape)
    start, nearby = (
        np.log(special.gammainccinv(1 / variance, p) * variance) for p in (pfa, pfa / 2)
    )
    slope = (_compressed(wanted) - _compressed(log_odds(pfa / 2, 1 - pfa / 2))) / (nearby - start)
    what = f"the threshold for {distribution.label}"
    return np.exp(find_roots(residual, start, slope, 1e-10, what))


def solve_required_sir(
    distribution: Distribution,
    pd: Floats,
    pfa: Floats,
    threshold: Floats,
    cnr_db: Floats,
    shape: Floats,
) -> Floats:
    """The SIR in dB at which the survival function at `threshold` is `pd`, for pfa < pd < 1."""
    noise, clutter = power_fractions(cnr_db)
    wanted = log_odds(pd, 1 - pd, pfa)
    # Rounded to a power of ten, so that a result barely depends on its companions.
    floors = (10 ** np.floor(np.log10(0.1 * tail.min())) for tail in (pd - pfa, 1 - pd))
    accuracy = Accuracy(_SIR_ACCURACY, *floors)

    def residual(log_signal: Floats, rows: NDArray[np.intp]) -> Floats:
        tails = distribution.tails(
            threshold[rows],
            np.exp(log_signal),
            noise[rows],
            clutter[rows],
            shape[rows],
            accuracy,
            pfa[rows],
        )
        return _compressed(log_odds(*tails, pfa[rows])) - _compressed(wanted[rows])

    start = np.log(typical_signal(distribution, threshold))
    what = f"the required SIR for {distribution.label}"
    return find_roots(residual, start, 1.0, 1e-8, what) * (10 / np.log(10))


def typical_signal(distribution: Distribution, threshold: Floats) -> Floats:
    """Roughly the SIR, as a ratio, at which a target is detected half the time."""
    return np.maximum(threshold - 1, threshold / np.sqrt(distribution.speckle.pulses) / 2)


def _compressed(log_odds: Floats) -> Floats:
    """Tames the exponential growth of the log odds in a light tail."""
    return np.arcsinh(log_odds / 4) * 4
