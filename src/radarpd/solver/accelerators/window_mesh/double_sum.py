"""Choosing the steps and the ends of the double sum, and checking its errors.

How exact a sum must be depends on its own value. So each round lays out its grid for a guess of the
tails, and a sum is accepted if the guess proves good enough, and `trapezoid_error` passes along
both axes. Otherwise the next round has a better guess, and finer steps. Powers are in units of
the noise.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.accelerators.window_mesh import grid
from radarpd.solver.accelerators.window_mesh.mean_density import MeanLaw
from radarpd.solver.cell.mgf import speckle_variance
from radarpd.solver.cfar.estimate import Sea
from radarpd.solver.grouping import groups_of
from radarpd.solver.tails import Accuracy, Cases, Tails, allowed_errors
from radarpd.solver.texture.lattice import FAR_OUT, FELT_SHARE
from radarpd.solver.trapezoid_error import LEAST_DECAY, MEASURED_SHARE, aliasing_error, step_for

if TYPE_CHECKING:
    from radarpd.solver.distribution import Distribution

_CUT_SHARE, _NODE_SHARE, _AXIS_SHARE = 0.03, 0.01, 0.5
"""The shares of the error allowed for each end of an axis, for each node, and for each step."""
_MOST_OVER_BUDGET = 3
"""A grid serves if it was laid out for at most this many times the error that is allowed."""
_LEAST_CUTS = 1e-20, 1e-13
"""The least masses that the density of ln W resolves, on the left and on the right."""
_FIRST_GUESS_SHARE, _NEXT_GUESS_SHARE, _FINER = 0.3, 0.7, 0.6
"""A guess is this share of the tails in noise, or of the last sum's. A rough step shrinks so."""
_ROUNDS, _ROWS_AT_ONCE = 4, 1024
_LEAST_STEP, _FINE_STEP, _BAND = 4e-3, 0.015, 4.0
"""In ln v. A finer step than the first is declined, and than the second serves only a band."""
_MOST_LOG_THRESHOLD = 40
"""A case with a more extreme threshold is declined."""
_STEP_MARGIN, _TEXTURE_MARGIN = 6.0, 1.3
"""A step aims this far below the error allowed, and a texture counts as this much sharper."""
_DEEPEST = 40.0
"""At this depth in its lower tail, W's log density has reached its greatest curvature."""


class _Rows(NamedTuple):
    law: Indices
    threshold: Floats
    signal: Floats
    looks: Floats
    """The shape of the gamma law that has the variance of the target in noise."""

    def take(self, rows: Indices) -> "_Rows":
        return _Rows(self.law[rows], self.threshold[rows], self.signal[rows], self.looks[rows])


