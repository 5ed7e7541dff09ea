"""Walking through broadcast arguments a block at a time, which bounds a query's working memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats

_BLOCK = 16384


def blocks(
    arrays: Mapping[str, Floats], shape: tuple[int, ...], constant: Sequence[str]
) -> Iterator[tuple[Any, int, dict[str, Floats]]]:
    """Flat positions, their number, and each array's values there; a single value stays single.

    The arrays named in `constant` have one value throughout a block.
    """
    size = math.prod(shape)
    keys = [np.broadcast_to(arrays[name], shape).reshape(-1) for name in constant if name in arrays]
    for part, count in _grouped(keys) if keys else _in_order(size):
        values = {}
        for name, array in arrays.items():
            if array.size == 1:
                values[name] = array.reshape(1)
            elif array.size == size and array.flags.c_contiguous:
                values[name] = array.reshape(-1)[part]
            else:
                values[name] = np.broadcast_to(array, shape).flat[part]
        yield part, count, {name: np.asarray(x, np.float64) for name, x in values.items()}


def _in_order(size: int) -> Iterator[tuple[Any, int]]:
    for start in range(0, size, _BLOCK):
        yield slice(start, start + _BLOCK), min(_BLOCK, size - start)


def _grouped(keys: list[Floats]) -> Iterator[tuple[Any, int]]:
    order = np.lexsort(keys)
    changes = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    for group in np.split(order, np.flatnonzero(changes) + 1):
        for part, count in _in_order(len(group)):
            yield group[part], count
