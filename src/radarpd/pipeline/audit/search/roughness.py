"""Where a table's own values suggest that it errs. This solves nothing.

A spline and a cubic through the four nearest nodes differ, at a cell's centre, by about as much as
either is wrong. A node's *roughness* is that difference in its worse neighbouring cell, added over
the axes. It is found at every node of each slice that the survey visits, and only proposes places:
the search then measures them.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.audit.search.errors import Point
from radarpd.pipeline.plan import promise
from radarpd.pipeline.plan.domain import within_cells
from radarpd.pipeline.solve.blocks import index_of, thresholds_of
from radarpd.table.axis import Axis
from radarpd.table.encoding import offset_db
from radarpd.table.grid import inner, outer
from radarpd.table.storage.store import Store

_FEWEST_PLACES = 3
"""For the thresholds, and for each part of the curves. A ridge across many nodes gets more."""
_APART = 2
"""Nodes on each side of a place that was taken are passed over."""
_WORTH_CENTRING = 0.15
"""A place moves to a cell's centre along each axis that gives it this share of its roughness."""
_LOW_DEGREE_FACTOR = 0.2
"""A polynomial of one degree less than the spline's overstates its error about fivefold."""


def rough_places(store: Store, fixed: dict[str, float]) -> list[Point]:
    """The roughest places in the slice that has a `fixed` value on each outer axis but splines."""
    grid = store.grid
    bound = {axis.name: axis.nodes[0] for axis in grid.curve_axes} | fixed

    def offsets(shared: dict[str, float]) -> Floats:
        thresholds = store.read_thresholds(index_of(shared, grid.threshold_axes) or ())
        return offset_db(thresholds, shared["pulses"])[..., None]

    def curves(shared: dict[str, float]) -> Floats:
        offset = offset_db(thresholds_of(grid, shared, store.read_thresholds), shared["pulses"])
        return store.read_curves(index_of(shared, grid.curve_axes) or ()) - offset[..., None]

    levels, pfa = np.array(grid.levels), np.array(inner(grid.curve_axes)[-1].nodes)
    # The parts are the low tail, the core below and above level 0, and the high tail. One level
    # past an edge still bears on it.
    edges = promise.edge_levels(pfa)
    edges = np.insert(edges, 2, np.maximum(edges[:, 1], 0), axis=1)
    before, after = np.append(-np.inf, levels[:-1]), np.append(levels[1:], np.inf)
    parts = [(after > edges[:, [k]]) & (before < edges[:, [k + 1]]) for k in range(4)]
    places = _roughest(grid.threshold_axes, bound, offsets, [np.ones((1, 1), dtype=bool)])
    places += _roughest(grid.curve_axes, bound, curves, parts)
    return [tuple((bound | place).values()) for place in places]


def _roughest(
    axes: Sequence[Axis],
    bound: dict[str, float],
    read: Callable[[dict[str, float]], Floats],
    parts: list[np.ndarray],
) -> list[dict[str, float]]:
    """The roughest places in each of `parts`, which are masks over Pfa and level."""
    free = [axis for axis in axes if axis.is_spline or axis.spec.in_block]
    splines = {i: axis for i, axis in enumerate(free) if axis.is_spline and len(axis.nodes) > 2}
    if not splines:
        return []
    values = _slice_values(axes, free, bound, read)
    estimators = {i: _error_estimator(axis) for i, axis in splines.items()}
    roughness = np.zeros_like(values)
    for i, estimator in estimators.items():
        cells = np.abs(np.einsum("ij,j...->i...", estimator, np.moveaxis(values, i, 0)))
        at_nodes = np.concatenate([cells[:1], np.maximum(cells[1:], cells[:-1]), cells[-1:]])
        roughness += np.moveaxis(at_nodes, 0, i)

    places = []
    for part in parts:
        masked = roughness * part
        at_nodes = masked.max(axis=-1)
        for _ in range(max(_FEWEST_PLACES, max(at_nodes.shape) // 3)):
            node = np.unravel_index(at_nodes.argmax(), at_nodes.shape)
            if at_nodes[node] <= 0:
                break
            place = {axis.name: axis.nodes[k] for axis, k in zip(free, node, strict=True)}
            at = (*node, masked[node].argmax())
            for i, estimator in estimators.items():
                line = values[(*at[:i], slice(None), *at[i + 1 :])]
                cells = np.abs(np.einsum("ij,j", estimator, line))
                first = max(int(node[i]) - 1, 0)
                cell = first + cells[first : node[i] + 1].argmax(keepdims=True)
                if cells[cell[0]] > _WORTH_CENTRING * at_nodes[node]:
                    place[free[i].name] = float(within_cells(free[i], cell, 0.5)[0])
            places.append(place)
            at_nodes[tuple(slice(max(k - _APART, 0), k + _APART + 1) for k in node)] = 0
    return places


def _slice_values(
    axes: Sequence[Axis],
    free: Sequence[Axis],
    bound: dict[str, float],
    read: Callable[[dict[str, float]], Floats],
) -> np.ndarray:
    """At all nodes of the `free` axes, and on each other axis at the node at or above its value."""
    above = {
        axis.name: axis.nodes[np.searchsorted(axis.nodes, bound[axis.name])]
        for axis in axes
        if axis not in free
    }
    names, nodes = [axis.name for axis in outer(free)], [axis.nodes for axis in outer(free)]
    blocks = [
        read(above | dict(zip(names, values, strict=True))).astype(np.float32)
        for values in itertools.product(*nodes)
    ]
    return np.reshape(blocks, (*map(len, nodes), *blocks[0].shape))


def _error_estimator(axis: Axis) -> np.ndarray:
    """The matrix that takes node values to the difference of two interpolants at cell centres."""
    count = len(axis.nodes)
    centres = within_cells(axis, np.arange(count - 1), 0.5)
    # On four nodes or fewer the spline is that cubic itself, so a lower degree stands in.
    order = min(4, count - 1)
    difference = axis.weights(centres) - axis.local_weights(axis.coordinate(centres), order)
    return np.round(difference * (1 if order == 4 else _LOW_DEGREE_FACTOR), 7).astype(np.float32)
