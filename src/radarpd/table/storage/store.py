"""Opening stored tables. A block is checked every time it is read."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.errors import TableError
from radarpd.table.storage.hdf5_reader import Hdf5File
from radarpd.table.storage.layout import (
    HASH_BYTES,
    Damage,
    Index,
    Rewritten,
    Variable,
)
from radarpd.table.storage.library_copy import LibraryCopy
from radarpd.table.storage.zarr_folder import ZarrFolder

PathLike = str | os.PathLike[str]
Container = ZarrFolder | Hdf5File | LibraryCopy


class Store:
    """A sealed table in any container. It pickles, and is thread-safe.

    The block hashes read at opening pin the content: a table replaced on disk afterwards gives an
    error, never a mixture.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        with reporting(self.path):
            self._container, self.block_hashes = _open_sealed(self.path)
        self.header, self.layout = self._container.header, self._container.layout
        self.digest, self.format_version = self.header.content_digest, self.header.version
        self.grid = self.header.to_grid()
        self.config: dict[str, Any] = json.loads(self.header.config)
        self.records: dict[str, Any] = json.loads(self.header.records)

    def read_thresholds(self, index: Index) -> np.ndarray:
        """Linear thresholds at one index of the outer axes."""
        return self.read(self.layout.thresholds, index)

    def read_curves(self, index: Index) -> np.ndarray:
        """Required SIR in dB at one index of the outer axes; the level comes last."""
        return self.read(self.layout.curves, index)

    def read(self, variable: Variable, index: Index) -> np.ndarray:
        with reporting(self.path):
            try:
                return self._read_checked(variable, index)
            except Damage:
                # A rebuild with equal content may have moved the chunks; that one is still usable.
                self._container = reopen(self.path, self.digest)._container
                return self._read_checked(variable, index)

    def verify(self) -> None:
        """Check every stored value, or raise a TableError naming the first fault."""
        self._container = reopen(self.path, self.digest)._container
        for variable in self.layout.data:
            for index in variable.indices():
                self.read(variable, index)

    def _read_checked(self, variable: Variable, index: Index) -> np.ndarray:
        start = HASH_BYTES * self.layout.block_number(variable, index)
        raw = self._container.read(variable, index)
        if hashlib.sha256(raw).digest() != self.block_hashes[start : start + HASH_BYTES]:
            raise Damage(f"chunk {index} of {variable.name} is not the one that was built")
        return variable.block(raw)


def reopen(path: PathLike, digest: str) -> Store:
    """The store at `path`, which must still be the one with this digest."""
    if (store := Store(path)).digest != digest:
        raise TableError(f"{path} was replaced by another table while open; open it again")
    return store


def open_store(path: PathLike) -> Store:
    """Open a .zarr folder, its .h5 export, or another program's copy of either."""
    return Store(path)


def is_table(path: PathLike) -> bool:
    """Whether this is a table, even if it is now damaged, unfinished or too new."""
    try:
        return _container_type(Path(path)) is not None
    except OSError:
        return False


def _container_type(path: Path) -> type[Container] | None:
    if not (path.is_dir() or path.is_file()):
        return None
    own = ZarrFolder if path.is_dir() else Hdf5File
    return own if own.recognises(path) else LibraryCopy if LibraryCopy.recognises(path) else None


def _open_sealed(path: Path) -> tuple[Container, bytes]:
    if not path.exists():
        raise TableError(f"there is no table at {path}: the path does not exist")
    kind = _container_type(path)
    if kind is None:
        raise TableError(
            f"{path} is not a radarpd table; give the .zarr folder or .h5 file that a build wrote"
        )
    if kind is not LibraryCopy:
        with suppress(Rewritten):
            # Twice, since a build may replace the table between two of its files.
            with suppress(Damage, Rewritten):
                return _with_hashes(kind(path))
            return _with_hashes(kind(path))
    return _with_hashes(LibraryCopy(path))


def _with_hashes(container: Container) -> tuple[Container, bytes]:
    hashes = container.checked_hashes()
    if container.header.digest_of(hashes) != container.header.content_digest:
        raise Damage("its grid, config or block checksums do not match its content digest")
    return container, hashes


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except Damage as damage:
        raise TableError(f"{path} is damaged: {damage}; restore it or build it again") from None
    except OSError as error:
        raise TableError(f"cannot read {error.filename or path}: {error.strerror}") from error