class DoubleSum:
    """For seas with these `laws` of W, which are numbered in their order."""

    def __init__(self, distribution: "Distribution", laws: Mapping[Sea, MeanLaw]) -> None:
        self._cell, self._form = distribution.cell, distribution.texture.law.form
        mode, self._concentration, self._log_peak = distribution.texture.constants(
            *np.array(list(laws)).T
        )
        self._log_mode = np.log(mode)
        densities = [law.density for law in laws.values()]
        self._start, self._step = np.array([(each.start, each.step) for each in densities]).T
        self._bulk, self._sharpest = np.array([(x.bulk, x.sharpest) for x in laws.values()]).T
        sizes = [len(each.logs) for each in densities]
        self._logs = np.concatenate([each.logs for each in densities])
        self._edges = np.cumsum([0, *sizes])
        self._masses = np.exp(self._logs) * np.repeat(self._step, sizes)

    def tails(self, laws: Indices, cases: Cases, accuracy: Accuracy) -> Tails:
        """NaN for the cases that no round settles."""
        threshold, signal = cases.threshold / cases.noise, cases.signal / cases.noise
        looks = (1 + signal) ** 2 / speckle_variance(self._cell.speckle, 1.0, 0.0, signal)
        every = _Rows(laws, threshold, signal, looks)
        floors = np.array([[accuracy.survival_floor], [accuracy.cdf_floor]])
        in_noise = special.gammainc(looks, looks * threshold / (1 + signal))
        guess = np.maximum(_FIRST_GUESS_SHARE * np.array([1 - in_noise, in_noise]), floors)
        guess[0] = np.maximum(guess[0], np.abs(cases.base))

        found, finer = np.full(guess.shape, np.nan), np.ones(guess.shape)
        rows = np.arange(cases.size)
        for _ in range(_ROUNDS):
            budget = np.array(allowed_errors(accuracy, *guess[:, rows], cases.base[rows]))
            tails, errors = self._sums(every.take(rows), guess[:, rows], budget, finer[:, rows])
            allowed = np.array(allowed_errors(accuracy, *tails, cases.base[rows]))
            rough = ~(errors <= _AXIS_SHARE * allowed.min(axis=0))
            good = (budget <= _MOST_OVER_BUDGET * allowed).all(axis=0) & ~rough.any(axis=0)
            # The larger tail is the smaller one's complement.
            found[:, rows[good]] = np.where(tails <= tails[::-1], tails, 1 - tails[::-1])[:, good]
            guess[:, rows] = np.maximum(_NEXT_GUESS_SHARE * tails, floors)
            finer[:, rows] *= np.where(rough, _FINER, 1)
            if not (rows := rows[~good & ~np.isnan(tails[0])]).size:
                break
        return found

    def _sums(
        self, rows: _Rows, guess: Tails, budget: Floats, finer: Floats
    ) -> tuple[Tails, Floats]:
        """The tails, and their errors along the texture and along W."""
        law, relative, least = rows.law, (budget / guess).min(axis=0), budget.min(axis=0)
        sharpness = self._sharpness(rows, guess)
        steps = finer * _steps(sharpness, relative)
        cuts = _CUT_SHARE * np.minimum(budget, relative)
        spans = grid.spans(self._masses, self._edges, law, *cuts)

        plan = np.empty(len(law), grid.PLAN)
        plan["log_threshold"], plan["slack"] = np.log(rows.threshold), _NODE_SHARE * least
        plan["law"], plan["law_start"], plan["law_step"] = law, self._start[law], self._step[law]
        plan["lowest"], plan["highest"] = self._start[law] + self._step[law] * spans
        plan["log_mode"], plan["log_peak"] = self._log_mode[law], self._log_peak[law]
        plan["concentration"] = self._concentration[law]
        plan["texture_step"], plan["window_step"] = steps
        plan["left_cut"], plan["right_cut"] = cuts[1], _CUT_SHARE * least
        log_onset = np.log(self._onset(rows, rows.threshold * np.exp(plan["lowest"])))

        possible = (cuts.T > _LEAST_CUTS).all(axis=1) & (steps[1] > _LEAST_STEP)
        served = np.flatnonzero(possible & (np.abs(plan["log_threshold"]) < _MOST_LOG_THRESHOLD))
        band = np.where(steps[1] < _FINE_STEP, plan["log_threshold"] // _BAND, np.inf)
        sums = np.full((len(law), 4), np.nan)
        for group in groups_of([rows.signal[served], band[served]], _ROWS_AT_ONCE):
            batch = served[group]
            clutter, thresholds, slack, nodes, weights = grid.lay_out(
                self._form, plan[batch], log_onset[batch].min(), self._logs, self._edges
            )
            tails = grid.cell_tails_on(
                self._cell, rows.signal[batch[0]], clutter, thresholds, slack
            )
            sums[batch] = grid.weighted_sums(tails, nodes, weights)
        return sums.T[:2], aliasing_error(sums.T[2:], steps, sharpness)

    def _sharpness(self, rows: _Rows, guess: Tails) -> Floats:
        """The greatest curvature of the log of the terms, along the texture and along W."""
        pulses, bulk = self._cell.speckle.pulses, self._bulk[rows.law]
        # What a far tail adds. It is less than for one sum, as the two axes share it; by trial.
        depth = 2 - 1.5 * np.log(guess.min(axis=0))
        # Only false alarms reach far into W's lower tail.
        reached = np.where(rows.signal == 0, np.clip(depth / _DEEPEST, 0, 1) ** 2, 0)
        of_window = bulk + (self._sharpest[rows.law] - bulk) * reached
        smoothed_cell = 1 / (1 / pulses + 1 / of_window)
        along_texture = _TEXTURE_MARGIN * self._concentration[rows.law] + smoothed_cell
        return depth + np.array([along_texture, of_window + np.maximum(rows.looks, pulses)])

    def _onset(self, rows: _Rows, lowest: Floats) -> Floats:
        """Where clutter begins to matter, as in texture/lattice.py, at the `lowest` threshold."""
        spread = (1 + rows.signal) / np.sqrt(rows.looks)
        scale = np.maximum(spread, (lowest - 1 - rows.signal) / FAR_OUT)
        cross_term = rows.signal * self._cell.speckle.inverse_looks[2]
        by_variance = scale**2 / np.maximum(cross_term, 2 * scale)
        by_threshold, by_mode = np.maximum(lowest, FELT_SHARE), np.exp(self._log_mode[rows.law]) / 2
        return FELT_SHARE * np.minimum.reduce([by_variance, by_threshold, by_mode])


def _steps(sharpness: Floats, relative: Floats) -> Floats:
    """Fine enough for the error, and for the ripple that is measured to show it."""
    log_error = np.log(_STEP_MARGIN / relative)
    log_ripple = np.maximum(log_error + np.log(LEAST_DECAY), 0.5)
    return np.minimum(
        step_for(sharpness, log_error), MEASURED_SHARE * step_for(sharpness, log_ripple)
    )
