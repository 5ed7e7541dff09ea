"""A store's chunks in the forms that are interpolated."""

import functools

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.encoding import offset_db
from radarpd.table.grid import node_at
from radarpd.table.storage.store import Store


class Chunks:
    """Thresholds as offsets in dB, and curves less the offsets of their own nodes."""

    def __init__(self, store: Store) -> None:
        self._store, self._grid = store, store.grid
        self._thresholds = functools.lru_cache(maxsize=64)(store.read_thresholds)
        self._positions = {
            coarse.name: np.searchsorted(fine.nodes, coarse.nodes)
            for fine in self._grid.threshold_axes
            for coarse in self._grid.curve_axes
            if coarse.name == fine.name
        }

    def offsets(self, index: tuple[int, ...]) -> Floats:
        pulses = node_at(self._grid.threshold_axes, index)["pulses"]
        return offset_db(self._thresholds(index), pulses)[..., None]

    def curves(self, index: tuple[int, ...]) -> Floats:
        steps = dict(zip((axis.name for axis in self._grid.curve_axes), index, strict=False))
        own = tuple(int(at[steps[name]]) for name, at in self._positions.items() if name in steps)
        sea = np.ix_(*(at for name, at in self._positions.items() if name not in steps))
        return self._store.read_curves(index) - self.offsets(own)[sea]
