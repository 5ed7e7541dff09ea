"""The density of the log of the mean of textured cells, for a sea with some noise.

It is ten times cheaper than the panels of `laws`, which serve wherever even steps would not. A
sea's density depends on no other sea, so what is cached changes no result.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats
from radarpd.model.texture import TEXTURES
from radarpd.solver.cfar import mesh_sums
from radarpd.solver.cfar.conditional_grid import conditional_grid
from radarpd.solver.cfar.densities import DEPTHS, Density, convolved, inspected
from radarpd.solver.cfar.window import Cell

_ERROR = 2e-6
"""The most that interpolation may err at any one place. Its mean error is far smaller."""
_DIGITS = 17.0
"""Minus the log of the error of the trapezoid rules."""
_KNEE, _TILE = -5.0, 32
_MODES = -4.7, 16.0
"""The logs of the least and the greatest CNR, at the texture's mode."""
_MOST_PULSES, _MOST_CONCENTRATION, _MOST_SAMPLES, _MOST_COLUMNS = 128, 500, 4000, 600
_SLOPE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])


class Law(NamedTuple):
    density: Density
    sharpest: float
    bulk_sharpness: float
    """The greatest curvatures of the log density: wherever it matters, and near its peak."""


def trapezoid_step(sharpness: ArrayLike, digits: ArrayLike) -> Floats:
    """The step that errs by exp(-digits) on the log of a gamma variate of shape `sharpness`."""
    return 2 * np.pi / (np.sqrt(2 * np.multiply(sharpness, digits)) + np.multiply(0.45, digits))


@functools.lru_cache(maxsize=3000)
def mean_law(cell: Cell, cells: int, cnr: float, shape: float) -> Law | None:
    """The law of the mean over the mean interference, or None if even steps do not suit it."""
    one = total = _one_cell(cell, cnr, shape)
    for digit in f"{cells:b}"[1:]:
        total = _sum_of(total, total)
        if digit == "1":
            total = _sum_of(total, one)
    if total is None:
        return None
    start = total.density.start - math.log(cells * (1 + cnr))
    return total._replace(density=total.density._replace(start=start))


def _checked(density: Floats, start: float, step: float) -> Law | None:
    logs, first, error, *sharpness = inspected(density, step)
    return Law(Density(logs, start + first * step, step), *sharpness) if error < _ERROR else None


def _sum_of(first: Law | None, second: Law | None) -> Law | None:
    if first is None or second is None:
        return None
    one, other, sharpness = first.density, second.density, max(first.sharpest, second.sharpest)
    places, start = np.array([*one[1:], *other[1:]]), float(np.logaddexp(one.start, other.start))
    width = max(len(own.logs) * own.step for own in (one, other))
    step, ratio_step = 0.3 / math.sqrt(2 * sharpness + 4), trapezoid_step(sharpness, _DIGITS)
    for finer in (1.0, 0.6, 0.3):
        if width > _MOST_SAMPLES * step * finer:
            break
        steps = step * finer, float(ratio_step) * math.sqrt(finer)
        density = convolved(one.logs, other.logs, places, *steps, first is second)
        if law := _checked(density, start, steps[0]):
            return law
    return None


def _level_lattice(cell: Cell) -> tuple[float, float]:
    """The log of a level that noise alone is as good as never below, and the step from there."""
    pulses = cell.power.speckle.pulses
    return -1 - (DEPTHS[0] + 8) / pulses, 0.2 / math.sqrt(pulses + 3)


def _one_cell(cell: Cell, cnr: float, shape: float) -> Law | None:
    texture, pulses = TEXTURES[cell.power.texture], cell.power.speckle.pulses
    mode, concentration = math.log(cnr) + texture.mode(shape), texture.concentration(shape)
    if not _MODES[0] < mode < _MODES[1] or pulses > _MOST_PULSES:
        return None
    sharpness = concentration * (1 + math.exp(_KNEE - mode)) ** 2
    if sharpness > _MOST_CONCENTRATION:
        return None
    # Few steps, so that seas share their tiles.
    sharpness = 8.0 ** max(math.ceil(math.log(sharpness, 8)), 1)
    texture_step = float(trapezoid_step(sharpness + pulses + 10, _DIGITS))
    row, weights = np.zeros(mesh_sums.SLACK), np.zeros(_MOST_COLUMNS + 2 * _TILE)
    row[mesh_sums.MODE : mesh_sums.TEXTURE_STEP] = (
        mode,
        concentration,
        texture.log_peak(concentration),
    )
    row[mesh_sums.LEFT_CUT :] = np.exp(-6 - np.array(DEPTHS))
    first, count = mesh_sums.texture_weights(
        texture.form, row, _KNEE, texture_step, weights[_TILE:-_TILE]
    )
    if not count:
        return None

    numbers = range(first // _TILE, (first + count - 1) // _TILE + 1)
    tiles = [_tile(cell, texture_step, number) for number in numbers]
    tails = np.zeros((2, tiles[-1].shape[2]))
    for number, tile in zip(numbers, tiles, strict=True):
        own = weights[(number + 1) * _TILE - first :][:_TILE]
        # einsum, since the rounding of a BLAS product varies with the number of threads.
        tails[:, : tile.shape[2]] += np.einsum("j,kji->ki", own, tile)
        tails[1, tile.shape[2] :] += own.sum()
    if np.isnan(tails).any():
        return None
    (start, step), (above, below) = _level_lattice(cell), np.maximum(tails, 1e-300)
    slope = np.convolve(np.log(below / above), _SLOPE / step, "valid")
    usable = np.lib.stride_tricks.sliding_window_view(np.minimum(above, below), 9).min(axis=1)
    density = np.where(usable > 1e-300, slope * (above * below)[4:-4], 0)
    return _checked(density, start + 4 * step, step)


@functools.lru_cache(maxsize=64)
def _tile(cell: Cell, texture_step: float, number: int) -> Floats:
    """Both tails of interference alone, at some clutter powers, up to where they have ended."""
    y = (number * _TILE + np.arange(_TILE)) * texture_step
    clutter, (start, step) = np.exp(y - np.exp(np.minimum(_KNEE - y, 7))), _level_lattice(cell)
    levels = np.exp(np.arange(start, math.log(80 * (1 + clutter[-1])), step))
    slack = np.where(levels > 1 + clutter[:, None], 1e-18, 1e-25)
    return conditional_grid(cell.power.speckle, 0.0, clutter, levels, slack)
