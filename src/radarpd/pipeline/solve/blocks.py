"""One chunk of thresholds or of Pd curves. What an earlier round's store holds is copied."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.solve import points
from radarpd.pipeline.solve.points import Seas, Shared, some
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
_ROUNDING_SHARE = 1 / 25
"""Curves are rounded to a power of two below this part of the tolerance, so that they compress."""
_FAR_LEVEL, _FAR_FACTOR = 9, 4


def solve_threshold_block(
    config: Config, grid: Grid, index: Index, earlier: Store | None = None, piece: Piece = ()
) -> Floats:
    """One chunk of thresholds. Every third node is solved in full, and guides the others."""
    shared, axes = node_at(grid.threshold_axes, index), _cut(grid.threshold_axes, piece)
    block, seas = np.full([len(axis.nodes) for axis in axes], np.nan), _seas(axes)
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
    _, slopes = points.misfit_and_slope(config, law, _seas(guides), known.ravel())
    slopes = np.log(slopes).reshape(known.shape)
    offsets, slopes = (
        _spread(values, guides, axes).ravel()
        for values in (offset_db(known, shared["pulses"]), slopes)
    )
    for rows in _batches(np.flatnonzero(np.isnan(flat))):
        guess = threshold_at(offsets[rows], shared["pulses"])
        slope = np.exp(slopes[rows])
        flat[rows] = points.thresholds_near(config, law, some(seas, rows), guess, slope)
    return block


class CurveBlock:
    """One chunk of curves as `values`, with a row for each sea and NaN for what is not solved."""

    def __init__(
        self,
        config: Config,
        grid: Grid,
        index: Index,
        read_thresholds: Callable[[Index], Floats],
        earlier: Store | None = None,
        piece: Piece = (),
    ) -> None:
        shared, axes = node_at(grid.curve_axes, index), _cut(grid.curve_axes, piece)
        self._config, self._levels, self._seas = config, np.array(grid.levels), _seas(axes)
        self._shared = points.twin_of(shared)
        self._thresholds = thresholds_of(grid, shared, read_thresholds)[piece].ravel()
        self._block = np.full([*(len(axis.nodes) for axis in axes), len(grid.levels)], np.nan)
        if earlier is not None and (old := index_of(shared, earlier.grid.curve_axes)) is not None:
            old_nodes = [*_nodes(earlier.grid.curve_axes), earlier.grid.levels]
            _copy(self._block, [*_nodes(axes), grid.levels], earlier.read_curves(old), old_nodes)
        self.values = self._block.reshape(-1, len(grid.levels))

    def solve(self, rows: np.ndarray) -> None:
        """Fill what these rows lack: all levels at a new sea, and the new levels at an old one."""
        missing = np.isnan(self.values[rows])
        new = missing.all(axis=1)
        for own in _batches(rows[new]):
            self.values[own] = self._curves(own, self._levels)
        for own in _batches(rows[missing.any(axis=1) & ~new]):
            added = np.isnan(self.values[own[0]])
            old, levels = self._levels[~added], self._levels[added]
            near = np.array([np.interp(levels, old, row[~added]) for row in self.values[own]])
            self.values[np.ix_(own, added)] = self._curves(own, levels, near)

    def finished(self) -> Floats:
        """The chunk, with the rest solved."""
        self.solve(np.arange(len(self.values)))
        step = 2.0 ** math.floor(math.log2(self._config.tolerance_db * _ROUNDING_SHARE))
        steps = step * np.where(np.abs(self._levels) > _FAR_LEVEL, _FAR_FACTOR, 1)
        block = np.round(self._block / steps) * steps
        # Outwards from the middle, since the tails are the less exact.
        middle = int(np.abs(self._levels).argmin())
        block[..., middle:] = np.maximum.accumulate(block[..., middle:], axis=-1)
        block[..., middle::-1] = np.minimum.accumulate(block[..., middle::-1], axis=-1)
        return block + 0.0  # no negative zero, which would be other bytes

    def _curves(self, rows: np.ndarray, levels: Floats, near_db: Floats | None = None) -> Floats:
        seas, thresholds = some(self._seas, rows), self._thresholds[rows]
        return points.curves_at(self._config, self._shared, seas, thresholds, levels, near_db)


def solve_curve_block(
    config: Config,
    grid: Grid,
    index: Index,
    read_thresholds: Callable[[Index], Floats],
    earlier: Store | None = None,
    piece: Piece = (),
) -> Floats:
    """One chunk of curves, with every sea solved."""
    return CurveBlock(config, grid, index, read_thresholds, earlier, piece).finished()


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


def _seas(axes: Sequence[Axis]) -> Seas:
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
