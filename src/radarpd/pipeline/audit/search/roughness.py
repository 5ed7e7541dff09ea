"""Where a table's own values suggest that it errs. This looks at every node, and solves nothing.

A spline and a cubic through the four nearest nodes differ, at a cell's centre, by about as much as
either is wrong.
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


def rough_places(store: Store, fixed: dict[str, float]) -> list[Point]:
    """The roughest places in the slice that has a `fixed` value on each outer axis but splines."""
    grid = store.grid
    bound = {axis.name: axis.nodes[0] for axis in grid.curve_axes} | fixed

    def offsets(shared: dict[str, float]) -> Floats:
        thresholds = store.read_thresholds(index_of(shared, grid.threshold_axes) or ())
        return offset_db(thresholds, shared["pulses"])[..., None]

    def curves(shared: dict[str, float]) -> Floats:
        own = offset_db(thresholds_of(grid, shared, store.read_thresholds), shared["pulses"])
        return store.read_curves(index_of(shared, grid.curve_axes) or ()) - own[..., None]

    levels, pfa = np.array(grid.levels), np.array(inner(grid.curve_axes)[-1].nodes)
    # One level past an edge still bears on it.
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
    above = {
        axis.name: axis.nodes[np.searchsorted(axis.nodes, bound[axis.name])]
        for axis in axes
        if axis not in free
    }
    names, nodes = ([getattr(a, key) for a in outer(free)] for key in ("name", "nodes"))
    blocks = [
        read(above | dict(zip(names, own, strict=True))).astype(np.float32)
        for own in itertools.product(*nodes)
    ]
    values = np.reshape(blocks, (*map(len, nodes), *blocks[0].shape))
    del blocks
    doubts, total = {i: _doubt(axis) for i, axis in splines.items()}, np.zeros_like(values)
    for i, doubt in doubts.items():
        cells = np.abs(np.einsum("ij,j...->i...", doubt, np.moveaxis(values, i, 0)))
        cells = np.concatenate([cells[:1], np.maximum(cells[1:], cells[:-1]), cells[-1:]])
        total += np.moveaxis(cells, 0, i)

    places = []
    for part in parts:
        masked = total * part
        at_nodes = masked.max(axis=-1)
        for _ in range(max(_FEWEST_PLACES, max(at_nodes.shape) // 3)):
            node = np.unravel_index(at_nodes.argmax(), at_nodes.shape)
            if at_nodes[node] <= 0:
                break
            place = {axis.name: axis.nodes[k] for axis, k in zip(free, node, strict=True)}
            at = (*node, masked[node].argmax())
            for i, doubt in doubts.items():
                cells = np.abs(
                    np.einsum("ij,j", doubt, values[(*at[:i], slice(None), *at[i + 1 :])])
                )
                first = max(int(node[i]) - 1, 0)
                cell = first + cells[first : node[i] + 1].argmax(keepdims=True)
                if cells[cell[0]] > 0.15 * at_nodes[node]:
                    place[free[i].name] = float(within_cells(free[i], cell, 0.5)[0])
            places.append(place)
            at_nodes[tuple(slice(max(k - 2, 0), k + 3) for k in node)] = 0
    return places


def _doubt(axis: Axis) -> np.ndarray:
    """The matrix that takes node values to the difference of two interpolants at cell centres."""
    count = len(axis.nodes)
    centres = within_cells(axis, np.arange(count - 1), 0.5)
    y, nodes = axis.coordinate(centres), axis.coordinate(axis.nodes)
    # On four nodes or fewer the spline is that cubic itself, so a lower degree stands in.
    order, local = min(4, count - 1), np.zeros((count - 1, count))
    for cell in range(count - 1):
        first = min(max(cell - (order - 1) // 2, 0), count - order)
        for j, k in itertools.permutations(range(first, first + order), 2):
            local[cell, j] = (local[cell, j] or 1.0) * (y[cell] - nodes[k]) / (nodes[j] - nodes[k])
    return np.round((axis.weights(centres) - local) * (1 if order == 4 else 0.2), 7).astype("f4")
