"""A config's domain as axes, each with the coordinate in which it interpolates well."""

from dataclasses import replace
from math import inf

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.parameters import AXES
from radarpd.model.texture import TEXTURES
from radarpd.pipeline.config import Config, Range
from radarpd.table.axes import Axis


def bare_axes(config: Config) -> list[Axis]:
    """The seven axes, a range holding only its two ends."""
    given = config.axes["pulses"]
    pulses = given.max if isinstance(given, Range) else max(given)
    axes = []
    for name in AXES:
        given = config.axes[name]
        if not isinstance(given, Range):
            axes.append(Axis(name, tuple(map(float, given)), continuous=False))
            continue
        offset = saturation = 0.0
        if name == "rho_target":
            # At a high Pd, even slight decorrelation fills the target's deep fades.
            offset = min(5e-4, 0.03 / pulses)
        elif name == "rho_clutter":
            offset = 0.1 if given.max < 0.99 else 0.25 / pulses
        elif name == "cnr_db":
            offset = min(1e-3, 10 ** min(given.max / 10, 0)) if given.min == -inf else 0.0
            saturation = min(1e-4, 10 ** min(-given.min / 10, 0)) if given.max == inf else 0.0
        elif name == "shape":
            offset = 0.0 - TEXTURES[config.texture].shape_above
            saturation = 1 / (50 + 2 * pulses + given.min) if given.max > 100 else 0.0
        axes.append(Axis(name, (float(given.min), float(given.max)), True, offset, saturation))
    return axes


def values_at(axis: Axis, coordinates: Floats) -> Floats:
    """The values that the axis answers at these coordinates."""
    values = np.clip(axis.value(coordinates), axis.nodes[0], axis.nodes[-1])
    return np.round(values) if axis.name == "pulses" else values


def with_nodes(axis: Axis, *groups: Floats | tuple[float, ...]) -> Axis:
    """The axis with its ends and these values as nodes."""
    nodes = np.unique(np.concatenate([*groups, axis.nodes[:1], axis.nodes[-1:]]))
    return replace(axis, nodes=tuple(nodes.tolist()))


def within_cells(axis: Axis, cells: np.ndarray, fractions: Floats | float) -> Floats:
    """Values at `fractions` of the way across `cells`."""
    edges = axis.coordinate(np.array(axis.nodes))
    return values_at(axis, edges[cells] + fractions * np.diff(edges)[cells])


def draw_points(
    axes: list[Axis], at_ends: Floats, generator: np.random.Generator, centred: np.ndarray | bool
) -> Floats:
    """A point for each entry of `at_ends`, the chance that each of its values is a range's end.

    Other values fall in a random cell: at its centre if `centred`, else anywhere in it.
    """
    count, columns = len(at_ends), []
    for axis in axes:
        nodes = np.array(axis.nodes)
        if not axis.continuous:
            columns.append(generator.permutation(np.resize(generator.permutation(nodes), count)))
            continue
        cells = generator.integers(len(nodes) - 1, size=count)
        values = within_cells(axis, cells, np.where(centred, 0.5, generator.random(count)))
        ends = generator.permutation(np.resize(nodes[[0, -1]], count))
        columns.append(np.where(generator.random(count) < at_ends, ends, values))
    return np.stack(columns, axis=1)
