"""The tails of a cell's pulse-averaged power at one texture value, by any of the four methods.

They are the inverse Laplace transform of M(s) / s (Zuk, section V-A). This module scales the powers
to a mean of 1, answers the extremes that need no integral, and calls the method. A value that
misses its accuracy is NaN. See docs/numerics.md, "The law of a cell".
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from radarpd._jit import kernel
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cell.contour import contour_tails, new_nodes
from radarpd.solver.cell.mgf import mgf_at, speckle_variance
from radarpd.solver.cell.modes import TABLE_NODES
from radarpd.solver.cell.pade import pade_tail
from radarpd.solver.cell.saddle import FAILED, FOUND, find_saddle, tilt_at
from radarpd.solver.cell.series import series_tail
from radarpd.solver.cell.speckle import Speckle, mean_of
from radarpd.solver.grouping import sorted_groups
from radarpd.solver.tails import Accuracy, Cases, Tails, from_signed

SDP, PADE, SERIES, SP = range(4)
METHOD_CODES = {"sdp": SDP, "pade": PADE, "series": SERIES, "sp": SP}
MOST_SLACK = 0.01
"""However little a tail weighs in a sum, it is asked for this well, to show that it does."""

_NORMAL_SPREAD = 3e-8
"""Below this standard deviation over the mean, the law is normal to about the same figure. The
rounding in a contour's exponent, 1e-16 over the spread, would be larger."""
_LOWEST, _HIGHEST = 1e-40, 2000.0
"""Outside these multiples of the mean, the tails of the widest law, a gamma of shape 1/2, are
below 1e-19 and 1e-305."""
_EXACT_SADDLE = 1e-8
"""In widths of the saddle. The approximations are expansions about it, so it must be exact."""
_FLOOR_SHARE = 0.01
"""Of the error that an accuracy's floor allows, so that a tail near the floor is still smooth."""


@dataclass(frozen=True)
class CellLaw:
    """One target and one clutter correlation, at any mean powers."""

    speckle: Speckle
    method: int = SDP

    def tails(self, cases: Cases, accuracy: Accuracy) -> Tails:
        """The tails with the texture at 1, whatever the cases' shapes."""
        powers = np.array([cases.noise, cases.clutter, cases.signal])
        is_upper = cases.threshold > powers.sum(axis=0)
        floor = np.where(is_upper, accuracy.survival_floor, accuracy.cdf_floor)
        slack = _FLOOR_SHARE * accuracy.relative * floor
        order, edges = sorted_groups(powers, within=cases.threshold)
        signed = np.empty(cases.size)
        signed[order] = self.signed_tails(
            powers.T[order[edges[:-1]]], edges, cases.threshold[order], slack[order]
        )
        return from_signed(signed)

    def signed_tails(
        self, powers: Floats, edges: Indices, thresholds: Floats, slack: Floats
    ) -> Floats:
        """Signed tails, each good to its absolute `slack` or to 1e-11 of itself.

        Row g of `powers` holds the noise, clutter and signal for the ascending thresholds from
        `edges[g]` to `edges[g + 1]`.
        """
        powers = np.ascontiguousarray(powers)
        return _solve_groups(self.speckle, self.method, powers, edges, thresholds.copy(), slack)

    def with_table_of_modes(self) -> "CellLaw":
        """The same, with room for the table of cell/modes.py."""
        gains = np.full((TABLE_NODES, len(self.speckle.clutter_spectrum)), np.nan)
        strides = np.zeros(TABLE_NODES, np.intp)
        return replace(self, speckle=self.speckle._replace(gains=gains, strides=strides))

    def mean_of(self, cells: int) -> "CellLaw":
        """The interference averaged over so many cells that have one texture value."""
        return replace(self, speckle=mean_of(self.speckle, cells))


@kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # cached, so its callers compile faster
def cell_tails(
    speckle: Speckle,
    method: int,
    powers: tuple[float, float, float],
    count: int,
    thresholds: Floats,
    slack: Floats,
    nodes: Floats,
    signed: Floats,
) -> None:
    """Fill `signed` at the first `count` ascending `thresholds`, which are overwritten.

    `powers` are those of noise, clutter and target, and `nodes` is from `new_nodes`.
    """
    noise, clutter, signal = powers
    mean = noise + clutter + signal
    if mean == 0 or mean == math.inf:
        for i in range(count):
            signed[i] = 0.0 if mean == 0 else -0.0
        return
    variance = speckle_variance(speckle, noise / mean, clutter / mean, signal / mean)
    if variance < _NORMAL_SPREAD**2:
        for i in range(count):
            z = (thresholds[i] - signal - noise - clutter) / mean / math.sqrt(2 * variance)
            signed[i] = math.copysign(0.5 * math.erfc(abs(z)), z)
        return

    first, stop = 0, 0
    for i in range(count):
        thresholds[i] /= mean
        signed[i] = 0.0 if thresholds[i] >= 0 else math.nan
        first += thresholds[i] < _LOWEST
        stop += thresholds[i] < _HIGHEST
    if first < stop:
        mgf = mgf_at(speckle, noise / mean, clutter / mean, signal / mean)
        tilt = untilted = tilt_at(mgf, 0.0, variance)
        if method == SDP:
            contour_tails(mgf, tilt, thresholds, slack, first, stop, nodes, signed)
        else:
            for i in range(first, stop):
                v = thresholds[i]
                outcome, tilt = find_saddle(mgf, v, tilt, untilted, slack[i], _EXACT_SADDLE)
                if outcome == FAILED:
                    signed[i] = math.nan
                elif outcome == FOUND and method == PADE:
                    signed[i] = pade_tail(mgf, tilt.s, tilt.log_mgf, v)
                elif outcome == FOUND:
                    signed[i] = series_tail(mgf, tilt, v, method == SERIES)
    for i in range(count):
        if not 0 <= signed[i] <= 1:
            signed[i] = math.nan
        elif thresholds[i] <= 1:
            signed[i] = -signed[i]


@kernel
def _solve_groups(
    speckle: Speckle, method: int, powers: Floats, edges: Indices, thresholds: Floats, slack: Floats
) -> Floats:
    signed, nodes = np.empty(len(thresholds)), new_nodes()
    for g in range(len(powers)):
        rows, count = slice(edges[g], edges[g + 1]), edges[g + 1] - edges[g]
        mix = powers[g, 0], powers[g, 1], powers[g, 2]
        cell_tails(speckle, method, mix, count, thresholds[rows], slack[rows], nodes, signed[rows])
    return signed
