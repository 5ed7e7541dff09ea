"""A table as one HDF5 file, which is also valid netCDF-4."""

import os
from pathlib import Path

import h5py
import numpy as np

from radarpd.errors import TableError
from radarpd.table import layout
from radarpd.table.store import is_table, open_store


def export_hdf5(zarr_path: str | Path, h5_path: str | Path) -> None:
    """Copy a table chunk by chunk. The file appears only when it is whole."""
    store, target = open_store(zarr_path), Path(h5_path)
    if target.exists() and not is_table(target):
        raise TableError(f"{target} exists and is not a radarpd table; move it away")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        # From this version on, HDF5 checksums its own metadata and chunk indexes.
        with h5py.File(partial, "w", libver=("v110", "v110"), track_order=True) as file:
            for key, value in store.attributes.items():
                file.attrs[key] = np.bytes_(value) if isinstance(value, str) else value
            for name, values in layout.coordinates(store.grid).items():
                file.create_dataset(name, data=values).make_scale(name)
            for name, variable in layout.variables(store.grid).items():
                data = file.create_dataset(
                    name,
                    variable.shape,
                    variable.dtype,
                    chunks=variable.chunks,
                    compression="gzip",
                    shuffle=True,
                    fletcher32=True,
                )
                for dimension, scale in zip(data.dims, variable.dimensions, strict=True):
                    dimension.attach_scale(file[scale])
                for index in variable.blocks:
                    data[index] = store.read(name, index)
            for name, data in file.items():
                data.attrs.update({k: np.bytes_(v) for k, v in layout.labels(name).items()})
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
