"""Interpolation through evenly spaced nodes, whose error is judged by a finite difference."""

import math

import numpy as np

from radarpd.model.arrays import Floats


def difference_weights(order: int) -> Floats:
    """(-1)ᵏ C(order, k), which are also the barycentric weights of `order` + 1 nodes."""
    return np.array([(-1.0) ** k * math.comb(order, k) for k in range(order + 1)])


def midpoint_error(count: int) -> float:
    """The error in the middle of an even `count` of nodes, over the `count`-th difference."""
    return math.comb(count, count // 2) / 4**count
