"""A store's chunks in the forms that are interpolated."""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.encoding import offset_db
from radarpd.table.grid import node_at
from radarpd.table.lookup.cache import Cache
from radarpd.table.storage.store import Store


class Chunks:
    """Thresholds as offsets in dB, and curves less the offsets of their own nodes.

    The latest are kept, so that binding a table again reads nothing.
    """

    def __init__(self, store: Store, kept_bytes: float) -> None:
        self.store, self._grid = store, store.grid
        self._offsets, self._curves = Cache(0.25 * kept_bytes), Cache(0.75 * kept_bytes)
        self._positions = {
            coarse.name: np.searchsorted(fine.nodes, coarse.nodes)
            for fine in self._grid.threshold_axes
            for coarse in self._grid.curve_axes
            if coarse.name == fine.name
        }

    def offsets(self, index: tuple[int, ...]) -> Floats:
        if (chunk := self._offsets.get(index)) is not None:
            return chunk
        pulses = node_at(self._grid.threshold_axes, index)["pulses"]
        chunk = offset_db(self.store.read_thresholds(index), pulses)[..., None]
        return self._offsets.keep(index, chunk, _size(chunk))

    def curves(self, index: tuple[int, ...]) -> Floats:
        if (chunk := self._curves.get(index)) is not None:
            return chunk
        steps = dict(zip((axis.name for axis in self._grid.curve_axes), index, strict=False))
        own = tuple(int(at[steps[name]]) for name, at in self._positions.items() if name in steps)
        sea = np.ix_(*(at for name, at in self._positions.items() if name not in steps))
        chunk = self.store.read_curves(index) - self.offsets(own)[sea]
        return self._curves.keep(index, chunk, _size(chunk))


def _size(chunk: Floats) -> int:
    """With what Python needs to keep it."""
    return chunk.nbytes + 400
