"""The law of the window's estimate W, over the mean interference, for independent cells.

Every detector's W is an order statistic of the means of equal groups of cells:

    ca: the only one of 1 group       so: the smaller of 2
    os: the `rank`-th of N groups     go: the greater of 2

One cell's law comes from the first two parts of the reference path, and `combining` does the rest.
With no texture, a group's mean is itself a cell with more modes, and needs no convolution.
Interferers all lie in one group, except for `os`, where each is a group. See
docs/numerics.md, "The window's estimate".
"""

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cell.mgf import speckle_variance
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.cfar.combining import (
    mean_of,
    mixed_mean,
    mixed_order_statistic,
    order_statistic,
)
from radarpd.solver.cfar.tabulated_laws import Laws, tabulate
from radarpd.solver.grouping import distinct_rows
from radarpd.solver.tails import Accuracy, Cases, Tails

if TYPE_CHECKING:
    from radarpd.solver.distribution import Distribution

Sea = tuple[float, float]
"""The CNR as a ratio, and the shape."""
_Surroundings = tuple[float, float, float]
"""Those, and the log of an interferer's power over the mean interference."""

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
_LEAST_INTERFERER_VARIANCE, _MOST_ADDED_NOISE = 1e-12, 1e-8
"""Each over the interferer's power, squared for the first. The second moves no Pd by 1e-6."""


class Detector(NamedTuple):
    cfar: str
    cells: float
    rank: float = 1.0
    interferers: float = 0.0


@dataclass(frozen=True)
class ReferenceCell:
    """The law of a cell in the window. Cells are equal, to the caches, if their `key` is."""

    key: tuple[object, ...]
    distribution: "Distribution" = field(compare=False)


def rounded_cnr(noise: Floats, clutter: Floats) -> Floats:
    """The CNR as a ratio, rounded so that one sea in two units of power has one law."""
    with np.errstate(divide="ignore", over="ignore"):
        mantissa, exponent = np.frexp(clutter / noise)
        return np.ldexp(np.round(mantissa, _CNR_DIGITS), exponent)


def interferer_noise(noise: ArrayLike, power: ArrayLike, speckle: Speckle, count: float) -> Floats:
    """The noise in the cell of each of `count` interferers with this `power`.

    For steady ones it is raised, where need be, to leave their mean a spread of a millionth. In a
    spiky sea with no noise they would otherwise be steadier than floating point can follow.
    """
    is_steady = speckle_variance(speckle, 0.0, 0.0, 1.0) / count < _LEAST_INTERFERER_VARIANCE
    share = min(_LEAST_INTERFERER_VARIANCE * speckle.pulses * count, _MOST_ADDED_NOISE)
    return np.maximum(noise, is_steady * share * np.asarray(power))


@dataclass(frozen=True)
class Estimate:
    """The W that a detector forms from such cells."""

    detector: Detector
    cell: ReferenceCell
    interferer: ReferenceCell | None = None
    """A cell that holds another target, if the detector has any."""
    interferer_power: float = 0.0
    """Over the sea's mean interference."""
    _known: dict[_Surroundings, Floats] = field(default_factory=dict, compare=False)

    def laws(
        self, noise: Floats, clutter: Floats, shape: Floats, log_texture_gain: Floats | float = 0.0
    ) -> tuple[Laws, Indices]:
        """The laws of ln W in the distinct seas, and which of them each row has.

        `noise` + `clutter` is the sea's mean interference times exp(`log_texture_gain`).
        """
        cnr, plain = rounded_cnr(noise, clutter), np.isinf(shape)
        cnr[plain & (cnr < _NOISE_ONLY)] = 0
        cnr[plain & (cnr > _CLUTTER_ONLY)] = np.inf
        log_power = np.zeros(len(cnr))
        if self.interferer:
            log_power += np.log(self.interferer_power) - log_texture_gain
        distinct, which = distinct_rows(cnr, shape, log_power)
        seas = [(c, s, p) for c, s, p in np.array([cnr, shape, log_power]).T[distinct].tolist()]
        if len(self._known) > _KEPT_LAWS:
            self._known.clear()
        for textured in (False, True):
            new = tuple(x for x in seas if x not in self._known and (x[1] < np.inf) == textured)
            if new:
                laws = _solve(self.detector, self.cell, self.interferer, new)
                self._known.update(zip(new, laws.each(), strict=True))
        return Laws.joined([self._known[sea] for sea in seas]), which


# Keyed by the whole batch, which rounding depends on: no result may depend on earlier calls.
@functools.lru_cache(maxsize=32)
def _solve(
    detector: Detector,
    cell: ReferenceCell,
    interferer: ReferenceCell | None,
    seas: tuple[_Surroundings, ...],
) -> Laws:
    """For seas that all have texture, or that all have none."""
    cnr, shape, log_power = np.array(seas).T
    by_detector = {"ca": (1, 1), "so": (2, 1), "go": (2, 2), "os": (detector.cells, detector.rank)}
    groups, rank = map(int, by_detector[detector.cfar])
    size, count = int(detector.cells) // groups, int(detector.interferers)
    vast = cnr > _MOST_CNR_IN_NOISE_UNITS
    noise, clutter = np.where(vast, 1 / np.maximum(cnr, 1), 1), np.where(vast, 1, cnr)

    def plain_mean(cells: int) -> Laws:
        distribution = cell.distribution
        if np.isinf(shape[0]):
            distribution, cells = replace(distribution, cell=distribution.cell.mean_of(cells)), 1
        return mean_of(_cell_laws(distribution, np.zeros(len(seas)), noise, clutter, shape), cells)

    if interferer is None:
        return plain_mean(size) if groups == 1 else order_statistic(plain_mean(size), rank, groups)

    # An interferer's cell is tabulated in units of its own mean.
    log_mean = np.logaddexp(0, log_power)
    signal, scale = np.exp(log_power - log_mean), np.exp(-log_mean) / (noise + clutter)
    raised = interferer_noise(noise * scale, signal, interferer.distribution.cell.speckle, count)
    strong = _cell_laws(interferer.distribution, signal, raised, clutter * scale, shape)
    if count >= size:
        strong = mean_of(strong, size).shifted(log_mean)
    else:
        strong = mixed_mean(
            plain_mean(size - count), mean_of(strong, count), count / size, log_mean
        )
    if groups == 1:
        return strong
    return mixed_order_statistic(plain_mean(size), strong, rank, groups, max(count // size, 1))


def _cell_laws(
    distribution: "Distribution", signal: Floats, noise: Floats, clutter: Floats, shape: Floats
) -> Laws:
    """Of one cell's power over its mean."""

    def tails(which: Indices, x: Floats) -> Tails:
        threshold = np.exp(x) * (signal + noise + clutter)[which]
        cases = Cases.of(threshold, signal[which], noise[which], clutter[which], shape[which])
        return distribution.solve(cases, _CELL_ACCURACY)

    return tabulate(tails, len(shape))
