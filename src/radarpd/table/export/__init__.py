"""Writing a table, or part of one, in forms that other programs read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from radarpd.errors import InputError
from radarpd.model.parameters import choice
from radarpd.table import Table
from radarpd.table.export import c_table, plain
from radarpd.table.export.sir_points import Scenario, refuse_too_many
from radarpd.table.lookup.table import exactly
from radarpd.table.storage.store import is_table

__all__ = ["FORMATS", "export"]

FORMATS = ("hdf5", "csv", "mat", "afsim", "c", "table")
_BY_SUFFIX = {
    ".h5": "hdf5",
    ".hdf5": "hdf5",
    ".nc": "hdf5",
    ".csv": "csv",
    ".mat": "mat",
    ".txt": "afsim",
    ".rpd": "c",
}


def export(
    table: Table,
    path: str | os.PathLike[str],
    format: str | None = None,
    scenarios: Sequence[Scenario] = ({},),
    sir_db: Any = None,
) -> list[Path]:
    """Write Pd against SIR for these scenarios, and return the files written.

    A scenario holds the keywords of `Table.curve`. `format` follows the suffix unless given.
    For "c" the scenarios may leave any axes free, and the default is the whole table; "table"
    copies the whole table as HDF5. Without `sir_db`, in dB, the points suit linear interpolation.

    >>> import radarpd, tempfile
    >>> table = radarpd.open_table("tests/data/format1.zarr")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in export(table, f"{folder}/a.rpd", scenarios=[{"pulses": 4}])]
    ['a.rpd', 'radarpd_table.h']
    """
    path, scenarios = Path(path).expanduser(), list(scenarios)
    format = _chosen_format(path, format)
    refuse_too_many(len(scenarios))
    _check_destination(path, format, table)
    if format in ("c", "table") and sir_db is not None:
        raise InputError(f"the {format} format holds every SIR, so it takes no sir_db")
    try:
        if format == "table":
            return _copy_whole(table, path, scenarios)
        if format == "c":
            return c_table.write(table, path, scenarios)
        return plain.write(exactly(table), path, format, scenarios, sir_db)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _chosen_format(path: Path, format: str | None) -> str:
    if format is not None:
        return choice("format", format, FORMATS)
    if path.suffix.lower() not in _BY_SUFFIX:
        raise InputError(
            f"cannot tell the format of {path.name}: end it in {', '.join(_BY_SUFFIX)}, "
            f"or give the format ({', '.join(FORMATS)})"
        )
    return _BY_SUFFIX[path.suffix.lower()]


def _check_destination(path: Path, format: str, table: Table) -> None:
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.resolve().is_relative_to(table.store.path.resolve()):
        raise InputError(f"cannot write {path} over or inside the table being exported")
    if format != "table" and is_table(path):
        raise InputError(f"{path} is a whole table, which this export would destroy")


def _copy_whole(table: Table, path: Path, scenarios: Sequence[Scenario]) -> list[Path]:
    from radarpd.table.storage.hdf5_writer import export_hdf5

    if any(scenarios) or tuple(table.axes.values()) != table.grid.curve_axes:
        raise InputError("the table format copies the whole table, so no axis may be fixed")
    export_hdf5(table.store.path, path)
    return [path]
