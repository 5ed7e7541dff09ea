"""Two passes over detected powers, a block at a time, that reduce them to a few means."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.sea.inputs import check_enough_cells
from radarpd.sea.tallies import SAMPLE_DECAY, Histogram, Spikiness, TransformSums
from radarpd.sea.tiling import Tiling, jackknife_means

_WEIGHTED_POWERS = np.append(0, np.geomspace(1e-4, 1e4, 20_001))
"""Where Kummer's function is tabulated. Interpolation errs by less than 1e-7."""
_FEWEST_TILES = 5
"""With unmasked cells. Fewer give no usable standard error."""


@dataclass(frozen=True)
class ImageMeans:
    power: Floats
    """The rows of `jackknife_means`."""
    spikiness: Spikiness
    powers: Histogram
    blank: float


class Image:
    """Powers of any shape, less the masked ones. Making one is the first pass."""

    def __init__(self, power: Any) -> None:
        self._power = power
        self.tiling = Tiling(power.shape)
        # Scaling by the peak so far keeps the sum of any finite powers in range.
        self.cells, peak, total = 0, 0.0, 0.0
        for index in self.tiling.whole():
            values, valid = self._read(index)
            if values.min() < 0:
                raise InputError(
                    f"power must be linear, so 0 or more, and holds {values.min():.3g}. If it is "
                    "in dB, pass 10**(power / 10); if noise was subtracted, leave it in"
                )
            if not np.isfinite(largest := float(values.max())):
                raise InputError(
                    "power must be finite, and holds a NaN or an infinity; "
                    "to leave such cells out, pass np.ma.masked_invalid(power)"
                )
            if largest > peak:
                total, peak = total * (peak / largest), largest
            if largest:
                total += float((values / peak).sum())
            self.cells += int(valid.sum())
        check_enough_cells(self.cells)
        if not peak:
            raise InputError("power is all zero")
        self.mean = peak * (total / self.cells)

    def means(self, looks: float) -> ImageMeans:
        """The second pass; powers are in units of their mean.

        For a gamma y of mean m and L looks, exp(-y) has the mean h = (1 + m / L)^-L, and Kummer's
        function ₁F₁(2L; L; -y) has the mean h².
        """
        tiling = self.tiling
        kummer = special.hyp1f1(2 * looks, looks, -_WEIGHTED_POWERS) if tiling.has_range else None
        sums, histogram = TransformSums(tiling), Histogram(tiling)
        (cells, power), blank = np.zeros((2, tiling.tiles)), 0
        for block in tiling.blocks():
            values, valid = self._read(block.index)
            values = values / self.mean
            weighted = SAMPLE_DECAY * values
            h_squared = None if kummer is None else np.interp(weighted, _WEIGHTED_POWERS, kummer)
            sums.add(block, np.exp(-weighted), h_squared, valid)
            inside = values[..., : block.width][valid[..., : block.width]]
            histogram.add(block, inside)
            cells[block.tile] += inside.size
            power[block.tile] += inside.sum()
            blank += int((inside == 0).sum())
        if np.count_nonzero(cells) < _FEWEST_TILES:
            raise InputError("power is nearly all masked: crop it to the part that holds the sea")
        mean = jackknife_means(power, cells)
        spikiness = sums.spikiness(np.array([SAMPLE_DECAY]), mean[:, None], looks)
        return ImageMeans(mean, spikiness, histogram, blank / self.cells)

    def _read(self, index: tuple[slice, ...]) -> tuple[Floats, NDArray[np.bool_]]:
        """The powers, with 0 under a mask, and which are not masked."""
        stored = self._power[index]
        if np.ma.isMaskedArray(stored):
            return np.asarray(stored.filled(0), float), ~np.ma.getmaskarray(stored)
        values = np.asarray(stored, float)
        return values, np.ones(values.shape, bool)
