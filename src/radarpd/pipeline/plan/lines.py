"""Sampling the solver along each range, on lines through the anchors, by adaptive bisection.

A cell is tested at its centre c, on each line and at every level:

    error ratio = |interpolant(c) - solver(c)| / allowed(c)

The centre then becomes a node. If the ratio was over the limit given, both halves are tested in
turn, on the lines that failed. A range that needs too many nodes raises. See docs/numerics.md,
"Choosing the nodes".
"""

import numpy as np

from radarpd.errors import BuildError
from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.domain import with_nodes, within_cells
from radarpd.pipeline.plan.probes import Probes, Samples
from radarpd.table.axis import Axis

_MAX_NODES = 300
"""A limit that docs/accuracy.md states. It ends the bisection of a discontinuity."""


def bisected(axis: Axis) -> Axis:
    """The axis with every cell halved. A listed axis has no cells, and stays as it is."""
    if not axis.continuous:
        return axis
    return with_nodes(axis, axis.nodes, within_cells(axis, np.arange(len(axis.nodes) - 1), 0.5))


def quartered(axis: Axis) -> Axis:
    return bisected(bisected(axis))


def check_nodes(what: str, count: int) -> None:
    if count > _MAX_NODES:
        raise BuildError(
            f"{what} needs over {_MAX_NODES} nodes to meet tolerance_db; "
            "narrow the ranges or raise the tolerance"
        )


class Lines:
    """The samples along one range, on the line through each anchor.

    `dense` has every node that was sampled. `needed` has the first nodes, and the centres that
    failed their test. `values` and `allowed` run by node of `dense`, by anchor and by level.
    """

    def __init__(self, axis: Axis, samples: Samples) -> None:
        self.dense = axis
        self.needed = axis
        self.values = samples.values
        self.allowed = samples.allowed
        anchor_count = samples.values.shape[1]
        self._to_test = np.ones((len(axis.nodes) - 1, anchor_count), dtype=bool)

    def next_tests(self) -> tuple[Floats, np.ndarray]:
        """The centres still to be tested, and for each (rows) a mask of the lines to test."""
        cells = np.flatnonzero(self._to_test.any(axis=1))
        centres = within_cells(self.dense, cells, 0.5)
        # Between consecutive whole numbers, the centre rounds to a node.
        is_new = ~np.isin(centres, self.dense.nodes)
        return centres[is_new], self._to_test[cells[is_new]]

    def add_centres(self, solved: Samples, ratio_limit: float) -> None:
        """Take the results of `next_tests`, in the order of its mask.

        On a line that was not tested, the new node takes the interpolant's value.
        """
        centres, tested = self.next_tests()
        above = np.searchsorted(self.dense.nodes, centres)
        values = np.tensordot(self.dense.weights(centres), self.values, 1)
        allowed = np.minimum(self.allowed[above - 1], self.allowed[above])

        ratios = (np.abs(values[tested] - solved.values) / solved.allowed).max(axis=1)
        passed = np.ones_like(tested)
        passed[tested] = ratios <= ratio_limit
        failed = ~passed

        values[tested] = solved.values
        allowed[tested] = solved.allowed
        self.values = np.insert(self.values, above, values, axis=0)
        self.allowed = np.insert(self.allowed, above, allowed, axis=0)
        # Each lower half keeps its cell's row, and the upper half is inserted after it.
        self._to_test = np.zeros_like(self._to_test)
        self._to_test[above - 1] = failed
        self._to_test = np.insert(self._to_test, above, failed, axis=0)
        self.dense = with_nodes(self.dense, self.dense.nodes, centres)
        self.needed = with_nodes(self.needed, self.needed.nodes, centres[failed.any(axis=1)])
        check_nodes(f"axes.{self.dense.name}", len(self.needed.nodes))


def sample_lines(
    axes: list[Axis], probes: Probes, anchors: Floats, ratio_limit: float
) -> dict[str, Lines]:
    """The lines along each range, bisected until no centre's error ratio is over the limit."""
    ranges = [axis for axis in axes if axis.continuous]
    first = probes.at(*(probes.line_points(anchors, axis.name, axis.nodes) for axis in ranges))
    sampled = {axis.name: Lines(axis, samples) for axis, samples in zip(ranges, first, strict=True)}
    while True:
        points = {}
        for name, lines in sampled.items():
            centres, tested = lines.next_tests()
            if len(centres):
                points[name] = probes.line_points(anchors, name, tuple(centres))[tested]
        if not points:
            return sampled
        for name, samples in zip(points, probes.at(*points.values()), strict=True):
            sampled[name].add_centres(samples, ratio_limit)
