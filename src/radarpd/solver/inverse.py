"""Thresholds and required SIRs: the survival function inverted in level and in target power."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import power_fractions
from radarpd.solver.distribution import Distribution
from radarpd.solver.quadrature import Accuracy
from radarpd.solver.roots import find_roots

_LOG_LEVELS = -640.0, 690.0
"""The logs of the least and the greatest power that a root may have."""
_SIR_ACCURACY = 1e-8
_LEAST_FAINT = -500.0


def shared_powers(cnr_db: Floats) -> tuple[Floats, Floats, Floats]:
    """Noise, clutter and their sum, in units of the noise wherever that is practical.

    In those units, requests at different CNRs lie on one lattice of clutter powers.
    """
    noise, clutter = power_fractions(cnr_db)
    unit = np.where(noise > 1e-30, noise, 1.0)
    return noise / unit, clutter / unit, 1 / unit


def log_odds(survival: Floats, cdf: Floats, base: Floats | float = 0.0) -> Floats:
    """ln((P - base) / (1 - P)), which is close to straight in log power."""
    excess = np.where(np.greater(base, 0.5), (1 - base) - cdf, survival - base)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(excess, 0)) - np.log(cdf)


def decade_below(values: Floats) -> float:
    """An accuracy's floor: a power of ten, so that a result barely depends on its companions."""
    return float(10 ** np.floor(np.log10(values.min())))


def solve_thresholds(
    distribution: Distribution, pfa: Floats, cnr_db: Floats, shape: Floats, error: float = 1e-10
) -> Floats:
    """Thresholds over the mean interference, or CFAR multipliers, for 0 < pfa < 1.

    The arguments have one common length. `error` is the relative error allowed in Pfa.
    """
    noise, clutter, unit = shared_powers(cnr_db)
    wanted = log_odds(pfa, 1 - pfa)
    floor, closeness = (decade_below(pfa), 1e-7) if distribution.window else (0.0, 0.0)
    closeness, accuracy = (
        max(closeness, error),
        Accuracy(error, floor, min(1e-3, decade_below(1 - pfa))),
    )
    highest = _LOG_LEVELS[1] - np.log(unit)

    def residual(log_level: Floats, rows: NDArray[np.intp]) -> Floats:
        inside = np.clip(log_level, _LOG_LEVELS[0], highest[rows])
        level = np.exp(inside) * unit[rows]
        tails = distribution.tails(level, 0.0, noise[rows], clutter[rows], shape[rows], accuracy)
        found = _compressed(wanted[rows]) - _compressed(log_odds(*tails))
        return np.where(inside == log_level, found, np.copysign(np.inf, log_level))

    # Start from the gamma law that has the variance of K clutter.
    q, speckle = clutter / unit, distribution.cell.speckle
    inverse_looks, variance = speckle.inverse_looks[0], (1 - q * q) / speckle.pulses
    spread = 0.0 if distribution.shared_texture else (1 + inverse_looks) / shape
    variance += q * q * (inverse_looks + spread)
    start, nearby = (
        np.log(np.maximum(special.gammainccinv(1 / variance, p) * variance, 1e-200))
        for p in (pfa, pfa / 2)
    )
    slope = (_compressed(wanted) - _compressed(log_odds(pfa / 2, 1 - pfa / 2))) / (nearby - start)
    what = f"the threshold for {distribution.label}"
    roots = find_roots(residual, start, slope, closeness, what)
    for row in np.flatnonzero((roots < _LOG_LEVELS[0] + 1e-6) | (roots > highest - 1e-6)):
        raise ConvergenceError(
            f"{what}, cnr_db={cnr_db[row]:g}, shape={shape[row]:g} and pfa={pfa[row]:.17g} is too "
            f"{'large' if roots[row] > 0 else 'small'} for floating point; give a lower cnr_db"
        )
    return np.exp(roots)


