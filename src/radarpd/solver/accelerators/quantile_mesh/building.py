"""Building a `Mesh` to a given error in ln SIR, or raising `ConvergenceError`.

Along the share of clutter and along the SIR, an interval is halved while the eight-point
interpolant at its centre differs from the six-point one by more than is allowed. Along the odds
grid the error is judged by finite differences, and a grid that fails is replaced by a finer one.
An *error ratio* below is such an error over what is allowed.
"""

import functools
import itertools
import math

import numpy as np
from scipy import special

from radarpd._lanes import WIDTH
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.accelerators.polynomials import HALF, interpolated
from radarpd.solver.accelerators.quantile_mesh.exact_quantiles import solve_quantiles
from radarpd.solver.accelerators.quantile_mesh.mesh import Mesh, share_at, share_coordinate
from radarpd.solver.accelerators.quantile_mesh.odds_grid import (
    OddsGrid,
    grid_over,
    leniency,
    log_odds_at,
)
from radarpd.solver.cell.law import CellLaw
from radarpd.solver.cell.mgf import speckle_variance
from radarpd.solver.even_nodes import midpoint_error

_MOST_NODES, _MOST_ODDS_GRIDS, _MOST_RESAMPLINGS = 120, 3, 4
_EXACT_SHARE, _MOST_EXACT_LENIENCY = 0.15, 30
"""Of the error allowed, the part for the exact quantiles, whose errors would pass for roughness."""
_CUBIC_SHARE = 0.5
"""The part for the cubic by which the finished mesh is read along the SIR."""
_LEAST_SLOPE = 0.1
"""Where a quantile barely rises with ln SIR, its error counts for up to 1 / this times more."""

# These set only the cost, since what they give is checked.
_ODDS_STEP, _SIGNAL_STEP, _SHARE_STEP = 1.75, 2.2, 1.1
"""The first steps. The first two are over the eighth and the fourth root of the error."""
_FINER_ODDS = 0.7
_FAINT_SPREADS = 0.15
"""Clutter or a target below this share of the noise's spread acts in proportion to its power."""
_FAINTEST = 0.03
"""The first SIR solved, over `faint`."""
_LEAST_STRIDE, _MOST_STRIDE = 0.8, 2.2
"""Between the first SIRs, in their coordinate. The gain settles as the target grows strong."""
_STEADY_KAPPA = 50
"""From this kappa, a strong target's law narrows, and keeps its shape but not its gain."""
_SPOILT_BY_NEIGHBOUR = 0.3
"""An interval with under this share of its neighbour's error ratio waits for a later round."""


def build_mesh(cell: CellLaw, most_share: float, low: float, high: float, error: float) -> Mesh:
    """For shares of clutter up to `most_share`, and log odds from `low` to `high`."""
    # Towards zero, a gamma law's quantile falls by a factor of e for each `order` of log odds.
    order = cell.speckle.kappa / cell.speckle.inverse_looks[1]
    step = _ODDS_STEP * error ** (1 / 8) * min(1.0, order)
    for _ in range(_MOST_ODDS_GRIDS):
        builder = _Builder(cell, grid_over(low, high, step), low, high, error)
        builder.solve_no_target(most_share)
        builder.solve_gains()
        if builder.odds_error_ratio() <= 1:
            builder.refine_gains()
            return builder.mesh()
        step *= _FINER_ODDS
    raise ConvergenceError("the quantiles' grid of log odds did not converge")


