"""A pass over every block of a store, cut into runs that workers can share."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from radarpd.table.storage.layout import Index, Variable
from radarpd.table.storage.store import Store, reopen

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""`map`, or one that keeps its order on a cluster."""
Run = tuple[Variable, range]
Work = Callable[[Any, Variable, list[Index]], Any]

_RUN_BYTES, _RUN_BLOCKS = 12_000_000, 400


def over_blocks(
    opener: Callable[[], Any], variables: Sequence[Variable], work: Work, spread: Spread
) -> Iterator[Any]:
    """`work(opener(), variable, indices)` for each run, in the blocks' order."""
    runs = []
    for variable in variables:
        blocks, step = (
            range(variable.block_count),
            min(max(1, _RUN_BYTES // variable.block_bytes), _RUN_BLOCKS),
        )
        runs += [(variable, blocks[start : start + step]) for start in blocks[::step]]
    task = functools.partial(_do, opener, os.urandom(8), work)
    # A small store is read sooner than a cluster could be asked.
    return iter((spread if len(runs) > len(variables) else map)(task, runs))


def verify_blocks(store: Store, spread: Spread) -> None:
    """`Store.verify`, by workers."""
    opener = functools.partial(reopen, store.path, store.digest)
    for _ in over_blocks(opener, store.layout.data, _read, spread):
        pass


_OPENED: dict[bytes, Any] = {}


def _do(opener: Callable[[], Any], token: bytes, work: Work, run: Run) -> Any:
    """Each process opens the store once a pass."""
    if (opened := _OPENED.get(token)) is None:
        _OPENED.clear()
        opened = _OPENED[token] = opener()
    variable, blocks = run
    steps = np.unravel_index(blocks, variable.shape[: variable.split])
    return work(opened, variable, list(zip(*(own.tolist() for own in steps), strict=True)))


def _read(store: Store, variable: Variable, indices: list[Index]) -> None:
    for index in indices:
        store.read(variable, index)
