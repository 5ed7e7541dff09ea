"""Two passes over I/Q, a block at a time, that reduce it to a few means."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.sea.inputs import Complexes, Samples
from radarpd.sea.tallies import SAMPLE_DECAY, Histogram, Spikiness, TransformSums
from radarpd.sea.tiling import Tiling, jackknife_means

_LONGEST_PIECE = 64
"""Longer bursts are cut up, which keeps the time linear in the pulses too."""
_LONGEST_SUM = 1024
"""The same for the sum of a burst's powers, whose law needs eigenvalues only once."""
_DEEPEST_WHITENING = 0.3
"""Of the mean power. Modes much weaker than this would mostly show the receiver's faults."""
_BURST_DECAY = 0.5
"""Of exp(-decay × weighted power / mean), whose mean measures the spikiness."""


@dataclass(frozen=True)
class Means:
    """Each array holds the rows of `jackknife_means`."""

    power: Floats
    lag_one: Complexes
    paired_power: Floats
    """Of the samples that `lag_one` multiplies."""
    range_coherence: Complexes
    """Of adjacent cells' bursts, each scaled to unit power so that the texture drops out."""
    of_bursts: Spikiness
    of_pulses: Spikiness
    pulse_powers: Histogram
    burst_powers: Histogram
    """Each is the mean of `Recording.summed_pulses`."""
    blank: float


class Recording:
    """Making one is the first pass; powers are in units of their mean."""

    def __init__(self, iq: Samples) -> None:
        self._iq = iq
        *cells, self.pulses = iq.shape
        self.bursts = math.prod(cells)
        self.tiling = Tiling(cells, self.pulses)
        self.summed_pulses = self.pulses // math.ceil(self.pulses / _LONGEST_SUM)
        pieces = math.ceil(self.pulses / _LONGEST_PIECE)
        length = math.ceil(self.pulses / pieces)
        starts = np.linspace(0, self.pulses - length, pieces).round().astype(int)
        self._pieces = starts[:, None] + np.arange(length)
        # Scaling by the peak so far keeps the squares of any finite samples in range.
        peak, products, quadrature = 0.0, np.zeros((length, length), complex), False
        for index in self.tiling.whole():
            block = self._in_pieces(iq[index]).reshape(-1, length)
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
        tiling, length = self.tiling, self.lags.size
        powers, basis = np.linalg.eigh(linalg.toeplitz(self.lags))
        # These weights make a burst's sum as telling of a weak texture as any can be.
        clutter = (powers - noise).clip(1e-9)
        weights = clutter / (clutter + max(noise, _DEEPEST_WHITENING)) ** 2
        weights *= _BURST_DECAY / (weights @ powers.clip(0))

        of_bursts, of_pulses = TransformSums(tiling), TransformSums(tiling)
        pulse_powers, burst_powers = Histogram(tiling), Histogram(tiling)
        pieces, paired_power, range_pairs = np.zeros((3, tiling.tiles))
        lag_one, coherence = np.zeros((2, tiling.tiles), complex)
        mode_powers, blank = np.zeros((tiling.tiles, length)), 0
        for block in tiling.blocks():
            tile, bursts = block.tile, _over(self._iq[block.index], self.rms)
            cut = self._in_pieces(bursts)
            pulses = _power(cut)
            modes = _power(cut.reshape(-1, length) @ basis.conj()).reshape(cut.shape)
            valid = np.ones(bursts.shape[:-1], bool)
            of_bursts.add(block, *self._transforms(modes * weights), valid)
            single = SAMPLE_DECAY * pulses.reshape(*valid.shape, -1, 1)
            of_pulses.add(block, *self._transforms(single), valid)
            if tiling.has_range:
                products = _range_products(bursts)[:, : block.width]
                coherence[tile] += products.sum()
                range_pairs[tile] += products.size

            # The rest leaves out the neighbours, which belong to other blocks.
            inside = np.s_[..., : block.width, :, :]
            cut = cut[inside].reshape(-1, length)
            pulses, modes = pulses[inside].reshape(cut.shape), modes[inside].reshape(cut.shape)
            pieces[tile] += len(cut)
            lag_one[tile] += np.vdot(cut[:, :-1], cut[:, 1:]) / (length - 1)
            paired_power[tile] += (pulses[:, :-1] + pulses[:, 1:]).sum() / (2 * (length - 1))
            mode_powers[tile] += modes.sum(axis=0)
            pulse_powers.add(block, pulses)
            burst_powers.add(block, self._mean_powers(bursts[..., : block.width, :]))
            blank += int((~cut.any(axis=1)).sum())

        mode_means = jackknife_means(mode_powers, pieces)
        power = mode_means.mean(axis=1)
        return Means(
            power=power,
            lag_one=jackknife_means(lag_one, pieces),
            paired_power=jackknife_means(paired_power, pieces),
            range_coherence=jackknife_means(coherence, range_pairs),
            of_bursts=of_bursts.spikiness(weights, mode_means),
            of_pulses=of_pulses.spikiness(np.array([SAMPLE_DECAY]), power[:, None]),
            pulse_powers=pulse_powers,
            burst_powers=burst_powers,
            blank=blank / pieces.sum(),
        )

    def _in_pieces(self, bursts: Complexes) -> Complexes:
        """Cells by pieces by pulses, contiguous."""
        if len(self._pieces) == 1:
            return bursts[..., None, :]
        return np.ascontiguousarray(bursts[..., self._pieces])

    def _transforms(self, weighted: Floats) -> tuple[Floats, Floats | None]:
        """Each cell's g and its estimate of h², from cells by repeats by independent modes.

        For an exponential y of mean m, exp(-y) has the mean 1 / (1 + m), and (1 - y) exp(-y) has
        its square.
        """
        g = np.exp(-weighted.sum(axis=-1))
        if not self.tiling.has_range:
            return g.mean(axis=-1), None
        # Where the clip acts g is 0, and the product must not overflow.
        return g.mean(axis=-1), (g * (1 - weighted.clip(max=1e3)).prod(axis=-1)).mean(axis=-1)

    def _mean_powers(self, bursts: Complexes) -> Floats:
        used = self.pulses - self.pulses % self.summed_pulses
        return _power(bursts[..., :used]).reshape(-1, self.summed_pulses).mean(axis=1)


def _range_products(bursts: Complexes) -> Complexes:
    norms = np.sqrt(_power(bursts).sum(axis=-1))
    products = (bursts[:, :-1].conj() * bursts[:, 1:]).sum(axis=-1)
    return products / (norms[:, :-1] * norms[:, 1:]).clip(1e-300)


def _over(block: Complexes, scale: float) -> Complexes:
    return (block.view(float) / scale).view(complex)


def _power(block: Complexes) -> Floats:
    return block.real**2 + block.imag**2
