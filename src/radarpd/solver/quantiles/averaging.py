"""The average of the mesh's tails over a texture, by the trapezoid rule in ln(clutter).

The sum runs from strong clutter to weak. It stops where the tails are straight in the clutter's
power, and the rest of the texture is taken at once, by its mass and its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd._lanes import WIDTH, absolute, if_less, lane, load, splat, total
from radarpd.model.arrays import Floats
from radarpd.model.texture import profile
from radarpd.solver.quantiles.columns import Columns, tails_at

_LEFT_OUT = 1e-6
"""The share of the mass below the lattice that its sum may miss."""


class Weights(NamedTuple):
    """One texture on the columns. The first column stands for no clutter, or for no texture."""

    own: Floats
    mass: Floats
    mean: Floats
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
        weight = step * math.exp(log_peak - concentration * profile(form, y))
        mass, mean, y = mass + weight, mean + weight * mode * math.exp(y), y - step
        if y < 0 and weight <= _LEFT_OUT * mass * min(concentration * step, 1):
            break
    for j in range(1, len(clutter)):
        weight = step * math.exp(log_peak - concentration * profile(form, first + (j - 1) * step))
        weights.own[j], weights.mass[j], weights.mean[j] = weight, mass, mean
        mass, mean = mass + weight, mean + weight * clutter[j]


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
    """The survival function's excess over `base`, and the distribution function.

    The columns below `top` are summed, until what is left is known to that relative `error` of the
    smaller result, or of `floor`.
    """
    above, below = tails_at(columns, 0, 1, signal, threshold)
    least_above, least_below = lane(above, 0), lane(below, 0)
    excess, cdf = least_above - base, least_below
    margin = abs(threshold - signal - columns.interference[0])
    sum_above = sum_below = splat(0.0)
    for first in range(top - WIDTH, 0, -WIDTH):
        above, below = tails_at(columns, first, WIDTH, signal, threshold)
        weight, clutter = load(weights.own, first), load(columns.clutter, first)
        sum_above, sum_below = sum_above + weight * above, sum_below + weight * below
        change = above - least_above if least_above < 0.5 else least_below - below
        slope, mass, mean = lane(change / clutter, 0), weights.mass[first], weights.mean[first]
        excess = total(sum_above) + mass * least_above + mean * slope - base
        cdf = total(sum_below) + mass * least_below - mean * slope
        bends, nearest = absolute(change / clutter - slope), absolute(change)
        bend = mass * lane(clutter, 0) * total(bends) / 2
        flat = mass * total(if_less(clutter, lane(clutter, 3), nearest, 0.0)) / 3
        # A steady target's fades are deepest in clutter as strong as its margin, and hide below it.
        left = min(bend, flat) if lane(clutter, 0) < margin / 2 else mass
        if left <= error * max(min(excess, cdf), floor):
            break
    return excess, cdf
