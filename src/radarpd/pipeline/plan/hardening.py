"""Moving the anchors to where each axis is hardest, which random ones seldom are."""

from collections.abc import Mapping, Sequence

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.lines import bisected
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.axis import Axis

_WORTH_MOVING = 0.5
"""Of an axis's worst load: the least for which the other half of the curve is tried too."""
_WORTH_A_MOVE = 1.03


def harder_anchors(
    axes: Sequence[Axis], probes: Probes, anchors: Floats, loads: Mapping[str, Floats]
) -> Floats:
    """For each range and half of the curve, its worst anchor with every move that makes it worse.

    `loads` has each range's error over what is allowed, by anchor and level.
    """
    assert probes.levels is not None
    halves, trials = (probes.levels < 0, probes.levels >= 0), []
    for axis in (axis for axis in axes if axis.name in loads):
        for half in halves:
            own = loads[axis.name][:, half].max(axis=1, initial=0).round(4)
            if own.max() > _WORTH_MOVING * loads[axis.name].max():
                trials.append((axis, half, _moves(axes, axis, anchors[own.argmax()])))
    solved = probes.at(*(probes.lines(to, a.name, bisected(a).nodes) for a, _, to in trials))

    found, in_sea = [], [axis.spec.in_block for axis in axes]
    for (axis, half, moves), (values, allowed) in zip(trials, solved, strict=True):
        tried = bisected(axis).nodes
        guess = np.tensordot(axis.weights(tried), values[np.isin(tried, axis.nodes)], 1)
        # Rounded, so that the last bits of a matrix product cannot choose the move.
        own = (np.abs(guess - values) / allowed)[..., half].max(axis=(0, 2)).round(4)
        anchor = moves[0].copy()
        for move, load in sorted(zip(moves, own, strict=True), key=lambda pair: pair[1]):
            if load > _WORTH_A_MOVE * own[0]:
                anchor[move != moves[0]] = move[move != moves[0]]
        found.append(anchor)
        # Moves that each find the sea's knee may together step off it.
        if axis.spec.in_block and (anchor != moves[0])[in_sea].sum() > 1:
            found.append(moves[own.argmax()])
    return np.unique(np.reshape(found, (-1, len(axes))), axis=0)


def _moves(axes: Sequence[Axis], along: Axis, anchor: Floats) -> Floats:
    """The anchor, and then its copies with one other axis at an end or well inside."""
    moves = [anchor]
    for column, axis in enumerate(axes):
        last = len(axis.nodes) - 1
        steps = {0, last // 2, last} if axis.is_spline else {0, last // 3, 2 * last // 3, last}
        values = [axis.nodes[step] for step in sorted(steps)]
        if (
            along.spec.in_block and axis.spec.in_block
        ):  # they share their work, and the knee is narrow
            values = list(bisected(axis).nodes)
        for value in values if axis is not along else ():
            if value != anchor[column]:
                moves.append(anchor.copy())
                moves[-1][column] = value
    return np.array(moves)
