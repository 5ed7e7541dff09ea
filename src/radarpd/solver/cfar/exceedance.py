"""The probability that the tested cell exceeds a multiple of the window's estimate."""

from typing import NamedTuple

import numpy as np

from radarpd.model.texture import TEXTURES
from radarpd.solver.cfar.averaging import average, distinct_rows
from radarpd.solver.cfar.excess import Excess
from radarpd.solver.cfar.integrals import Floats, Indices
from radarpd.solver.cfar.laws import LEAST_LOG, Tails
from radarpd.solver.cfar.mesh import mesh_tails
from radarpd.solver.cfar.window import Window, texture_laws
from radarpd.solver.power import Power
from radarpd.solver.quadrature import Accuracy

FINEST = 5e-7
"""The least relative error that is asked for. Its estimates are well above the true errors."""
_COARSE, _LEAST_FLOOR = 2e-6, 1e-17
_TEXTURELESS_SHAPE = 1e15
_INNER_SHARE = 0.4
"""Of an average's error, the part left to the values that it averages."""
_ROWS_AT_ONCE = {False: 20_000, True: 1000}
"""With independent textures and with a shared one. They bound the working memory."""


class Rows(NamedTuple):
    """The arguments of `Power.tails`. `level` is the multiplier times the mean interference."""

    level: Floats
    signal: Floats
    noise: Floats
    clutter: Floats
    shape: Floats
    base: Floats

    def take(self, rows: Indices) -> "Rows":
        return Rows(*(column[rows] for column in self))


def cfar_tails(cell: Power, window: Window, shared: bool, rows: Rows, accuracy: Accuracy) -> Tails:
    """Both tails, for a tested `cell` whose texture is `shared` with its window, or is not."""
    faint = isinstance(cell, Excess)
    floors = (min(max(floor, 0 if faint else _LEAST_FLOOR), 0.1) for floor in accuracy[1:])
    accuracy = Accuracy(min(max(accuracy.relative, FINEST), 1e-2), *floors)
    textured = (rows.shape < _TEXTURELESS_SHAPE) & (rows.clutter > 1e-290)
    rows = rows._replace(shape=np.where(textured, rows.shape, np.inf))
    found, order = np.empty((2, len(textured))), np.argsort(rows.signal, kind="stable")
    # An excess over `base` is followed down to a tenth of it.
    least = max(accuracy.relative / (10 if rows.base.any() else 1), FINEST)
    if not (shared or faint) and window.detector.cfar == "ca" and _suits_a_mesh(rows, accuracy):
        found = mesh_tails(cell, window, rows, accuracy, max(least / 4, FINEST))
        order = order[np.isnan(found[0, order])]
    for together, step in _ROWS_AT_ONCE.items():
        own = order[(textured & shared)[order] == together]
        for start in range(0, own.size, step):
            part, solve = own[start : start + step], _shared if together else _independent
            found[:, part] = solve(cell, window, rows.take(part), accuracy, least)
    return found[0], found[1]


def _suits_a_mesh(rows: Rows, accuracy: Accuracy) -> bool:
    """Whether these are thresholds or a table's curves, whose rows share their target powers."""
    if rows.signal.any():
        return accuracy.relative > _COARSE
    return accuracy.survival_floor > _LEAST_FLOOR


def _independent(
    cell: Power, window: Window, rows: Rows, accuracy: Accuracy, least: float
) -> Tails:
    """The fixed threshold's tails at `level` times W, averaged over W."""
    if np.isinf(window.detector.cells):
        return cell.tails(*rows[:-1], accuracy._replace(relative=least), rows.base)
    inner = accuracy._replace(relative=_INNER_SHARE * least)

    def tails(own: Indices, log_level: Floats) -> Tails:
        level = np.exp(np.clip(log_level, -660, 700))
        powers = rows.signal[own], rows.noise[own], rows.clutter[own]
        return cell.tails(level, *powers, rows.shape[own], inner)

    kinds = distinct_rows(*rows[1:-1])[1]
    laws, which = window.laws(rows.noise, rows.clutter, rows.shape)
    return average(tails, kinds, laws, which, np.log(rows.level), accuracy, least, rows.base)


def _shared(cell: Power, window: Window, rows: Rows, accuracy: Accuracy, least: float) -> Tails:
    """The answer with no texture, averaged over the clutter power that the texture gives."""
    # In units of the noise, rows at every CNR and shape meet the same laws of W.
    unit = np.where(rows.noise > 1e-30 * rows.clutter, rows.noise, rows.clutter)
    noise, signal, multiplier = (
        rows.noise / unit,
        rows.signal / unit,
        rows.level / (rows.noise + rows.clutter),
    )
    inner = accuracy._replace(relative=0.7 * least)  # with this average's own, still within 1e-6

    def tails(own: Indices, log_clutter: Floats) -> Tails:
        clutter, zeros = np.exp(np.clip(log_clutter, LEAST_LOG, 400)), np.zeros(own.size)
        level = np.clip(multiplier[own] * (noise[own] + clutter), 1e-300, 1e300)
        plain = Rows(level, signal[own], noise[own], clutter, zeros + np.inf, zeros)
        return _independent(cell, window, plain, inner, inner.relative)

    shapes, which = np.unique(rows.shape, return_inverse=True)
    modes = np.array([TEXTURES[cell.texture].mode(shape) for shape in shapes.tolist()])
    laws, kinds = (
        texture_laws(cell.texture, tuple(shapes)),
        distinct_rows(multiplier, signal, noise)[1],
    )
    shift = np.log(rows.clutter / unit) + modes[which]
    return average(tails, kinds, laws, which, shift, accuracy, least, rows.base)
