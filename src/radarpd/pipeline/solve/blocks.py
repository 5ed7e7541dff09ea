"""The work of one task: thresholds or Pd curves at points that share their correlations."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds
from radarpd.table.axis import Axis
from radarpd.table.grid import Grid, inner, node_at, outer
from radarpd.table.storage.layout import Index
from radarpd.table.storage.store import Store

_SOLVER_SHARE = 1 / 30
"""The part of the tolerance that the values at the nodes may use."""
_CURVES_AT_ONCE = 4096
"""Bounds a worker's memory."""

Seas = Mapping[str, Floats]


def thresholds_at(config: Config, shared: Mapping[str, Any], seas: Seas) -> Floats:
    """Thresholds at points that have the `shared` values, and differ in those of `seas`."""
    needed = {name: value for name, value in shared.items() if AXES[name].in_thresholds}
    law = Distribution.of(**needed, **config.options | {"target_correlation": "markov"})
    return solve_thresholds(law, **seas)


def curves_at(
    config: Config, shared: Mapping[str, Any], seas: Seas, thresholds: Floats, levels: Floats
) -> Floats:
    """The curves at such points."""
    law, error_db = Distribution.of(**shared, **config.options), config.tolerance_db * _SOLVER_SHARE
    curves = np.empty((len(thresholds), len(levels)))
    for start in range(0, len(curves), _CURVES_AT_ONCE):
        part = slice(start, start + _CURVES_AT_ONCE)
        own = {name: column[part] for name, column in seas.items()}
        curves[part] = solve_curves(law, thresholds[part], **own, levels=levels, error_db=error_db)
    return curves


def solve_threshold_block(
    config: Config, grid: Grid, index: Index, earlier: Store | None = None
) -> Floats:
    """One chunk of thresholds. Nodes that the `earlier` store holds are copied from it."""
    axes = grid.threshold_axes
    block = np.full([len(axis.nodes) for axis in inner(axes)], np.nan)
    if earlier is not None:
        _copy_known(block, axes, index, earlier.grid.threshold_axes, earlier.read_thresholds)
    missing = np.isnan(block)
    if missing.any():
        block[missing] = thresholds_at(config, node_at(axes, index), _seas(axes, missing))
    return block


def solve_curve_block(
    config: Config,
    grid: Grid,
    index: Index,
    read_thresholds: Callable[[Index], Floats],
    earlier: Store | None = None,
) -> Floats:
    """One chunk of curves. Nodes that the `earlier` store holds are copied from it."""
    axes = grid.curve_axes
    block = np.full(grid.curve_shape[len(index) :], np.nan)
    if earlier is not None and earlier.grid.levels == grid.levels:
        _copy_known(block, axes, index, earlier.grid.curve_axes, earlier.read_curves)
    missing = np.isnan(block[..., 0])
    if missing.any():
        shared, fine = node_at(axes, index), grid.threshold_axes
        thresholds = read_thresholds(_index_of(shared, fine))[_positions(axes, fine)][missing]
        seas, levels = _seas(axes, missing), np.array(grid.levels)
        block[missing] = curves_at(config, shared, seas, thresholds, levels)
    return block


def block_cost(config: Config, axes: Sequence[Axis], index: Index) -> float:
    """The block's cost relative to the others. A steady target's steep curves share less."""
    shared = node_at(axes, index)
    return pulse_cost(config, shared["pulses"]) * (3 if shared.get("kappa", 0) > 20 else 1)


def pulse_cost(config: Config, pulses: float) -> float:
    """Cost against the number of pulses, relative to a single pulse."""
    return 1.0 if config.options["model"] == "dmg" else 1 + pulses / 20


def _index_of(shared: Mapping[str, float], axes: Sequence[Axis]) -> Index:
    return tuple(axis.nodes.index(shared[axis.name]) for axis in outer(axes))


def _seas(axes: Sequence[Axis], wanted: np.ndarray) -> Seas:
    places = zip(inner(axes), np.nonzero(wanted), strict=True)
    return {axis.name: np.array(axis.nodes)[steps] for axis, steps in places}


def _positions(coarse: Sequence[Axis], fine: Sequence[Axis]) -> tuple[np.ndarray, ...]:
    """Where a block's nodes of `coarse` lie among those of `fine`, which include them."""
    pairs = zip(inner(coarse), inner(fine), strict=True)
    return np.ix_(*([whole.nodes.index(node) for node in part.nodes] for part, whole in pairs))


def _copy_known(
    block: Floats,
    axes: Sequence[Axis],
    index: Index,
    old_axes: Sequence[Axis],
    read: Callable[..., np.ndarray],
) -> None:
    shared = node_at(axes, index)
    if all(shared[axis.name] in axis.nodes for axis in outer(old_axes)):
        block[_positions(old_axes, axes)] = read(_index_of(shared, old_axes))
