"""Creating, filling and sealing a store."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from radarpd._json import json_text
from radarpd.errors import BuildError
from radarpd.table.grid import Grid
from radarpd.table.storage.atomic_file import PARTIAL_SUFFIX, flush
from radarpd.table.storage.block_passes import Spread, over_blocks
from radarpd.table.storage.layout import (
    Damage,
    Header,
    Index,
    Variable,
)
from radarpd.table.storage.store import PathLike, reporting
from radarpd.table.storage.zarr_folder import ZarrFolder


class StoreWriter:
    """Fills an unsealed store. Any number of processes may write at once."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        self._folder = _open_folder(self.path)
        self._layout = self._folder.layout
        self.grid = self._folder.header.to_grid()

    def write_thresholds(self, index: Index, block: np.ndarray) -> None:
        self._write(self._layout.thresholds, index, block)

    def write_curves(self, index: Index, block: np.ndarray) -> None:
        self._write(self._layout.curves, index, block)

    def read_thresholds(self, index: Index) -> np.ndarray:
        with reporting(self.path):
            return self._read(self._layout.thresholds, index)

    def read_curves(self, index: Index) -> np.ndarray:
        with reporting(self.path):
            return self._read(self._layout.curves, index)

    def missing_thresholds(self, spread: Spread = map) -> list[Index]:
        """The blocks that are absent or unreadable."""
        return self._missing(self._layout.thresholds, spread)

    def missing_curves(self, spread: Spread = map) -> list[Index]:
        """The blocks that are absent or unreadable."""
        return self._missing(self._layout.curves, spread)

    def _read(self, variable: Variable, index: Index) -> np.ndarray:
        return variable.block(self._folder.read(variable, index))

    def _write(self, variable: Variable, index: Index, block: np.ndarray) -> None:
        variable.position(index)
        values = np.asarray(block, variable.dtype)
        if values.shape != variable.block_shape:
            raise BuildError(
                f"block {index} of {variable.name} has shape {values.shape}, "
                f"not {variable.block_shape}"
            )
        if not np.isfinite(values).all():
            raise BuildError(f"block {index} of {variable.name} holds a value that is not finite")
        try:
            self._folder.write(variable, index, values.tobytes())
        except ValueError as error:
            raise BuildError(f"block {index} of {variable.name}: {error}") from None

    def _missing(self, variable: Variable, spread: Spread) -> list[Index]:
        if not any((self.path / variable.name).glob("c.*")):
            return list(variable.indices())
        runs = over_blocks(partial(StoreWriter, self.path), [variable], _unreadable, spread)
        return [index for run in runs for index in run]


def _unreadable(writer: StoreWriter, variable: Variable, indices: list[Index]) -> list[Index]:
    missing = []
    for index in indices:
        try:
            writer._read(variable, index)
        except Damage:
            missing.append(index)
    return missing


def create_store(
    path: PathLike, grid: Grid, config: Mapping[str, Any], packed: bool = False
) -> None:
    """Write the metadata and coordinates of a table that has no blocks yet."""
    described = grid.to_dict() | ({"packed": True} if packed else {})
    ZarrFolder.create(Path(path), Header(json_text(described), json_text(config)))


def seal_store(path: PathLike, spread: Spread = map) -> None:
    """Record the hash of every block and the content digest. From then on the store opens."""
    folder = _open_folder(Path(path))
    opener = partial(_open_folder, folder.path.absolute())
    hashes = b"".join(over_blocks(opener, folder.layout.data, _made_durable, spread))
    for leftover in folder.path.glob(f"**/.*{PARTIAL_SUFFIX}"):
        leftover.unlink(missing_ok=True)
    folder.write(folder.layout.hashes, (), hashes)
    for variable in folder.layout.variables:
        folder.flush(variable)
    folder.write_header(replace(folder.header, content_digest=folder.header.digest_of(hashes)))


def _made_durable(folder: ZarrFolder, variable: Variable, indices: list[Index]) -> bytes:
    """The hashes of these blocks as they are read back, once they are on the disk."""
    with reporting(folder.path):
        blocks = [variable.block(folder.read(variable, index)) for index in indices]
        for index in indices:
            flush(folder.chunk_path(variable, index))
    return b"".join(hashlib.sha256(block.data).digest() for block in blocks)


def set_record(path: PathLike, key: str, value: object) -> None:
    """Attach a JSON record, such as the measured accuracy. The content digest does not change."""
    folder = _open_folder(Path(path))
    records = json.loads(folder.header.records) | {key: value}
    folder.write_header(replace(folder.header, records=json_text(records, sort_keys=False)))


def _open_folder(path: Path) -> ZarrFolder:
    with reporting(path):
        return ZarrFolder(path)
