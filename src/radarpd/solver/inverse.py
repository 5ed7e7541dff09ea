"""Thresholds and required SIRs: Zuk's equations (10), solved for the threshold and for the SIR.

Each is a root, in the log of a power, of the log odds of the survival function less those wanted.
That is nearly straight, so `roots` needs few steps. See docs/numerics.md, "Inverses".
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.model.parameters import power_fractions
from radarpd.solver.cfar.window import SharedWindow
from radarpd.solver.curve_aims import typical_signal
from radarpd.solver.distribution import Distribution
from radarpd.solver.roots import find_roots
from radarpd.solver.tails import Accuracy, Cases, log_odds

_LEAST_LOG, _MOST_LOG = -640.0, 690.0
"""The logs of the least and the greatest power that a root may have. A float ends at ±709."""
_AT_A_LIMIT = 1e-6
"""A root this near one of those is that limit, and so no root."""
_LEAST_NOISE_UNIT = 1e-30
"""A smaller share of noise is no unit, since the clutter's square must fit in a float."""
_CFAR_PFA_CLOSENESS = 1e-7
"""A tenth of the error that docs/cfar.md promises in Pfa."""
_SIR_ACCURACY, _CFAR_SIR_CLOSENESS = 1e-8, 3e-7
"""In the log odds. CFAR's tails are too rough for a closer root."""
_LEAST_EXCESS, _LEAST_ROUGH_EXCESS = 1e-5, 1e-3
"""The least Pd / Pfa - 1 that is solved for: with `sdp`, and with CFAR or an approximation. Each
is at least a thousand times the error of its tails."""
_PROPORTIONAL_POWER = 0.02
"""An SIR that goes as a power of the excess this near 1 is taken as a parabola in it."""
_LEAST_FAINT_LOG, _FAINT_CLOSENESS = -500.0, 3e-4
"""For `_faint_log_signals`: its least log SIR, and 0.001 dB in the excess."""
_POWER_SPAN = 50.0
"""Of the log SIR: wide enough to measure an exponent of 0.05 well."""
_COMPRESSED_ABOVE = 4.0
"""In log odds. It sets only the count of steps."""


class _Seas(NamedTuple):
    pfa: Floats
    threshold: Floats
    cnr_db: Floats
    shape: Floats

    def take(self, rows: Indices) -> "_Seas":
        return _Seas(*(column[rows] for column in self))


def shared_powers(cnr_db: Floats) -> tuple[Floats, Floats, Floats]:
    """Noise, clutter and their sum, in units of the noise wherever that is practical.

    In those units, seas at different CNRs differ only in their clutter, and can share work.
    """
    noise, clutter = power_fractions(cnr_db)
    unit = np.where(noise > _LEAST_NOISE_UNIT, noise, 1.0)
    return noise / unit, clutter / unit, 1 / unit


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
    wanted, highest = _compressed(log_odds(pfa, 1 - pfa)), _MOST_LOG - np.log(unit)
    floor, closeness = 0.0, error
    if distribution.window:
        floor, closeness = decade_below(pfa), max(_CFAR_PFA_CLOSENESS, error)
    accuracy = Accuracy(error, floor, min(1e-3, decade_below(1 - pfa)))

    def residual(log_threshold: Floats, rows: Indices) -> Floats:
        inside = np.clip(log_threshold, _LEAST_LOG, highest[rows])
        sea = noise[rows], clutter[rows], shape[rows]
        tails = distribution.tails(np.exp(inside) * unit[rows], 0.0, *sea, accuracy)
        found = wanted[rows] - _compressed(log_odds(*tails))
        return np.where(inside == log_threshold, found, np.copysign(np.inf, log_threshold))

    start, at_half = (
        _gamma_log_threshold(distribution, rate, clutter / unit, shape) for rate in (pfa, pfa / 2)
    )
    slope = (wanted - _compressed(log_odds(pfa / 2, 1 - pfa / 2))) / (at_half - start)
    what = f"the threshold for {distribution.label}"
    roots = find_roots(residual, start, slope, closeness, what, distribution.batches(cnr_db, shape))
    for row in np.flatnonzero((roots < _LEAST_LOG + _AT_A_LIMIT) | (roots > highest - _AT_A_LIMIT)):
        raise ConvergenceError(
            f"{what}, cnr_db={cnr_db[row]:g}, shape={shape[row]:g} and pfa={pfa[row]:.17g} is too "
            f"{'large' if roots[row] > 0 else 'small'} for floating point; give a lower cnr_db"
        )
    return np.exp(roots)


