"""The process behind `LibraryCopy`: reads a table through zarr or h5py, and checks every value."""

import faulthandler
import hashlib
import json
import math
import os
import sys
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from radarpd.errors import TableError
from radarpd.table.storage.layout import ATTRIBUTES, Damage, Header, Layout, Variable
from radarpd.table.storage.library_copy import REFUSED, ZIP_SIGNATURE
from radarpd.table.storage.store import reporting

_SLAB_BYTES = 64e6
_METADATA_SECONDS = 15
_SLAB_SECONDS = 120

Allow = Callable[[float], None]
"""Is told how many seconds the next step may take."""


def copy_table(path: Path, output: IO[bytes], allow: Allow) -> None:
    """Write what `LibraryCopy` reads, or raise a TableError."""
    with reporting(path):
        pieces = _pieces(path, allow)
        while piece := _next_piece(pieces, path):
            output.write(piece)
        output.flush()


def _next_piece(pieces: Iterator[bytes], path: Path) -> bytes:
    try:
        return next(pieces, b"")
    except ModuleNotFoundError as error:
        raise TableError(
            f"{path} was rewritten by another program, so reading it needs the package "
            f"{error.name}, which is not installed"
        ) from None
    except (Damage, TableError, PermissionError):
        raise
    except Exception as error:  # a library may raise anything on a damaged file
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise Damage(f"it cannot be decoded ({cause[:200]})") from None


def _pieces(path: Path, allow: Allow) -> Iterator[bytes]:
    root = _open_root(path, allow)
    stored = {key: _plain(root.attrs[key]) for key in ATTRIBUTES if key in root.attrs}
    header = Header.from_attributes(stored, path)
    header.require_sealed(path)
    layout = Layout(header.to_grid())
    arrays = {variable: _array(root, variable) for variable in layout.variables}
    for variable, nodes in layout.coordinates.items():
        allow(_METADATA_SECONDS)
        if not np.array_equal(arrays[variable][...], nodes):
            raise Damage(f"the coordinate {variable.name} was altered")
    hashes = _in_own_type(arrays[layout.hashes][...], layout.hashes)
    yield json.dumps(stored).encode() + b"\n" + hashes.tobytes()
    for variable in layout.data:
        blocks = _blocks(arrays[variable], variable, allow)
        for index, raw in zip(variable.indices(), blocks, strict=True):
            expected = hashes[layout.block_number(variable, index)].tobytes()
            if hashlib.sha256(raw).digest() != expected:
                raise Damage(f"block {index} of {variable.name} is not the one that was built")
            yield raw


def _open_root(path: Path, allow: Allow) -> Any:
    if path.is_file():
        with path.open("rb") as file:
            zipped = file.read(len(ZIP_SIGNATURE)) == ZIP_SIGNATURE
        if not zipped:
            import h5py

            allow(_METADATA_SECONDS)
            return h5py.File(path, "r", locking=False)
    import zarr

    allow(_SLAB_SECONDS)
    store: Any = zarr.storage.LocalStore(path) if path.is_dir() else zarr.storage.ZipStore(path)
    inside = "" if path.is_dir() else _folder_in_zip(path)
    # Consolidated metadata may be older than the arrays' own.
    return zarr.open_group(store, path=inside, mode="r", use_consolidated=False)


def _folder_in_zip(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    splits = (name.partition("required_sir_db/") for name in names)
    folders = sorted({before.rstrip("/") for before, found, _ in splits if found})
    if len(folders) != 1:
        raise TableError(f"{path} holds {len(folders)} tables, not one; unzip it")
    return folders[0]


def _plain(attribute: Any) -> Any:
    """netCDF stores a number as an array of one, and text as bytes."""
    if isinstance(attribute, np.ndarray | np.generic):
        attribute = attribute.item()
    return attribute.decode() if isinstance(attribute, bytes) else attribute


def _array(root: Any, variable: Variable) -> Any:
    if variable.name not in root:
        raise Damage(f"the array {variable.name} is missing")
    array = root[variable.name]
    if array.shape != variable.shape:
        raise Damage(f"{variable.name} has the shape {array.shape}, not {variable.shape}")
    if array.dtype.kind not in "fiu":  # reading objects could run pickled code
        raise Damage(f"{variable.name} does not hold numbers")
    return array


def _blocks(array: Any, variable: Variable, allow: Allow) -> Iterator[bytes]:
    """Reads many blocks at once, since another program's chunks may span them."""
    outer = variable.shape[: variable.split]
    depth = 0
    while depth < len(outer) and math.prod(outer[depth:]) * variable.block_bytes > _SLAB_BYTES:
        depth += 1
    for index in np.ndindex(*outer[:depth]):
        allow(_SLAB_SECONDS)
        slab = _in_own_type(array[(*index, ...)], variable)
        yield from (block.tobytes() for block in slab.reshape(-1, *variable.block_shape))


def _in_own_type(values: np.ndarray, variable: Variable) -> np.ndarray:
    """A wider type is welcome, but a change must not be rounded away."""
    converted = values.astype(variable.dtype, copy=False)
    if converted is not values and not np.array_equal(converted, values):
        raise Damage(f"the values of {variable.name} are not those that were built")
    return converted


def _allow(seconds: float) -> None:
    """This watchdog ends the process even while a library loops in C."""
    faulthandler.dump_traceback_later(seconds, exit=True)


if __name__ == "__main__":
    try:
        copy_table(Path(sys.argv[1]), sys.stdout.buffer, _allow)
    except TableError as refusal:
        print(f"\n{json.dumps(str(refusal))}", file=sys.stderr, flush=True)
        os._exit(REFUSED)
    os._exit(0)  # closing a damaged file is one more chance for its library to crash
