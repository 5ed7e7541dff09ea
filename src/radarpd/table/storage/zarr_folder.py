"""The Zarr v3 container.

Chunks are read and written directly, with Zarr's own codec libraries: the zarr package reads a
missing chunk as its fill value, and costs a large share of the start-up time to import.
"""

import json
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np

from radarpd._json import json_text
from radarpd.table.storage import chunk_codecs
from radarpd.table.storage.atomic_file import flush, replacing
from radarpd.table.storage.layout import (
    VERSION_KEY,
    Damage,
    Header,
    Index,
    Layout,
    Rewritten,
    Variable,
)
from radarpd.table.storage.shared_files import read_fresh

_METADATA = "zarr.json"


class ZarrFolder:
    """A table's folder, sealed or not, whose root metadata has been checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        root = _read_json(path, _METADATA)
        attributes = root.get("attributes")
        if not isinstance(attributes, dict):
            raise Damage(f"{_METADATA} has no attributes")
        self.header = Header.from_attributes(attributes, path)
        self.layout = Layout(self.header.to_grid())
        if (root.get("zarr_format"), root.get("node_type")) != (3, "group"):
            raise Damage(f"{_METADATA} was altered")

    @staticmethod
    def recognises(path: Path) -> bool:
        metadata = path / _METADATA
        return metadata.is_file() and VERSION_KEY.encode() in metadata.read_bytes()

    @classmethod
    def create(cls, path: Path, header: Header) -> None:
        layout = Layout(header.to_grid())
        for variable in layout.variables:
            (path / variable.name).mkdir(parents=True, exist_ok=True)
            metadata = _array_metadata(variable, header)
            (path / variable.name / _METADATA).write_text(json_text(metadata))
        _write_root(path, header, layout)
        folder = cls(path)
        for variable, nodes in layout.coordinates.items():
            folder.write(variable, (), nodes.tobytes())

    def write_header(self, header: Header) -> None:
        _write_root(self.path, header, self.layout)
        self.header = header

    def checked_hashes(self) -> bytes:
        """The block hashes, once everything that describes the blocks has been checked."""
        self.header.require_sealed(self.path)
        for variable in self.layout.variables:
            stored = _read_json(self.path, f"{variable.name}/{_METADATA}")
            if _encoding(stored) != _encoding(_array_metadata(variable, self.header)):
                raise Rewritten
        for variable, nodes in self.layout.coordinates.items():
            if self.read(variable, ()) != nodes.tobytes():
                raise Damage(f"the coordinate {variable.name} was altered")
        return self.read(self.layout.hashes, ())

    def read(self, variable: Variable, index: Index) -> bytes:
        name = _chunk_name(variable, index)
        stored = _read_file(self.path, name)
        if len(stored) <= 4 or _crc(stored[:-4]) != stored[-4:]:
            raise Damage(f"chunk {name} fails its checksum")
        try:
            return chunk_codecs.decode(stored[:-4], _is_packed(variable, self.header))
        except (RuntimeError, ValueError, MemoryError):
            raise Damage(f"chunk {name} cannot be decompressed") from None

    def chunk_path(self, variable: Variable, index: Index) -> Path:
        return self.path / _chunk_name(variable, index)

    def flush(self, variable: Variable) -> None:
        """Put an array's metadata and names on the disk, and its chunk if it has no blocks."""
        if not variable.split:
            flush(self.chunk_path(variable, ()))
        flush(self.path / variable.name / _METADATA)
        flush(self.path / variable.name)

    def write(self, variable: Variable, index: Index, raw: bytes) -> None:
        compressed = chunk_codecs.encode(raw, _is_packed(variable, self.header))
        # A chunk lost to a power cut fails its checksum and is solved again, so skip the fsync.
        with replacing(self.chunk_path(variable, index), durable=False) as scratch:
            scratch.write_bytes(compressed + _crc(compressed))


def _is_packed(variable: Variable, header: Header) -> bool:
    return header.packed and variable.name == "required_sir_db"


def _encoding(metadata: dict[str, Any]) -> dict[str, Any]:
    """What decides how an array's chunks are read. Zarr adds empty fields when it saves one."""
    return {key: value for key, value in metadata.items() if key != "attributes" and value != []}


def _crc(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")


def _chunk_name(variable: Variable, index: Index) -> str:
    steps = (*index, *(0 for _ in variable.block_shape))
    return f"{variable.name}/c." + ".".join(map(str, steps))


def _read_file(folder: Path, name: str) -> bytes:
    try:
        return read_fresh(folder / name)
    except (FileNotFoundError, NotADirectoryError):
        raise Damage(f"{name} is missing") from None


def _read_json(folder: Path, name: str) -> dict[str, Any]:
    try:
        document = json.loads(_read_file(folder, name))
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise Damage(f"{name} is not a JSON object")
    return document


def _write_root(path: Path, header: Header, layout: Layout) -> None:
    with replacing(path / _METADATA) as scratch:
        scratch.write_text(json_text(_root_metadata(header, layout)))


def _root_metadata(header: Header, layout: Layout) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": header.to_attributes(),
        # Without this copy xarray warns on opening.
        "consolidated_metadata": {
            "kind": "inline",
            "must_understand": False,
            "metadata": {own.name: _array_metadata(own, header) for own in layout.variables},
        },
    }


def _array_metadata(variable: Variable, header: Header) -> dict[str, Any]:
    dtype = np.dtype(variable.dtype)
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(variable.shape),
        "data_type": dtype.name,
        "dimension_names": list(variable.dims),
        "attributes": variable.attributes,
        "fill_value": "NaN" if dtype.kind == "f" else 0,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": list(variable.chunk_shape)},
        },
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [*chunk_codecs.codecs(_is_packed(variable, header)), {"name": "crc32c"}],
    }
