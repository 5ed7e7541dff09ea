"""The two ways in which a Zarr chunk is encoded, and the metadata that names them.

Packed curves are a third of the size, but not every Zarr library has their `delta` codec.
"""

from typing import Any

import numpy as np
from numcodecs import Blosc, zstd

_ZSTD_LEVEL, _BLOSC_LEVEL = 3, 7
_PACKED_TYPE = np.dtype("<f4")
_BLOSC = Blosc("zstd", _BLOSC_LEVEL, Blosc.SHUFFLE)


def codecs(packed: bool) -> list[dict[str, Any]]:
    """All but the checksum, which comes last."""
    little = {"name": "bytes", "configuration": {"endian": "little"}}
    if not packed:
        return [
            little,
            {"name": "zstd", "configuration": {"level": _ZSTD_LEVEL, "checksum": False}},
        ]
    blosc = {
        "typesize": _PACKED_TYPE.itemsize,
        "cname": "zstd",
        "clevel": _BLOSC_LEVEL,
        "shuffle": "shuffle",
        "blocksize": 0,
    }
    return [
        {"name": "numcodecs.delta", "configuration": {"dtype": _PACKED_TYPE.str}},
        little,
        {"name": "blosc", "configuration": blosc},
    ]


def encode(raw: bytes, packed: bool) -> bytes:
    """Packing raises a ValueError unless the values' differences are exact."""
    if not packed:
        return zstd.compress(raw, _ZSTD_LEVEL)
    steps = np.diff(np.frombuffer(raw, _PACKED_TYPE), prepend=np.float32(0))
    if _summed(steps) != raw:
        raise ValueError("its values are too finely rounded to be packed")
    return bytes(_BLOSC.encode(steps.astype(_PACKED_TYPE)))


def decode(stored: bytes, packed: bool) -> bytes:
    if not packed:
        return zstd.decompress(stored)
    return _summed(np.frombuffer(_BLOSC.decode(stored), _PACKED_TYPE))


def _summed(steps: np.ndarray) -> bytes:
    return np.cumsum(steps).astype(_PACKED_TYPE, copy=False).tobytes()
