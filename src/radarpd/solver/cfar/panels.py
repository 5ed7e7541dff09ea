"""Panels: Chebyshev interpolants of degree 12 that each stand for a probability on one interval.

The variable is x, the log of a power. A panel usually holds the log odds ln(F / (1 - F)) of a CDF
F. That form is smooth, and gives both tails with their relative accuracy. A panel is a row of an
array, with the columns below. See docs/numerics.md, "Panels".
"""

import numpy as np
from numpy.polynomial import chebyshev

from radarpd._jit import subroutine
from radarpd._lanes import Lanes, splat
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.tails import Tails

DEGREE = 12
LOW, HIGH, FORM, COEFFICIENTS = range(4)
"""The interval, what the polynomial gives, and from there on its coefficients. They are those of
ascending powers of a variable that runs from -1 to 1."""
LOG_ODDS, SURVIVAL, CDF = range(3)
"""The forms."""
NODES = (1 + chebyshev.chebpts2(DEGREE + 1)) / 2
"""Where a panel is sampled, as shares of its width. Both ends are among them."""

_TO_SERIES: np.ndarray = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * n + [1]), (0, DEGREE - n)) for n in range(DEGREE + 1)]
)


def cdf_log_odds(tails: Tails) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(tails[1], 0)) - np.log(np.maximum(tails[0], 0))


def fit(values: Floats) -> tuple[Floats, Floats]:
    """The polynomial through each row's values at `NODES`, and its error; inf if one is not finite.

    The error is the size of the last two Chebyshev terms. They can be small by chance, so it is
    never less than the two pairs before them foretell, if the decay between those went on.
    """
    finite = np.isfinite(np.abs(values).max(axis=1))
    # einsum, since the rounding of a BLAS product varies with the number of threads.
    series = np.einsum("ij,jk->ik", np.where(finite[:, None], values, 0), _TO_SERIES)
    early, late, last = (np.abs(series[:, n]) + np.abs(series[:, n + 1]) for n in (-6, -4, -2))
    foretold = late * np.minimum(late / (early + 1e-300), 1)
    error = np.where(finite, np.maximum(last, foretold), np.inf)
    return np.einsum("ij,jk->ik", series, _TO_POWERS), error


@subroutine(allocates=False)
def value_at(panels: Floats, i: int, x: float) -> float:
    """Panel i's polynomial, by Horner's rule."""
    t, value = 2 * (x - panels[i, LOW]) / (panels[i, HIGH] - panels[i, LOW]) - 1, 0.0
    for n in range(DEGREE, -1, -1):
        value = value * t + panels[i, COEFFICIENTS + n]
    return value


@subroutine(forceinline=True)
def values_and_slopes(panels: Floats, i: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """The same at eight points, with its derivative."""
    scale = 2 / (panels[i, HIGH] - panels[i, LOW])
    t = (x - panels[i, LOW]) * scale - 1
    value, slope = splat(panels[i, COEFFICIENTS + DEGREE]), splat(0.0)
    for n in range(DEGREE - 1, -1, -1):
        slope = slope * t + value
        value = value * t + panels[i, COEFFICIENTS + n]
    return value, slope * scale


@subroutine(allocates=False)
def panel_holding(panels: Floats, starts: Indices, law: int, x: float) -> int:
    """Among the adjoining panels from `starts[law]` to `starts[law + 1]`."""
    i = starts[law]
    while i + 1 < starts[law + 1] and panels[i, HIGH] < x:
        i += 1
    return i
