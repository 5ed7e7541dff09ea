"""A config's domain as axes, each with the coordinate in which it interpolates well."""

from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, Span
from radarpd.model.texture import TEXTURES
from radarpd.pipeline.config.table_config import Config, Range
from radarpd.table.axis import Axis


def bare_axes(config: Config) -> list[Axis]:
    """The config's axes, a range holding only its two ends."""
    given = config.axes["pulses"]
    pulses = given.max if isinstance(given, Range) else max(given)
    axes = []
    for name, given in config.axes.items():
        if isinstance(given, Range):
            transform = AXES[name].transform
            assert transform
            ends = given.min, given.max
            span = Span(*ends, pulses, TEXTURES[config.options["texture"]].shape_above)
            warp = transform.offset(span), transform.saturation(span)
            axes.append(Axis(name, ends, True, *warp))
        else:
            axes.append(Axis(name, tuple(given), continuous=False))
    return axes


def with_nodes(axis: Axis, *groups: Floats | tuple[float, ...]) -> Axis:
    """The axis with its ends and these values as nodes."""
    nodes = np.unique(np.concatenate([*groups, axis.nodes[:1], axis.nodes[-1:]]))
    return replace(axis, nodes=tuple(nodes.tolist()))


def within_cells(axis: Axis, cells: np.ndarray, fractions: Floats | float) -> Floats:
    """Values at `fractions` of the way across `cells`."""
    edges = axis.coordinate(np.array(axis.nodes))
    return axis.value(edges[cells] + fractions * np.diff(edges)[cells])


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
