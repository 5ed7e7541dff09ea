"""A table's axis: its nodes, its interpolation coordinate, and the weights of its interpolant.

A range is interpolated in y = ±ln((X + offset) / (1 + saturation X)), by the not-a-knot cubic
spline, or for `pulses` by the Lagrange cubic through the four nearest nodes. That is
docs/format.md, "Along an axis". The error is held by the planner's choice of nodes.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, COMPLEMENT, DECIBELS, MINUS_LOG, PLAIN, AxisSpec

ORDER = 4
"""Of a cubic: its count of coefficients, and of the B-splines that have weight at a point."""
NEPERS_PER_DB = np.log(10) / 10
HUGE = 2.0**1000
"""Stands in for infinity, and being a power of two it cancels exactly."""


def coordinate(x: Any, form: int, offset: float, saturation: float) -> Any:
    """The coordinate of `Transform`, which rises with the value."""
    if form == DECIBELS:
        if offset == 0 and saturation == 0:
            return x * NEPERS_PER_DB
        x = np.exp(x * NEPERS_PER_DB)
    elif form == COMPLEMENT:
        x = 1 - x
    elif form == MINUS_LOG:
        x = -np.log(x)
    x = np.minimum(x, HUGE)
    y = np.log((x + offset) / (1 + saturation * x))
    return -y if form == COMPLEMENT or form == MINUS_LOG else y  # noqa: SIM109


@dataclass(frozen=True)
class Axis:
    """Ascending `nodes`; a `continuous` axis answers every value between them too."""

    name: str
    nodes: tuple[float, ...]
    continuous: bool
    offset: float = 0.0
    saturation: float = 0.0

    @property
    def spec(self) -> AxisSpec:
        return AXES[self.name]

    @property
    def form(self) -> int:
        return self.spec.transform.form if self.spec.transform else PLAIN

    @property
    def is_spline(self) -> bool:
        """A range of whole numbers is interpolated locally, so that few of its nodes are read."""
        return self.continuous and not self.spec.domain.whole

    def coordinate(self, values: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            x = np.asarray(values, dtype=np.float64)
            return coordinate(x, self.form, self.offset, self.saturation)

    def value(self, coordinates: ArrayLike) -> Floats:
        """The inverse of `coordinate`, held to the values that the axis answers."""
        y, form = np.asarray(coordinates, dtype=np.float64), self.form
        ratio = np.exp(-y if form in (COMPLEMENT, MINUS_LOG) else y)
        with np.errstate(divide="ignore"):
            x = np.maximum(ratio - self.offset, 0) / np.maximum(1 - self.saturation * ratio, 0)
            if form == DECIBELS:
                x = (np.log(x) if self.offset or self.saturation else y) / NEPERS_PER_DB
        x = np.exp(-x) if form == MINUS_LOG else 1 - x if form == COMPLEMENT else x
        x = np.clip(x, self.nodes[0], self.nodes[-1])
        return np.round(x) if self.spec.domain.whole else x

    def weights(self, values: ArrayLike) -> Floats:
        """For each value (rows), the weight of each node's value in the interpolant."""
        values, nodes = np.atleast_1d(np.asarray(values, dtype=np.float64)), np.array(self.nodes)
        on_node = values[:, None] == nodes
        if not self.continuous or on_node.any(axis=1).all():
            return on_node.astype(np.float64)
        y = self.coordinate(values)
        weights = self.basis(y) @ self.prefilter() if self.is_spline else self.local_weights(y)
        return np.where(on_node.any(axis=1, keepdims=True), on_node, weights)

    def knots(self) -> Floats:
        """The knots of the not-a-knot spline, of degree 3 or one less than the nodes."""
        y, order = self.coordinate(self.nodes), min(len(self.nodes), ORDER)
        return np.concatenate([np.full(order, y[0]), y[2:-2], np.full(order, y[-1])])

    def basis(self, y: Floats) -> Floats:
        """The B-splines (columns) at these coordinates, by the Cox-de Boor recursion."""
        knots, count = self.knots(), len(self.nodes)
        order = len(knots) - count
        span = np.clip(np.searchsorted(knots, y, side="right") - 1, order - 1, count - 1)
        basis = (span[:, None] == np.arange(len(knots) - 1)).astype(np.float64)
        for degree in range(1, order):
            width = knots[degree:] - knots[:-degree]
            rise = (y[:, None] - knots[:-degree]) / np.where(width > 0, width, 1)
            basis = (rise * basis)[:, :-1] + ((1 - rise) * basis)[:, 1:]
        return basis

    def prefilter(self) -> Floats:
        """The matrix that turns node values into B-spline coefficients."""
        return _prefilter(self)

    def local_weights(self, y: Floats, order: int = ORDER) -> Floats:
        """Lagrange's, Π (y - yⱼ) / (yᵢ - yⱼ) for node i, over the `order` nearest nodes."""
        nodes = self.coordinate(self.nodes)
        order, cell = min(len(nodes), order), np.searchsorted(nodes, y, side="right") - 1
        first = np.clip(cell - (order - 1) // 2, 0, len(nodes) - order)
        weights = np.zeros((len(y), len(nodes)))
        for i in range(order):
            node = nodes[first + i]
            others = [nodes[first + j] for j in range(order) if j != i]
            factors = [(y - other) / (node - other) for other in others]
            weights[np.arange(len(y)), first + i] = np.prod(factors, axis=0)
        return weights


@functools.lru_cache(128)
def _prefilter(axis: Axis) -> Floats:
    matrix = np.asarray(np.linalg.inv(axis.basis(axis.coordinate(axis.nodes))), np.float64)
    matrix.flags.writeable = False
    return matrix
