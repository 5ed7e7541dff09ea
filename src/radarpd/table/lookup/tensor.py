"""Compiled interpolation across a table's axes, of only the levels that a point needs.

The coefficients' dimensions are: a slab (pulses, then kappa), the level, and the other axes. So the
coefficients of one level at one point lie close together, and unused levels are never fetched.
"""

import math

import numpy as np
from numpy.typing import NDArray

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, blend, load, splat, total
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.table.axis import coordinate
from radarpd.table.lookup.cells import AS_GIVEN, EDGE, FIRST, ORDER, POWERS, cell_holding
from radarpd.table.lookup.monotone import along_piece, fill_slopes, make_rise, pivot_of
from radarpd.table.lookup.pd_from_level import pd_of

Indices = NDArray[np.intp]

SOURCE, START, COUNT, STRIDE, FORM, OFFSET, SATURATION = range(7)
"""An axis's row of a `plan`: its column of the points, its run of `cells`, its stride, its form.

The first two axes of a plan choose the slab, and the last has a stride of 1.
"""

ROWS, PD, SIR = range(3)
"""What `interpolate` gives: every level's value, Pd at an SIR, or the SIR at a Pd."""

_PFA_COLUMN = list(AXES).index("pfa")
_PATCH = len(AXES)
"""The rows of `weights` that follow the axes' hold the products for the last two."""


@subroutine(forceinline=True, fastmath={"contract"})
def _stencil(
    plan: Floats,
    cells: Floats,
    points: Floats,
    point: int,
    starts: Indices,
    products: Floats,
    weights: Floats,
) -> tuple[int, int, int, int, tuple[int, int], int]:
    """Fill in each axis's row of `weights`, and the terms of all axes but the last three.

    Returns the slab's two cells, the position that the terms start from, their number, the steps
    of the two axes before the last, and the position of the heaviest coefficient.
    """
    axes, terms, corner, heaviest, pulses, kappa, steps = len(plan), 1, 0, 0, 0, 0, (0, 0)
    starts[0], products[0] = 0, 1.0
    for axis in range(axes):
        start, stride, form = int(plan[axis, START]), int(plan[axis, STRIDE]), plan[axis, FORM]
        x = points[point, np.uintp(plan[axis, SOURCE])]
        y = (
            x
            if form == AS_GIVEN
            else coordinate(x, form, plan[axis, OFFSET], plan[axis, SATURATION])
        )
        cell = np.uintp(cell_holding(cells, start, int(plan[axis, COUNT]), y))
        t, order = y - cells[cell, EDGE] if form != AS_GIVEN else 0.0, int(cells[cell, ORDER])
        for i in range(4):
            weight = cells[cell, POWERS + 12 + i]
            for power in (8, 4, 0):
                weight = weight * t + cells[cell, POWERS + power + i]
            weights[axis, i] = weight
        corner += int(cells[cell, FIRST]) * stride
        centre = weights[axis, 1] + 2 * weights[axis, 2] + 3 * weights[axis, 3]
        heaviest += min(max(int(centre + 0.5), 0), order - 1) * stride
        if axis < 2:
            pulses, kappa = kappa, int(cell) - start
        if axes - 3 <= axis < axes - 1:
            steps = (steps[1], stride if order > 1 else 0)
        elif axis < axes - 3 and order > 1:
            for i in range(order - 1, -1, -1):
                for term in range(terms):
                    starts[np.uintp(i * terms + term)] = starts[term] + i * stride
                    products[np.uintp(i * terms + term)] = products[term] * weights[axis, i]
            terms *= order
    for i in range(4):
        for j in range(4):
            weights[_PATCH + i, j] = weights[axes - 2, i] * weights[axes - 1, j]
    return pulses, kappa, corner, terms, steps, corner + heaviest


