"""The probability that the tested cell exceeds a multiplier T times the window's estimate W.

With S(v) the survival function for a fixed threshold v, and U the tested cell's texture, it is

    E_W[ S(T W) ]                   if every cell has a texture of its own, and
    E_U[ E_W[ S(T W | U) | U ] ]    if all have the tested cell's.

Another law of the window is one more `Window`. See docs/numerics.md, "The window's estimate".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.estimate import Estimate
from radarpd.solver.cfar.expectation import expected_tails
from radarpd.solver.cfar.tabulated_laws import LEAST_LOG
from radarpd.solver.cfar.texture_laws import texture_laws
from radarpd.solver.grouping import distinct_rows
from radarpd.solver.tails import Accuracy, Cases, Tails, TailsFunction
from radarpd.solver.texture.average import is_textured

FINEST = 5e-7
"""The least relative error that is asked for: half of what docs/cfar.md promises."""
LEAST_FLOOR = 1e-17
"""A smaller probability has only an absolute accuracy. It is a tenth of the least Pfa."""
_LOOSEST, _HIGHEST_FLOOR = 1e-2, 0.1
"""Beyond these, the panels' error estimates are not to be trusted."""
_TEXTURELESS_SHAPE = 1e15
"""A narrower texture is finer than a panel can resolve, and changes no tail by 1e-9."""
_TESTED_SHARE, _WINDOW_SHARE = 0.4, 0.7
"""Of an average's finest error, the part left to the values that it averages: the tested cell's
tails, and a shared texture's averages over W. With the average's own, the sum is within 1e-6."""
_LOG_THRESHOLDS, _MOST_LOG_CLUTTER = (-660.0, 700.0), 400.0
"""These keep the powers in floating point. The tails beyond them no longer change."""
_INDEPENDENT_AT_ONCE, _SHARED_AT_ONCE = 20_000, 1000
"""Counts of cases, which bound the working memory."""


class Window(Protocol):
    @property
    def estimate(self) -> Estimate: ...

    def average(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        """The `tested` cell's tails, averaged over W. The arguments are from `attainable`."""


def attainable(
    cases: Cases, accuracy: Accuracy, least_floor: float = LEAST_FLOOR
) -> tuple[Cases, Accuracy]:
    """The request as a window takes it: with no idle texture, and an accuracy within its reach."""
    relative = min(max(accuracy.relative, FINEST), _LOOSEST)
    survival_floor, cdf_floor = (
        min(max(floor, least_floor), _HIGHEST_FLOOR)
        for floor in (accuracy.survival_floor, accuracy.cdf_floor)
    )
    # An excess over the base is followed down to a tenth of the survival function.
    finest = max(relative / 10 if cases.base.any() else relative, FINEST)
    shape = np.where(is_textured(cases, _TEXTURELESS_SHAPE), cases.shape, np.inf)
    return cases._replace(shape=shape), Accuracy(relative, survival_floor, cdf_floor, finest)


@dataclass(frozen=True)
class IndependentWindow:
    """Each reference cell has a texture of its own."""

    estimate: Estimate

    def average(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        if np.isinf(self.estimate.detector.cells):  # W is the mean interference
            return tested(cases, _inner(accuracy, 1.0))
        return _in_batches(self._over_estimate, tested, cases, accuracy, _INDEPENDENT_AT_ONCE)

    def _over_estimate(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        inner = _inner(accuracy, _TESTED_SHARE)

        def tails(rows: Indices, log_threshold: Floats) -> Tails:
            threshold = np.exp(np.clip(log_threshold, *_LOG_THRESHOLDS))
            fixed = cases.take(rows)._replace(threshold=threshold, base=np.zeros(rows.size))
            return tested(fixed, inner)

        kinds = distinct_rows(cases.signal, cases.noise, cases.clutter, cases.shape)[1]
        laws, which = self.estimate.laws(cases.noise, cases.clutter, cases.shape)
        shift = np.log(cases.threshold)
        return expected_tails(tails, kinds, laws, which, shift, accuracy, cases.base)


@dataclass(frozen=True)
class SharedWindow:
    """Every reference cell has the tested cell's texture."""

    estimate: Estimate

    def average(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        found, textured = np.empty((2, cases.size)), np.isfinite(cases.shape)
        if (plain := ~textured).any():
            window = IndependentWindow(self.estimate)
            found[:, plain] = window.average(tested, cases.take(plain), accuracy)
        if textured.any():
            found[:, textured] = _in_batches(
                self._over_texture, tested, cases.take(textured), accuracy, _SHARED_AT_ONCE
            )
        return found

    def _over_texture(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        """At a given texture value there is no texture, and so the cells are independent."""
        # In units of the noise, cases at every CNR and shape meet the same laws of W.
        unit = np.where(cases.noise > 1e-30 * cases.clutter, cases.noise, cases.clutter)
        noise, signal = cases.noise / unit, cases.signal / unit
        multiplier = cases.threshold / (cases.noise + cases.clutter)
        window, inner = IndependentWindow(self.estimate), _inner(accuracy, _WINDOW_SHARE)
        inner = inner._replace(finest=inner.relative)

        def tails(rows: Indices, log_clutter: Floats) -> Tails:
            clutter = np.exp(np.clip(log_clutter, LEAST_LOG, _MOST_LOG_CLUTTER))
            threshold = np.clip(multiplier[rows] * (noise[rows] + clutter), 1e-300, 1e300)
            plain = Cases.of(threshold, signal[rows], noise[rows], clutter, np.inf)
            return window.average(tested, plain, inner)

        texture = self.estimate.cell.distribution.texture
        shapes, which = np.unique(cases.shape, return_inverse=True)
        laws = texture_laws(texture.name, tuple(shapes.tolist()))
        modes = np.array([texture.law.mode(shape) for shape in shapes.tolist()])
        shift = np.log(cases.clutter / unit) + modes[which]
        kinds = distinct_rows(multiplier, signal, noise)[1]
        return expected_tails(tails, kinds, laws, which, shift, accuracy, cases.base)


WINDOWS: dict[str, Callable[[Estimate], Window]] = {
    "independent": IndependentWindow,
    "shared": SharedWindow,
}
"""By `reference_texture`."""


def _inner(accuracy: Accuracy, share: float) -> Accuracy:
    """For the values that an average of this `accuracy` is taken of."""
    return accuracy._replace(relative=share * accuracy.finest, finest=0.0)


def _in_batches(
    average: Callable[[TailsFunction, Cases, Accuracy], Tails],
    tested: TailsFunction,
    cases: Cases,
    accuracy: Accuracy,
    most: int,
) -> Tails:
    """Cases with one signal share samples, so they are kept together."""
    found, order = np.empty((2, cases.size)), np.argsort(cases.signal, kind="stable")
    for start in range(0, cases.size, most):
        rows = order[start : start + most]
        found[:, rows] = average(tested, cases.take(rows), accuracy)
    return found
