"""The forms in which a table interpolates: levels for Pd, and offsets for thresholds.

Both are defined in docs/format.md, "Interpolation".
"""

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats


def level(pd: Floats, pfa: Floats) -> Floats:
    """logit((Pd - Pfa) / (1 - Pfa))."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log((pd - pfa) / (1 - pd))


def pd_at(level: ArrayLike, pfa: ArrayLike) -> Floats:
    """The inverse of `level`."""
    pfa = np.asarray(pfa, dtype=np.float64)
    with np.errstate(over="ignore"):
        return pfa + (1 - pfa) / (1 + np.exp(-np.asarray(level, dtype=np.float64)))


def offset_db(threshold: ArrayLike, pulses: ArrayLike) -> Floats:
    """10 log10 g, where g = (d + √(d² + v / M)) / 2, v is the threshold and d = v - 1.

    It is close to 10 log10(v - 1), but smooth and finite for thresholds of 1 and less. Most of a Pd
    curve's movement with the sea is this offset. Below v = 1 the sum would cancel, so g is found
    from the other root of its quadratic: their product is -v / 4M.
    """
    v = np.asarray(threshold, dtype=np.float64)
    guard = v / np.asarray(pulses, dtype=np.float64)
    larger = 0.5 * (np.abs(v - 1) + np.sqrt((v - 1) ** 2 + guard))
    return 10 * np.log10(np.where(v >= 1, larger, 0.25 * guard / larger))


def threshold_at(offset_db: ArrayLike, pulses: ArrayLike) -> Floats:
    """The inverse of `offset_db`."""
    g = 10 ** (np.asarray(offset_db, dtype=np.float64) / 10)
    return g * (g + 1) / (g + 0.25 / np.asarray(pulses, dtype=np.float64))
