"""The Laplace transform of the window's mean, at each node of the tested cell's score, on one ray.

Right of the imaginary axis that transform is bounded, but the tested cell's grows. The ray lies
about the middle of the sector in which both are tame, so the trapezoid rule converges fastest.
Powers are over the mean interference. The constants here set only the cost, since every sum is
checked. They were found by trial, for the least time in benchmarks/cfar.py.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.cell.speckle import mean_of
from radarpd.solver.cfar.correlated.chain import Focus, Grid, Links, Spacing
from radarpd.solver.cfar.correlated.transforms import (
    BLOCK,
    across_guard,
    cell_factors,
    side_products,
)
from radarpd.solver.cfar.estimate import Estimate
from radarpd.solver.cfar.texture_laws import log_texture_at, log_texture_panels
from radarpd.solver.trapezoid_error import step_for

_FINER = 4 / 3
_MOST_SCORE, _HIGH_SCORE = 8.4, 6.0
"""The mass beyond the first is 2e-17. Textures beyond the second need no fine step."""
_MOST_NODES, _MOST_RADII = 1500, 2000
_LEAST_RADIUS = 1e-5
"""Times the mean interference's reciprocal. Below it, L is a parabola in s."""
_LOG_NEGLIGIBLE, _LOG_RAY_ERROR, _LOG_SCORE_ERROR = 41.0, 33.0, 12.0
_TILT, _MOST_TILT = 1.3, 0.65
"""The ray's angle from the imaginary axis is the first over √pulses, and at most the second."""
_ADDED_SHARPNESS = 3.0
_SCORE_STEP, _GRADING = 1.0, 3.0
_POLYNOMIAL_FINER = 4.0
"""How much finer a grid must be, to be interpolated on."""


class WindowTransform(NamedTuple):
    """L at s = exp(`log_radius` + k `step` + i `angle`), for k from 0, by node and k."""

    real: Floats
    imag: Floats
    log_radius: float
    step: float
    angle: float
    noise: float
    clutter: Floats
    weights: Floats
    """The tested cell's clutter power at each node, and the node's weight."""


def expected_errors(resolution: int) -> tuple[float, float]:
    """Roughly: the relative error of the sum over scores, and the absolute one along the ray."""
    finer = _FINER**resolution
    return math.exp(-_LOG_SCORE_ERROR * finer), math.exp(-_LOG_RAY_ERROR * finer)


@functools.lru_cache(maxsize=256)  # about 50 MB
def window_transform(
    estimate: Estimate, links: Links | None, cnr: float, shape: float, resolution: int
) -> WindowTransform | None:
    """With no `links`, the texture is shared. It is None if it would take too many nodes."""
    speckle, texture = estimate.cell.distribution.cell.speckle, estimate.cell.distribution.texture
    cells, finer, noise = int(estimate.detector.cells), _FINER**resolution, 1 / (1 + cnr)
    log_mode = texture.law.mode(shape) - math.log1p(1 / cnr)
    log_texture = log_texture_panels(texture.name, shape)
    of_tested = _spacing(speckle.pulses, math.log(noise) - log_mode, log_texture).finer(finer)
    of_window = _chain_spacing(of_tested, links, log_texture) if links else of_tested

    modes, tilt = cells * speckle.pulses, min(_TILT / math.sqrt(speckle.pulses), _MOST_TILT)
    # At an angle a left of the axis, L grows by about exp(modes a² / 2).
    strip = tilt + min(math.sqrt(2 * _LOG_RAY_ERROR / modes) / 2, tilt)
    step = 2 * math.pi * min(strip, math.pi / 2 - tilt) / _LOG_RAY_ERROR / finer
    # The noise alone makes L negligible at the last radius.
    last = modes / noise * math.expm1(_LOG_NEGLIGIBLE / modes) / math.sin(tilt)
    first = _LEAST_RADIUS / finer**4
    count = BLOCK * math.ceil(math.log(last / first) / step / BLOCK + 0.5)
    if count > _MOST_RADII or of_window.node_count(log_texture) > _MOST_NODES:
        return None

    tested, grid = Grid.of(of_tested, log_texture), Grid.of(of_window, log_texture)
    powers, radii = np.zeros((len(grid.scores), 3)), first * np.exp(step * np.arange(count))
    powers[:, 0], powers[:, 1] = noise, np.exp(log_mode + grid.log_texture)
    s = radii * math.sin(tilt), radii * math.cos(tilt)
    if links is None:
        blocks = cell_factors(mean_of(speckle, cells), powers, *s).swapaxes(0, 1)
        real, imag = (part.reshape(len(powers), -1) for part in np.split(blocks, 2, axis=2))
    else:
        factors = cell_factors(speckle, powers, s[0] / cells, s[1] / cells)
        between = links.between_cells(grid)
        products = side_products(between, factors, factors, cells - cells // 2, cells // 2, 0)
        sides = across_guard(links.across_guard(grid, tested.scores), products)
        transform = sides[0] * sides[-1]
        real, imag = transform.real.copy(), transform.imag.copy()
    weights = tested.widths * np.exp(-0.5 * tested.scores**2)
    angle, clutter = math.pi / 2 - tilt, np.exp(log_mode + tested.log_texture)
    return WindowTransform(
        real, imag, math.log(first), step, angle, noise, clutter, weights / weights.sum()
    )


def _spacing(pulses: float, log_noise: float, log_texture: Floats) -> Spacing:
    """It is fine from where the clutter matches the noise, which is `log_noise` over its mode."""
    low, high = log_texture_at(log_texture, np.array([-_HIGH_SCORE, _HIGH_SCORE]))
    low = min(max(low, log_noise), high - 2)
    step = float(step_for(pulses + _ADDED_SHARPNESS, _LOG_SCORE_ERROR))
    return Spacing(_SCORE_STEP, (Focus(low, high, step, _GRADING),), False, _MOST_SCORE)


def _chain_spacing(plain: Spacing, links: Links, log_texture: Floats) -> Spacing:
    """Whichever has fewer nodes: one that resolves σ too, or one that can be interpolated on."""
    trapezoid = plain._replace(step=plain.step * links.spread)
    polynomial = plain.finer(_POLYNOMIAL_FINER)._replace(interpolates=True)
    return min(trapezoid, polynomial, key=lambda each: each.node_count(log_texture))
