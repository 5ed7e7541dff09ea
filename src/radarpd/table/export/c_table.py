"""A bound table as the flat file that radarpd_table.h reads. See docs/export.md."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.table import Table
from radarpd.table.axis import Axis
from radarpd.table.export.sir_points import Scenario, fixed_axes
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.layout import Index

_HEADER = "radarpd_table.h"
_MAGIC = b"RADARPDC"
_VERSION = 1
_MOST_LEVELS = 256
_FREE = ("cnr_db", "shape")


def write(table: Table, path: Path, scenarios: Sequence[Scenario]) -> list[Path]:
    if len(scenarios) != 1:
        raise InputError(f"the c format holds one scenario, not {len(scenarios)}")
    fixed = fixed_axes(table, scenarios[0])
    if loose := [name for name in table.axes if name not in fixed and name not in _FREE]:
        raise InputError(f"the c format leaves only cnr_db and shape free; give {', '.join(loose)}")
    if len(table.grid.levels) > _MOST_LEVELS:
        raise InputError(f"the c format holds at most {_MOST_LEVELS} levels a curve")
    header = path.with_name(_HEADER)
    if path == header:
        raise InputError(f"{_HEADER} is the reader's name; call the table something like pd.rpd")
    body = _MAGIC + bytes.fromhex(table.store.digest) + _numbers(table, fixed).tobytes()
    with replacing(path) as data, replacing(header) as source:
        data.write_bytes(body + zlib.crc32(body).to_bytes(4, "little"))
        source.write_bytes(resources.files(__package__).joinpath(_HEADER).read_bytes())
    return [path, header]


def _numbers(table: Table, fixed: Mapping[str, float]) -> np.ndarray:
    grid = table.grid
    start = [_VERSION, fixed["pfa"], fixed["pulses"], len(grid.levels), *grid.levels]
    chunks, levels = Chunks(table.store, 64e6), np.array(grid.levels)
    surfaces = (
        _surface(grid.threshold_axes, fixed, chunks.offsets, levels[:1]),
        _surface(grid.curve_axes, fixed, chunks.curves, levels),
    )
    return np.concatenate([start, *surfaces]).astype("<f8")


def _surface(
    axes: Sequence[Axis],
    fixed: Mapping[str, float],
    read: Callable[[Index], Floats],
    levels: Floats,
) -> Floats:
    """The CNR and shape axes, then the B-spline coefficients over them."""
    described: list[float] = []
    for axis in (axis for axis in axes if axis.name in _FREE):
        if axis.name in fixed:
            axis = replace(axis, nodes=(fixed[axis.name],), continuous=False)
        described += [len(axis.nodes), axis.continuous, axis.offset, axis.saturation, *axis.nodes]
        described += list(axis.knots()) if axis.continuous else []
    coefficients = Interpolant(axes, fixed, read, levels, np.float64).slab()
    return np.concatenate([described, coefficients.reshape(-1)])
