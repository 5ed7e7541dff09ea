"""The two averages of a correlated window: over W at each score of the tested cell, then over that."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.bands import Bands
from radarpd.solver.cfar.correlated.cells import WindowCells
from radarpd.solver.cfar.correlated.chain import Links
from radarpd.solver.cfar.correlated.conditional_laws import conditional_laws
from radarpd.solver.cfar.correlated.precision import MOST_TESTED_SCORE
from radarpd.solver.cfar.estimate import Estimate, rounded_cnr
from radarpd.solver.cfar.expectation import expected_tails
from radarpd.solver.cfar.tabulated_laws import Laws
from radarpd.solver.cfar.texture_laws import log_texture_at, log_texture_panels, score_law
from radarpd.solver.cfar.window import TexturedWindow, given_texture, over_laws
from radarpd.solver.grouping import distinct_rows, groups_of
from radarpd.solver.tails import Accuracy, Cases, Tails, TailsFunction

SEAS_KEPT = 4
"""Each takes a few megabytes, and at the most `bands`' limit."""

_LEAST_FLOOR = 1e-13
"""A smaller probability has only an absolute accuracy, which is five times the laws' floor."""
_LAWS_AT_ONCE = 128
"""Of neighbouring scores, which need the same bands."""


class SeaLaws:
    """The laws of W in one sea, kept by the tested cell's score. Each depends on no other."""

    def __init__(self, estimate: Estimate, links: Links, cnr: float, shape: float) -> None:
        texture = estimate.cell.distribution.texture
        self.log_noise = -math.log1p(cnr)
        self.cells = WindowCells(
            estimate.detector,
            links,
            estimate.cell.distribution.cell,
            (estimate.interferer or estimate.cell).distribution.cell,
            estimate.interferer_power,
            noise=1 / (1 + cnr),
            log_mode=texture.law.mode(shape) - math.log1p(1 / cnr),
            log_texture=log_texture_panels(texture.name, shape),
        )
        self.bands = Bands(self.cells)
        self._known: dict[float, Floats] = {}

    def log_clutter(self, scores: Floats) -> Floats:
        return self.cells.log_mode + log_texture_at(self.cells.log_texture, scores)

    def laws(self, scores: Floats) -> tuple[Laws, Indices]:
        """The laws at the distinct `scores`, and which of them each has."""
        distinct, which = np.unique(scores, return_inverse=True)
        new = np.array([score for score in distinct.tolist() if score not in self._known])
        for start in range(0, len(new), _LAWS_AT_ONCE):
            part = new[start : start + _LAWS_AT_ONCE]
            typical = part * self.cells.links.guard_rho
            middles = np.logaddexp(self.log_noise, self.log_clutter(typical))
            laws = conditional_laws(self.bands, part, middles)
            self._known.update(zip(part.tolist(), laws.each(), strict=True))
        return Laws.joined([self._known[score] for score in distinct.tolist()]), which


sea_laws = functools.lru_cache(maxsize=SEAS_KEPT)(SeaLaws)


@dataclass(frozen=True)
class CorrelatedWindow(TexturedWindow):
    """The textures' normal scores have the correlation ρ^|k - l| between cells k and l."""

    links: Links

    def _over_texture(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        accuracy = accuracy._replace(survival_floor=max(accuracy.survival_floor, _LEAST_FLOOR))
        found, cnr = np.empty((2, cases.size)), rounded_cnr(cases.noise, cases.clutter)
        for rows in groups_of([cnr, cases.shape]):
            sea = sea_laws(self.estimate, self.links, cnr[rows[0]], cases.shape[rows[0]])
            found[:, rows] = _over_score(sea, tested, cases.take(rows), accuracy)
        return found


def _over_score(sea: SeaLaws, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
    log_interference = np.log(cases.noise + cases.clutter)
    with np.errstate(divide="ignore"):
        log_multiplier, log_signal = np.log([cases.threshold, cases.signal]) - log_interference

    def tails(rows: Indices, scores: Floats) -> Tails:
        scores = np.clip(scores, -MOST_TESTED_SCORE, MOST_TESTED_SCORE)
        # With no noise, a low score's clutter can underflow. So the greatest power is the unit.
        logs = np.array(
            [log_signal[rows], np.full(rows.size, sea.log_noise), sea.log_clutter(scores)]
        )
        log_unit = logs.max(axis=0)
        plain = Cases.of(1.0, *np.exp(logs - log_unit), np.inf)
        shift = log_multiplier[rows] - log_unit
        return over_laws(tested, plain, *sea.laws(scores), shift, given_texture(accuracy))

    kinds, zeros = distinct_rows(log_multiplier, log_signal)[1], np.zeros(cases.size)
    return expected_tails(
        tails, kinds, score_law(), zeros.astype(np.intp), zeros, accuracy, cases.base
    )
