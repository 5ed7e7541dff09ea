"""The density of ln W, where W is the mean of independent textured cells, on even steps.

One cell's tails are a trapezoid rule over the texture, on nodes that all seas share, and its
density is their derivative. Sums then follow by doubling. Every density is `inspected`, and a sea
that fails has no law here. That is ten times cheaper than cfar/estimate.py. A sea's density depends
on no other sea, so what is cached changes no result. Powers are in units of the noise.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.window_mesh import grid
from radarpd.solver.accelerators.window_mesh.densities import DEPTHS, Density, convolved, inspected
from radarpd.solver.cfar.estimate import ReferenceCell
from radarpd.solver.tails import Tails
from radarpd.solver.trapezoid_error import step_for

MOST_PULSES = 128
_LOG_MODES = -4.7, 16.0
"""A CNR, at the texture's mode, from -20 to 70 dB."""
_MOST_CONCENTRATION, _MOST_SAMPLES, _MOST_TEXTURE_NODES = 500, 4000, 600
"""Beyond all of these limits, even steps would cost more than the reference path's panels."""

_ERROR = 2e-6
"""The most that interpolation may err at any one place. Its mean error is far smaller."""
_LOG_ERROR = 17.0
"""The trapezoid rules err by exp(-17), which is 4e-8."""
_SHARPNESS_MARGIN = 10
_KNEE = -5.0
"""Clutter below 1% of the noise acts in proportion to its power, so its nodes are squeezed."""
_TILE = 32
"""So many texture nodes are solved, and cached, together."""
_CELL_STEP, _SUM_STEP, _FINER = 0.2, 0.3, (1.0, 0.6, 0.3)
"""The steps in widths of the sharpest feature, and the shares of a sum's that are tried."""
_SURVIVAL_SLACK, _CDF_SLACK = 1e-18, 1e-25
"""Each is well below exp(-DEPTHS) on its side."""
_HIGHEST_THRESHOLD = 80
"""Times the mean. One pulse passes it with a probability of exp(-80)."""
_DERIVATIVE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])
"""The central difference of order eight, reversed for a convolution."""


class MeanLaw(NamedTuple):
    density: Density
    sharpest: float
    bulk: float
    """The greatest curvatures of the log density: wherever it matters, and near its peak."""


@functools.lru_cache(maxsize=3000)
def mean_law(cell: ReferenceCell, cells: int, cnr: float, shape: float) -> MeanLaw | None:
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


def _checked(density: Floats, start: float, step: float) -> MeanLaw | None:
    logs, first, error, sharpest, bulk = inspected(density, step)
    if not error < _ERROR:
        return None
    return MeanLaw(Density(logs, float(start + first * step), step), sharpest, bulk)


def _sum_of(first: MeanLaw | None, second: MeanLaw | None) -> MeanLaw | None:
    if first is None or second is None:
        return None
    one, other, sharpness = first.density, second.density, max(first.sharpest, second.sharpest)
    width = max(len(one.logs) * one.step, len(other.logs) * other.step)
    for finer in _FINER:
        step = finer * _SUM_STEP / math.sqrt(2 * sharpness + 4)  # a sum is twice as sharp
        if width > _MOST_SAMPLES * step:
            break
        ratio_step = float(step_for(sharpness, _LOG_ERROR)) * math.sqrt(finer)
        density = convolved(one, other, step, ratio_step, first is second)
        if law := _checked(density, float(np.logaddexp(one.start, other.start)), step):
            return law
    return None


def _threshold_nodes(cell: ReferenceCell) -> tuple[float, float]:
    """The log of a threshold that noise alone is all but never below, and the step from there."""
    pulses = cell.distribution.cell.speckle.pulses
    # Its CDF is below (e v)^pulses, so this is 8 past the depth kept. Its width is 1 / √pulses.
    return -1 - (DEPTHS[0] + 8) / pulses, _CELL_STEP / math.sqrt(pulses + 3)


def _one_cell(cell: ReferenceCell, cnr: float, shape: float) -> MeanLaw | None:
    tails = _one_cell_tails(cell, cnr, shape)
    if tails is None or np.isnan(tails).any():
        return None
    (start, step), (survival, cdf) = _threshold_nodes(cell), np.maximum(tails, 1e-300)
    # The log odds are smooth in both tails, and the density is their slope times F (1 - F).
    slope = np.convolve(np.log(cdf / survival), _DERIVATIVE / step, "valid")
    usable = sliding_window_view(np.minimum(survival, cdf), _DERIVATIVE.size).min(axis=1) > 1e-300
    half = _DERIVATIVE.size // 2
    density = np.where(usable, slope * (survival * cdf)[half:-half], 0)
    return _checked(density, start + half * step, step)


def _one_cell_tails(cell: ReferenceCell, cnr: float, shape: float) -> Tails | None:
    """At the `_threshold_nodes`, averaged over the texture."""
    texture, pulses = cell.distribution.texture.law, cell.distribution.cell.speckle.pulses
    log_mode, concentration = math.log(cnr) + texture.mode(shape), texture.concentration(shape)
    if not _LOG_MODES[0] < log_mode < _LOG_MODES[1]:
        return None
    sharpness = concentration * (1 + math.exp(_KNEE - log_mode)) ** 2  # as squeezed
    if sharpness > _MOST_CONCENTRATION:
        return None
    # Rounded up to a power of 8, so that many seas have one step, and share their tiles.
    sharpness = 8.0 ** max(math.ceil(math.log(sharpness, 8)), 1)
    step = float(step_for(sharpness + pulses + _SHARPNESS_MARGIN, _LOG_ERROR))
    plan = np.zeros(1, grid.PLAN)[0]
    plan["log_mode"], plan["concentration"] = log_mode, concentration
    plan["log_peak"] = texture.log_peak(concentration)
    plan["left_cut"], plan["right_cut"] = np.exp(-np.array(DEPTHS)) / 400  # well past those
    weights = np.zeros(_MOST_TEXTURE_NODES + 2 * _TILE)  # with a tile of zeros at each end
    first, count = grid.texture_weights(texture.form, plan, _KNEE, step, weights[_TILE:-_TILE])
    if not count:
        return None

    numbers = range(first // _TILE, (first + count - 1) // _TILE + 1)
    tiles = [_tile(cell, step, number) for number in numbers]
    tails = np.zeros((2, tiles[-1].shape[2]))
    for number, tile in zip(numbers, tiles, strict=True):
        of_tile = weights[(number + 1) * _TILE - first :][:_TILE]
        # einsum, since the rounding of a BLAS product varies with the number of threads.
        tails[:, : tile.shape[2]] += np.einsum("j,kji->ki", of_tile, tile)
        tails[1, tile.shape[2] :] += of_tile.sum()
    return tails


@functools.lru_cache(maxsize=64)
def _tile(cell: ReferenceCell, texture_step: float, number: int) -> Tails:
    """The tails of interference alone at some texture nodes, up to where they have ended."""
    y = (number * _TILE + np.arange(_TILE)) * texture_step
    clutter = np.exp(y - np.exp(np.minimum(_KNEE - y, 7)))  # beyond 7, it is zero anyway
    start, step = _threshold_nodes(cell)
    thresholds = np.exp(np.arange(start, math.log(_HIGHEST_THRESHOLD * (1 + clutter[-1])), step))
    slack = np.where(thresholds > 1 + clutter[:, None], _SURVIVAL_SLACK, _CDF_SLACK)
    return grid.cell_tails_on(cell.distribution.cell, 0.0, clutter, thresholds, slack)
