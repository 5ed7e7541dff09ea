"""Following the solver along one axis, on lines through anchor points."""

import math
from dataclasses import replace

import numpy as np

from radarpd.errors import BuildError
from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.domain import with_nodes, within_cells
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.axis import Axis

_MAX_NODES = 300
_FLAT_TOLERANCES = 4
_MOST_STRETCHES = 40


def stretched(axis: Axis, anchors: Floats, *all_probes: Probes) -> Axis:
    """The axis with its coordinate logarithmic as far towards each end as the values change.

    An offset or a saturation makes the last stretch linear, which suits only a flat one.
    """
    for field in ("offset", "saturation"):
        for _ in range(_MOST_STRETCHES):
            if getattr(axis, field) <= 0:
                break
            finer = replace(axis, **{field: getattr(axis, field) / 10})
            ends = axis.coordinate(axis.nodes)
            growth = np.abs(finer.coordinate(axis.nodes) - ends)
            side = int(growth.argmax())
            if growth[side] < 1:  # the range stops short of the linear stretch
                break
            inside = float(axis.value(ends[side] + math.log(2) * (1 - 2 * side)))
            changes = []
            for probes in all_probes:
                line = probes.lines(anchors, axis.name, (axis.nodes[side], inside))
                ((values, allowed),) = probes.at(line)
                changes.append((np.abs(values[0] - values[1]) / allowed.min(axis=0)).max())
            if max(changes) < _FLAT_TOLERANCES:
                break
            axis = finer
    return axis


def bisected(axis: Axis) -> Axis:
    if not axis.continuous:
        return axis
    return with_nodes(axis, axis.nodes, within_cells(axis, np.arange(len(axis.nodes) - 1), 0.5))


def check_nodes(what: str, count: int) -> None:
    if count > _MAX_NODES:
        raise BuildError(
            f"{what} needs over {_MAX_NODES} nodes to meet tolerance_db; "
            "narrow the ranges or raise the tolerance"
        )


class Lines:
    """The `values` and the errors `allowed` in them, by node of the `dense` axis and by anchor.

    `needed` has those of its nodes that the others did not predict.
    """

    def __init__(self, axis: Axis, values: Floats, allowed: Floats) -> None:
        self.dense, self.needed, self.values, self.allowed = axis, axis, values, allowed
        self._rough = np.ones((len(axis.nodes) - 1, values.shape[1]), dtype=bool)

    def untested(self) -> tuple[Floats, np.ndarray]:
        """The centres of the cells that are rough, and for which anchors each is."""
        cells = np.flatnonzero(self._rough.any(axis=1))
        centres = within_cells(self.dense, cells, 0.5)
        new = ~np.isin(centres, self.dense.nodes)
        return centres[new], self._rough[cells[new]]

    def add(self, solved: Floats, limits: Floats, share: float) -> None:
        """Take the values at the untested centres. Cells that missed by that `share` stay rough."""
        (centres, tested), nodes = self.untested(), np.array(self.dense.nodes)
        after = np.searchsorted(nodes, centres)
        values = np.tensordot(self.dense.weights(centres), self.values, 1)
        allowed = np.minimum(self.allowed[after - 1], self.allowed[after])
        poor = np.zeros_like(tested)
        poor[tested] = (np.abs(values[tested] - solved) / limits).max(axis=1) > share
        values[tested], allowed[tested] = solved, limits
        self.values = np.insert(self.values, after, values, axis=0)
        self.allowed = np.insert(self.allowed, after, allowed, axis=0)
        self._rough = np.zeros_like(self._rough)
        self._rough[after - 1] = poor
        self._rough = np.insert(self._rough, after, poor, axis=0)
        self.dense = with_nodes(self.dense, nodes, centres)
        self.needed = with_nodes(self.needed, self.needed.nodes, centres[poor.any(axis=1)])
        check_nodes(f"axes.{self.dense.name}", len(self.needed.nodes))


def trace(axes: list[Axis], probes: Probes, anchors: Floats, share: float) -> dict[str, Lines]:
    """Lines along each range, halved until a cell predicts its centre to that `share`."""
    axes = [axis for axis in axes if axis.continuous]
    solved = probes.at(*(probes.lines(anchors, axis.name, axis.nodes) for axis in axes))
    traced = {axis.name: Lines(axis, *own) for axis, own in zip(axes, solved, strict=True)}
    while True:
        untested = {name: lines.untested() for name, lines in traced.items()}
        points = {
            name: probes.lines(anchors, name, tuple(centres))[tested]
            for name, (centres, tested) in untested.items()
            if len(centres)
        }
        if not points:
            return traced
        for name, own in zip(points, probes.at(*points.values()), strict=True):
            traced[name].add(*own, share)
