"""The quantiles of a cell's power, over the clutter's share and the SIR, to a given error.

With a target, what is held is the log of the *gain*: the quantile's rise, over the SIR. It is
smooth and bounded however faint or strong the target, and its error is that of ln SIR.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH
from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.solver.mgf import speckle_variance
from radarpd.solver.quantiles.ladder import Ladder, ladder_over, leniency, level_of
from radarpd.solver.quantiles.lagrange import between
from radarpd.solver.quantiles.laws import solve_quantiles
from radarpd.solver.speckle import Speckle

_MOST_NODES, _MOST_LADDERS = 120, 3
_EXACT_PART = 0.15
"""Of the error allowed: for the laws themselves, whose errors would pass for roughness."""
_STEADY = 50
"""From this kappa, a strong target's law narrows, and keeps its shape but not its gain."""
_FAINTEST = 0.03
"""The first SIR, over the one at which the coordinate turns from straight to logarithmic."""
_CUBIC_ERROR, _EIGHT_POINT_ERROR = 3 / 128, 35 / 32768
"""At the centre of even nodes, over their fourth or eighth difference."""
_RUNG_STEP, _SIGNAL_STEP = 1.75, 2.2


class Mesh(NamedTuple):
    """Powers are over the mean interference, and rungs are the last dimension."""

    ladder: Ladder
    faint: float
    """The power of clutter or of target below which its coordinate is straight."""
    clear: float
    """The share of noise below which the clutter's coordinate is straight again."""
    bare_places: Floats
    log_bare: Floats
    """The quantiles with no target, at `bare_places` of the clutter's share."""
    places: Floats
    log_gain: Floats
    """At `places` of the clutter's share, and at even steps of ln(SIR + `faint`) from no SIR."""
    signal_step: float


@subroutine
def place_of(share: Floats, faint: float, clear: float) -> Floats:
    """The coordinate of the clutter's share of the interference."""
    return np.log((share + faint) / (1 - share + clear))


def build_mesh(speckle: Speckle, most_share: float, low: float, high: float, error: float) -> Mesh:
    """For probabilities between the levels `low` and `high`, to that `error` in ln SIR."""
    # Towards zero, a gamma law's quantile falls by a factor of e for each `order` levels.
    order = speckle.kappa / speckle.inverse_looks[1]
    step = _RUNG_STEP * error ** (1 / 8) * min(1.0, order)
    for _ in range(_MOST_LADDERS):
        builder = _Builder(speckle, ladder_over(low, high, step), low, high, error)
        builder.solve_bare(most_share)
        builder.solve_gains()
        if builder.rung_load() <= 1:
            builder.refine_gains()
            return builder.mesh()
        step *= 0.7
    raise ConvergenceError("the ladder of quantiles did not converge")


