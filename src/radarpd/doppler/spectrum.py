"""A source's Doppler shift and correlation, at many points. Points run along the last axis."""

import numpy as np

from radarpd.doppler.weights import Complexes
from radarpd.model.arrays import Floats
from radarpd.model.correlation import FAMILIES, Correlation

EPS = float(np.finfo(np.float64).eps)
_TINY = float(np.finfo(np.float64).tiny)


def cycles_per_pulse(doppler_hz: Floats, prf_hz: Floats) -> Floats:
    """Doppler over PRF, reduced to between -1/2 and 1/2 with no loss of digits."""
    aliased_hz = np.fmod(doppler_hz, prf_hz)
    aliased_hz = aliased_hz - prf_hz * np.rint(aliased_hz / prf_hz)
    # A multiple of the PRF stays blind, although the caller's product was rounded.
    return np.where(np.abs(aliased_hz) <= EPS * np.abs(doppler_hz), 0, aliased_hz / prf_hz)


def phasors(cycles: Floats, pulses: int) -> Complexes:
    """exp(inθ) for θ = 2π `cycles`, as pulses by points.

    Each step doubles the pulses that are known, by a rotation. The error grows as n EPS.
    """
    table = np.empty((pulses, cycles.size), np.complex128)
    table[0] = 1
    angle = 2 * np.pi * cycles
    rotation, known = np.cos(angle) + 1j * np.sin(angle), 1
    while known < pulses:
        new = table[known : 2 * known]
        np.multiply(table[: len(new)], rotation, out=new)
        rotation, known = rotation * rotation, 2 * known
    return table


def log_of(rho: Floats) -> Floats:
    """ln ρ, kept finite so that lag 0 has a correlation of 1 even where ρ is 0."""
    return np.log(np.maximum(rho, _TINY))


def lags(correlation: Correlation, rho: Floats, pulses: int) -> Floats:
    """The correlation at each lag, by `rho`. A user's own lags are one column."""
    if not isinstance(correlation, str):
        return np.array(correlation)[:, None]
    exponents = np.arange(pulses, dtype=np.float64) ** FAMILIES[correlation]
    return np.exp(exponents[:, None] * log_of(rho))
