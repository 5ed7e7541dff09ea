"""One chunk of thresholds or of Pd curves. What an earlier round's store holds is copied."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan import promise
from radarpd.pipeline.solve import points
from radarpd.pipeline.solve.points import Seas, Shared, some, twin_of
from radarpd.solver.accelerators.requests import Neighbours
from radarpd.table.axis import Axis
from radarpd.table.encoding import offset_db, threshold_at
from radarpd.table.grid import Grid, inner, node_at, outer
from radarpd.table.storage.layout import Index
from radarpd.table.storage.store import Store

Piece = tuple[slice, ...]
"""A part of each axis that a block holds whole. With no slices, it is the whole block."""

_SEAS_AT_ONCE = 2048
"""Bounds a worker's memory."""
_GUIDE_STEP, _WORTH_A_GUIDE = 3, 100
_ROUNDING_SHARE = 1 / 20
"""Curves are rounded to a power of two below this part of the error allowed, so they compress."""
_FINEST_STEP = 2.0**-15
"""Differences of up to 512 dB are then exact in float32, as packing needs."""


def solve_threshold_block(
    config: Config, grid: Grid, index: Index, earlier: Store | None = None, piece: Piece = ()
) -> Floats:
    """One chunk of thresholds. Every third node is solved first, and gives the others a start.

    A start changes only the cost: each threshold is still a root of its own.
    """
    shared, axes = node_at(grid.threshold_axes, index), _cut(grid.threshold_axes, piece)
    block, seas = np.full([len(axis.nodes) for axis in axes], np.nan), seas_of(axes)
    if earlier is not None and (old := index_of(shared, earlier.grid.threshold_axes)) is not None:
        _copy(
            block, _nodes(axes), earlier.read_thresholds(old), _nodes(earlier.grid.threshold_axes)
        )
    flat, guides = block.reshape(-1), axes
    if np.isnan(flat).sum() > _WORTH_A_GUIDE:
        guides = [_every_few(axis) for axis in axes]
    leading = np.arange(flat.size).reshape(block.shape)[_positions(guides, axes)]
    for rows in _batches(leading[np.isnan(flat[leading])]):
        flat[rows] = points.thresholds_at(config, shared, some(seas, rows))
    if not np.isnan(flat).any():
        return block

    law, known = points.interference_of(config, shared), flat[leading]
    error = points.pfa_error(config)
    _, slopes = points.misfit_and_slope(law, seas_of(guides), known.ravel(), error)
    slopes = np.log(slopes).reshape(known.shape)
    offsets, slopes = (
        _spread(values, guides, axes).ravel()
        for values in (offset_db(known, shared["pulses"]), slopes)
    )
    for rows in _batches(np.flatnonzero(np.isnan(flat))):
        guess = threshold_at(offsets[rows], shared["pulses"])
        slope = np.exp(slopes[rows])
        flat[rows] = points.thresholds_near(law, some(seas, rows), guess, slope, error)
    return block


def solve_curve_block(
    config: Config,
    grid: Grid,
    index: Index,
    read_thresholds: Callable[[Index], Floats],
    earlier: Store | None = None,
    piece: Piece = (),
    neighbours: Neighbours | None = None,
) -> Floats:
    """One chunk of curves. Only what is not in `earlier` is solved."""
    shared, axes = node_at(grid.curve_axes, index), _cut(grid.curve_axes, piece)
    shape, levels = [len(axis.nodes) for axis in axes], np.array(grid.levels)
    block = np.full([*shape, len(levels)], np.nan)
    if earlier is not None and (old := index_of(shared, earlier.grid.curve_axes)) is not None:
        old_nodes = [*_nodes(earlier.grid.curve_axes), earlier.grid.levels]
        _copy(block, [*_nodes(axes), grid.levels], earlier.read_curves(old), old_nodes)

    values, seas = block.reshape(-1, len(levels)), seas_of(axes)
    thresholds, twin = thresholds_of(grid, shared, read_thresholds)[piece].ravel(), twin_of(shared)
    for rows in _batches(np.flatnonzero(np.isnan(values).any(axis=1))):
        values[rows] = points.curves_at(
            config,
            twin,
            some(seas, rows),
            thresholds[rows],
            levels,
            known_db=values[rows],
            neighbours=neighbours and neighbours.take(rows),
        )
    return _rounded(values, levels, seas["pfa"], config.tolerance_db).reshape(block.shape)