class _Builder:
    def __init__(
        self, speckle: Speckle, ladder: Ladder, low: float, high: float, error: float
    ) -> None:
        self._speckle, self._ladder, self._low, self._error = speckle, ladder, low, error
        self._levels = level_of(ladder, np.arange(ladder.rungs))
        self._allowed = error * leniency(self._levels, low, high)
        self._exact = _EXACT_PART * np.minimum(self._allowed, 30 * error)
        self._faint = 0.15 / math.sqrt(speckle.pulses)
        spectrum = speckle.clutter_spectrum[speckle.repeats == 0 :]
        # Noise matters until it is less than the clutter's weakest mode.
        self._clear = float(np.clip(4 * speckle.pulses * spectrum[0], math.exp(low), 0.15))
        self._white = bool(np.ptp(spectrum) == 0)
        """Whether the clutter is like the noise, so that its share changes nothing."""

    def solve_bare(self, most_share: float) -> None:
        ends = place_of(np.array([0, max(most_share, self._faint)]), self._faint, self._clear)
        self._places = places = np.linspace(ends[0], ends[1], max(WIDTH, int(np.ptp(ends) / 1.1)))
        variance = speckle_variance(
            self._speckle, 1 - self._shares(places), self._shares(places), 0
        )
        order, tail = 1 / variance[:, None], special.expit(-np.abs(self._levels))
        gamma = np.where(
            self._levels < 0, special.gammaincinv(order, tail), special.gammainccinv(order, tail)
        )
        self._bare = bare = self._bare_at(places, gamma / order)
        while True:
            centres = _centres(places)
            guess, doubt = between(places, np.log(bare)[None], centres)[:, 0]
            loads = doubt / self._allowed / np.gradient(guess, self._levels, axis=1)
            if not (rough := _roughest(loads.max(axis=1), places)).size:
                break
            new = self._bare_at(centres[rough], np.exp(guess[rough]))
            places = np.insert(places, rough + 1, centres[rough])
            bare = np.insert(bare, rough + 1, new, axis=0)
        self._bare_places, self._log_bare = places, np.log(bare)

    def solve_gains(self) -> None:
        """Upwards in SIR, each law being guessed to have the shape of the last."""
        highest = math.log(1e3) - self._low / min(1.0, self._speckle.kappa)
        heights = [math.log((1 + _FAINTEST) * self._faint)]
        while heights[-1] < highest:
            heights.append(heights[-1] + min(max(0.8, 0.8 + 0.2 * (heights[-1] - 2)), 2.2))
        self._heights, shares, bare = np.array(heights), self._shares(self._places), self._bare
        signals = np.append(0.0, self._signals(self._heights))[:, None]
        widths = np.sqrt(speckle_variance(self._speckle, 1 - shares, shares, signals)) / (
            1 + signals
        )
        ratios, powers = (widths[1:] / widths[:-1])[..., None], [bare]
        for n, (last, signal) in enumerate(itertools.pairwise(signals[:, 0].tolist())):
            if n > 1 and (self._speckle.kappa < _STEADY or signal < 1):
                guess = bare + (powers[-1] - bare) * (signal / last)
            else:
                guess = (1 + signal) * (powers[-1] / (1 + last)) ** ratios[n]
            powers.append(self._solve(shares, signals[n + 1], guess[:, None])[:, 0])
        self._gains = _log_gains(np.stack(powers[1:], axis=1), bare, signals[1:, 0])

    def rung_load(self) -> float:
        """The worst error of interpolating between rungs, over what is allowed."""
        powers = self._powers()
        errors = np.abs(np.diff(powers, WIDTH)) * _EIGHT_POINT_ERROR
        slopes = (powers[..., 5:-3] - powers[..., 3:-5]) / (self._levels[5:-3] - self._levels[3:-5])
        return float((errors / slopes / (self._allowed * self._rarity())[..., 4:-4]).max())

    def refine_gains(self) -> None:
        """Halve the cells in either direction until the interpolant is good in all."""
        while self._refine_heights() | self._refine_places():
            pass

    def mesh(self) -> Mesh:
        """The gains are put at even heights, close enough for a cubic."""
        heights, allowed = self._heights, self._gain_allowed().min(axis=0)
        step, load = _SIGNAL_STEP * self._error**0.25, 1.0
        for _ in range(2):
            step /= load**0.25
            even = np.arange(math.log(self._faint), heights[-1], step)
            gains = between(heights, self._gains, even)[0]
            linear, cells = np.exp(gains), np.searchsorted(heights[1:-1], even[2:-2])
            errors = _CUBIC_ERROR * np.abs(np.diff(linear, 4, axis=1)) / linear[:, 2:-2]
            if (load := 2 * float((errors / allowed[cells]).max())) <= 1:
                break
        bare = self._bare_places, self._log_bare
        return Mesh(self._ladder, self._faint, self._clear, *bare, self._places, gains, float(step))

    def _refine_heights(self) -> bool:
        heights, centres = self._heights, _centres(self._heights)
        guess, doubt = between(heights, self._gains, centres)
        loads = doubt / self._gain_allowed()
        if not (rough := _roughest(loads.max(axis=(0, 2)), heights)).size:
            return False
        signals = self._signals(centres[rough])
        guess = self._bare[:, None] + signals[:, None] * np.exp(guess[:, rough])
        new = self._gains_at(self._places, self._bare, signals, guess)
        self._heights = np.insert(heights, rough + 1, centres[rough])
        self._gains = np.ascontiguousarray(np.insert(self._gains, rough + 1, new, axis=1))
        return True

    def _refine_places(self) -> bool:
        places, centres, gains = self._places, _centres(self._places), self._gains
        both = between(places, gains.reshape(1, len(places), -1), centres)
        guess, doubt = both.reshape(2, len(centres), *gains.shape[1:])
        allowed = self._gain_allowed()
        loads = doubt[:, :-1] / np.minimum(allowed[1:], allowed[:-1])
        if not (rough := _roughest(loads.max(axis=(1, 2)), places)).size:
            return False
        bare = np.exp(between(self._bare_places, self._log_bare[None], centres[rough])[0, 0])
        bare, signals = self._bare_at(centres[rough], bare), self._signals(self._heights)
        guess = bare[:, None] + signals[:, None] * np.exp(guess[rough])
        new = self._gains_at(centres[rough], bare, signals, guess)
        self._places = np.insert(places, rough + 1, centres[rough])
        self._bare = np.insert(self._bare, rough + 1, bare, axis=0)
        self._gains = np.insert(gains, rough + 1, new, axis=0)
        return True

    def _gain_allowed(self) -> Floats:
        """The error allowed in the log gain, at each place and for each cell of heights."""
        logs = np.log(self._signals(self._heights))
        slopes = 1 + np.diff(self._gains, axis=1) / np.diff(logs)[:, None]
        return self._allowed * np.clip(slopes, 0.1, 1) * self._rarity()[:, 1:]

    def _rarity(self) -> Floats:
        """How little it matters that a faint target's quantile lies far down the bare ones."""
        rarity = np.maximum(0.25 / special.expit(self._levels), 1)
        most = np.maximum(self._signals(self._heights) ** -1.5, 1)[:, None]
        found, faint = np.ones(self._gains.shape), int((most > 1).sum())
        for own, powers, bare in zip(found, self._powers(faint), self._bare, strict=True):
            own[:faint] = np.interp(powers, bare, rarity)
        return np.minimum(found, most)

    def _powers(self, heights: int | None = None) -> Floats:
        signals = self._signals(self._heights[:heights])
        return self._bare[:, None] + signals[:, None] * np.exp(self._gains[:, :heights])

    def _shares(self, places: Floats) -> Floats:
        ratio = np.exp(places)
        return np.clip((ratio * (1 + self._clear) - self._faint) / (1 + ratio), 0, 1)

    def _signals(self, heights: Floats) -> Floats:
        return np.exp(heights) - self._faint

    def _bare_at(self, places: Floats, guess: Floats) -> Floats:
        """So exactly that the faintest target's gain shows."""
        return self._solve(self._shares(places), np.zeros(1), guess[:, None])[:, 0]

    def _gains_at(self, places: Floats, bare: Floats, signals: Floats, guess: Floats) -> Floats:
        return _log_gains(self._solve(self._shares(places), signals, guess), bare, signals)

    def _solve(self, shares: Floats, signals: Floats, guess: Floats) -> Floats:
        """The quantiles at each share of clutter (first dimension) and SIR."""
        shares, found = shares[: 1 if self._white else None], np.empty(guess.shape)
        shares, signals = shares.repeat(len(signals)), np.concatenate([signals] * len(shares))
        # A faint target shifts the levels little, and it is that shift which must be right.
        shifts = np.minimum(0.15 * np.maximum(signals / self._faint, _FAINTEST), 1)
        allowed, first = shifts[:, None] * self._exact, guess.reshape(-1, len(self._levels))
        own = solve_quantiles(
            self._speckle, shares, signals, self._levels, first[: len(shares)], allowed
        )
        found[:] = own.reshape(-1, *guess.shape[1:])
        return found


def _log_gains(powers: Floats, bare: Floats, signals: Floats) -> Floats:
    if not (powers > bare[:, None]).all():
        raise ConvergenceError("a quantile does not rise with the SIR")
    return np.log((powers - bare[:, None]) / signals[:, None])


def _centres(nodes: Floats) -> Floats:
    return (nodes[1:] + nodes[:-1]) / 2


def _roughest(loads: Floats, nodes: Floats) -> np.ndarray:
    """The cells to halve. One rough cell spoils its neighbours, so those wait."""
    if len(nodes) > _MOST_NODES or not np.isfinite(loads).all():
        raise ConvergenceError("the mesh of quantiles did not converge")
    beside = np.maximum(np.append(loads[1:], 0), np.append(0, loads[:-1]))
    return np.flatnonzero((loads > 1) & (loads > 0.3 * beside))
