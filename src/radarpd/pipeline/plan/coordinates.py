"""Fitting a range's interpolation coordinate to an infinite end, or to a correlation of 1.

A range is interpolated in y = ±ln((X + offset) / (1 + saturation X)), where X is the quantity that
`model/axes.py` names for it. That is logarithmic in the middle, but linear in X below `offset` and
linear in 1/X above 1/`saturation`, which brings X = 0 and X = inf to a finite y. A linear part has
room for few nodes, so the values must be nearly constant over it. While they are not, the parameter
is divided by ten. See docs/numerics.md, "Choosing the nodes".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.probes import Probes
from radarpd.table.axis import Axis

_NEARLY_CONSTANT = 4
"""The change over a linear part, in allowed errors, below which it is left as it is. By trial."""
_MOST_DECADES = 40
"""Only bounds the loop. What change is left is then followed by bisection, like any other."""
_LINEAR_PART_WIDTH = math.log(2)
"""In y, from X = 0 to X = offset, or from X = 1/saturation to X = inf."""
_LEAST_END_MOVEMENT = 1
"""A decade moves the y of an end at X = 0 or inf by ln 10. One that moves by less than this lies
near the start of the linear part or short of it, so that there is nothing to gain."""


def with_fitted_coordinate(axis: Axis, anchors: Floats, quantities: Sequence[Probes]) -> Axis:
    """The axis, logarithmic as far towards each end as any of the `quantities` changes.

    The axis must have only its two ends as nodes.
    """
    for parameter in ("offset", "saturation"):
        if getattr(axis, parameter) <= 0:  # there is no linear part
            continue
        for _ in range(_MOST_DECADES):
            extended = replace(axis, **{parameter: getattr(axis, parameter) / 10})
            movements = np.abs(extended.coordinate(axis.nodes) - axis.coordinate(axis.nodes))
            end = int(movements.argmax())
            if movements[end] < _LEAST_END_MOVEMENT:
                break
            changes = [_change_near_end(axis, end, anchors, probes) for probes in quantities]
            if max(changes) < _NEARLY_CONSTANT:
                break
            axis = extended
    return axis


def _change_near_end(axis: Axis, end: int, anchors: Floats, probes: Probes) -> float:
    """The largest change, in allowed errors, over the linear part at the low (0) or high end."""
    inwards = _LINEAR_PART_WIDTH if end == 0 else -_LINEAR_PART_WIDTH
    inside = float(axis.value(axis.coordinate(axis.nodes)[end] + inwards))
    points = probes.line_points(anchors, axis.name, (axis.nodes[end], inside))
    ((values, allowed),) = probes.at(points)
    return float((np.abs(values[0] - values[1]) / allowed.min(axis=0)).max())
