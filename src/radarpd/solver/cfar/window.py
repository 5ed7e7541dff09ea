"""The laws of the window's estimate W, and of the texture, each over its mean power."""

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from radarpd.model.texture import INVERSE_GAMMA, NORMAL, TEXTURES
from radarpd.solver import speckle
from radarpd.solver.cfar.averaging import distinct_rows
from radarpd.solver.cfar.integrals import Floats, Indices
from radarpd.solver.cfar.laws import Laws, Tails, mean_of, order_statistic, tabulate
from radarpd.solver.power import Power
from radarpd.solver.quadrature import Accuracy

Sea = tuple[float, float]
"""The CNR as a ratio, and the shape."""

_CELL_ACCURACY = Accuracy(1e-9, 1e-26, 1e-30)
_KEPT_LAWS = 20_000


class Detector(NamedTuple):
    cfar: str
    cells: float
    rank: float = 1.0


@dataclass(frozen=True)
class Cell:
    """A cell of interference alone. Cells are equal if their `key` is."""

    key: tuple[object, ...]
    power: Power = field(compare=False)


def rounded_cnr(noise: Floats, clutter: Floats) -> Floats:
    """The CNR as a ratio, rounded so that one sea in two units of power has one law."""
    with np.errstate(divide="ignore", over="ignore"):
        mantissa, exponent = np.frexp(clutter / noise)
        return np.ldexp(np.round(mantissa, 12), exponent)


@dataclass(frozen=True)
class Window:
    """A detector's reference cells."""

    detector: Detector
    cell: Cell
    _known: dict[Sea, Floats] = field(default_factory=dict, compare=False)

    def laws(self, noise: Floats, clutter: Floats, shape: Floats) -> tuple[Laws, Indices]:
        """The laws of W over the mean interference, with independent textures, and each row's."""
        cnr, plain = rounded_cnr(noise, clutter), np.isinf(shape)
        cnr[plain & (cnr < 1e-14)], cnr[plain & (cnr > 1e45)] = 0, np.inf
        own, which = distinct_rows(cnr, shape)
        seas = list(zip(cnr[own].tolist(), shape[own].tolist(), strict=True))
        if len(self._known) > _KEPT_LAWS:
            self._known.clear()
        for textured in (False, True):
            new = tuple(x for x in seas if x not in self._known and (x[1] < np.inf) == textured)
            if new:
                laws = _solve(replace(self, _known={}), new)
                self._known.update(zip(new, laws.each(), strict=True))
        return Laws.joined([self._known[sea] for sea in seas]), which


# Keyed by the whole batch, which rounding depends on: no result may depend on earlier calls.
@functools.lru_cache(maxsize=32)
def _solve(window: Window, seas: tuple[Sea, ...]) -> Laws:
    (cfar, cells, rank), (cnr, shape) = window.detector, np.array(seas).T
    # W is an order statistic of the means of some groups of cells.
    groups, rank = {"ca": (1, 1), "so": (2, 1), "go": (2, 2), "os": (cells, rank)}[cfar]
    size, cell = int(cells // groups), window.cell.power
    if np.isinf(shape[0]):
        cell, size = replace(cell, speckle=speckle.mean_of(cell.speckle, size)), 1
    noise, clutter = np.where(cnr > 1e30, 1 / np.maximum(cnr, 1), 1), np.where(cnr > 1e30, 1, cnr)

    def tails(which: Indices, x: Floats) -> Tails:
        level = np.exp(x) * (noise + clutter)[which]
        return cell.tails(level, 0.0, noise[which], clutter[which], shape[which], _CELL_ACCURACY)

    means = mean_of(tabulate(tails, len(seas)), size)
    return means if groups == 1 else order_statistic(means, int(rank), int(groups))


@functools.lru_cache(maxsize=32)
def texture_laws(texture: str, shapes: tuple[float, ...]) -> Laws:
    """The laws of the texture over its mode, for finite `shapes`."""
    law = TEXTURES[texture]
    concentrations = np.array([law.concentration(shape) for shape in shapes])

    def tails(which: Indices, x: Floats) -> Tails:
        k = concentrations[which]
        if law.form == NORMAL:
            return special.ndtr(-x * np.sqrt(k)), special.ndtr(x * np.sqrt(k))
        return _gamma_tails(k, -x)[::-1] if law.form == INVERSE_GAMMA else _gamma_tails(k, x)

    return tabulate(tails, len(shapes))


def _gamma_tails(k: Floats, x: Floats) -> Tails:
    """At exp(x) times the mean. SciPy loses a narrow law's far tails; the r* formula keeps them."""
    root = np.sqrt(np.polyval(2 / special.factorial(np.arange(9, 1, -1)), np.clip(x, -1, 1)))
    z = np.sqrt(k) * x * root + (1 / 3 - x / 36) / np.sqrt(k)
    narrow, power = k > 2e4, k * np.exp(x)
    return (
        np.where(narrow, special.ndtr(-z), special.gammaincc(k, power)),
        np.where(narrow, special.ndtr(z), special.gammainc(k, power)),
    )
