"""The probability that the tested cell exceeds a multiplier T times the window's estimate W.

With S(v) the survival function for a fixed threshold v, and U the tested cell's texture, it is

    E_W[ S(T W) ]                   if every cell has a texture of its own, and
    E_U[ E_W[ S(T W | U) | U ] ]    if all have the tested cell's.

Between the two lies `correlated`. Another law of the window is one more `Window`. See
docs/numerics.md, "The window's estimate".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.estimate import Estimate
from radarpd.solver.cfar.expectation import expected_tails
from radarpd.solver.cfar.tabulated_laws import LEAST_LOG, Laws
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
_AT_ONCE, _TEXTURED_AT_ONCE = 20_000, 1000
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
        return _in_batches(
            lambda rows: self._over_estimate(tested, cases.take(rows), accuracy), cases, _AT_ONCE
        )

    def _over_estimate(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        laws, which = self.estimate.laws(cases.noise, cases.clutter, cases.shape)
        return over_laws(tested, cases, laws, which, np.log(cases.threshold), accuracy)


def over_laws(
    tested: TailsFunction,
    cases: Cases,
    laws: Laws,
    which: Indices,
    shift: Floats,
    accuracy: Accuracy,
) -> Tails:
    """The tails at the thresholds exp(`shift` + x), averaged over x, which has the law `which`."""
    if cases.size > _AT_ONCE:
        return _in_batches(
            lambda at: over_laws(tested, cases.take(at), laws, which[at], shift[at], accuracy),
            cases,
            _AT_ONCE,
        )
    inner = _inner(accuracy, _TESTED_SHARE)

    def tails(rows: Indices, log_threshold: Floats) -> Tails:
        threshold = np.exp(np.clip(log_threshold, *_LOG_THRESHOLDS))
        fixed = cases.take(rows)._replace(threshold=threshold, base=np.zeros(rows.size))
        return tested(fixed, inner)

    kinds = distinct_rows(cases.signal, cases.noise, cases.clutter, cases.shape)[1]
    return expected_tails(tails, kinds, laws, which, shift, accuracy, cases.base)


@dataclass(frozen=True)
class TexturedWindow(ABC):
    """A window that says something of the tested cell's texture, and so averages over that last."""

    estimate: Estimate

    def average(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        found, textured = np.empty((2, cases.size)), np.isfinite(cases.shape)
        if (plain := ~textured).any():
            window = IndependentWindow(self.estimate)
            found[:, plain] = window.average(tested, cases.take(plain), accuracy)
        rest = cases.take(textured)
        found[:, textured] = _in_batches(
            lambda rows: self._over_texture(tested, rest.take(rows), accuracy),
            rest,
            _TEXTURED_AT_ONCE,
        )
        return found

    @abstractmethod
    def _over_texture(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        """For cases that all have a texture."""


def given_texture(accuracy: Accuracy) -> Accuracy:
    """For the average over W at one value of the tested cell's texture."""
    inner = _inner(accuracy, _WINDOW_SHARE)
    return inner._replace(finest=inner.relative)


@dataclass(frozen=True)
class SharedWindow(TexturedWindow):
    """Every reference cell has the tested cell's texture."""

    def _over_texture(self, tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
        """At a given texture value there is no texture, and so the cells are independent."""
        # In units of the noise, cases at every CNR and shape meet the same laws of W.
        unit = np.where(cases.noise > 1e-30 * cases.clutter, cases.noise, cases.clutter)
        noise, signal = cases.noise / unit, cases.signal / unit
        multiplier = cases.threshold / (cases.noise + cases.clutter)
        log_mean, inner = np.log((cases.noise + cases.clutter) / unit), given_texture(accuracy)

        def tails(rows: Indices, log_clutter: Floats) -> Tails:
            clutter = np.exp(np.clip(log_clutter, LEAST_LOG, _MOST_LOG_CLUTTER))
            threshold = np.clip(multiplier[rows] * (noise[rows] + clutter), 1e-300, 1e300)
            plain = Cases.of(threshold, signal[rows], noise[rows], clutter, np.inf)
            if np.isinf(self.estimate.detector.cells):  # W is the interference at this texture
                return tested(plain, _inner(inner, 1.0))
            gain = np.log(plain.noise + clutter) - log_mean[rows]
            laws, which = self.estimate.laws(plain.noise, clutter, plain.shape, gain)
            return over_laws(tested, plain, laws, which, np.log(threshold), inner)

        texture = self.estimate.cell.distribution.texture
        shapes, which = np.unique(cases.shape, return_inverse=True)
        laws = texture_laws(texture.name, tuple(shapes.tolist()))
        modes = np.array([texture.law.mode(shape) for shape in shapes.tolist()])
        shift = np.log(cases.clutter / unit) + modes[which]
        # An interferer's power is set against the sea's mean, so it tells seas apart.
        keys = [log_mean] if self.estimate.interferer else []
        kinds = distinct_rows(multiplier, signal, noise, *keys)[1]
        return expected_tails(tails, kinds, laws, which, shift, accuracy, cases.base)


def _inner(accuracy: Accuracy, share: float) -> Accuracy:
    """For the values that an average of this `accuracy` is taken of."""
    return accuracy._replace(relative=share * accuracy.finest, finest=0.0)


def _in_batches(average: Callable[[Indices], Tails], cases: Cases, most: int) -> Tails:
    """`average`, of `most` rows at a time. Cases with one signal share samples, so go together."""
    found, order = np.empty((2, cases.size)), np.argsort(cases.signal, kind="stable")
    for start in range(0, cases.size, most):
        rows = order[start : start + most]
        found[:, rows] = average(rows)
    return found