class _Builder:
    """`_gains` holds ln gain by share node, SIR node and log odds. Nodes are coordinates."""

    def __init__(
        self, cell: CellLaw, odds: OddsGrid, low: float, high: float, error: float
    ) -> None:
        self._cell, self._speckle = cell, cell.speckle
        self._odds, self._low, self._error = odds, low, error
        self._log_odds = log_odds_at(odds, np.arange(odds.size))
        self._allowed = error * leniency(self._log_odds, low, high)
        self._exact = _EXACT_SHARE * np.minimum(self._allowed, _MOST_EXACT_LENIENCY * error)
        self._faint = _FAINT_SPREADS / math.sqrt(self._speckle.pulses)
        spectrum = self._speckle.clutter_spectrum[1 if self._speckle.repeats == 0 else 0 :]
        # Noise matters until it is well below the clutter's weakest mode; 4 is by trial.
        weakest_mode = self._speckle.pulses * spectrum[0]
        self._clear = float(np.clip(4 * weakest_mode, math.exp(low), _FAINT_SPREADS))
        self._is_white = bool(np.ptp(spectrum) == 0)
        """Whether the clutter is like the noise, so that its share changes nothing."""

    def solve_no_target(self, most_share: float) -> None:
        """From the gamma law of the same variance, on nodes that are then refined."""
        shares = np.array([0, max(most_share, self._faint)])
        first, last = share_coordinate(shares, self._faint, self._clear)
        nodes = np.linspace(first, last, max(WIDTH, int((last - first) / _SHARE_STEP)))
        shares, tail = self._shares(nodes), special.expit(-np.abs(self._log_odds))
        order = 1 / speckle_variance(self._speckle, 1 - shares, shares, 0)[:, None]
        gamma = np.where(
            self._log_odds < 0, special.gammaincinv(order, tail), special.gammainccinv(order, tail)
        )
        quantiles = self._no_target_at(nodes, gamma / order)
        self._share_nodes, self._no_target = nodes, quantiles
        while True:
            centres = _centres(nodes)
            guess, error = interpolated(nodes, np.log(quantiles)[None], centres)[:, 0]
            ratios = error / self._allowed / np.gradient(guess, self._log_odds, axis=1)
            if not (rough := _to_halve(ratios.max(axis=1), nodes)).size:
                break
            new = self._no_target_at(centres[rough], np.exp(guess[rough]))
            nodes = np.insert(nodes, rough + 1, centres[rough])
            quantiles = np.insert(quantiles, rough + 1, new, axis=0)
        self._no_target_nodes, self._log_no_target = nodes, np.log(quantiles)

    def solve_gains(self) -> None:
        """Upwards in SIR, each law being guessed from the last."""
        # Past this, even the deepest fade asked for leaves the target 30 dB above the interference.
        highest = math.log(1e3) - self._low / min(1.0, self._speckle.kappa)
        nodes = [math.log((1 + _FAINTEST) * self._faint)]
        while nodes[-1] < highest:
            stride = _LEAST_STRIDE + (nodes[-1] - 2) / 5  # longer from about 9 dB; only a start
            nodes.append(nodes[-1] + min(max(_LEAST_STRIDE, stride), _MOST_STRIDE))
        self._signal_nodes = np.array(nodes)

        shares, no_target = self._shares(self._share_nodes), self._no_target
        signals = np.append(0.0, self._signals(self._signal_nodes))[:, None]
        variances = speckle_variance(self._speckle, 1 - shares, shares, signals)
        spreads = np.sqrt(variances) / (1 + signals)
        narrowing, powers = (spreads[1:] / spreads[:-1])[..., None], [no_target]
        for n, (last, signal) in enumerate(itertools.pairwise(signals[:, 0].tolist())):
            if n > 1 and (self._speckle.kappa < _STEADY_KAPPA or signal < 1):  # the same gain
                guess = no_target + (powers[-1] - no_target) * (signal / last)
            else:  # the same shape
                guess = (1 + signal) * (powers[-1] / (1 + last)) ** narrowing[n]
            powers.append(self._solve(shares, signals[n + 1], guess[:, None])[:, 0])
        self._gains = _log_gains(np.stack(powers[1:], axis=1), no_target, signals[1:, 0])

    def odds_error_ratio(self) -> float:
        """The worst, for interpolation along the odds grid."""
        powers = self._quantiles()
        errors = np.abs(np.diff(powers, WIDTH)) * midpoint_error(WIDTH)
        after, before = slice(HALF + 1, 1 - HALF), slice(HALF - 1, -1 - HALF)
        slopes = powers[..., after] - powers[..., before]
        slopes /= self._log_odds[after] - self._log_odds[before]
        allowed = (self._allowed * self._faint_leniency())[..., HALF:-HALF]
        return float((errors / slopes / allowed).max())

    def refine_gains(self) -> None:
        """Halve intervals in either direction until the interpolant is good in all."""
        while self._refine_signals() | self._refine_shares():
            pass

    def mesh(self) -> Mesh:
        """The gains are resampled at even steps of the SIR, close enough for a cubic."""
        nodes, allowed = self._signal_nodes, _CUBIC_SHARE * self._gain_allowed.min(axis=0)
        step = _SIGNAL_STEP * self._error**0.25
        for attempt in range(_MOST_RESAMPLINGS):
            even = np.arange(math.log(self._faint), nodes[-1], step)
            log_gains = interpolated(nodes, self._gains, even)[0]
            gains, intervals = np.exp(log_gains), np.searchsorted(nodes[1:-1], even[2:-2])
            errors = midpoint_error(4) * np.abs(np.diff(gains, 4, axis=1)) / gains[:, 2:-2]
            if (ratio := float((errors / allowed[intervals]).max())) <= 1:
                return Mesh(
                    odds=self._odds,
                    faint=self._faint,
                    clear=self._clear,
                    no_target_nodes=self._no_target_nodes,
                    log_no_target=self._log_no_target,
                    gain_nodes=self._share_nodes,
                    log_gain=log_gains,
                    signal_step=float(step),
                )
            # The error goes as the fourth power of the step. One that needs a tenth is no cubic's.
            if not ratio < 1e4:
                break
            step /= (ratio * 1.2 ** (attempt + 1)) ** 0.25
        raise ConvergenceError("the quantiles' gains do not follow a cubic")

    def _refine_signals(self) -> bool:
        nodes, centres = self._signal_nodes, _centres(self._signal_nodes)
        guess, error = interpolated(nodes, self._gains, centres)
        if not (rough := _to_halve((error / self._gain_allowed).max(axis=(0, 2)), nodes)).size:
            return False
        signals = self._signals(centres[rough])
        new = self._gains_at(self._share_nodes, self._no_target, signals, guess[:, rough])
        self._signal_nodes = np.insert(nodes, rough + 1, centres[rough])
        self._gains = np.ascontiguousarray(np.insert(self._gains, rough + 1, new, axis=1))
        del self._gain_allowed
        return True

    def _refine_shares(self) -> bool:
        nodes, centres, gains = self._share_nodes, _centres(self._share_nodes), self._gains
        both = interpolated(nodes, gains.reshape(1, len(nodes), -1), centres)
        guess, error = both.reshape(2, len(centres), *gains.shape[1:])
        ratios = error[:, :-1] / np.minimum(self._gain_allowed[1:], self._gain_allowed[:-1])
        if not (rough := _to_halve(ratios.max(axis=(1, 2)), nodes)).size:
            return False
        centres = centres[rough]
        log_guess = interpolated(self._no_target_nodes, self._log_no_target[None], centres)[0, 0]
        no_target = self._no_target_at(centres, np.exp(log_guess))
        new = self._gains_at(centres, no_target, self._signals(self._signal_nodes), guess[rough])
        self._share_nodes = np.insert(nodes, rough + 1, centres)
        self._no_target = np.insert(self._no_target, rough + 1, no_target, axis=0)
        self._gains = np.insert(gains, rough + 1, new, axis=0)
        del self._gain_allowed
        return True

    @functools.cached_property
    def _gain_allowed(self) -> Floats:
        """The error allowed in ln gain, at each share node and for each interval of the SIR."""
        log_signals = np.log(self._signals(self._signal_nodes))
        slopes = 1 + np.diff(self._gains, axis=1) / np.diff(log_signals)[:, None]
        return self._allowed * np.clip(slopes, _LEAST_SLOPE, 1) * self._faint_leniency()[:, 1:]

    def _faint_leniency(self) -> Floats:
        """How many times the usual error a quantile may have, for a target with S below 1.

        A texture value at which the interference alone passes the threshold with probability
        1 - F adds at most F to Pd - Pfa. So where F, the CDF with no target at this quantile, is
        small, the error may be 1 / (4F) times the usual. That is held to S^-1.5, which ends
        the leniency at 0 dB.
        """
        by_cdf = np.maximum(0.25 / special.expit(self._log_odds), 1)
        most = np.maximum(self._signals(self._signal_nodes) ** -1.5, 1)[:, None]
        found, faint = np.ones(self._gains.shape), int((most > 1).sum())
        for n, quantiles in enumerate(self._quantiles(faint)):
            found[n, :faint] = np.interp(quantiles, self._no_target[n], by_cdf)
        return np.minimum(found, most)

    def _quantiles(self, count: int | None = None) -> Floats:
        """At all the SIR nodes, or the first `count`."""
        signals = self._signals(self._signal_nodes[:count])
        return self._no_target[:, None] + signals[:, None] * np.exp(self._gains[:, :count])

    def _shares(self, nodes: Floats) -> Floats:
        return share_at(nodes, self._faint, self._clear)

    def _signals(self, nodes: Floats) -> Floats:
        return np.exp(nodes) - self._faint

    def _no_target_at(self, nodes: Floats, guess: Floats) -> Floats:
        return self._solve(self._shares(nodes), np.zeros(1), guess[:, None])[:, 0]

    def _gains_at(self, nodes: Floats, no_target: Floats, signals: Floats, guess: Floats) -> Floats:
        """ln gain, from a `guess` of it."""
        powers = no_target[:, None] + signals[:, None] * np.exp(guess)
        return _log_gains(self._solve(self._shares(nodes), signals, powers), no_target, signals)

    def _solve(self, shares: Floats, signals: Floats, guess: Floats) -> Floats:
        """The quantiles at each share of clutter (first dimension) and SIR."""
        if self._is_white:
            shares = shares[:1]
        shares, signals = shares.repeat(len(signals)), np.concatenate([signals] * len(shares))
        # A faint target shifts the log odds little, and it is that shift which must be right.
        shifts = np.minimum(_FAINT_SPREADS * np.maximum(signals / self._faint, _FAINTEST), 1)
        first = guess.reshape(-1, self._odds.size)[: len(shares)]
        solved = solve_quantiles(
            self._cell, shares, signals, self._log_odds, first, shifts[:, None] * self._exact
        )
        found = np.empty(guess.shape)
        found[:] = solved.reshape(-1, *guess.shape[1:])
        return found


def _log_gains(quantiles: Floats, no_target: Floats, signals: Floats) -> Floats:
    if not (quantiles > no_target[:, None]).all():
        raise ConvergenceError("a quantile does not rise with the SIR")
    return np.log((quantiles - no_target[:, None]) / signals[:, None])


def _centres(nodes: Floats) -> Floats:
    return (nodes[1:] + nodes[:-1]) / 2


def _to_halve(ratios: Floats, nodes: Floats) -> Indices:
    """Of the intervals with these error ratios. A rough one spoils its neighbours, which wait."""
    if len(nodes) > _MOST_NODES or not np.isfinite(ratios).all():
        raise ConvergenceError("the mesh of quantiles did not converge")
    beside = np.maximum(np.append(ratios[1:], 0), np.append(0, ratios[:-1]))
    return np.flatnonzero((ratios > 1) & (ratios > _SPOILT_BY_NEIGHBOUR * beside))
