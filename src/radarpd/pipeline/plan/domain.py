"""A config's domain as axes, and the making of nodes and random points on them.

Positions within a cell are measured in the axis's interpolation coordinate (`Axis.coordinate`),
not in its value.
"""

from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, Span
from radarpd.model.texture import TEXTURES
from radarpd.pipeline.config.table_config import Config, Range
from radarpd.table.axis import Axis


def bare_axes(config: Config) -> list[Axis]:
    """The config's axes before planning: a range has only its two ends as nodes."""
    pulses = config.axes["pulses"]
    most_pulses = pulses.max if isinstance(pulses, Range) else max(pulses)
    shape_above = TEXTURES[config.options["texture"]].shape_above
    axes = []
    for name, given in config.axes.items():
        if isinstance(given, Range):
            transform = AXES[name].transform
            assert transform
            span = Span(given.min, given.max, most_pulses, shape_above)
            ends = given.min, given.max
            axes.append(Axis(name, ends, True, transform.offset(span), transform.saturation(span)))
        else:
            axes.append(Axis(name, tuple(given), continuous=False))
    return axes


def count_ranges(axes: list[Axis]) -> int:
    return sum(axis.continuous for axis in axes)


def with_nodes(axis: Axis, *groups: Floats | tuple[float, ...]) -> Axis:
    """The axis whose nodes are its two ends and the values in `groups`."""
    nodes = np.unique(np.concatenate([*groups, axis.nodes[:1], axis.nodes[-1:]]))
    return replace(axis, nodes=tuple(nodes.tolist()))


def within_cells(axis: Axis, cells: np.ndarray, fractions: Floats | float) -> Floats:
    """Values at `fractions` of the way across `cells`. Cell i lies between nodes i and i + 1."""
    edges = axis.coordinate(np.array(axis.nodes))
    return axis.value(edges[cells] + fractions * np.diff(edges)[cells])


def draw_points(
    axes: list[Axis], at_ends: Floats, generator: np.random.Generator, centred: np.ndarray | bool
) -> Floats:
    """Random points (rows), one for each entry of `at_ends`.

    On each range, that entry is the chance that the point lies at an end. Otherwise it lies in a
    random cell: at the centre if `centred`, else anywhere. A range's two ends, like the values of
    a listed axis, are dealt out equally often, so that few points cover them all.
    """
    count = len(at_ends)
    columns = []
    for axis in axes:
        nodes = np.array(axis.nodes)
        if not axis.continuous:
            columns.append(generator.permutation(np.resize(generator.permutation(nodes), count)))
            continue
        cells = generator.integers(len(nodes) - 1, size=count)
        inside = within_cells(axis, cells, np.where(centred, 0.5, generator.random(count)))
        ends = generator.permutation(np.resize(nodes[[0, -1]], count))
        columns.append(np.where(generator.random(count) < at_ends, ends, inside))
    return np.stack(columns, axis=1)
