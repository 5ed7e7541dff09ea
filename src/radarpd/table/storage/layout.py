"""What a table holds, whichever container holds it. See docs/format.md.

Released readers compare stored metadata with what this file generates, so even a changed label here
is a new format version.
"""

import functools
import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from radarpd.errors import TableError
from radarpd.model.axes import AXES
from radarpd.model.parameters import DOMAINS
from radarpd.table.grid import Grid, outer

PACKED_VERSION = 3
NEWEST_VERSION = max(PACKED_VERSION, *(spec.format_version for spec in AXES.values()))
VERSION_KEY = "radarpd_format_version"
ATTRIBUTES = (VERSION_KEY, "grid", "config", "records", "content_digest", "attributes_sha256")
HASH_BYTES = 32

LABELS = {name: (spec.label, spec.unit) for name, spec in AXES.items()} | {
    "level": ("logit of (pd - pfa) / (1 - pfa)", "1"),
    "required_sir_db": ("single-pulse signal-to-interference ratio that reaches the level", "dB"),
    "threshold": ("threshold on pulse-averaged power over mean interference", "1"),
    "block_sha256": ("SHA-256 of each threshold block, then of each curve block", "1"),
}

Index = tuple[int, ...]


class Damage(Exception):
    """Stored bytes are not those that were written. Becomes a TableError that names the table."""


class Rewritten(Exception):
    """Another program has laid the table out in its own way, which only a library can read."""


@dataclass(frozen=True)
class Variable:
    """One stored array. A block is one index of its first `split` dimensions."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    split: int = 0

    @property
    def attributes(self) -> dict[str, str]:
        long_name, units = LABELS[self.name.removeprefix("threshold_")]
        return {"long_name": long_name, "units": units}

    @property
    def block_shape(self) -> tuple[int, ...]:
        return self.shape[self.split :]

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        return (1,) * self.split + self.block_shape

    @property
    def block_count(self) -> int:
        return math.prod(self.shape[: self.split])

    @property
    def block_bytes(self) -> int:
        return math.prod(self.block_shape) * np.dtype(self.dtype).itemsize

    def indices(self) -> Iterator[Index]:
        return np.ndindex(*self.shape[: self.split])

    def position(self, index: Index) -> int:
        """Where a block comes in C order."""
        position = 0
        for step, size in zip(index, self.shape[: self.split], strict=True):
            if not 0 <= step < size:
                raise IndexError(f"{self.name} has no block {index}")
            position = position * size + int(step)
        return position

    def block(self, raw: bytes) -> np.ndarray:
        if len(raw) != self.block_bytes:
            raise Damage("has the wrong size")
        return np.frombuffer(raw, self.dtype).reshape(self.block_shape).copy()


class Layout:
    """The arrays of a table on a given grid."""

    def __init__(self, grid: Grid) -> None:
        curve_nodes = {axis.name: axis.nodes for axis in grid.curve_axes} | {"level": grid.levels}
        threshold_nodes = {f"threshold_{axis.name}": axis.nodes for axis in grid.threshold_axes}
        self.thresholds = Variable(
            "threshold",
            tuple(threshold_nodes),
            grid.threshold_shape,
            "<f8",
            len(outer(grid.threshold_axes)),
        )
        self.curves = Variable(
            "required_sir_db",
            tuple(curve_nodes),
            grid.curve_shape,
            "<f4",
            len(outer(grid.curve_axes)),
        )
        self.data = (self.thresholds, self.curves)
        blocks = self.thresholds.block_count + self.curves.block_count
        self.hashes = Variable("block_sha256", ("block", "byte"), (blocks, HASH_BYTES), "u1")
        self.coordinates: dict[Variable, np.ndarray] = {}
        for name, nodes in (curve_nodes | threshold_nodes).items():
            domain = DOMAINS.get(name.removeprefix("threshold_"))
            dtype = "<i4" if domain and domain.whole and domain.high < 2**31 else "<f8"
            self.coordinates[Variable(name, (name,), (len(nodes),), dtype)] = np.array(nodes, dtype)
        self.variables = (*self.data, self.hashes, *self.coordinates)

    def block_number(self, variable: Variable, index: Index) -> int:
        """A block's row in `block_sha256`."""
        first = self.thresholds.block_count if variable.name == self.curves.name else 0
        return first + variable.position(index)


@dataclass(frozen=True)
class Header:
    """The root attributes. The JSON stays text, so that its hashes need no canonical form."""

    grid: str
    config: str
    records: str = "{}"
    content_digest: str = ""

    @property
    def version(self) -> int:
        """The oldest format that holds the table, so that as many releases as can will read it."""
        axes = self.to_grid().curve_axes
        return max(PACKED_VERSION if self.packed else 1, *(own.spec.format_version for own in axes))

    @functools.cached_property
    def packed(self) -> bool:
        """Whether a Zarr folder holds the curves as differences."""
        return bool(json.loads(self.grid).get("packed"))

    def digest_of(self, block_hashes: bytes) -> str:
        described = f"radarpd {self.version}\n{self.grid}\n{self.config}\n".encode()
        return hashlib.sha256(described + block_hashes).hexdigest()

    def require_sealed(self, path: Path) -> None:
        if not self.content_digest:
            raise TableError(f"{path} is an unfinished table; run its build again")

    def to_grid(self) -> Grid:
        return _parsed_grid(self.grid)

    def to_attributes(self) -> dict[str, Any]:
        texts = asdict(self)
        return {VERSION_KEY: self.version, **texts, "attributes_sha256": _checksum(texts.values())}

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], path: Path) -> Self:
        """Other attributes than ours are the user's, and are ignored."""
        refuse_newer(attributes.get(VERSION_KEY), path)
        texts = [str(attributes.get(key)) for key in cls.__dataclass_fields__]
        # The checksum comes first: only a grid that passes it can be parsed for its version.
        intact = "".join(texts).isascii() and _checksum(texts) == attributes.get(
            "attributes_sha256"
        )
        if not intact or cls(*texts).version != attributes.get(VERSION_KEY):
            raise Damage("its attributes do not match their checksum")
        return cls(*texts)


@functools.lru_cache(maxsize=4)
def _parsed_grid(text: str) -> Grid:
    return Grid.from_dict(json.loads(text))


def _checksum(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def refuse_newer(version: object, path: Path) -> None:
    if isinstance(version, int) and version > NEWEST_VERSION:
        raise TableError(
            f"{path} has format version {version}, newer than version {NEWEST_VERSION} "
            "that this radarpd reads; upgrade radarpd"
        )
