"""What every part of the solver is asked, and how exactly it must answer.

The *tails* of a power Z at a threshold v are the survival function P(Z > v) and the CDF P(Z ≤ v).
Both are carried, since one minus the larger would lose the smaller's relative accuracy.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radarpd._jit import subroutine
from radarpd.model.arrays import Floats

Tails = Floats
"""Two rows: the survival function, then the CDF."""

SMALLEST = 1e-290
"""A probability or a power below this counts as zero. Its products still fit in a float."""


class Cases(NamedTuple):
    """Columns of one length. The threshold and the three mean powers are in any common unit."""

    threshold: Floats
    """Positive and finite. With CFAR, it is the multiplier times `noise` + `clutter`."""
    signal: Floats
    noise: Floats
    clutter: Floats
    shape: Floats
    base: Floats
    """The survival function is wanted relative to its excess over this, as Pd is over Pfa."""

    @classmethod
    def of(
        cls,
        threshold: ArrayLike,
        signal: ArrayLike,
        noise: ArrayLike,
        clutter: ArrayLike,
        shape: ArrayLike,
        base: ArrayLike = 0.0,
    ) -> "Cases":
        """From values that broadcast to one dimension."""
        given = threshold, signal, noise, clutter, shape, base
        columns = np.empty((len(given), np.broadcast(*given).size))
        for row, values in enumerate(given):
            columns[row] = values
        return cls(*columns)

    @property
    def size(self) -> int:
        return len(self.threshold)

    def take(self, rows: np.ndarray) -> "Cases":
        return Cases(*(column[rows] for column in self))


class Accuracy(NamedTuple):
    """The error allowed: `relative` times the smaller tail, or its floor if that is larger."""

    relative: float
    survival_floor: float
    cdf_floor: float
    finest: float = 0.0
    """However small the excess over the base, this share of the survival function will do."""


TailsFunction = Callable[[Cases, Accuracy], Tails]


@subroutine(forceinline=True)
def allowed_errors(accuracy: Accuracy, survival: Any, cdf: Any, base: Any) -> tuple[Any, Any]:
    """The errors that the two tails allow. They sum to 1, so the smaller error binds both."""
    excess = np.maximum(survival - base, max(accuracy.survival_floor, SMALLEST))
    of_survival = np.maximum(accuracy.relative * excess, accuracy.finest * survival)
    return of_survival, accuracy.relative * np.maximum(cdf, accuracy.cdf_floor)


@subroutine(forceinline=True)
def both_tails(signed: float) -> tuple[float, float]:
    """The tails from a *signed tail*, which is the survival function, or else minus the CDF.

    Kernels return whichever tail they solved for in this form. Its zero has a sign too.
    """
    if math.copysign(1.0, signed) > 0:
        return signed, 1 - signed
    return 1 + signed, -signed


def from_signed(signed: Floats) -> Tails:
    """`both_tails` for an array. What is no probability becomes NaN."""
    is_cdf, signed = np.signbit(signed), np.where(np.abs(signed) <= 1, signed, np.nan)
    found = np.empty((2, *signed.shape))
    np.add(is_cdf, signed, out=found[0])
    np.subtract(~is_cdf, signed, out=found[1])
    return found


def log_odds(survival: Floats, cdf: Floats, base: Floats | float = 0.0) -> Floats:
    """ln((P - base) / (1 - P)) for the survival function P. It is nearly straight in log power."""
    excess = np.where(np.greater(base, 0.5), (1 - base) - cdf, survival - base)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(excess, 0)) - np.log(cdf)