@subroutine(forceinline=True)
def _value(
    data: np.ndarray,
    base: int,
    starts: Indices,
    products: Floats,
    terms: int,
    steps: tuple[int, int],
    weights: Floats,
    axis: int,
) -> float:
    """The interpolant of the coefficients from `base`. `axis` is the third from last."""
    depths = (weights[axis, 0], weights[axis, 1], weights[axis, 2], weights[axis, 3])
    near = far = splat(0.0)
    deep, step = steps
    if step == 4:  # the last two axes' 16 coefficients are adjacent
        for term in range(terms):
            at, product = base + starts[term], products[term]
            near += product * blend(data, (at,), deep, depths)
            far += product * blend(data, (at + WIDTH,), deep, depths)
    else:
        for term in range(terms):
            at, product = base + starts[term], products[term]
            near += product * blend(data, (at, at + step), deep, depths)
            far += product * blend(data, (at + 2 * step, at + 3 * step), deep, depths)
    patch = near * load(weights, 4 * _PATCH) + far * load(weights, 4 * _PATCH + WIDTH)
    return total(patch)


@kernel
def interpolate(
    data: np.ndarray,
    plan: Floats,
    cells: Floats,
    footings: NDArray[np.int16],
    ready: NDArray[np.bool_],
    level_stride: int,
    levels: Floats,
    wanted: int,
    points: Floats,
    given: Floats,
    out: Floats,
    visits: Indices,
) -> tuple[int, int, int]:
    """Fill `out` at the rows `visits` of `points`, which hold every axis.

    `footings` gives, for a slab and a level, the nearest level towards the pivot that `make_rise`
    never moves. Returns how many points were done, and the cells of the slab that was not `ready`.
    """
    size, deep = 4 ** (len(plan) - 3), len(plan) - 3
    starts, products, weights = np.empty(size, np.intp), np.empty(size), np.empty((_PATCH + 4, 4))
    curve, slopes, last = np.empty(len(levels)), np.empty(len(levels)), len(levels) - 1
    pulses, kappa, corner, terms, steps, heaviest = 0, 0, 0, 0, (0, 0), 0
    previous, low, high, pivot = -1, 0, -1, pivot_of(levels)
    for done, point in enumerate(visits):
        same = previous >= 0
        for axis in range(points.shape[1]):
            same = same and points[point, axis] == points[previous, axis]
        if not same:
            pulses, kappa, corner, terms, steps, heaviest = _stencil(
                plan, cells, points, point, starts, products, weights
            )
            if not ready[pulses, kappa]:
                return done, pulses, kappa
            high = -1
        previous, x, pfa = point, given[point], points[point, _PFA_COLUMN]

        first, end, k = 0, last, 0
        if wanted != ROWS:
            if wanted == SIR:
                x = math.log((x - pfa) / (1 - x))
            count = last
            while count > 1:  # for Pd this is a guess, from the nearest coefficient's curve
                half = count >> 1
                near = data[heaviest + (k + half) * level_stride]
                edge = near if wanted == PD else levels[k + half]
                k, count = k + half * (edge <= x), count - half
            first, end = k, k + 1
        while True:
            # `curve` is right from `low` to `high`. Widen that to hold `first` to `end`.
            bottom = min(first, int(footings[pulses, kappa, first]))
            top = max(end, int(footings[pulses, kappa, end]))
            if high < 0 or high < bottom - 1 or low > top + 1:
                low, high = bottom, bottom - 1
            for level in range(bottom, top + 1):
                if not low <= level <= high:
                    base = corner + level * level_stride
                    curve[level] = _value(data, base, starts, products, terms, steps, weights, deep)
            low, high = min(bottom, low), max(top, high)
            if wanted == ROWS:
                break
            make_rise(curve, low, high, pivot)
            if wanted == PD and k > 0 and x < curve[k]:
                k -= 1
                first, end = k, k + 1
            elif wanted == PD and k < last - 1 and x >= curve[k + 1]:
                k += 1
                first, end = k, k + 1
            elif first == max(k - 1, 0) and end == min(k + 2, last):
                break
            else:
                first, end = max(k - 1, 0), min(k + 2, last)

        if wanted == ROWS:
            for level in range(last + 1):
                out[point * (last + 1) + level] = curve[level]
        else:
            fill_slopes(levels, curve, slopes, first, end)
            found = along_piece(levels, curve, slopes, k, x, wanted == PD)
            out[point] = pd_of(found, pfa) if wanted == PD else found
    return len(visits), 0, 0
