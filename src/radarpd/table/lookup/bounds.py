"""Holding a query's values to a table's domain."""

from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.table.axis import Axis
from radarpd.table.lookup.records import ROUNDING

_FLOAT32_ROUNDING = 1e-7
"""Just over 2**-24, the most by which float32 rounds a node."""
_MOST_LISTED = 12


def domain_of(axis: Axis) -> str:
    """The values that an axis answers, in words."""
    if axis.continuous:
        whole = "whole numbers " if not axis.is_spline else ""
        return f"{whole}from {axis.nodes[0]:.12g} to {axis.nodes[-1]:.12g}"
    shown = [f"{node:.12g}" for node in axis.nodes]
    if len(shown) > _MOST_LISTED:
        shown = [*shown[:8], "...", *shown[-2:]]
    return "only " + ", ".join(shown)


def rounding_of(value: Any) -> float:
    """The relative distance within which `value` counts as a node or an end of a range."""
    return _FLOAT32_ROUNDING if getattr(value, "dtype", None) == np.float32 else ROUNDING


def answers(axis: Axis, value: float) -> bool:
    """Whether the axis answers this one value as it stands, with no need to `confine` it."""
    if not axis.continuous:
        return value in axis.nodes
    return axis.nodes[0] <= value <= axis.nodes[-1] and (axis.is_spline or value % 1 == 0)


def confine(axis: Axis, values: Floats, bounds: str, rounding: float) -> tuple[Floats, np.ndarray]:
    """The nearest values that the axis answers, and a mask of those that are outside it.

    One that is outside raises, unless `bounds` is "nan". With "clip", only NaN and a value between
    two that the axis answers are outside.
    """
    if axis.is_spline and axis.nodes[0] <= values.min() and values.max() <= axis.nodes[-1]:
        return values, np.zeros(1, dtype=bool)
    nodes = np.array(axis.nodes)
    held = np.clip(values, nodes[0], nodes[-1])
    wanted = held if bounds == "clip" else values
    if not axis.continuous and len(nodes) > 1:
        above = np.minimum(np.searchsorted(nodes, held), len(nodes) - 1)
        below = nodes[np.maximum(above - 1, 0)]
        with np.errstate(invalid="ignore"):
            held = np.where(held - below < nodes[above] - held, below, nodes[above])
    elif axis.continuous and not axis.is_spline:
        held = np.round(held)
    outside = held != wanted
    if outside.any():
        with np.errstate(invalid="ignore"):
            outside &= ~(np.abs(wanted - held) <= rounding * np.abs(held)) | np.isinf(held)
        if outside.any() and bounds != "nan":
            raise InputError(
                f"{axis.name} = {values[outside][0]:.12g} is outside this table, "
                f"whose {axis.name} is {domain_of(axis)}"
            )
        held = np.where(outside, nodes[0], held)
    return held, outside
