"""Moving about a table in units of its cells, the intervals between neighbouring nodes."""

from collections.abc import Mapping

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.audit.search.errors import ON_THRESHOLDS, Point
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid

_NEAR_CELLS, _MOST_FAR_CELLS = 1.6, 12
"""A move all over an axis tries the centres this near, and so many of the others at random."""


def slices_by(axis: Axis) -> bool:
    """Whether a *slice* of the table has one value of the axis: `pulses`, or an outer list."""
    return not (axis.is_spline or axis.spec.in_block)


def axes_of(grid: Grid, measure: str) -> dict[int, Axis]:
    """The axes on whose cells a measure depends, by their columns in a point."""
    names = [axis.name for axis in grid.curve_axes]
    axes = grid.threshold_axes if measure in ON_THRESHOLDS else grid.curve_axes
    return {names.index(axis.name): axis for axis in axes if len(axis.nodes) > 1}


def in_cells(axis: Axis, values: Floats | float) -> Floats:
    """Values as distances from the first node."""
    if not axis.continuous:
        return np.searchsorted(axis.nodes, values).astype(np.float64)
    return np.interp(axis.coordinate(values), axis.coordinate(axis.nodes), range(len(axis.nodes)))


def moved(point: Point, values: Mapping[int, float]) -> Point:
    return tuple(values.get(column, x) for column, x in enumerate(point))


def other_values(
    axis: Axis, value: float, step: float | None, generator: np.random.Generator, reach: int = 1
) -> list[float]:
    """Those up to `reach` steps each way from `value`, or with no `step`, all over the axis."""
    last, here = len(axis.nodes) - 1, float(in_cells(axis, value))
    if step is None:
        centres = np.arange(0.5, last, 1 if axis.is_spline else 0.5)
        near = np.abs(centres - here) < _NEAR_CELLS
        far = generator.permutation(centres[~near])[:_MOST_FAR_CELLS]
        cells = np.concatenate([[0, last], centres[near], far])
    else:
        steps = np.delete(np.arange(-reach, reach + 1), reach)
        cells = np.clip(here + (step if axis.continuous else 1) * steps, 0, last)
    values = np.array(axis.nodes)[cells.astype(int)]
    if axis.continuous:
        between = axis.value(np.interp(cells, range(last + 1), axis.coordinate(axis.nodes)))
        values = np.where(cells % 1 == 0, values, between)
    return sorted({*values.tolist()} - {value})
