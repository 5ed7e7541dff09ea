"""Two passes over a recording, a block at a time, that reduce it to a few means."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.units import conversion_factor, magnitude, unit_of

Complexes = NDArray[np.complex128]

FEWEST_BURSTS = 100
"""Also the number of runs of successive bursts that the jackknife leaves out in turn."""
LEVELS_DB = np.linspace(-20, 60, 321)
"""Over the mean power: where the exceedance is counted."""
_BLOCK_SAMPLES = 2**16
_LONGEST_PIECE = 64
"""Longer bursts are cut up, which keeps the time linear in the pulses too."""
_DEEPEST_WHITENING = 0.3
"""Of the mean power. Modes much weaker than this would mostly show the receiver's faults."""
_DECAY = 0.5
"""Of exp(-decay × power / mean), whose mean measures the spikiness."""


@dataclass(frozen=True)
class Spikiness:
    """The mean of exp(-Σ weight × a mode's power), with the modes' mean powers."""

    transform: Floats
    weights: Floats
    powers: Floats


@dataclass(frozen=True)
class Means:
    """Row 0 of each is over all bursts, and each later row leaves out one run of them."""

    power: Floats
    lag_one: Complexes
    paired_power: Floats
    """Of the samples that `lag_one` multiplies."""
    of_bursts: Spikiness
    of_pulses: Spikiness
    exceedance: Floats
    """At `LEVELS_DB`. This and `blank` are over all bursts only."""
    blank: float


def variance(rows: NDArray[Any]) -> float:
    """The jackknife's variance of row 0."""
    return float(np.var(rows[1:]) * (len(rows) - 2))


def in_one_unit(iq: Any, noise_power: Any) -> tuple[Any, Any]:
    """Both as plain numbers, with the noise's power in the square of the samples' unit."""
    if hasattr(iq, "variable") and unit_of(iq.variable._data) is not None:
        iq = iq.data  # a quantity inside an xarray; `data` alone would load one that is on disk
    unit, noise_unit = unit_of(iq), unit_of(noise_power)
    if unit is not None:
        iq = magnitude(iq)
    if noise_unit is None:
        return iq, noise_power
    if unit is not None:
        with contextlib.suppress(ValueError):
            return iq, magnitude(noise_power) * conversion_factor(noise_unit, unit**2)
    elif not str(noise_unit).startswith(("dB", "decibel")):
        warnings.warn(f"iq has no unit, so |iq|² is taken to be in {noise_unit}", stacklevel=3)
        return iq, magnitude(noise_power)
    raise InputError(f"noise_power must be in the unit of |iq|², and is given in {noise_unit}")


