"""What is wanted of each Pd curve, on the scale in which its samples are interpolated.

A table asks for the SIR at *levels* of ln((Pd - Pfa) / (1 - Pd)). Between samples we use instead

    height = ln(ln Pfa / ln Pd - 1),

the log of the SNR that gives that Pd for one Swerling 1 pulse in noise. It is exactly straight in
dB for that target, and nearly so for the others.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats, Indices

LEAST_EXCESS = 5e-5
"""A sample with less Pd / Pfa - 1 only brackets. It is 25 times the most by which a table's
threshold may miss its Pfa."""

HEIGHT, ERROR_DB, HEIGHT_SLACK, MOST_ERROR_DB = range(4)
"""The parts of an aim: the height wanted, the error allowed in dB, a further error allowed in the
height, and the most in dB that the two may add to."""


class CurveAims(NamedTuple):
    """A row for each curve. The threshold and the powers are in a unit of the curve's own."""

    threshold: Floats
    pfa: Floats
    noise: Floats
    clutter: Floats
    shape: Floats
    levels: Floats
    aims: Floats
    """By curve, level and part."""

    def take(self, rows: Indices) -> "CurveAims":
        return CurveAims(*(column[rows] for column in self))

    @property
    def error_db(self) -> float:
        return float(self.aims[..., ERROR_DB].min())

    def centre_db(self, pulses: float) -> Floats:
        """Roughly the target's power at which Pd is a half."""
        interference = self.noise + self.clutter
        return 10 * np.log10(typical_signal(self.threshold / interference, pulses) * interference)


def typical_signal(threshold: Floats, pulses: float) -> Floats:
    """Roughly the SIR, as a ratio, at which a target is detected half the time."""
    return np.maximum(threshold - 1, threshold / np.sqrt(pulses) / 2)


@subroutine(allocates=False)
def height_of(excess: float, miss: float, pfa: float, least_miss: float) -> float:
    """From Pd - Pfa and 1 - Pd. It is ±inf where one is too small to do more than bracket."""
    if excess < LEAST_EXCESS * pfa or miss < least_miss:
        return -math.inf if excess < miss else math.inf
    minus_log_pd = -math.log(pfa + excess) if pfa + excess < 0.5 else -math.log1p(-miss)
    return math.log(math.log1p(excess / pfa) / minus_log_pd)


@kernel
def _heights(excess: Floats, miss: Floats, pfa: Floats, least_miss: float) -> Floats:
    heights = np.empty(len(excess))
    for n in range(len(excess)):
        heights[n] = height_of(excess[n], miss[n], pfa[n], least_miss)
    return heights


def heights_of(excess: Floats, miss: Floats, pfa: Floats, least_miss: float = 0.0) -> Floats:
    """`height_of`, for arrays that broadcast."""
    columns = np.broadcast_arrays(excess, miss, pfa)
    return _heights(*(column.flatten() for column in columns), least_miss).reshape(columns[0].shape)
