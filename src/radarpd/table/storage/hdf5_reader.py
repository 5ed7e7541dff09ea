"""Reading the HDF5 container.

The HDF5 library can crash or hang on a damaged file, so it never parses a table here. The export
ends in a seal, past the end that HDF5 knows of, which locates each chunk and covers every byte.
A program that writes to the file, or copies its content, drops the seal.
"""

import hashlib
import json
import mmap
import os
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from radarpd.table.storage.layout import (
    VERSION_KEY,
    Damage,
    Header,
    Index,
    Layout,
    Rewritten,
    Variable,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEAL_MARK = b"RADARPD\n"
_FOOTER = struct.Struct("<32sQ8s")  # SHA-256 of the seal, its length, the mark
_SEAL_START = b'{"attributes":'
_FLETCHER_BYTES = 4
_PIECE_BYTES = 1 << 20


class Hdf5File:
    """An exported table whose seal has been checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self._seal, self._end = _read_seal(file)
        self.header = Header.from_attributes(self._seal["attributes"], path)
        self.layout = Layout(self.header.to_grid())

    @staticmethod
    def recognises(path: Path) -> bool:
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_SIGNATURE)) == _SIGNATURE
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(_SEAL_MARK)))
            sealed = file.read() == _SEAL_MARK
            if sealed or not is_hdf5:
                return sealed
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                return content.find(VERSION_KEY.encode()) >= 0

    def checked_hashes(self) -> bytes:
        """The block hashes, once everything that describes the blocks has been checked."""
        with self.path.open("rb") as file:
            structure = _hash_outside(file, self._seal["chunks"], self._end)
        if structure != self._seal["structure_sha256"]:
            raise Damage("its coordinates, attributes or HDF5 structure were altered")
        return bytes.fromhex(self._seal["block_sha256"])

    def read(self, variable: Variable, index: Index) -> bytes:
        offset, size, crc = self._seal["chunks"][self.layout.block_number(variable, index)]
        with self.path.open("rb") as file:
            file.seek(offset)
            stored = file.read(size)
        if zlib.crc32(stored) != crc:
            raise Damage(f"chunk {index} of {variable.name} fails its checksum")
        shuffled = np.frombuffer(zlib.decompress(stored[:-_FLETCHER_BYTES]), np.uint8)
        return np.stack(list(shuffled.reshape(np.dtype(variable.dtype).itemsize, -1)), 1).tobytes()


def append_seal(
    path: Path, header: Header, block_hashes: bytes, chunks: Sequence[tuple[int, int, int]]
) -> None:
    """Seal a closed HDF5 file, given the offset, size and CRC-32 of each block's chunk."""
    with path.open("rb+") as file:
        end = file.seek(0, os.SEEK_END)
        contents = {
            "attributes": header.to_attributes(),
            "block_sha256": block_hashes.hex(),
            "chunks": chunks,
            "structure_sha256": _hash_outside(file, chunks, end),
        }
        # What `json_text` would give, without its slow pass over every chunk's numbers.
        seal = json.dumps(contents, sort_keys=True, separators=(",", ":")).encode()
        file.seek(end)
        file.write(seal + _FOOTER.pack(hashlib.sha256(seal).digest(), len(seal), _SEAL_MARK))


def _read_seal(file: BinaryIO) -> tuple[dict[str, Any], int]:
    """The seal, and the offset at which it starts."""
    footer_start = file.seek(max(0, file.seek(0, os.SEEK_END) - _FOOTER.size))
    checksum, length, mark = _FOOTER.unpack(file.read().rjust(_FOOTER.size))
    if mark != _SEAL_MARK and not _is_cut(file):
        raise Rewritten
    if mark != _SEAL_MARK or length > footer_start:
        raise Damage("its end is missing or altered")
    start = file.seek(footer_start - length)
    seal = file.read(length)
    if hashlib.sha256(seal).digest() != checksum:
        raise Damage("its seal fails its checksum")
    return json.loads(seal), start


def _is_cut(file: BinaryIO) -> bool:
    """Whether the file stops before the end that its superblock states, or in a broken seal."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    superblock = file.read(52)
    field = {0: 40, 1: 44}.get(superblock[len(_SIGNATURE)], 28)
    end = int.from_bytes(superblock[field : field + 8], "little")
    if end >= size:
        return end > size
    file.seek(end)
    return _SEAL_START.startswith(file.read(len(_SEAL_START)))


def _hash_outside(file: BinaryIO, chunks: Sequence[Sequence[int]], end: int) -> str:
    """SHA-256 of the bytes before `end` that belong to no chunk."""
    digest = hashlib.sha256()
    position = 0
    for offset, size, _ in (*sorted(map(tuple, chunks)), (end, 0, 0)):
        file.seek(position)
        for start in range(position, offset, _PIECE_BYTES):
            digest.update(file.read(min(_PIECE_BYTES, offset - start)))
        position = offset + size
    return digest.hexdigest()
