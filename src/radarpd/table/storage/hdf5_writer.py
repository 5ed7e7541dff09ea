"""Exporting a whole table as one HDF5 file that is also netCDF-4."""

import io
import os
import zlib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
from numcodecs import Fletcher32

from radarpd.errors import TableError
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.block_passes import Spread, over_blocks, verify_blocks
from radarpd.table.storage.hdf5_reader import append_seal
from radarpd.table.storage.layout import Index, Variable
from radarpd.table.storage.shared_files import read_fresh
from radarpd.table.storage.store import Store, is_table, open_store, reopen

# How netCDF-4 marks a dimension that has no coordinate values.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10d}"


def export_hdf5(
    zarr_path: str | os.PathLike[str], h5_path: str | os.PathLike[str], spread: Spread = map
) -> None:
    """Copy a table a block at a time. The file appears only when it is whole and verified."""
    store, target = open_store(zarr_path), Path(h5_path)
    if target.exists() and not is_table(target):
        raise TableError(f"{target} exists and is not a radarpd table; move it away")
    with replacing(target) as scratch, TemporaryDirectory(dir=target.parent, prefix=".") as parts:
        # Through a Python file, a full disk is an OSError and no HDF5 file lock is needed.
        with scratch.open("wb+") as stream, h5py.File(stream, "w", track_order=True) as file:
            chunks = _write(file, store, Path(parts).absolute(), spread)
        append_seal(scratch, store.header, store.block_hashes, chunks)
        verify_blocks(open_store(scratch), spread)


def _write(
    file: h5py.File, store: Store, parts: Path, spread: Spread
) -> list[tuple[int, int, int]]:
    layout = store.layout
    file.attrs.update(store.header.to_attributes())
    for variable, nodes in layout.coordinates.items():
        scale = file.create_dataset(variable.name, data=nodes)
        scale.make_scale(variable.name)
        scale.attrs.update(variable.attributes)
    for name, size in zip(layout.hashes.dims, layout.hashes.shape, strict=True):
        file.create_dataset(name, (size,), ">f4").make_scale(_BARE_DIMENSION.format(size))
    _create(file, layout.hashes)[...] = layout.hashes.block(store.block_hashes)

    extents, opener = [], partial(reopen, store.path, store.digest)
    for variable in layout.data:
        dataset = _create(
            file,
            variable,
            chunks=variable.chunk_shape,
            shuffle=True,
            compression="gzip",
            compression_opts=1,
            fletcher32=True,
            fillvalue=np.nan,
        )
        checksums, corner = [], (0,) * len(variable.block_shape)
        for part, entries in over_blocks(opener, [variable], partial(_pack, parts), spread):
            packed = io.BytesIO(read_fresh(part))
            for index, size, checksum in entries:
                dataset.id.write_direct_chunk(index + corner, packed.read(size))
                checksums.append(checksum)
            part.unlink()
        file.flush()
        chunks: list[Any] = []
        dataset.id.chunk_iter(chunks.append)
        chunks.sort(key=lambda chunk: chunk.chunk_offset)
        extents += [
            (own.byte_offset, own.size, crc) for own, crc in zip(chunks, checksums, strict=True)
        ]
    return extents


def _pack(
    parts: Path, store: Store, variable: Variable, indices: list[Index]
) -> tuple[Path, list[tuple[Index, int, int]]]:
    """A file of these blocks as HDF5's filters leave them, and the size and CRC-32 of each.

    It goes by the disk, since through the scheduler it would cost more than it saves.
    """
    path, entries = parts / os.urandom(8).hex(), []
    with path.open("wb") as file:
        for index in indices:
            block = store.read(variable, index)
            shuffled = block.view(np.uint8).reshape(-1, block.itemsize).T.tobytes()
            stored = bytes(Fletcher32().encode(zlib.compress(shuffled, 1)))
            entries.append((index, file.write(stored), zlib.crc32(stored)))
    return path, entries


def _create(file: h5py.File, variable: Variable, **options: Any) -> h5py.Dataset:
    dataset = file.create_dataset(variable.name, variable.shape, variable.dtype, **options)
    dataset.attrs.update(variable.attributes)
    for dimension, name in zip(dataset.dims, variable.dims, strict=True):
        dimension.attach_scale(file[name])
    return dataset
