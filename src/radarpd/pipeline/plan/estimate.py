"""The size and cost of a build, guessed from its config alone, and the limits on its size.

    nodes on a range = 2 + (its width in its coordinate) × nodes_per_unit × (0.05 dB / tolerance)^¼
    CPU seconds      = fixed costs + (curves + a fixed number for each block) × seconds a curve

Nothing is solved, so trust it to a factor of about three. The constants of size and time are rough
fits to the shipped configs, on one 2020 server core. To fit them again, compare with the counts of
benchmarks/planner.py, and with the bytes, seconds and memory of benchmarks/build.py. Both print the
estimate beside what they measure.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan.domain import bare_axes, count_ranges
from radarpd.pipeline.plan.promise import edge_levels
from radarpd.table.axis import Axis

FEWEST_LEVELS = 12
"""No table is planned with fewer. By trial."""
MAX_CURVES = 200_000_000
MAX_BLOCK_CURVES = 500_000
"""Keeps one chunk, and so one task, well inside a worker's gigabyte."""
_MOST_PLAIN_VALUES = 2**25
"""About 100 MB. Smaller tables keep to the codecs that every Zarr library has."""

# Counts, at the tolerance for which they and each axis's `nodes_per_unit` were fitted.
_FITTED_TOLERANCE_DB = 0.05
_LEVELS_PER_UNIT = 0.8
_NODES_PER_LOG_PFA = 0.4
"""The low tail has a knee where the level is ln Pfa, so a wide range of Pfa needs this many."""
_THRESHOLD_NODES_PER_CURVE_NODE = 1.7

# Bytes.
_BYTES_PER_VALUE = 2.6
_BYTES_PER_PACKED_VALUE = 0.85
_BYTES_PER_FLOAT = 8
_IDLE_WORKER_BYTES = 300e6
_BLOCK_COPIES_IN_MEMORY = 3

# CPU time.
_FIXED_SECONDS = 15.0
_SECONDS_PER_RANGE = 7.0
"""Of planning and searching."""
_SECONDS_PER_CURVE = 1.2e-4
_BLOCK_OVERHEAD_CURVES = 80
"""The work that a block's curves share costs as much as this many of them."""
_PULSES_THAT_DOUBLE_COST = 20
_PULSE_COUNTS_AVERAGED = 9
_NEARLY_STEADY_KAPPA = 20
_NEARLY_STEADY_COST_FACTOR = 1.5
_CFAR_COST_FACTOR = 7
_CORRELATED_RANGE_FACTOR = 18
_CORRELATED_CURVE_FACTORS = {"ca": 6, "go": 50, "so": 50, "os": 50}
"""On top of CFAR's. Only `ca` has an accelerator."""


def estimate(config: Config) -> dict[str, Any]:
    """Counts of nodes, bytes and CPU seconds: a guide to the order of magnitude.

    A config whose table would pass the limits is refused.
    """
    axes = bare_axes(config)
    nodes = {axis.name: _node_count(axis, config.tolerance_db) for axis in axes}
    check_size(nodes)
    curves = math.prod(nodes.values())
    block_curves = math.prod(_in_block(nodes).values())
    thresholds = math.prod(
        nodes[axis.name] * (_THRESHOLD_NODES_PER_CURVE_NODE if axis.continuous else 1)
        for axis in axes
        if axis.spec.in_thresholds
    )
    levels = _level_count(axes[config.column("pfa")], config.tolerance_db)

    value_bytes = _BYTES_PER_PACKED_VALUE if is_packed(levels * curves) else _BYTES_PER_VALUE
    block_bytes = _BLOCK_COPIES_IN_MEMORY * _BYTES_PER_FLOAT * levels * block_curves
    of_window = _CORRELATED_RANGE_FACTOR if _is_correlated(config) else 1
    fixed_seconds = _FIXED_SECONDS + _SECONDS_PER_RANGE * count_ranges(axes) * of_window
    curve_seconds = curves * _seconds_per_curve(config, axes)
    return {
        "nodes": nodes,
        "curves": curves,
        "thresholds": round(thresholds),
        "stored_bytes": round(value_bytes * levels * curves + _BYTES_PER_FLOAT * thresholds),
        "worker_memory_bytes": round(_IDLE_WORKER_BYTES + block_bytes),
        "cpu_seconds": fixed_seconds + curve_seconds * (1 + _BLOCK_OVERHEAD_CURVES / block_curves),
    }


