"""The stored format, as far as Zarr and HDF5 share it. docs/format.md specifies it."""

import hashlib
import json
from typing import Any, NamedTuple

import numpy as np

from radarpd.table.grid import Grid

FORMAT_VERSION = 1
VERSION_KEY = "radarpd_format_version"
CURVES, THRESHOLDS = "required_sir_db", "threshold"
DOCUMENTS = ("config", "grid", "checksums")
"""The attributes, each JSON text, that the content digest covers."""

_UNITS = {"cnr_db": "dB", CURVES: "dB"}
_MEANINGS = {
    "pulses": "pulses integrated",
    "kappa": "target fluctuation order",
    "rho_target": "target correlation between successive pulses",
    "rho_clutter": "speckle correlation between successive pulses",
    "cnr_db": "clutter-to-noise ratio",
    "shape": "texture shape",
    "pfa": "probability of false alarm",
    "level": "logit((Pd - Pfa) / (1 - Pfa))",
    CURVES: "single-pulse signal-to-interference ratio that gives the level",
    THRESHOLDS: "pulse-averaged power over mean interference",
}


class Variable(NamedTuple):
    """A chunked array. A chunk is one index of its first `outer` dimensions."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    outer: int

    @property
    def chunks(self) -> tuple[int, ...]:
        return (1,) * self.outer + self.shape[self.outer :]

    @property
    def blocks(self) -> list[tuple[int, ...]]:
        return list(np.ndindex(self.shape[: self.outer]))


def coordinates(grid: Grid) -> dict[str, np.ndarray]:
    return {
        **{axis.name: np.array(axis.nodes) for axis in grid.curve_axes},
        "level": np.array(grid.levels),
        **{f"threshold_{axis.name}": np.array(axis.nodes) for axis in grid.threshold_axes},
    }


def variables(grid: Grid) -> dict[str, Variable]:
    names, split = tuple(coordinates(grid)), len(grid.curve_shape)
    return {
        CURVES: Variable(names[:split], grid.curve_shape, "<f4", 4),
        THRESHOLDS: Variable(names[split:], grid.threshold_shape, "<f8", 2),
    }


def labels(name: str) -> dict[str, Any]:
    name = name.removeprefix("threshold_")
    return {"units": _UNITS.get(name, "1"), "long_name": _MEANINGS[name]}


def to_text(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def checksum(block: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(block).tobytes()).hexdigest()[:16]


def digest_of(*texts: str) -> str:
    return "sha256:" + hashlib.sha256("\n".join(texts).encode()).hexdigest()
