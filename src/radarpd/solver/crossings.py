"""Where sampled rising curves cross given heights, by inverse interpolation.

The power in dB is taken as a polynomial in the height, in Newton's form, through up to six samples
about the bracket. The size of its last terms is its error. A crossing whose error is too large asks
for a sample in the middle of its bracket. See docs/numerics.md, "Pd curves".
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.solver.curve_aims import ERROR_DB, HEIGHT, HEIGHT_SLACK, MOST_ERROR_DB

STEP_DB = 6.0
"""Between the first samples. So wide a bracket can pass by chance: it serves only loose aims."""
_FEWEST_POINTS, _MOST_POINTS = 4, 6
"""Fewer leave no terms to judge the error by, and more reach too far from the bracket."""


@subroutine
def new_work() -> Floats:
    """Room for `cross`."""
    return np.empty((3, _MOST_POINTS))


@subroutine(allocates=False)
def _interpolated(
    heights: Floats, powers_db: Floats, below: int, wanted: float, work: Floats
) -> tuple[float, float]:
    """The power at the `wanted` height, and its error. Samples are taken left and right in turn."""
    used, differences, terms = work[0], work[1], work[2]
    left, right = below, below + 1
    estimate, basis, count = 0.0, 1.0, 0
    for n in range(_MOST_POINTS):
        has_left = left >= 0 and math.isfinite(heights[left])
        has_right = right < len(heights) and math.isfinite(heights[right])
        if not (has_left and has_right if n == 0 else has_left or has_right):
            break
        if has_left and (n % 2 == 0 or not has_right):
            used[n], differences[n] = heights[left], powers_db[left]
            left -= 1
        else:
            used[n], differences[n] = heights[right], powers_db[right]
            right += 1
        for j in range(n - 1, -1, -1):
            differences[j] = (differences[j + 1] - differences[j]) / (used[n] - used[j])
        estimate += differences[0] * basis
        terms[n] = abs(differences[0] * basis)
        basis *= wanted - used[n]
        count += 1
    if count < _FEWEST_POINTS or not powers_db[below] <= estimate <= powers_db[below + 1]:
        return math.nan, math.inf
    # Near a corner the terms fall faster than the error does, so it takes three to judge it.
    # A wide bracket can hide a corner altogether, so its quadratic term must be small as well.
    error = terms[2] * min((powers_db[below + 1] - powers_db[below]) / STEP_DB, 1.0) ** 3
    for n in range(max(count - 3, 2), count):
        error = max(error, terms[n])
    return estimate, error


@subroutine(allocates=False)
def cross(
    powers_db: Floats,
    heights: Floats,
    aims: Floats,
    found: Floats,
    next_db: Floats,
    reached: Floats,
    work: Floats,
) -> None:
    """Fill the NaNs of `found` that one curve's samples settle, and say where to sample next.

    `powers_db` ascend. They and `heights` may be padded with inf, and an infinite height only
    brackets. For each aim that is not settled, `next_db` gets the power to sample, or ±inf where
    the samples do not reach the crossing, and `reached` the height of the sample below it.
    """
    below = -1
    for k in range(len(found)):
        if not math.isnan(found[k]):
            continue
        wanted, most_db = aims[k, HEIGHT], aims[k, MOST_ERROR_DB]
        while below + 1 < len(powers_db) and heights[below + 1] < wanted:
            below += 1
        reached[k] = heights[below] if below >= 0 else -math.inf
        if below < 0 or below + 1 == len(powers_db) or powers_db[below + 1] == math.inf:
            next_db[k] = -math.inf if below < 0 else math.inf
            continue
        estimate, error = _interpolated(heights, powers_db, below, wanted, work)
        width = powers_db[below + 1] - powers_db[below]
        slack_db = aims[k, HEIGHT_SLACK] * width / (heights[below + 1] - heights[below])
        allowed = min(aims[k, ERROR_DB] + slack_db, most_db)
        middle = 0.5 * (powers_db[below] + powers_db[below + 1])
        if error <= allowed and (width < STEP_DB or allowed == most_db):
            found[k] = estimate
        elif width <= allowed:
            found[k] = middle
        else:
            next_db[k] = middle


@kernel
def find_crossings(
    powers_db: Floats,
    heights: Floats,
    aims: Floats,
    found: Floats,
    next_db: Floats,
    reached: Floats,
) -> None:
    """`cross`, for each row."""
    work = new_work()
    for n in range(len(powers_db)):
        cross(powers_db[n], heights[n], aims[n], found[n], next_db[n], reached[n], work)
