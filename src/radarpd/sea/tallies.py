"""Sums that a pass over a recording keeps for each tile, of I/Q and of powers alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radarpd.model.arrays import Floats
from radarpd.sea.tiling import RANGE_LAGS, Block, Tiling, jackknife_means

LEVELS_DB = np.linspace(-20, 60, 1281)
"""Over the mean power: where the exceedance is counted. The step suits a mean of 1,000 pulses."""
PLOTTED = slice(None, None, 4)
"""Of `LEVELS_DB`."""
SAMPLE_DECAY = 0.25
"""Of exp(-decay × power / mean) for single samples. More would heed the tail less, and lose
accuracy in a weak texture; less would lean on the few largest samples."""


@dataclass(frozen=True)
class Spikiness:
    """Means of a cell's g = exp(-Σ weight × a mode's power), as rows of `jackknife_means`.

    Given the texture, g has the mean h = Π (1 + weight × the mode's mean power / looks)^-looks.
    """

    transform: Floats
    """The mean of g."""
    weights: Floats
    powers: Floats
    """The modes' means."""
    looks: float
    cells: int
    range_correlations: tuple[Floats, ...]
    """Of h, between cells 1, 2, ... apart in range, as far as there are such pairs."""
    speckle_ratio: float
    """The variance that speckle and noise give to g, over that of h."""


class TransformSums:
    """Gathers a `Spikiness`.

    With independent speckle, two cells' g have the covariance of their h. The variance of h comes
    from a second statistic, whose mean is h². So their ratio assumes no law for the texture.
    """

    def __init__(self, tiling: Tiling) -> None:
        self._lags = range(1, RANGE_LAGS + 1 if tiling.has_range else 1)
        self._cells = np.zeros((tiling.tiles, 3))
        self._pairs = np.zeros((len(self._lags), tiling.tiles, 4))

    def add(
        self, block: Block, g: Floats, h_squared: Floats | None, valid: NDArray[np.bool_]
    ) -> None:
        """`h_squared` is needed only with a range axis."""
        inside = g[..., : block.width][valid[..., : block.width]]
        self._cells[block.tile] += inside.size, inside.sum(), inside @ inside
        if h_squared is None:
            return
        for lag, sums in zip(self._lags, self._pairs, strict=True):
            pairs = max(0, min(block.width, g.shape[-1] - lag))
            near, far = np.s_[..., :pairs], np.s_[..., lag : lag + pairs]
            both = valid[near] & valid[far]
            first, second = g[near][both], g[far][both]
            squares = (h_squared[near] + h_squared[far])[both].sum() / 2
            sums[block.tile] += first.size, (first + second).sum() / 2, first @ second, squares

    def spikiness(self, weights: Floats, powers: Floats, looks: float = 1.0) -> Spikiness:
        transform, g_squared = jackknife_means(self._cells[:, 1:], self._cells[:, 0]).T
        correlations, speckle_ratio = [], 0.0
        for sums in self._pairs:
            mean, product, h_squared = jackknife_means(sums[:, 1:], sums[:, 0]).T
            variance = h_squared - mean**2
            if not (variance > 0).all():
                break
            correlations.append((product - mean**2) / variance)
            speckle_ratio = (g_squared[0] - transform[0] ** 2) / variance[0] - 1
        cells = int(self._cells[:, 0].sum())
        return Spikiness(
            transform, weights, powers, looks, cells, tuple(correlations), speckle_ratio
        )


class Histogram:
    """Of powers over their mean, at `LEVELS_DB`."""

    def __init__(self, tiling: Tiling) -> None:
        self._counts = np.zeros((tiling.tiles, LEVELS_DB.size + 1), np.int64)

    @property
    def total(self) -> int:
        return int(self._counts.sum())

    def add(self, block: Block, powers: Floats) -> None:
        steps = (10 * np.log10(powers.clip(1e-30)) - LEVELS_DB[0]) / (LEVELS_DB[1] - LEVELS_DB[0])
        bins = (steps + 1).clip(0, LEVELS_DB.size).astype(np.intp)
        self._counts[block.tile] += np.bincount(bins.ravel(), minlength=LEVELS_DB.size + 1)

    def exceedance(self) -> Floats:
        """The share that passes each level."""
        return self._counts.sum(axis=0)[::-1].cumsum()[-2::-1] / self.total

    def exceedance_rows(self, level: int) -> Floats:
        """The same at the level with this index, as rows of `jackknife_means`."""
        return jackknife_means(self._counts[:, level + 1 :].sum(axis=1), self._counts.sum(axis=1))
