"""The logarithm of a cell's moment generating function, at eight points with Im s ≥ 0 at once.

    M(s) = D₀(s)^(κ-1) / D₁(s)^κ,    D₀ = Π(1 + a_qm s),    D₁ = Π(1 + a_m s)

is Zuk's equation (56). The a_qm are the eigenvalues of the interference's covariance over M, and
the a_m those with the target's over κ added. D₁ is a product over known eigenvalues, or for Markov
correlation a Kalman filter's, which needs none. For a fully correlated target, with wₘ its share in
the clutter's mode m, D₁ = D₀ · (1 + (S s / κ) Σ wₘ / (1 + a_qm s)). Every form is exact.

A product takes one logarithm at its end. On the way it counts its turns about zero, which keeps the
branch, and its binary exponent, which keeps it in range. See docs/numerics.md, "The law of a cell".
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import (
    Lanes,
    absolute,
    all_less,
    combine,
    exponent_of,
    if_less,
    imag,
    power_of_two,
    real,
    splat,
)
from radarpd.model.arrays import Floats
from radarpd.solver.cell.modes import LARGE_ORDER, fill_target_modes
from radarpd.solver.cell.speckle import DENSE, MARKOV, PAIRED, RANK_ONE, Speckle
from radarpd.solver.lane_math import LN2, log, log1p, norm

_SMALL_NORM = 0.1
"""While |x|² is below this, 1 + x cannot turn past the branch cut, or lose x to rounding."""

Running = tuple[Lanes, Lanes, Lanes]
"""A product so far: its mantissa, its binary exponent, and its whole turns about zero."""


class Mgf(NamedTuple):
    """The MGF at one set of powers."""

    form: int
    """MARKOV or RANK_ONE where D₁ comes from those, and PAIRED where its factors are known."""
    pulses: float
    kappa: float
    repeats: float
    copies: float
    """As in `Speckle`."""
    interference: Floats
    """a_qm."""
    target: Floats
    """κ(a_m - a_qm) for PAIRED, and S wₘ for RANK_ONE."""
    noise: float
    clutter: float
    signal: float
    rho_clutter: float
    rho_target: float
    top_low: float
    top_high: float
    """Bounds on the largest a_m, whose pole is the nearest."""


@subroutine(allocates=False)
def speckle_variance(speckle: Speckle, noise: float, clutter: float, signal: float) -> float:
    """Zuk's equation (5), with no texture."""
    of_clutter, of_target, of_cross = speckle.inverse_looks
    return (
        noise * (noise + 2 * (clutter + signal)) / speckle.pulses
        + clutter * (clutter * of_clutter + 2 * signal * of_cross)
        + signal * signal * of_target / speckle.kappa
    )


@subroutine
def mgf_at(speckle: Speckle, noise: float, clutter: float, signal: float) -> Mgf:
    """The MGF for these mean powers of noise, speckle and target."""
    size, kappa, white = len(speckle.clutter_spectrum), speckle.kappa, noise / speckle.pulses
    interference, target = np.empty(size), np.empty(size)
    for m in range(size):
        interference[m] = white + clutter * speckle.clutter_spectrum[m]
        target[m] = signal * speckle.target_spectrum[m]
    if speckle.form == DENSE and signal > 0:
        fill_target_modes(speckle, clutter, signal, target)
    top_low = top_high = 0.0
    for m in range(size):
        top_high = top_low = max(top_low, interference[m] + target[m] / kappa)
    form = PAIRED
    if speckle.form == RANK_ONE and signal > 0:
        form, at_ones = RANK_ONE, signal / kappa
        for m in range(size):
            at_ones += speckle.target_spectrum[m] * interference[m]
        top_low, top_high = max(top_low, at_ones), interference[-1] + signal / kappa
    elif speckle.form == MARKOV and signal > 0 and clutter > 0:
        form = MARKOV
        of_clutter, of_target = speckle.mean_correlation
        at_ones = white + clutter * of_clutter + signal / kappa * of_target  # a Rayleigh quotient
        top_low = max(at_ones, interference[-1], white + target[-1] / kappa)
    return Mgf(
        form,
        speckle.pulses,
        kappa,
        speckle.repeats,
        speckle.copies,
        interference,
        target,
        noise,
        clutter,
        signal,
        speckle.rho_clutter,
        speckle.rho_target,
        top_low,
        top_high,
    )


@subroutine(forceinline=True)
def _new_product() -> Running:
    return combine(1.0, 0.0), splat(0.0), splat(0.0)


@subroutine(forceinline=True)
def _times(product: Running, factor: Lanes, count: int) -> Running:
    """Each factor turns the product by less than π anticlockwise, so turns can be counted."""
    before, exponent, turns = product
    after = before * factor
    crossed = if_less(imag(before), 0.0, 0.0, if_less(imag(after), 0.0, 1.0, 0.0))
    turns += crossed
    if count & 3 == 3:  # four factors cannot overflow
        shift = exponent_of(absolute(real(after)) + absolute(imag(after)))
        after *= power_of_two(0 - shift)
        exponent += shift
    return after, exponent, turns


@subroutine(forceinline=True)
def _log_of_product(product: Running) -> Lanes:
    mantissa, exponent, turns = product
    shift = exponent_of(absolute(real(mantissa)) + absolute(imag(mantissa)))
    return log(mantissa * power_of_two(0 - shift)) + combine(
        LN2 * (exponent + shift), 2 * math.pi * turns
    )


@subroutine(forceinline=True)
def _times_one_plus(logs: Lanes, pending: Lanes, x: Lanes) -> tuple[Lanes, Lanes]:
    """Multiply exp(logs) * (1 + pending) by 1 + x without losing a tiny x."""
    joined = pending + x + pending * x
    if all_less(norm(joined), _SMALL_NORM):
        return logs, joined
    if all_less(norm(x), _SMALL_NORM):
        return logs + log1p(pending), x
    return logs + log1p(x), pending


