"""A correlated window's two averages: over W at each score of the tested cell, then over that."""

import functools
import math
import threading
from dataclasses import dataclass

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.bands import Bands
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import Links
from radarpd.solver.cfar.correlated.conditional_laws import conditional_laws
from radarpd.solver.cfar.correlated.precision import Precision
from radarpd.solver.cfar.estimate import Estimate, rounded_cnr
from radarpd.solver.cfar.expectation import expected_tails
from radarpd.solver.cfar.tabulated_laws import Laws
from radarpd.solver.cfar.texture_laws import log_texture_at, log_texture_panels, score_law
from radarpd.solver.cfar.window import TexturedWindow, given_texture, over_laws
from radarpd.solver.grouping import distinct_rows, groups_of
from radarpd.solver.tails import Accuracy, Cases, Tails, TailsFunction

SEAS_KEPT = 4
"""Each takes a few megabytes."""

_LAWS_AT_ONCE, _NEAR_BANDS, _NEAR_SPREADS = 128, 6, 8
"""Laws are tabulated together if they need much the same bands, since only so many are kept: if
their middles are that near, or their scores, in the spread of the scores along a side."""


class SeaLaws:
    """The laws of W in one sea, kept by the tested cell's score. Each depends on no other."""

    def __init__(
        self, estimate: Estimate, links: Links, precision: Precision, cnr: float, shape: float
    ) -> None:
        texture = estimate.cell.distribution.texture
        self.log_noise = -math.log1p(cnr)
        self.cells = WindowCells(
            estimate.detector,
            links,
            precision,
            estimate.cell.distribution.cell,
            (estimate.interferer or estimate.cell).distribution.cell,
            estimate.interferer_power,
            noise=1 / (1 + cnr),
            log_mode=texture.law.mode(shape) - math.log1p(1 / cnr),
            log_texture=log_texture_panels(texture.name, shape),
        )
        self.bands = Bands(self.cells)
        self._known: dict[float, Floats] = {}
        self._lock = threading.Lock()  # threads that ask about one sea get one object

    def log_clutter(self, scores: Floats) -> Floats:
        return self.cells.log_mode + log_texture_at(self.cells.log_texture, scores)

    def laws(self, scores: Floats) -> tuple[Laws, Indices]:
        """The laws at the distinct `scores`, and which of them each has."""
        distinct, which = np.unique(scores, return_inverse=True)
        with self._lock:
            self._tabulate(np.array([z for z in distinct.tolist() if z not in self._known]))
        return Laws.joined([self._known[score] for score in distinct.tolist()]), which

    def _tabulate(self, new: Floats) -> None:
        middles = np.logaddexp(self.log_noise, self.log_clutter(new * self.cells.links.guard_rho))
        start, near = 0, _NEAR_SPREADS * self.cells.links.spread * math.sqrt(self.cells.sides[0])
        while start < len(new):
            is_near = (middles < middles[start] + _NEAR_BANDS) | (new < new[start] + near)
            part = slice(start, min(int(is_near.sum()), start + _LAWS_AT_ONCE))
            laws = conditional_laws(self.bands, new[part], middles[part])
            self._known.update(zip(new[part].tolist(), laws.each(), strict=True))
            start = part.stop


sea_laws = functools.lru_cache(maxsize=2 * SEAS_KEPT)(SeaLaws)  # at both precisions


@dataclass(frozen=True)
class CorrelatedWindow(TexturedWindow):
    """The textures' normal scores have the correlation ρ^|k - l| between cells k and l."""

    links: Links

    def _over_texture(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        found, cnr = np.empty((2, cases.size)), rounded_cnr(cases.noise, cases.clutter)
        precision = Precision.for_average(accuracy)
        for rows in groups_of([cnr, cases.shape]):
            sea = sea_laws(self.estimate, self.links, precision, cnr[rows[0]], cases.shape[rows[0]])
            found[:, rows] = _over_score(sea, tested, cases.take(rows), accuracy)
        return found


def _over_score(sea: SeaLaws, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
    log_interference, precision = np.log(cases.noise + cases.clutter), sea.cells.precision
    with np.errstate(divide="ignore"):
        log_multiplier, log_signal = np.log([cases.threshold, cases.signal]) - log_interference

    def tails(rows: Indices, scores: Floats) -> Tails:
        scores = np.clip(scores, -precision.most_tested_score, precision.most_tested_score)
        # With no noise, a low score's clutter can underflow. So the greatest power is the unit.
        logs = np.array(
            [log_signal[rows], np.full(rows.size, sea.log_noise), sea.log_clutter(scores)]
        )
        log_unit = logs.max(axis=0)
        signal, noise, clutter = np.exp(logs - log_unit)
        plain = Cases.of(1.0, signal, noise, clutter, np.inf)
        shift = log_multiplier[rows] - log_unit
        return over_laws(tested, plain, *sea.laws(scores), shift, given_texture(accuracy))

    # Beyond their ends the laws are only lines, which differ from score to score.
    least_errors = np.array([5 * precision.floor, precision.least_survival])
    floors = np.maximum(accuracy[1:3], least_errors / accuracy.relative)
    outer = accuracy._replace(survival_floor=floors[0], cdf_floor=floors[1])
    kinds, zeros = distinct_rows(log_multiplier, log_signal)[1], np.zeros(cases.size)
    return expected_tails(
        tails, kinds, score_law(), zeros.astype(np.intp), zeros, outer, cases.base
    )
