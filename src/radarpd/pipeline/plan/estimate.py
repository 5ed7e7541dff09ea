"""The size and cost of a build, guessed from its config alone, and the limits on them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.pipeline.plan.promise import edge_levels

MAX_CURVES = 200_000_000
MAX_BLOCK_CURVES = 500_000
"""Keeps one chunk, and so one task, well inside a worker's gigabyte."""
_MOST_PLAIN_VALUES = 2**25
"""About 100 MB. Smaller tables keep to the codecs that every Zarr library has."""

# Rough fits to the shipped configs, on one 2020 server core.
_LEVELS_PER_UNIT, _PFA_NODES_PER_UNIT = 0.8, 0.4
_BYTES_PER_VALUE, _BYTES_PER_PACKED_VALUE = 2.6, 0.85
_THRESHOLD_REFINEMENT = 1.7
_BLOCK_SEAS = 80
"""What the seas of a block share costs as much as this many of them."""
_CURVE_SECONDS, _FIXED_SECONDS = 1.2e-4, 15.0
_CFAR_FACTOR = 7
_SECONDS_PER_RANGE = 7.0
"""Of planning and searching."""
_WORKER_BYTES = 300e6


def estimate(config: Config) -> dict[str, Any]:
    """Counts of nodes, bytes and CPU seconds: a guide to the order of magnitude.

    A config whose table would pass the limits is refused.
    """
    nodes, thresholds, axes = {}, 1.0, bare_axes(config)
    fineness = (0.05 / config.tolerance_db) ** 0.25
    for axis in axes:
        count = len(axis.nodes)
        if axis.continuous and axis.spec.transform:
            span = float(np.ptp(axis.coordinate(np.array(axis.nodes))))
            cells = span * axis.spec.transform.nodes_per_unit
            if axis.name == "pfa":  # the low tail has a knee where the level is ln Pfa
                cells = max(cells, _PFA_NODES_PER_UNIT * math.log(axis.nodes[1] / axis.nodes[0]))
            count = 2 + round(cells * fineness)
            if not axis.is_spline:
                count = min(count, int(axis.nodes[1] - axis.nodes[0]) + 1)
        nodes[axis.name] = count
        if axis.spec.in_thresholds:
            thresholds *= count * (_THRESHOLD_REFINEMENT if axis.continuous else 1)
    check_size(nodes)
    curves, block = math.prod(nodes.values()), math.prod(_in_block(nodes).values())
    pulses, kappa = (axes[config.column(name)] for name in ("pulses", "kappa"))
    mean_pulses = np.mean(
        np.geomspace(pulses.nodes[0], pulses.nodes[-1], 9) if pulses.continuous else pulses.nodes
    )
    per_curve = _CURVE_SECONDS * (
        1 if config.options["model"] == "dmg" else 1 + float(mean_pulses) / 20
    )
    per_curve *= float(np.mean([1.5 if x > 20 else 1 for x in kappa.nodes]))
    per_curve *= _CFAR_FACTOR if config.options.get("cfar") else 1
    edges = edge_levels(axes[config.column("pfa")].nodes[0])
    levels = max(12, _LEVELS_PER_UNIT * fineness * float(edges[-1] - edges[0]))
    per_value = _BYTES_PER_PACKED_VALUE if is_packed(levels * curves) else _BYTES_PER_VALUE
    fixed = _FIXED_SECONDS + _SECONDS_PER_RANGE * sum(axis.continuous for axis in axes)
    return {
        "nodes": nodes,
        "curves": curves,
        "thresholds": round(thresholds),
        "stored_bytes": round(per_value * levels * curves + 8 * thresholds),
        "worker_memory_bytes": round(_WORKER_BYTES + 3 * 8 * levels * block),
        "cpu_seconds": fixed + curves * per_curve * (1 + _BLOCK_SEAS / block),
    }


def is_packed(values: float) -> bool:
    """Whether curves with so many values in all are stored packed."""
    return values > _MOST_PLAIN_VALUES


def check_size(nodes: Mapping[str, int]) -> None:
    """Refuse a grid with these counts of nodes if it passes the limits."""
    for counts, limit in ((_in_block(nodes), MAX_BLOCK_CURVES), (nodes, MAX_CURVES)):
        if (count := math.prod(counts.values())) > limit:
            widest = max(counts, key=counts.__getitem__)
            what = "in all" if counts is nodes else f"over {', '.join(counts)}"
            raise InputError(
                f"the table needs about {count:,} curves {what}, and the limit is {limit:,}; "
                f"narrow axes.{widest} ({nodes[widest]} nodes) or raise tolerance_db"
            )


def _in_block(nodes: Mapping[str, int]) -> dict[str, int]:
    return {name: count for name, count in nodes.items() if AXES[name].in_block}
