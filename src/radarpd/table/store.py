"""Writing a table to Zarr, and reading one from Zarr or HDF5 with every value checked."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from radarpd.errors import TableError
from radarpd.table import layout
from radarpd.table.grid import Grid
from radarpd.table.layout import CURVES, DOCUMENTS, FORMAT_VERSION, THRESHOLDS, VERSION_KEY

Index = tuple[int, ...]


def create_store(path: str | Path, grid: Grid, config: Mapping[str, Any]) -> None:
    """Write a store's metadata and coordinates. It opens only after `seal_store`."""
    attributes: dict[str, Any] = {
        VERSION_KEY: FORMAT_VERSION,
        "config": layout.to_text(config),
        "grid": layout.to_text(grid.to_dict()),
    }
    group = zarr.open_group(Path(path), mode="w-", zarr_format=3, attributes=attributes)
    common: dict[str, Any] = {
        "compressors": [BloscCodec(cname="zstd", clevel=3, shuffle="shuffle"), Crc32cCodec()],
        "fill_value": np.nan,
    }
    for name, values in layout.coordinates(grid).items():
        labels = layout.labels(name)
        group.create_array(name, data=values, dimension_names=[name], attributes=labels, **common)
    for name, variable in layout.variables(grid).items():
        group.create_array(
            name,
            shape=variable.shape,
            chunks=variable.chunks,
            dtype=variable.dtype,
            dimension_names=variable.dimensions,
            attributes=layout.labels(name),
            **common,
        )


class StoreWriter:
    """Writes whole chunks, so that no two tasks ever share one."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        self._group: Any = zarr.open_group(self._path, mode="r+")
        self._variables = layout.variables(Grid.from_dict(json.loads(self._group.attrs["grid"])))

    def write_thresholds(self, index: Index, block: np.ndarray) -> None:
        self._write(THRESHOLDS, index, block)

    def write_curves(self, index: Index, block: np.ndarray) -> None:
        self._write(CURVES, index, block)

    def read_thresholds(self, index: Index) -> np.ndarray:
        block = self._group[THRESHOLDS][tuple(index)]
        if not np.isfinite(block).all():
            raise TableError(f"{self._path}: {THRESHOLDS} chunk {index} is missing")
        return np.asarray(block)

    def missing_thresholds(self) -> list[Index]:
        return [index for index, found in self.checksums(THRESHOLDS).items() if found is None]

    def missing_curves(self) -> list[Index]:
        return [index for index, found in self.checksums(CURVES).items() if found is None]

    def checksums(self, name: str) -> dict[Index, str | None]:
        """Each chunk's checksum, or None where it is absent or unreadable."""
        array = self._group[name]
        found: dict[Index, str | None] = dict.fromkeys(self._variables[name].blocks)
        for index in found:
            try:
                block = array[index]
            except (ValueError, RuntimeError):
                continue
            if np.isfinite(block).all():
                found[index] = layout.checksum(block)
        return found

    def _write(self, name: str, index: Index, block: np.ndarray) -> None:
        if not np.isfinite(block).all():
            raise TableError(f"{self._path}: {name} chunk {index} has a value that is not finite")
        self._group[name][tuple(index)] = block


def seal_store(path: str | Path) -> None:
    """Record every chunk's checksum and the content digest."""
    writer, checksums = StoreWriter(path), {}
    for name in (CURVES, THRESHOLDS):
        checksums[name] = list(writer.checksums(name).values())
        if None in checksums[name]:
            raise TableError(f"{path}: {checksums[name].count(None)} chunks of {name} are missing")
    attributes: dict[str, Any] = dict(zarr.open_group(Path(path), mode="r").attrs)
    attributes["checksums"] = layout.to_text(checksums)
    attributes["digest"] = layout.digest_of(*(attributes[key] for key in DOCUMENTS))
    _save(path, attributes, {})


