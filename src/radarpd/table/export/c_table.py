"""A table, or part of one, as the flat file that radarpd_table.h reads. See docs/export.md."""

import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.table import Table
from radarpd.table.axis import Axis
from radarpd.table.export.sir_points import Scenario, fixed_axes, origin
from radarpd.table.lookup.chunks import Chunks
from radarpd.table.lookup.interpolant import Interpolant
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.layout import Index

_HEADER = "radarpd_table.h"
_MAGIC = b"RADARPDC"
_MOST_LEVELS, _MOST_BYTES = 256, 2e9
_SEA = ("cnr_db", "shape")

Chosen = Mapping[str, tuple[float, ...]]
"""The values of the axes that the scenarios fix."""


def write(table: Table, path: Path, scenarios: Sequence[Scenario]) -> list[Path]:
    if len(table.grid.levels) > _MOST_LEVELS:
        raise InputError(f"the c format holds at most {_MOST_LEVELS} levels a curve")
    header = path.with_name(_HEADER)
    if path == header:
        raise InputError(f"{_HEADER} is the reader's name; call the table something like pd.rpd")
    chosen, grid = _chosen(table, scenarios), table.grid
    size = 4 * len(grid.levels) * _count(grid.curve_axes, chosen)
    if (size := size + 8 * _count(grid.threshold_axes, chosen)) > _MOST_BYTES:
        raise InputError(f"that is {size / 1e9:.1f} GB, and the c format holds 2; fix more axes")
    # Programs that were compiled with the first header read what that header's exports held.
    one_mode = len(scenarios) == 1 and table.axes.keys() <= {*chosen, *_SEA}
    parts = _version_1 if one_mode and not table.config.get("cfar") else _version_2
    with replacing(path) as data, replacing(header) as source, data.open("wb") as file:
        crc = 0
        for part in (_MAGIC + bytes.fromhex(table.store.digest), *parts(table, chosen)):
            crc = zlib.crc32(part, crc)
            file.write(part)
        file.write(crc.to_bytes(4, "little"))
        source.write_bytes(resources.files(__package__).joinpath(_HEADER).read_bytes())
    return [path, header]


def _chosen(table: Table, scenarios: Sequence[Scenario]) -> Chosen:
    fixed = [fixed_axes(table, scenario) for scenario in scenarios]
    for own in fixed:
        for name in own.keys() ^ fixed[0].keys():
            raise InputError(f"for the c format, give {name} in every scenario or in none")
    return {name: tuple(sorted({own[name] for own in fixed})) for name in fixed[0]}


def _part(axes: Sequence[Axis], chosen: Chosen) -> list[Axis]:
    return [
        replace(axis, nodes=chosen[axis.name], continuous=False) if axis.name in chosen else axis
        for axis in axes
    ]


def _count(axes: Sequence[Axis], chosen: Chosen) -> int:
    return math.prod(len(axis.nodes) for axis in _part(axes, chosen))


def _version_1(table: Table, chosen: Chosen) -> Iterator[bytes]:
    grid = table.grid
    yield _numbers(1, *chosen["pfa"], *chosen["pulses"], len(grid.levels), *grid.levels)
    for axes, array in zip(
        (grid.threshold_axes, grid.curve_axes), _arrays(table, chosen, "<f8"), strict=True
    ):
        yield from (_axis(axis) for axis in _part(axes, chosen) if axis.name in _SEA)
        yield array


def _version_2(table: Table, chosen: Chosen) -> Iterator[bytes]:
    grid, strings = table.grid, [*table.axes, *itertools.chain(*origin(table).items())]
    text = _padded(b"".join(str(own).replace("\0", " ").encode() + b"\0" for own in strings))
    yield _numbers(2, len(table.axes), len(text) // 8, len(grid.levels), *grid.levels) + text
    finer = {axis.name: axis for axis in _part(grid.threshold_axes, chosen)}
    for axis in _part(grid.curve_axes, chosen):
        yield _axis(axis, axis.form) + _axis(
            finer.get(axis.name, Axis(axis.name, (), False)), axis.form
        )
    yield from _arrays(table, chosen, "<f4")


def _axis(axis: Axis, *form: int) -> bytes:
    kind = 1 if axis.is_spline else 2 * axis.continuous
    knots = axis.knots().tolist() if axis.is_spline else []
    return _numbers(len(axis.nodes), kind, axis.offset, axis.saturation, *form, *axis.nodes, *knots)


def _arrays(table: Table, chosen: Chosen, curve_type: str) -> Iterator[bytes]:
    grid, chunks = table.grid, Chunks(table.store, 64e6)
    yield _coefficients(grid.threshold_axes, chosen, chunks.offsets, np.zeros(1), "<f8")
    yield _coefficients(grid.curve_axes, chosen, chunks.curves, np.array(grid.levels), curve_type)


def _coefficients(
    axes: Sequence[Axis], chosen: Chosen, read: Callable[[Index], Floats], levels: Floats, kind: str
) -> bytes:
    """Those of B-splines along a range that is one, and the values at the nodes along any other."""
    array = np.empty([*(len(axis.nodes) for axis in _part(axes, chosen)), len(levels)], kind)
    names = [axis.name for axis in axes if axis.name in chosen]
    for steps in np.ndindex(*(len(chosen[name]) for name in names)):
        at = dict(zip(names, steps, strict=True))
        own = Interpolant(axes, {name: chosen[name][at[name]] for name in at}, read, levels, float)
        for slab in np.ndindex(*(len(axis.nodes) for axis in own.slab_axes)):
            at |= {axis.name: i for axis, i in zip(own.slab_axes, slab, strict=True)}
            array[tuple(at.get(axis.name, slice(None)) for axis in axes)] = own.slab(slab)
    return _padded(array.tobytes())


def _numbers(*numbers: Any) -> bytes:
    return np.array(numbers, "<f8").tobytes()


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)