@subroutine(allocates=False)
def _log_determinant(mgf: Mgf, target_share: float, s: Lanes) -> Lanes:
    """ln D₀ for a `target_share` of 0, and ln D₁ for 1/κ."""
    first = 0 if mgf.repeats == 1 else 1
    product = _new_product()
    for m in range(first, len(mgf.interference)):
        product = _times(product, 1 + (mgf.interference[m] + target_share * mgf.target[m]) * s, m)
    result = _log_of_product(product)
    if mgf.repeats != 0 and mgf.repeats != 1:
        result += mgf.repeats * log1p((mgf.interference[0] + target_share * mgf.target[0]) * s)
    return result


@subroutine(allocates=False)
def _log_ratio(mgf: Mgf, s: Lanes) -> Lanes:
    """ln(D₁ / D₀), factor by factor."""
    logs = pending = combine(0.0, 0.0)
    for m in range(len(mgf.interference)):
        x = mgf.target[m] / mgf.kappa * s / (1 + mgf.interference[m] * s)
        if m == 0 and mgf.repeats != 1:
            logs += mgf.repeats * log1p(x)
        else:
            logs, pending = _times_one_plus(logs, pending, x)
    return logs + log1p(pending)


@subroutine(allocates=False)
def _rank_one_log_ratio(mgf: Mgf, s: Lanes) -> Lanes:
    """ln(D₁ / D₀). Each term is above the real axis, so the principal branch is the right one."""
    terms = combine(0.0, 0.0)
    for m in range(len(mgf.interference)):
        if mgf.target[m] > 0:  # no odd mode holds any
            terms += mgf.target[m] / (1 + mgf.interference[m] * s)
    return log1p(terms * s * (1 / mgf.kappa))


@subroutine(forceinline=True, allocates=False)
def _state_variances(mgf: Mgf, s: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Stationary and driving variances of clutter and target, for a white part of 1."""
    z = s / (mgf.pulses + mgf.noise * s)
    clutter, target = mgf.clutter * z, mgf.signal / mgf.kappa * z
    rho_c, rho_s = mgf.rho_clutter, mgf.rho_target
    return clutter, target, (1 - rho_c) * (1 + rho_c) * clutter, (1 - rho_s) * (1 + rho_s) * target


@subroutine(allocates=False)
def _markov_log_determinant(mgf: Mgf, s: Lanes) -> Lanes:
    """ln D₁ as the product of a two-state Kalman filter's innovation variances.

    The error covariance is held as its two row sums and minus its off-diagonal entry, `link`.
    In that form the update subtracts nothing, so it stays accurate at ρ = 1 and at any power.
    """
    rho_c, rho_s = mgf.rho_clutter, mgf.rho_target
    clutter, target, clutter_drive, target_drive = _state_variances(mgf, s)
    link, product = combine(0.0, 0.0), _new_product()
    for m in range(int(mgf.pulses)):
        innovation = 1 + clutter + target
        product = _times(product, innovation, m)
        inverse = 1 / innovation
        gain = target * inverse
        link += clutter * gain
        clutter = (
            clutter_drive + rho_c * rho_c * (clutter * inverse) + rho_c * (rho_c - rho_s) * link
        )
        target = target_drive + rho_s * rho_s * gain + rho_s * (rho_s - rho_c) * link
        link *= rho_c * rho_s
    return _log_of_product(product) + mgf.pulses * log1p(mgf.noise / mgf.pulses * s)


@subroutine(allocates=False)
def _markov_log_ratio(mgf: Mgf, s: Lanes) -> Lanes:
    """ln(D₁ / D₀) by the same filter, carrying its `change` from the target-free filter."""
    rho_c, rho_s = mgf.rho_clutter, mgf.rho_target
    alone, target, clutter_drive, target_drive = _state_variances(mgf, s)
    change = link = logs = pending = combine(0.0, 0.0)
    for _ in range(int(mgf.pulses)):
        inverse_alone, inverse = 1 / (1 + alone), 1 / (1 + alone + change + target)
        logs, pending = _times_one_plus(logs, pending, (change + target) * inverse_alone)
        gain = target * inverse
        link += (alone + change) * gain
        change = (change - alone * target) * inverse * inverse_alone
        change = rho_c * rho_c * change + rho_c * (rho_c - rho_s) * link
        target = target_drive + rho_s * rho_s * gain + rho_s * (rho_s - rho_c) * link
        alone = clutter_drive + rho_c * rho_c * (alone * inverse_alone)
        link *= rho_c * rho_s
    return logs + log1p(pending)


@subroutine(allocates=False)
def log_mgf(mgf: Mgf, s: Lanes) -> Lanes:
    """ln M(s) for Im s ≥ 0, on the branch that is real at s = 0."""
    kappa = mgf.kappa
    result = combine(0.0, 0.0)
    if kappa != 1 or mgf.signal == 0 or mgf.form == RANK_ONE:
        result -= _log_determinant(mgf, 0.0, s)
    if mgf.signal == 0:
        return mgf.copies * result
    if mgf.form == RANK_ONE:
        return result - kappa * _rank_one_log_ratio(mgf, s)
    recursive = mgf.form == MARKOV
    if kappa * mgf.pulses > LARGE_ORDER:
        return result - kappa * (_markov_log_ratio(mgf, s) if recursive else _log_ratio(mgf, s))
    if recursive:
        return (1 - kappa) * result - kappa * _markov_log_determinant(mgf, s)
    return (1 - kappa) * result - kappa * _log_determinant(mgf, 1 / kappa, s)
