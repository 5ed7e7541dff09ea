"""Exporting a whole table as one HDF5 file that is also netCDF-4."""

import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from radarpd.errors import TableError
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.hdf5_reader import append_seal
from radarpd.table.storage.layout import Variable
from radarpd.table.storage.store import Store, is_table, open_store

# How netCDF-4 marks a dimension that has no coordinate values.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10d}"


def export_hdf5(zarr_path: str | os.PathLike[str], h5_path: str | os.PathLike[str]) -> None:
    """Copy a table a block at a time. The file appears only when it is whole and verified."""
    store, target = open_store(zarr_path), Path(h5_path)
    if target.exists() and not is_table(target):
        raise TableError(f"{target} exists and is not a radarpd table; move it away")
    with replacing(target) as scratch:
        # Through a Python file, a full disk is an OSError and no HDF5 file lock is needed.
        with scratch.open("wb+") as stream, h5py.File(stream, "w") as file:
            extents = _write(file, store)
        append_seal(scratch, store.header, store.block_hashes, extents)
        open_store(scratch).verify()


def _write(file: h5py.File, store: Store) -> list[tuple[int, int]]:
    layout = store.layout
    file.attrs.update(store.header.to_attributes())
    for variable, nodes in layout.coordinates.items():
        scale = file.create_dataset(variable.name, data=nodes)
        scale.make_scale(variable.name)
        scale.attrs.update(variable.attributes)
    for name, size in zip(layout.hashes.dims, layout.hashes.shape, strict=True):
        file.create_dataset(name, (size,), ">f4").make_scale(_BARE_DIMENSION.format(size))
    _create(file, layout.hashes)[...] = layout.hashes.block(store.block_hashes)

    extents = []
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
        for index in variable.indices():
            dataset[index] = store.read(variable, index)
        file.flush()
        chunks: list[Any] = []
        dataset.id.chunk_iter(chunks.append)
        chunks.sort(key=lambda chunk: chunk.chunk_offset)
        extents += [(chunk.byte_offset, chunk.size) for chunk in chunks]
    return extents


def _create(file: h5py.File, variable: Variable, **options: Any) -> h5py.Dataset:
    dataset = file.create_dataset(variable.name, variable.shape, variable.dtype, **options)
    dataset.attrs.update(variable.attributes)
    for dimension, name in zip(dataset.dims, variable.dims, strict=True):
        dimension.attach_scale(file[name])
    return dataset
