"""A correlated window in one sea, and the grid of scores that suits one band of its estimate W.

A *band* is one neper of W: band b runs from exp(b - 1) to exp(b). Only textures near W itself turn
a cell's factor sharply, so each band has a grid of its own, whose size does not grow with the range
of the texture. The constants here set only the cost, since `bands` checks each grid. They
are for the fine precision.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.solver.cell.law import CellLaw
from radarpd.solver.cell.mgf import speckle_variance
from radarpd.solver.cfar.correlated.chain import Focus, Grid, Links, Spacing
from radarpd.solver.cfar.correlated.precision import FINE, Precision
from radarpd.solver.cfar.estimate import Detector, interferer_noise
from radarpd.solver.trapezoid_error import step_for

_MOST_LOG_POWER = 69.0
"""Over a band's top. A cell 1e30 times as strong is as good as infinite."""
_TRAPEZOID_STEP, _TRAPEZOID_GRADING, _LOG_ERROR = 1.0, 3.5, 14.0
"""For the trapezoid rule: the step in units of σ, the grading, and -ln of the error aimed at."""
_POLYNOMIAL_STEP, _POLYNOMIAL_GRADING, _NODES_IN_A_WIDTH = 0.3, 24.0, 6.0
"""For interpolation: the step in the score, the grading, and the nodes in a sharpest feature."""
_SMOOTH_STEP = 0.5
"""In nepers, for the trapezoid rule on a factor that has no sharp feature."""


@dataclass(frozen=True)
class WindowCells:
    """Powers are over the mean interference."""

    detector: Detector
    links: Links
    precision: Precision
    plain: CellLaw
    interfered: CellLaw
    interferer_power: float
    noise: float
    log_mode: float
    """Of the clutter's power."""
    log_texture: Floats
    """Panels of ln U - mode against the score."""

    @property
    def sides(self) -> tuple[int, int]:
        """The counts of cells. The first side has the interferers."""
        cells = int(self.detector.cells)
        return cells - cells // 2, cells // 2

    @property
    def sides_differ(self) -> bool:
        return bool(self.detector.interferers or self.detector.cells % 2)

    @property
    def group(self) -> int:
        """How many cells are averaged before any are compared."""
        return {"ca": int(self.detector.cells), "os": 1}.get(self.detector.cfar, self.sides[1])

    @property
    def interferer_noise(self) -> float:
        interferers = self.interfered.speckle, self.detector.interferers
        return float(interferer_noise(self.noise, self.interferer_power, *interferers))

    def interferer_spread(self) -> float:
        """An interferer's standard deviation over its power, where the texture is least."""
        noise = self.interferer_noise / self.interferer_power
        return math.sqrt(speckle_variance(self.interfered.speckle, min(noise, 1.0), 0.0, 1.0))

    def powers(self, grid: Grid, band: int, interfered: bool) -> Floats:
        """The noise, clutter and target (columns) at each node, over the top of the `band`."""
        noise, signal = (self.noise, 0.0)
        if interfered:
            noise, signal = self.interferer_noise, self.interferer_power
        logs = np.empty((len(grid.scores), 3))
        with np.errstate(divide="ignore"):
            logs[:] = np.log([noise, 1.0, signal]) - band
        logs[:, 1] += self.log_mode + grid.log_texture
        return np.exp(np.minimum(logs, _MOST_LOG_POWER))

    def spacing(self, band: int) -> Spacing:
        """Whichever has fewer nodes: one that resolves σ, or one that can be interpolated on."""
        log_noise = math.log(self.noise) if self.noise else -math.inf
        level = max(band - 0.5, log_noise) - self.log_mode
        pulses, most = self.plain.speckle.pulses, self.precision.most_score
        # One cell is sharpest where it alone makes up its group's mean.
        step = float(step_for(pulses, _LOG_ERROR))
        of_one = Focus(level - 1, level + math.log(self.group) + 1, step, _TRAPEZOID_GRADING)
        beneath = self._beneath_interferer(band)
        trapezoid = Spacing(_TRAPEZOID_STEP * self.links.spread, (of_one, *beneath), False, most)

        # With one texture, a whole side turns at once, where its estimate is the band's.
        width = 1 / math.sqrt(pulses * self.sides[0])
        level, half = level - self._log_estimate_in_speckle(), 0.6 + 4 * width
        of_side = Focus(level - half, level + half, width / _NODES_IN_A_WIDTH, _POLYNOMIAL_GRADING)
        beneath = tuple(f._replace(step=f.step / _NODES_IN_A_WIDTH) for f in beneath)
        polynomial = Spacing(_POLYNOMIAL_STEP, (of_side, *beneath), True, most)
        spacing = min(trapezoid, polynomial, key=lambda each: each.node_count(self.log_texture))
        return spacing.finer(math.log(self.precision.relative) / math.log(FINE.relative))

    def _log_estimate_in_speckle(self) -> float:
        """Roughly ln W, in clutter of unit power with no texture."""
        if self.detector.cfar != "os":
            return 0.0
        looks = 1 / self.plain.speckle.inverse_looks[0]
        share = self.detector.rank / (self.detector.cells + 1)
        return math.log(special.gammaincinv(looks, share) / looks)

    def interferers_level(self, band: int) -> float:
        """The part of their group's mean that the interferers make, over the top of the `band`."""
        if not self.detector.interferers:
            return 0.0
        power = self.interferer_power * min(self.detector.interferers / self.group, 1)
        return math.exp(min(math.log(power) - band, _MOST_LOG_POWER))

    def _beneath_interferer(self, band: int) -> tuple[Focus, ...]:
        """A steady interferer's spread follows the texture, down to a texture far below W."""
        if not 0.1 < self.interferers_level(band) < 2 or (spread := self.interferer_spread()) > 0.3:
            return ()
        top = math.log(self.interferer_power) - self.log_mode
        return (Focus(top + 2 * math.log(spread) - 1, top, _SMOOTH_STEP, _TRAPEZOID_GRADING),)
