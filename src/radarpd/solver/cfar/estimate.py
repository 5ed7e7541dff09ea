"""The law of the window's estimate W, over the mean interference, for independent cells.

Every detector's W is an order statistic of the means of equal groups of cells:

    ca: the only one of 1 group       so: the smaller of 2
    os: the `rank`-th of N groups     go: the greater of 2

One cell's law comes from the first two parts of the reference path, and `combining` does the rest.
With no texture, a group's mean is itself a cell with more modes, and needs no convolution. See
docs/numerics.md, "The window's estimate".
"""

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.combining import mean_of, order_statistic
from radarpd.solver.cfar.tabulated_laws import Laws, tabulate
from radarpd.solver.grouping import distinct_rows
from radarpd.solver.tails import Accuracy, Cases, Tails

if TYPE_CHECKING:
    from radarpd.solver.distribution import Distribution

Sea = tuple[float, float]
"""The CNR as a ratio, and the shape."""

_CELL_ACCURACY = Accuracy(1e-9, 1e-26, 1e-30)
"""Thirty times finer than a tabulated law's error, and with floors beyond its ends."""
_NOISE_ONLY, _CLUTTER_ONLY = 1e-14, 1e45
"""With no texture, a CNR beyond these has the law of its limit."""
_MOST_CNR_IN_NOISE_UNITS = 1e30
"""Above it the clutter is the unit, so that its square fits in a float."""
_CNR_DIGITS = 12
"""Well above the rounding of a change of unit, and far below any error allowed."""
_KEPT_LAWS = 20_000
"""About 40 MB."""


class Detector(NamedTuple):
    cfar: str
    cells: float
    rank: float = 1.0


@dataclass(frozen=True)
class ReferenceCell:
    """A cell of interference alone. Cells are equal, to the caches, if their `key` is."""

    key: tuple[object, ...]
    distribution: "Distribution" = field(compare=False)


def rounded_cnr(noise: Floats, clutter: Floats) -> Floats:
    """The CNR as a ratio, rounded so that one sea in two units of power has one law."""
    with np.errstate(divide="ignore", over="ignore"):
        mantissa, exponent = np.frexp(clutter / noise)
        return np.ldexp(np.round(mantissa, _CNR_DIGITS), exponent)


@dataclass(frozen=True)
class Estimate:
    """The W that a detector forms from such cells."""

    detector: Detector
    cell: ReferenceCell
    _known: dict[Sea, Floats] = field(default_factory=dict, compare=False)

    def laws(self, noise: Floats, clutter: Floats, shape: Floats) -> tuple[Laws, Indices]:
        """The laws of ln W in the distinct seas, and which of them each row has."""
        cnr, plain = rounded_cnr(noise, clutter), np.isinf(shape)
        cnr[plain & (cnr < _NOISE_ONLY)] = 0
        cnr[plain & (cnr > _CLUTTER_ONLY)] = np.inf
        distinct, which = distinct_rows(cnr, shape)
        seas = list(zip(cnr[distinct].tolist(), shape[distinct].tolist(), strict=True))
        if len(self._known) > _KEPT_LAWS:
            self._known.clear()
        for textured in (False, True):
            new = tuple(x for x in seas if x not in self._known and (x[1] < np.inf) == textured)
            if new:
                laws = _solve(self.detector, self.cell, new)
                self._known.update(zip(new, laws.each(), strict=True))
        return Laws.joined([self._known[sea] for sea in seas]), which


# Keyed by the whole batch, which rounding depends on: no result may depend on earlier calls.
@functools.lru_cache(maxsize=32)
def _solve(detector: Detector, cell: ReferenceCell, seas: tuple[Sea, ...]) -> Laws:
    """For seas that all have texture, or that all have none."""
    cnr, shape = np.array(seas).T
    by_detector = {"ca": (1, 1), "so": (2, 1), "go": (2, 2), "os": detector[1:]}
    groups, rank = map(int, by_detector[detector.cfar])
    to_convolve, distribution = int(detector.cells) // groups, cell.distribution
    if np.isinf(shape[0]):
        distribution = replace(distribution, cell=distribution.cell.mean_of(to_convolve))
        to_convolve = 1
    vast = cnr > _MOST_CNR_IN_NOISE_UNITS
    noise, clutter = np.where(vast, 1 / np.maximum(cnr, 1), 1), np.where(vast, 1, cnr)

    def tails(which: Indices, x: Floats) -> Tails:
        threshold = np.exp(x) * (noise + clutter)[which]
        cases = Cases.of(threshold, 0.0, noise[which], clutter[which], shape[which])
        return distribution.solve(cases, _CELL_ACCURACY)

    means = mean_of(tabulate(tails, len(seas)), to_convolve)
    return means if groups == 1 else order_statistic(means, rank, groups)
