"""Spacing nodes along the axes, or levels along a curve, so that the error is even."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.plan.domain import with_nodes, within_cells
from radarpd.pipeline.plan.lines import Lines
from radarpd.table.axis import Axis

_TICKS = 2**20
"""Nodes lie on this many ticks, so that the last bits of a matrix product cannot move them."""

Loads = Callable[[Floats], Floats]


class _Spacing:
    """An axis, with its `worst` error on each line and level as a share of what is allowed."""

    def __init__(self, lines: Lines, sea_caution: float) -> None:
        self._dense = dense = lines.dense
        cells = np.repeat(np.arange(len(dense.nodes) - 1), 2)
        between = within_cells(dense, cells, np.resize([1 / 3, 2 / 3], cells.size))
        self._places = np.array(with_nodes(dense, between, dense.nodes).nodes)
        values = lines.values.reshape(len(dense.nodes), -1)
        self._values = np.stack([dense.weights(own) @ values for own in _drifted(dense)])
        self._weights = dense.weights(self._places)
        above = np.searchsorted(dense.nodes, self._places)
        below = np.searchsorted(dense.nodes, self._places, "right") - 1
        allowed = np.minimum(lines.allowed[above], lines.allowed[below]).reshape(len(above), -1)
        self._strictness = (sea_caution if dense.spec.in_block else 1) / allowed
        self.axis, self.worst = dense, np.zeros(values.shape[1])

    def thin(self, room: Floats | float, counts: range) -> None:
        """Take the first of these `counts` of nodes whose errors fit in `room`, if any does."""
        edges = evenly_erring(
            self._dense.coordinate(self._places),
            lambda edges: (self._errors(edges) / room).max(axis=1),
            self._dense.coordinate(self.axis.nodes),
            counts,
        )
        if edges is not None:
            self.axis, self.worst = self._on(edges), self._errors(edges).max(axis=0)

    def _on(self, edges: Floats) -> Axis:
        return with_nodes(self._dense, self._dense.value(edges[1:-1]))

    def _errors(self, edges: Floats) -> Floats:
        axis = self._on(edges)
        through_nodes = axis.weights(self._places) @ self._dense.weights(np.array(axis.nodes))
        errors = (through_nodes - self._weights) @ self._values
        return np.abs(errors, out=errors).max(axis=0) * self._strictness


def _drifted(axis: Axis) -> list[Floats]:
    """The nodes, and where they would be if all but the ends had drifted either way."""
    assert axis.spec.transform
    drift, y = axis.spec.transform.drift, axis.coordinate(axis.nodes)
    ramp = min(np.ptp(y) / 5, 4.0)
    shift = min(drift, ramp / 2) * np.tanh((y - y[0]) / ramp) ** 2 * np.tanh(2 * (y[-1] - y) / ramp)
    return [np.array(axis.nodes), *(axis.value(y + way * shift) for way in (-1, 1) if drift)]


def thinned(
    traced: Mapping[str, Lines], budget: float, sea_caution: float
) -> dict[str, tuple[Axis, Floats]]:
    """Axes with few nodes, and their loads by anchor and level, which add to at most `budget`.

    The errors along the sea's axes count `sea_caution` times.

    They start with equal shares. But one axis is hard in the low tail and another in the high, so
    each then gives up nodes in turn, for as long as the others leave it room.
    """
    spacings = {name: _Spacing(lines, sea_caution) for name, lines in traced.items()}
    for own in spacings.values():
        own.thin(budget / len(spacings), range(2, len(own.axis.nodes)))
    for part in (0.6, 0.7, 0.8, 0.9, 1, 1) if len(spacings) > 1 else ():
        for own in sorted(spacings.values(), key=lambda own: -len(own.axis.nodes)):
            others = sum(other.worst for other in spacings.values() if other is not own)
            room = np.maximum(part * (budget - others), own.worst + 1e-6)
            count = len(own.axis.nodes)
            own.thin(room, range(max(2, count - 1 - count // 4), count))
    return {
        name: (own.axis, own.worst.reshape(traced[name].values.shape[1:]))
        for name, own in spacings.items()
    }


def evenly_erring(places: Floats, loads: Loads, start: Floats, counts: range) -> Floats | None:
    """The fewest edges found for which `loads(edges)`, one for each of `places`, are at most 1."""
    low, span = places[0], places[-1] - places[0]
    fractions, count = (start - low) / span, counts.start
    while count < counts.stop:
        cells, least = np.ones(len(fractions) - 1), math.inf
        for turn in range(12 if count > 2 else 1):
            shares = np.concatenate([[0], np.cumsum(cells)])
            fractions = np.interp(np.linspace(0, shares[-1], count), shares, fractions)
            fractions = np.unique(np.round(fractions * _TICKS)) / _TICKS
            edges = low + span * fractions
            errors = loads(edges)
            if errors.max() <= 1:
                return edges
            least = min(least, errors.max())
            cells = np.full(len(edges) - 1, 0.05 * errors.max())
            np.maximum.at(cells, np.searchsorted(edges[1:-1], places), errors)
            # The error goes as the fourth power of the width; a gentler power damps the update.
            cells **= 0.13
            if least > (20, 6, 3, 2, 1.5, 1.3)[min(turn, 5)]:
                break
        count += max(1, int(count * min(least**0.1 - 1, 0.2)))
    return None
