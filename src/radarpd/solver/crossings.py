"""Where sampled rising curves cross given heights, by inverse interpolation."""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats

STEP_DB = 6.0
"""Between the first samples. So wide a bracket can pass by chance: it serves only loose aims."""
LEAST_EXCESS = 5e-5
"""A sample with less Pd / Pfa - 1 is too inexact to do more than bracket."""
_POINTS = 6


@subroutine(allocates=False)
def _interpolated(
    heights: Floats, places: Floats, below: int, wanted: float, work: Floats
) -> tuple[float, float]:
    """The place of the `wanted` height and its error, by Newton's form about the bracket."""
    used, differences, terms = work[0], work[1], work[2]
    left, right, estimate, basis, count = below, below + 1, 0.0, 1.0, 0
    for n in range(_POINTS):
        has_left = left >= 0 and math.isfinite(heights[left])
        has_right = right < len(heights) and math.isfinite(heights[right])
        if not (has_left and has_right) and (n == 0 or not (has_left or has_right)):
            break
        leftwards = has_left and (n % 2 == 0 or not has_right)
        k = left if leftwards else right
        left, right = left - leftwards, right + (not leftwards)
        used[n], differences[n] = heights[k], places[k]
        for j in range(n - 1, -1, -1):
            differences[j] = (differences[j + 1] - differences[j]) / (used[n] - used[j])
        estimate, terms[n] = estimate + differences[0] * basis, abs(differences[0] * basis)
        basis, count = basis * (wanted - used[n]), n + 1
    if count < 4 or not places[below] <= estimate <= places[below + 1]:
        return math.nan, math.inf
    # Near a corner the terms fall faster than the error does, so it takes three to judge it.
    # A wide bracket can hide a corner altogether, so it must be nearly straight as well.
    error = terms[2] * min((places[below + 1] - places[below]) / STEP_DB, 1.0) ** 3
    for n in range(max(count - 3, 2), count):
        error = max(error, terms[n])
    return estimate, error


@subroutine
def new_work() -> Floats:
    return np.empty((3, _POINTS))


@subroutine(allocates=False)
def cross(
    places: Floats,
    heights: Floats,
    aims: Floats,
    found: Floats,
    further: Floats,
    reached: Floats,
    work: Floats,
) -> None:
    """Fill the NaNs of `found` that the samples settle, and put in `further` where to sample next.

    `places` ascend; they and `heights` may be padded with inf, and an infinite height only
    brackets. An aim is a height, an error in place, a further error in height, and the most that
    those may add to. `further` is ±inf where the samples do not reach the crossing, and `reached`
    is the height of the sample below it.
    """
    below = -1
    for level in range(len(found)):
        if not math.isnan(found[level]):
            continue
        wanted, allowed, leeway, most = (
            aims[level, 0],
            aims[level, 1],
            aims[level, 2],
            aims[level, 3],
        )
        while below + 1 < len(places) and heights[below + 1] < wanted:
            below += 1
        reached[level] = heights[below] if below >= 0 else -math.inf
        if below < 0 or below + 1 == len(places) or places[below + 1] == math.inf:
            further[level] = -math.inf if below < 0 else math.inf
            continue
        estimate, error = _interpolated(heights, places, below, wanted, work)
        width = places[below + 1] - places[below]
        allowed = min(allowed + leeway * width / (heights[below + 1] - heights[below]), most)
        middle = 0.5 * (places[below] + places[below + 1])
        if error <= allowed and (width < STEP_DB or allowed == most):
            found[level] = estimate
        elif width <= allowed:
            found[level] = middle
        else:
            further[level] = middle


@kernel
def find_crossings(
    places: Floats, heights: Floats, aims: Floats, found: Floats, further: Floats, reached: Floats
) -> None:
    """`cross`, for each row."""
    work = new_work()
    for n in range(len(places)):
        cross(places[n], heights[n], aims[n], found[n], further[n], reached[n], work)
