"""Sorting rows into the groups that have equal keys, and so can share their work."""

from collections.abc import Sequence

import numpy as np

from radarpd.model.arrays import Floats, Indices


def sorted_groups(
    keys: Sequence[np.ndarray] | np.ndarray, within: Floats | None = None, most: int | None = None
) -> tuple[Indices, Indices]:
    """An order of the rows, and the edges of the runs in it that have equal `keys`.

    A run ascends in `within`, and has at `most` so many rows.
    """
    if (count := len(keys[0])) < 2:
        return np.arange(count), np.arange(count + 1)
    stacked = np.asarray(keys)
    varying = stacked[(stacked != stacked[:, :1]).any(axis=1)]
    sort_keys = [*([] if within is None else [within]), *varying[::-1]]
    order = np.lexsort(sort_keys) if sort_keys else np.arange(count)
    varying, is_edge = varying[:, order], np.ones(count + 1, dtype=bool)
    is_edge[1:-1] = (varying[:, 1:] != varying[:, :-1]).any(axis=0)
    if most is not None and count > most:
        # Counted from each run's own start, so that no run depends on the others.
        places = np.arange(count + 1)
        is_edge = (places - np.maximum.accumulate(np.where(is_edge, places, 0))) % most == 0
    return order, np.flatnonzero(is_edge)


def groups_of(keys: Sequence[np.ndarray], most: int | None = None) -> list[Indices]:
    """The rows of each of the `sorted_groups`."""
    order, edges = sorted_groups(keys, most=most)
    return np.split(order, edges[1:-1]) if order.size else []


def distinct_rows(*keys: np.ndarray) -> tuple[Indices, Indices]:
    """One row of each group, and every row's group. Far faster than `np.unique` along an axis."""
    order, edges = sorted_groups(keys)
    groups = np.empty(order.size, np.intp)
    groups[order] = np.repeat(np.arange(len(edges) - 1), edges[1:] - edges[:-1])
    return order[edges[:-1]], groups