def _gamma_log_threshold(
    distribution: Distribution, pfa: Floats, clutter_share: Floats, shape: Floats
) -> Floats:
    """A first guess: that of the gamma law with the variance of K clutter, Zuk's equation (5)."""
    speckle, squared = distribution.cell.speckle, clutter_share * clutter_share
    inverse_looks = speckle.inverse_looks[0]
    follows_texture = isinstance(distribution.window, SharedWindow)
    of_texture = 0.0 if follows_texture else (1 + inverse_looks) / shape
    variance = (1 - squared) / speckle.pulses + squared * (inverse_looks + of_texture)
    return np.log(np.maximum(special.gammainccinv(1 / variance, pfa) * variance, 1e-200))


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
    continued from the least excess that is solved for and from twice that, as a power of the
    excess, which is nearly the first. With CFAR it need not be, so that is only a start.
    """
    seas, excess = _Seas(pfa, threshold, cnr_db, shape), pd - pfa
    share = _LEAST_EXCESS if distribution.is_plain_sdp else _LEAST_ROUGH_EXCESS
    least = share * np.minimum(pfa, 1 - pfa)
    near = np.flatnonzero(excess < least)
    rows = np.concatenate([np.arange(pd.size), near])
    solved = np.concatenate([np.maximum(excess, least), 2 * least[near]])
    miss = np.where(solved > excess[rows], 1 - pfa[rows] - solved, 1 - pd[rows])
    found, at_twice = np.split(_log_signals(distribution, solved, miss, seas.take(rows)), [pd.size])

    ratio, power = excess[near] / least[near], (at_twice - found[near]) / np.log(2)
    found[near] += np.where(
        np.abs(power - 1) < _PROPORTIONAL_POWER,
        np.log(ratio) + (power - 1) * np.log(2) * (ratio - 1),
        power * np.log(ratio),
    )
    if distribution.window and near.size:
        faint = excess[near], seas.take(near), found[near], 1 / power
        found[near] = _faint_log_signals(distribution, *faint)
    return found * (10 / np.log(10))


def _log_signals(distribution: Distribution, excess: Floats, miss: Floats, seas: _Seas) -> Floats:
    """The log of the SIR at which Pd is `excess` above Pfa, and so `miss` below 1."""
    pfa, threshold, cnr_db, shape = seas
    noise, clutter = power_fractions(cnr_db)
    wanted = _compressed(np.log(excess) - np.log(miss))
    accuracy = Accuracy(_SIR_ACCURACY, decade_below(0.1 * excess), decade_below(0.1 * miss))
    # A small excess is known less well, and so need be matched less closely.
    weight = np.minimum(excess / _LEAST_ROUGH_EXCESS / np.minimum(pfa, 1 - pfa), 1)

    def residual(log_signal: Floats, rows: Indices) -> Floats:
        inside = np.clip(log_signal, _LEAST_LOG, _MOST_LOG)
        powers = np.exp(inside), noise[rows], clutter[rows]
        survival, cdf = distribution.tails(
            threshold[rows], *powers, shape[rows], accuracy, pfa[rows]
        )
        found = weight[rows] * (_compressed(log_odds(survival, cdf, pfa[rows])) - wanted[rows])
        return np.where(inside == log_signal, found, np.copysign(np.inf, log_signal))

    start = np.log(typical_signal(threshold, distribution.cell.speckle.pulses))
    what = f"the required SIR for {distribution.label}"
    closeness = _CFAR_SIR_CLOSENESS if distribution.window else _SIR_ACCURACY
    roots = find_roots(
        residual, start, weight, closeness, what, distribution.batches(cnr_db, shape)
    )
    if not ((roots > _LEAST_LOG + _AT_A_LIMIT) & (roots < _MOST_LOG - _AT_A_LIMIT)).all():
        raise ConvergenceError(f"{what} is beyond floating point; give a lower cnr_db")
    return roots


def _faint_log_signals(
    distribution: Distribution, excess: Floats, seas: _Seas, start: Floats, slope: Floats
) -> Floats:
    """The log of the SIR at which CFAR's Pd is a tiny `excess` above Pfa."""
    noise, clutter = power_fractions(seas.cnr_db)

    def log_ratio(log_signal: Floats, rows: Indices) -> Floats:
        powers = np.exp(log_signal), noise[rows], clutter[rows]
        cases = Cases.of(seas.threshold[rows], *powers, seas.shape[rows])
        found = distribution.faint_excess(cases, decade_below(excess[rows]))
        with np.errstate(divide="ignore"):
            return np.log(found / excess[rows])

    def residual(log_signal: Floats, rows: Indices) -> Floats:
        inside = np.clip(log_signal, _LEAST_FAINT_LOG, _MOST_LOG)
        found = log_ratio(inside, rows)
        # Only with no noise at all can a root be lower, and there the excess is a power of the SIR.
        if (below := (log_signal < inside) & np.isfinite(found)).any():
            rise = log_ratio(inside[below] + _POWER_SPAN, rows[below]) - found[below]
            found[below] += rise / _POWER_SPAN * (log_signal - inside)[below]
        return found

    what = f"the required SIR for {distribution.label}"
    batches = distribution.batches(seas.cnr_db, seas.shape)
    return find_roots(residual, start, slope, _FAINT_CLOSENESS, what, batches)


def _compressed(log_odds: Floats) -> Floats:
    """In a light tail the log odds grow exponentially with the log power. This straightens them."""
    return np.arcsinh(log_odds / _COMPRESSED_ABOVE) * _COMPRESSED_ABOVE