def _rounded(block: Floats, levels: Floats, pfa: Floats, tolerance_db: float) -> Floats:
    # Between two levels a curve is as rough as either, so each is held to its neighbours' limits.
    allowed = np.pad(promise.allowed_db(tolerance_db, levels, block, pfa).min(axis=0), 1, "edge")
    allowed = np.minimum.reduce([allowed[:-2], allowed[1:-1], allowed[2:]])
    steps = np.maximum(2.0 ** np.floor(np.log2(allowed * _ROUNDING_SHARE)), _FINEST_STEP)
    block = np.round(block / steps) * steps
    # No curve may fall. Outwards from the middle, since the tails are the less exact.
    middle = int(np.abs(levels).argmin())
    block[..., middle:] = np.maximum.accumulate(block[..., middle:], axis=-1)
    block[..., middle::-1] = np.minimum.accumulate(block[..., middle::-1], axis=-1)
    return block + 0.0  # no negative zero, which would be other bytes


def thresholds_of(grid: Grid, shared: Shared, read: Callable[[Index], Floats]) -> Floats:
    """The thresholds at the seas of a block of curves."""
    index = index_of(shared, grid.threshold_axes)
    assert index is not None
    return read(index)[_positions(inner(grid.curve_axes), inner(grid.threshold_axes))]


def index_of(shared: Shared, axes: Sequence[Axis]) -> Index | None:
    """The block that has these values, if there is one."""
    if all(shared[axis.name] in axis.nodes for axis in outer(axes)):
        return tuple(axis.nodes.index(shared[axis.name]) for axis in outer(axes))
    return None


def _cut(axes: Sequence[Axis], piece: Piece) -> list[Axis]:
    parts = zip(inner(axes), piece or [slice(None)] * len(inner(axes)), strict=True)
    return [replace(axis, nodes=axis.nodes[part]) for axis, part in parts]


def _nodes(axes: Sequence[Axis]) -> list[tuple[float, ...]]:
    return [axis.nodes for axis in inner(axes)]


def seas_of(axes: Sequence[Axis], piece: Piece = ()) -> Seas:
    """A block's seas, in C order."""
    axes = _cut(axes, piece)
    columns = np.meshgrid(*_nodes(axes), indexing="ij")
    return {axis.name: column.ravel() for axis, column in zip(axes, columns, strict=True)}


def _batches(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[start : start + _SEAS_AT_ONCE] for start in range(0, len(rows), _SEAS_AT_ONCE)]


def _positions(coarse: Sequence[Axis], fine: Sequence[Axis]) -> tuple[np.ndarray, ...]:
    """Where the nodes of `coarse` lie among those of `fine`, which include them."""
    pairs = zip(coarse, fine, strict=True)
    return np.ix_(*(np.searchsorted(whole.nodes, part.nodes) for part, whole in pairs))


def _copy(
    block: Floats, nodes: list[tuple[float, ...]], old: Floats, old_nodes: list[tuple[float, ...]]
) -> None:
    common = (
        np.intersect1d(*pair, return_indices=True)[1:]
        for pair in zip(nodes, old_nodes, strict=True)
    )
    here, there = zip(*common, strict=True)
    block[np.ix_(*here)] = old[np.ix_(*there)]


def _every_few(axis: Axis) -> Axis:
    if not axis.continuous:
        return axis
    return replace(axis, nodes=(*axis.nodes[:-1:_GUIDE_STEP], axis.nodes[-1]))


def _spread(values: Floats, coarse: Sequence[Axis], fine: Sequence[Axis]) -> Floats:
    """Interpolated from one set of axes to the other, without BLAS, whose threads change bits."""
    for part, whole in zip(coarse, fine, strict=True):
        weights = np.eye(len(part.nodes)) if part == whole else part.weights(whole.nodes)
        values = np.einsum("j...,ij->...i", values, np.round(weights, 8))
    return values
