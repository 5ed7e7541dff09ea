"""A store's chunks in the forms that are interpolated.

That is step 1 of "Thresholds" and of "Curves" in docs/format.md.
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.table.encoding import offset_db
from radarpd.table.grid import node_at
from radarpd.table.lookup.cache import Cache
from radarpd.table.storage.store import Store

_OFFSETS_SHARE = 0.25
"""Of the bytes kept. A chunk of offsets has more nodes than one of curves, but no levels."""
_ENTRY_BYTES = 400
"""A round allowance for an array's header, its key and its entries in the cache."""


class Chunks:
    """Thresholds as offsets in dB, and curves less the offsets of their own nodes.

    The latest are kept, so that binding a table again reads nothing.
    """

    def __init__(self, store: Store, kept_bytes: float) -> None:
        self.store = store
        self._grid = store.grid
        self._offsets = Cache(_OFFSETS_SHARE * kept_bytes)
        self._curves = Cache((1 - _OFFSETS_SHARE) * kept_bytes)
        # Where each axis's nodes for curves lie among its finer ones for thresholds.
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
        return self._offsets.keep(index, chunk, chunk.nbytes + _ENTRY_BYTES)

    def curves(self, index: tuple[int, ...]) -> Floats:
        if (chunk := self._curves.get(index)) is not None:
            return chunk
        node = dict(zip((axis.name for axis in self._grid.curve_axes), index, strict=False))
        positions = self._positions.items()
        offsets_index = tuple(int(at[node[name]]) for name, at in positions if name in node)
        within_chunk = np.ix_(*(at for name, at in positions if name not in node))
        chunk = self.store.read_curves(index) - self.offsets(offsets_index)[within_chunk]
        return self._curves.keep(index, chunk, chunk.nbytes + _ENTRY_BYTES)