def solve_required_sir(
    distribution: Distribution,
    pd: Floats,
    pfa: Floats,
    threshold: Floats,
    cnr_db: Floats,
    shape: Floats,
) -> Floats:
    """The SIR in dB at which the survival function at `threshold` is `pd`, for pfa < pd < 1.

    Very near Pfa, the excess over it is lost in the survival function's error. There the SIR is
    continued from two larger excesses, since it is then proportional to the excess. With CFAR it
    need not be, so that is only a start.
    """
    exact = distribution.window is None and distribution.cell.method == "sdp"
    least = (1e-5 if exact else 1e-3) * np.minimum(pfa, 1 - pfa)
    near = np.flatnonzero(pd - pfa < least)
    rows = np.concatenate([np.arange(pd.size), near])
    excess = np.concatenate([np.maximum(pd - pfa, least), 2 * least[near]])
    miss = np.where(excess > (pd - pfa)[rows], 1 - pfa[rows] - excess, 1 - pd[rows])
    sea = (column[rows] for column in (pfa, threshold, cnr_db, shape))
    found, further = np.split(_log_signals(distribution, excess, miss, *sea), [pd.size])

    share, power = (pd - pfa)[near] / least[near], (further - found[near]) / np.log(2)
    found[near] += np.where(
        np.abs(power - 1) < 0.02,
        np.log(share) + (power - 1) * np.log(2) * (share - 1),
        power * np.log(share),
    )
    if distribution.window and near.size:
        columns = (column[near] for column in (pd - pfa, threshold, cnr_db, shape, found))
        found[near] = _faint_log_signals(distribution, 1 / power, *columns)
    return found * (10 / np.log(10))


def _faint_log_signals(
    distribution: Distribution,
    slope: Floats,
    excess: Floats,
    threshold: Floats,
    cnr_db: Floats,
    shape: Floats,
    start: Floats,
) -> Floats:
    """The log of the SIR at which CFAR's Pd is a tiny `excess` above Pfa."""
    noise, clutter = power_fractions(cnr_db)

    def residual(log_signal: Floats, rows: NDArray[np.intp]) -> Floats:
        inside, floor = (
            np.clip(log_signal, _LEAST_FAINT, _LOG_LEVELS[1]),
            decade_below(excess[rows]),
        )
        powers = np.exp(inside), noise[rows], clutter[rows]
        found = distribution.excess(threshold[rows], *powers, shape[rows], floor)
        # Only with no noise at all can a root be lower, and then the slope never changes.
        with np.errstate(divide="ignore"):
            return np.log(found / excess[rows]) + slope[rows] * (log_signal - inside)

    return find_roots(residual, start, slope, 3e-4, f"the required SIR for {distribution.label}")


def _log_signals(
    distribution: Distribution,
    excess: Floats,
    miss: Floats,
    pfa: Floats,
    threshold: Floats,
    cnr_db: Floats,
    shape: Floats,
) -> Floats:
    """The log of the SIR at which Pd is `excess` above Pfa, and so `miss` below 1."""
    noise, clutter = power_fractions(cnr_db)
    wanted = _compressed(np.log(excess) - np.log(miss))
    accuracy = Accuracy(_SIR_ACCURACY, decade_below(0.1 * excess), decade_below(0.1 * miss))
    # A small excess is known less well, and so need be matched less closely.
    weight = np.minimum(1e3 * excess / np.minimum(pfa, 1 - pfa), 1)

    def residual(log_signal: Floats, rows: NDArray[np.intp]) -> Floats:
        inside = np.clip(log_signal, *_LOG_LEVELS)
        powers = np.exp(inside), noise[rows], clutter[rows]
        tails = distribution.tails(threshold[rows], *powers, shape[rows], accuracy, pfa[rows])
        found = weight[rows] * (_compressed(log_odds(*tails, pfa[rows])) - wanted[rows])
        return np.where(inside == log_signal, found, np.copysign(np.inf, log_signal))

    start = np.log(typical_signal(distribution, threshold))
    what = f"the required SIR for {distribution.label}"
    roots = find_roots(residual, start, weight, 3e-7 if distribution.window else 1e-8, what)
    if not ((roots > _LOG_LEVELS[0] + 1e-6) & (roots < _LOG_LEVELS[1] - 1e-6)).all():
        raise ConvergenceError(f"{what} is beyond floating point; give a lower cnr_db")
    return roots


def typical_signal(distribution: Distribution, threshold: Floats) -> Floats:
    """Roughly the SIR, as a ratio, at which a target is detected half the time."""
    return np.maximum(threshold - 1, threshold / np.sqrt(distribution.cell.speckle.pulses) / 2)


def _compressed(log_odds: Floats) -> Floats:
    """Tames the exponential growth of the log odds in a light tail."""
    return np.arcsinh(log_odds / 4) * 4
