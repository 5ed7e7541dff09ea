"""Binary integration: at least m detections in n independent scans."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, like_inputs
from radarpd.model.axes import Domain
from radarpd.model.domains import checked_in

_COUNT = Domain(1, 1e6, "a whole number from 1 to 1,000,000", whole=True)
_DOMAINS = {"p": Domain(0, 1, "from 0 to 1", may_be_missing=True), "m": _COUNT, "n": _COUNT}
_BRACKET = 1e-13


def m_of_n(p: ArrayLike, m: ArrayLike, n: ArrayLike) -> Any:
    """The probability of at least `m` detections in `n` independent scans.

    `p` is one scan's Pd or Pfa, from 0 to 1. `m` and `n` are whole, with 1 <= m <= n <= 1e6.
    The arguments broadcast, and a small result keeps its relative accuracy. NaN in `p` gives NaN.

    >>> round(m_of_n(0.9, 2, 3), 6)
    0.972
    >>> f"{m_of_n(1e-16, 1, 5):.6g}"
    '5e-16'
    """
    given, p, a, b = _beta_arguments(p, m, n)
    return like_inputs(np.asarray(special.betainc(a, b, p)), given)


def per_scan(p: ArrayLike, m: ArrayLike, n: ArrayLike) -> Any:
    """The Pd or Pfa of one scan that gives `p` for at least `m` detections in `n` scans.

    It is the inverse of `m_of_n`, with the same domains.

    >>> round(per_scan(0.972, 2, 3), 6)
    0.9
    >>> f"{per_scan(1e-16, 2, 3):.6g}"
    '5.7735e-09'
    """
    given, p, a, b = _beta_arguments(p, m, n)
    found = np.array(special.betaincinv(a, b, p))
    # SciPy's inverse can be NaN or far off for a tiny p, so each value is checked.
    below, above = (_excess(found * (1 + side), p, a, b) for side in (-_BRACKET, _BRACKET))
    missed = ~((below <= 0) & (above >= 0)) & ~np.isnan(p)
    if missed.any():
        found[missed] = _bisect(p[missed], a[missed], b[missed])
    return like_inputs(found, given)


def _beta_arguments(p: Any, m: Any, n: Any) -> tuple[dict[str, Any], Floats, Floats, Floats]:
    given, numbers = checked_in(_DOMAINS, p=p, m=m, n=n)
    p, m, n = np.broadcast_arrays(*numbers)
    if (over := m > n).any():
        raise InputError(f"m must be from 1 to n ({n[over][0]:.0f}), not {m[over][0]:.0f}")
    return given, p, m, n - m + 1


def _excess(single: Floats, p: Floats, a: Floats, b: Floats) -> Floats:
    """How far `single` overshoots `p`, taken in the smaller tail."""
    single = np.minimum(single, 1)
    return np.where(
        p <= 0.5, special.betainc(a, b, single) - p, 1 - p - special.betaincc(a, b, single)
    )


def _bisect(p: Floats, a: Floats, b: Floats) -> Floats:
    # Positive floats sort as their bits do, so this finds every bit of one below 1.
    bits = np.zeros(p.shape, np.int64)
    for place in range(61, -1, -1):
        bits += (_excess((bits + (1 << place)).view(np.float64), p, a, b) < 0) * (1 << place)
    return (bits + 1).view(np.float64)
