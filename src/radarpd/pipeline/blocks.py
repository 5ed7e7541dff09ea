"""The work of one task: thresholds or Pd curves at points that share their correlations."""

from collections.abc import Callable, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config import Config
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds
from radarpd.table.axes import Axis
from radarpd.table.grid import Grid
from radarpd.table.store import Store

_SOLVER_SHARE = 1 / 30
"""The part of the tolerance that the values at the nodes may use."""
_CURVES_AT_ONCE = 4096
"""Bounds a worker's memory."""

Index = tuple[int, ...]


def thresholds_at(config: Config, pulses: float, rho_clutter: float, seas: Floats) -> Floats:
    """Thresholds for `seas`, whose rows are cnr_db, shape and pfa."""
    options = {**config.solver_options(), "target_correlation": "markov"}
    cnr_db, shape, pfa = seas.T
    return solve_thresholds(Distribution.of(pulses, rho_clutter, **options), pfa, cnr_db, shape)


def curves_at(
    config: Config, outer: Sequence[float], seas: Floats, thresholds: Floats, levels: Floats
) -> Floats:
    """Curves for `seas`, with `outer` the pulses, kappa, rho_target and rho_clutter."""
    pulses, kappa, rho_target, rho_clutter = outer
    law = Distribution.of(pulses, rho_clutter, kappa, rho_target, **config.solver_options())
    curves, error_db = np.empty((len(seas), len(levels))), config.tolerance_db * _SOLVER_SHARE
    for start in range(0, len(seas), _CURVES_AT_ONCE):
        part = slice(start, start + _CURVES_AT_ONCE)
        cnr_db, shape, pfa = seas[part].T
        curves[part] = solve_curves(law, thresholds[part], pfa, cnr_db, shape, levels, error_db)
    return curves


def solve_threshold_block(
    config: Config, grid: Grid, index: Index, earlier: Store | None = None
) -> Floats:
    """One chunk of thresholds. Nodes that the `earlier` store holds are copied from it."""
    axes = grid.threshold_axes
    block = np.full(grid.threshold_shape[2:], np.nan)
    if earlier is not None:
        _copy_known(block, axes, index, earlier.grid.threshold_axes, earlier.read_thresholds)
    missing = np.isnan(block)
    if missing.any():
        pulses, rho_clutter = _values(axes, index)
        block[missing] = thresholds_at(config, pulses, rho_clutter, _seas(axes)[missing])
    return block


def solve_curve_block(
    config: Config,
    grid: Grid,
    index: Index,
    read_thresholds: Callable[[tuple[int, int]], Floats],
    earlier: Store | None = None,
) -> Floats:
    """One chunk of curves. Nodes that the `earlier` store holds are copied from it."""
    axes = grid.curve_axes
    block = np.full(grid.curve_shape[4:], np.nan)
    if earlier is not None and earlier.grid.levels == grid.levels:
        _copy_known(block, axes, index, earlier.grid.curve_axes, earlier.read_curves)
    missing = np.isnan(block[..., 0])
    if missing.any():
        outer = _values(axes, index)
        pulses, rho_clutter, *fine = grid.threshold_axes
        thresholds = read_thresholds(
            (pulses.nodes.index(outer[0]), rho_clutter.nodes.index(outer[3]))
        )[_positions(axes[4:], fine)]
        seas, levels = _seas(axes)[missing], np.array(grid.levels)
        block[missing] = curves_at(config, outer, seas, thresholds[missing], levels)
    return block


def threshold_cost(config: Config, grid: Grid, index: Index) -> float:
    """The block's cost relative to the others."""
    return pulse_cost(config, grid.threshold_axes[0].nodes[index[0]])


def curve_cost(config: Config, grid: Grid, index: Index) -> float:
    """The block's cost relative to the others. A steady target's steep curves share less."""
    pulses, kappa, _, _ = _values(grid.curve_axes, index)
    return pulse_cost(config, pulses) * (3 if kappa > 20 else 1)


def pulse_cost(config: Config, pulses: float) -> float:
    """Cost against the number of pulses, relative to a single pulse."""
    return 1.0 if config.model == "dmg" else 1 + pulses / 20


def _values(axes: Sequence[Axis], index: Index) -> list[float]:
    return [axis.nodes[i] for axis, i in zip(axes, index, strict=False)]


def _seas(axes: Sequence[Axis]) -> Floats:
    return np.stack(np.meshgrid(*(axis.nodes for axis in axes[-3:]), indexing="ij"), axis=-1)


def _positions(coarse: Sequence[Axis], fine: Sequence[Axis]) -> tuple[np.ndarray, ...]:
    """Where the nodes of `coarse` lie among those of `fine`, which include them."""
    pairs = zip(coarse, fine, strict=True)
    return np.ix_(*([whole.nodes.index(node) for node in part.nodes] for part, whole in pairs))


def _copy_known(
    block: Floats,
    axes: Sequence[Axis],
    index: Index,
    old_axes: Sequence[Axis],
    read: Callable[..., np.ndarray],
) -> None:
    pairs = list(zip(old_axes, _values(axes, index), strict=False))
    if all(value in old.nodes for old, value in pairs):
        old_index = tuple(old.nodes.index(value) for old, value in pairs)
        block[_positions(old_axes[-3:], axes[-3:])] = read(old_index)