class Recording:
    """Checked samples. Making one is the first pass; powers are in units of their mean."""

    def __init__(self, iq: Any) -> None:
        self._iq = _checked(iq)
        self.bursts, self.pulses = self._iq.shape
        pieces = -(-self.pulses // _LONGEST_PIECE)
        length = -(-self.pulses // pieces)
        starts = np.linspace(0, self.pulses - length, pieces).round().astype(int)
        self._pieces = starts[:, None] + np.arange(length)
        # Scaling by the peak so far keeps the squares of any finite samples in range.
        peak, products, quadrature = 0.0, np.zeros((length, length), complex), False
        for block in self._blocks(0, self.bursts):
            largest = float(np.abs(block.view(float)).max())
            if not np.isfinite(largest):
                raise InputError("iq must be finite, and holds a NaN or an infinity")
            if largest > peak:
                products, peak = products * (peak / largest) ** 2, largest
            if largest:
                quadrature = quadrature or bool(block.imag.any())
                block = _over(block, peak)
                products += block.T @ block.conj()
        if not quadrature:
            what = "has no imaginary part: it is real-valued" if peak else "is all zero"
            raise InputError(f"iq must be complex (I and Q) samples, and {what}")
        lags = np.array([products.diagonal(-lag).mean() for lag in range(length)])
        self.lags = lags / lags[0].real
        self.rms = peak * float(np.sqrt(lags[0].real / (self.bursts * pieces)))

    def means(self, noise: float) -> Means:
        """The second pass."""
        powers, basis = np.linalg.eigh(linalg.toeplitz(self.lags))
        # These weights make a burst's sum as telling of a weak texture as any can be.
        clutter = (powers - noise).clip(1e-9)
        weights = clutter / (clutter + max(noise, _DEEPEST_WHITENING)) ** 2
        weights *= _DECAY / (weights @ powers.clip(0))
        edges = np.arange(FEWEST_BURSTS + 1) * self.bursts // FEWEST_BURSTS
        sums = np.zeros((FEWEST_BURSTS, 5 + powers.size), complex)
        counts, blank = np.zeros(LEVELS_DB.size + 1), 0
        for run, total in enumerate(sums):
            for block in self._blocks(edges[run], edges[run + 1]):
                block = _over(block, self.rms)
                pulses, modes = _power(block), _power(block @ basis.conj())
                total[0] += len(block)
                total[1] += np.vdot(block[:, :-1], block[:, 1:]) / (powers.size - 1)
                total[2] += (pulses[:, :-1] + pulses[:, 1:]).sum() / (2 * (powers.size - 1))
                total[3] += np.exp(-modes @ weights).sum()
                total[4] += np.exp(-_DECAY * pulses).sum() / powers.size
                total[5:] += modes.sum(axis=0)
                counts += _histogram(pulses)
                blank += int((~block.any(axis=1)).sum())
        rows = np.vstack([sums.sum(axis=0), sums.sum(axis=0) - sums])
        means = rows / rows[:, :1].real
        power = means[:, 5:].real.mean(axis=1)
        return Means(
            power=power,
            lag_one=means[:, 1],
            paired_power=means[:, 2].real,
            of_bursts=Spikiness(means[:, 3].real, weights, means[:, 5:].real),
            of_pulses=Spikiness(means[:, 4].real, np.array([_DECAY]), power[:, None]),
            exceedance=counts[::-1].cumsum()[-2::-1] / counts.sum(),
            blank=blank / rows[0, 0].real,
        )

    def _blocks(self, first: int, last: int) -> Iterator[Complexes]:
        """These bursts, as contiguous arrays of pieces by pulses."""
        step = max(1, _BLOCK_SAMPLES // self.pulses)
        for start in range(first, last, step):
            stored = self._iq[start : min(start + step, last)]
            if np.ma.is_masked(stored):
                raise InputError("iq has masked samples; leave out the bursts that hold them")
            block = np.asarray(stored)
            if len(self._pieces) > 1:
                block = block[:, self._pieces].reshape(-1, self._pieces.shape[1])
            yield np.ascontiguousarray(block, complex)


def _checked(iq: Any) -> Any:
    # An array on disk is left there.
    if not isinstance(getattr(iq, "dtype", None), np.dtype):
        try:
            iq = np.asarray(iq)
        except ValueError:
            raise InputError("iq must be an array of bursts by pulses, all of one length") from None
    if 0 in iq.shape:
        raise InputError(f"iq is empty: its shape is {iq.shape}")
    if iq.dtype.kind != "c":
        raise InputError(
            f"iq must be complex (I and Q) samples, not {iq.dtype}: "
            "real amplitudes or powers lack the phase"
        )
    if len(iq.shape) != 2 or iq.shape[1] < 2:
        raise InputError(
            f"iq must be two-dimensional, bursts by 2 or more pulses, not of shape {iq.shape}"
        )
    if iq.shape[0] < FEWEST_BURSTS:
        raise InputError(
            f"iq has too few bursts: {iq.shape[0]} (rows) of {iq.shape[1]} pulses, "
            f"and a fit needs at least {FEWEST_BURSTS}"
        )
    return iq


def _over(block: Complexes, scale: float) -> Complexes:
    return (block.view(float) / scale).view(complex)


def _power(block: Complexes) -> Floats:
    return block.real**2 + block.imag**2


def _histogram(powers: Floats) -> NDArray[np.intp]:
    steps = (10 * np.log10(powers.clip(1e-30)) - LEVELS_DB[0]) / (LEVELS_DB[1] - LEVELS_DB[0])
    bins = (steps + 1).clip(0, LEVELS_DB.size).astype(np.intp)
    return np.bincount(bins.ravel(), minlength=LEVELS_DB.size + 1)