def set_record(path: str | Path, key: str, value: Any) -> None:
    """Attach a JSON record to a sealed store. Records are no part of its content digest."""
    store = open_store(path)
    _save(path, store.attributes, {**store.records, key: value})


def _save(path: str | Path, attributes: Mapping[str, Any], records: Mapping[str, Any]) -> None:
    text = layout.to_text(records)
    group = zarr.open_group(Path(path), mode="r+")
    group.attrs.update({**attributes, "records": text, "records_digest": layout.digest_of(text)})


def _open_root(path: Path) -> Any:
    if path.is_dir():
        return zarr.open_group(path, mode="r", zarr_format=3)
    import h5py

    return h5py.File(path, "r", locking=False)


def is_table(path: str | Path) -> bool:
    """Whether radarpd wrote what is at `path`, be it whole or not."""
    try:
        return VERSION_KEY in _open_root(Path(path)).attrs
    except Exception:
        return False


class Store:
    """A sealed table. Every read is held to the checksums that it had when it was opened."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).absolute()
        if not self.path.exists():
            raise TableError(f"{path}: no such table")
        try:
            self._load(_open_root(self.path))
        except TableError as error:
            raise TableError(f"{path}: {error}") from None
        except Exception as error:  # damage reaches us as almost any error of the libraries
            raise TableError(f"{path}: not a radarpd table, or a damaged one") from error

    def _load(self, root: Any) -> None:
        found = {k: v.decode() if isinstance(v, bytes) else v for k, v in root.attrs.items()}
        self.format_version = int(found[VERSION_KEY])
        if self.format_version != FORMAT_VERSION:
            raise TableError(
                f"its format version is {self.format_version}, and this radarpd reads version "
                f"{FORMAT_VERSION}; upgrade radarpd"
            )
        if "digest" not in found:
            raise TableError("the table is unfinished or damaged")
        self.attributes: dict[str, Any] = found
        self.digest: str = layout.digest_of(*(found[key] for key in DOCUMENTS))
        records_digest = layout.digest_of(found["records"])
        if (self.digest, records_digest) != (found["digest"], found["records_digest"]):
            raise TableError("the metadata do not match their digest; the table is damaged")
        self.config: dict[str, Any] = json.loads(found["config"])
        self.records: dict[str, Any] = json.loads(found["records"])
        self.grid = Grid.from_dict(json.loads(found["grid"]))
        for name, values in layout.coordinates(self.grid).items():
            if not np.array_equal(root[name][...], values):
                raise TableError(f"the coordinate {name} has been altered")
        self._checksums = {
            name: dict(zip(variable.blocks, json.loads(found["checksums"])[name], strict=True))
            for name, variable in layout.variables(self.grid).items()
        }
        self._arrays = {name: root[name] for name in self._checksums}

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self.path, self.digest)

    def read_thresholds(self, index: Index) -> np.ndarray:
        return self.read(THRESHOLDS, index)

    def read_curves(self, index: Index) -> np.ndarray:
        return self.read(CURVES, index)

    def read(self, name: str, index: Index) -> np.ndarray:
        """One chunk of `name`, without its leading dimensions."""
        index = tuple(map(int, index))
        problem = (
            f"{self.path}: {name} chunk {index} is missing or damaged, or the table was replaced"
        )
        try:
            block = np.asarray(self._arrays[name][index])
        except Exception as error:
            raise TableError(problem) from error
        if layout.checksum(block) != self._checksums[name][index]:
            raise TableError(problem)
        return block

    def verify(self) -> None:
        """Read every chunk, and raise at the first that is damaged."""
        for name, blocks in self._checksums.items():
            for index in blocks:
                self.read(name, index)


def open_store(path: str | Path) -> Store:
    """Open a sealed `.zarr` folder or its `.h5` export."""
    return Store(path)


def _reopen(path: Path, digest: str) -> Store:
    store = Store(path)
    if store.digest != digest:
        raise TableError(f"{path}: the table was replaced after it was opened")
    return store