def relative_node_count(tolerance_db: float) -> float:
    """The nodes that a range needs, over those at 0.05 dB. A cubic's error goes as nodes^-4."""
    return (_FITTED_TOLERANCE_DB / tolerance_db) ** 0.25


def is_packed(values: float) -> bool:
    """Whether curves with so many values in all are stored packed."""
    return values > _MOST_PLAIN_VALUES


def check_size(nodes: Mapping[str, int]) -> None:
    """Refuse a grid with these counts of nodes if it passes the limits."""
    in_block = _in_block(nodes)
    _check_curves(in_block, MAX_BLOCK_CURVES, f"over {', '.join(in_block)}")
    _check_curves(nodes, MAX_CURVES, "in all")


def _check_curves(nodes: Mapping[str, int], limit: int, where: str) -> None:
    curves = math.prod(nodes.values())
    if curves > limit:
        widest = max(nodes, key=nodes.__getitem__)
        raise InputError(
            f"the table needs about {curves:,} curves {where}, and the limit is {limit:,}; "
            f"narrow axes.{widest} ({nodes[widest]} nodes) or raise tolerance_db"
        )


def _in_block(nodes: Mapping[str, int]) -> dict[str, int]:
    return {name: count for name, count in nodes.items() if AXES[name].in_block}


def _node_count(axis: Axis, tolerance_db: float) -> int:
    if not axis.continuous:
        return len(axis.nodes)
    assert axis.spec.transform
    low, high = axis.nodes
    width = float(np.ptp(axis.coordinate(axis.nodes)))
    inner_nodes = width * axis.spec.transform.nodes_per_unit
    if axis.name == "pfa":
        inner_nodes = max(inner_nodes, _NODES_PER_LOG_PFA * math.log(high / low))
    count = 2 + round(inner_nodes * relative_node_count(tolerance_db))
    if axis.spec.domain.whole:
        return min(count, int(high - low) + 1)
    return count


def _level_count(pfa: Axis, tolerance_db: float) -> float:
    edges = edge_levels(pfa.nodes[0])
    width = float(edges[-1] - edges[0])
    return max(FEWEST_LEVELS, _LEVELS_PER_UNIT * relative_node_count(tolerance_db) * width)


def _seconds_per_curve(config: Config, axes: list[Axis]) -> float:
    """The mean over the table."""
    seconds = _SECONDS_PER_CURVE
    if config.options["model"] != "dmg":  # whose cost does not grow with the pulses
        seconds *= 1 + _mean_pulses(axes[config.column("pulses")]) / _PULSES_THAT_DOUBLE_COST
    kappa = np.array(axes[config.column("kappa")].nodes)
    seconds *= float(np.where(kappa > _NEARLY_STEADY_KAPPA, _NEARLY_STEADY_COST_FACTOR, 1).mean())
    if config.options.get("cfar"):
        seconds *= _CFAR_COST_FACTOR
    if _is_correlated(config):
        seconds *= _CORRELATED_CURVE_FACTORS[config.options["cfar"]]
    return seconds


def _is_correlated(config: Config) -> bool:
    return "rho_texture" in config.axes


def _mean_pulses(pulses: Axis) -> float:
    """Over the nodes, which on a range are about evenly spaced in the logarithm."""
    if pulses.continuous:
        return float(np.geomspace(pulses.nodes[0], pulses.nodes[-1], _PULSE_COUNTS_AVERAGED).mean())
    return float(np.mean(pulses.nodes))
