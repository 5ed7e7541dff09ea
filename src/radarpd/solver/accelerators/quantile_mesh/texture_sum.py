"""The average of the mesh's tails over a texture, by the trapezoid rule in ln(clutter).

The sum runs from strong clutter to weak. It stops where the tails are straight in the clutter's
power c, as P(0) + slope · c. The rest of the texture then adds P(0) times its mass, and the slope
times its mean. The bend seen in the last eight nodes bounds the error of that. A sum that does not
stop sooner ends at the first column, below which the clutter is too weak or too rare to matter.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, absolute, if_less, lane, load, splat, total
from radarpd.model.arrays import Floats
from radarpd.model.texture import density
from radarpd.solver.accelerators.quantile_mesh.columns import Columns, tails_at

_LEFT_OUT = 1e-6
"""The share of the mass below the first node that its sum may miss."""


class Weights(NamedTuple):
    """One texture on the columns. The first column stands for no clutter, or for no texture."""

    at_node: Floats
    mass_below: Floats
    mean_below: Floats
    """The sums, over all lower nodes, of the weight and of the weight times the clutter's power."""


@subroutine
def new_weights(count: int) -> Weights:
    return Weights(np.empty(count), np.empty(count), np.empty(count))


@subroutine(allocates=False)
def weigh(
    weights: Weights, clutter: Floats, step: float, form: int, texture: tuple[float, float, float]
) -> None:
    """Fill `weights` for a texture, given as its mode, concentration and log of its peak."""
    mode, concentration, log_peak = texture
    first, mass, mean = math.log(clutter[1] / mode), 0.0, 0.0
    y = first - step
    while True:
        weight = step * density(form, concentration, log_peak, y)
        mass += weight
        mean += weight * mode * math.exp(y)
        y -= step
        # The weights fall at least as fast as a geometric series of ratio exp(-concentration·step).
        if y < 0 and not weight > _LEFT_OUT * mass * min(concentration * step, 1):
            break
    for j in range(1, len(clutter)):
        weight = step * density(form, concentration, log_peak, first + (j - 1) * step)
        weights.at_node[j], weights.mass_below[j], weights.mean_below[j] = weight, mass, mean
        mass += weight
        mean += weight * clutter[j]


@subroutine(allocates=False)
def averaged(
    columns: Columns,
    weights: Weights,
    top: int,
    signal: float,
    threshold: float,
    base: float,
    floor: float,
    error: float,
) -> tuple[float, float]:
    """The survival function's excess over `base`, and the CDF.

    The columns below `top` are summed, until what is left is known to that relative `error` of the
    smaller result, or of `floor`.
    """
    survivals, cdfs = tails_at(columns, 0, 1, signal, threshold)
    noise_survival, noise_cdf = lane(survivals, 0), lane(cdfs, 0)  # with no clutter
    excess, cdf = noise_survival - base, noise_cdf
    margin = abs(threshold - signal - columns.interference[0])
    survival_sum = cdf_sum = splat(0.0)
    for first in range(top - WIDTH, 0, -WIDTH):
        survivals, cdfs = tails_at(columns, first, WIDTH, signal, threshold)
        weight, clutter = load(weights.at_node, first), load(columns.clutter, first)
        survival_sum += weight * survivals
        cdf_sum += weight * cdfs
        change = survivals - noise_survival if noise_survival < 0.5 else noise_cdf - cdfs
        slope, weakest = lane(change / clutter, 0), lane(clutter, 0)
        mass, mean = weights.mass_below[first], weights.mean_below[first]
        excess = total(survival_sum) + mass * noise_survival + mean * slope - base
        cdf = total(cdf_sum) + mass * noise_cdf - mean * slope

        # What is left errs by no more than the slope's drift, nor than the mean of the last three
        # changes. The lanes' summed drift is several times that of the nodes to come, so is halved.
        by_bend = mass * weakest * total(absolute(change / clutter - slope)) / 2
        by_change = mass * total(if_less(clutter, lane(clutter, 3), absolute(change), 0.0)) / 3
        # A steady target fades most in clutter about as strong as its margin over the threshold.
        # Until the sum is past that, the nodes so far say nothing of the rest.
        left = min(by_bend, by_change) if weakest < margin / 2 else mass
        if left <= error * max(min(excess, cdf), floor):
            break
    return excess, cdf
