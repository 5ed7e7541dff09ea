"""Pd against SIR as CSV, HDF5, MATLAB and AFSIM files."""

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import as_floats
from radarpd.table import Table
from radarpd.table.export.sir_points import (
    Scenario,
    fixed_axes,
    labels,
    origin,
    refuse_too_large,
    sir_points,
)
from radarpd.table.storage.atomic_file import replacing

_DETECTOR = ("cfar", "rank", "reference_texture", "guard_cells")


@dataclass(frozen=True)
class Samples:
    """`pd` has a row for each scenario, and `axes` a value for each."""

    origin: dict[str, Any]
    axes: dict[str, Floats]
    sir_db: Floats
    pd: Floats


def write(
    table: Table, path: Path, format: str, scenarios: Sequence[Scenario], sir_db: Any
) -> list[Path]:
    files = {path: scenarios}
    if format == "afsim" and len(scenarios) > 1:
        # A second block in one AFSIM input would silently replace the first.
        numbered = enumerate(scenarios, start=1)
        files = {path.with_stem(f"{path.stem}-{n}"): [scenario] for n, scenario in numbered}
    with ExitStack() as stack:
        for target, own in files.items():
            samples = _sample(table, own, sir_db)
            _WRITERS[format](stack.enter_context(replacing(target)), samples)
    return list(files)


def _sample(table: Table, scenarios: Sequence[Scenario], sir_db: Any) -> Samples:
    curves = [table.curve(**scenario) for scenario in scenarios]
    if sir_db is None:
        points = sir_points(table, scenarios)
    else:
        points = np.atleast_1d(as_floats("sir_db", sir_db))
        rising = points.ndim == 1 and np.isfinite(points).all() and (np.diff(points) > 0).all()
        if not (points.size and rising):
            raise InputError("sir_db must be a list of finite values in ascending order")
    refuse_too_large(len(curves) * points.size)
    fixed = [fixed_axes(table, scenario) for scenario in scenarios]
    axes = {name: np.array([values[name] for values in fixed]) for name in table.axes}
    return Samples(origin(table), axes, points, np.array([curve(points) for curve in curves]))


def _write_csv(path: Path, samples: Samples) -> None:
    with path.open("w", encoding="ascii", newline="") as file:
        # A fixed threshold has none of these.
        detector = {key: samples.origin[key] for key in _DETECTOR if key in samples.origin}
        file.write(",".join([*detector, *samples.axes, "sir_db", "pd"]) + "\n")
        for *fixed, pd in zip(*samples.axes.values(), samples.pd, strict=True):
            start = ",".join([*detector.values(), *map(_number, fixed)])
            for sir_db, value in zip(samples.sir_db, pd, strict=True):
                file.write(f"{start},{_number(sir_db)},{_number(value)}\n")


def _write_afsim(path: Path, samples: Samples) -> None:
    notes = samples.origin | {name: _number(values[0]) for name, values in samples.axes.items()}
    lines = [
        "# signal_to_noise is the single-pulse ratio of signal to noise plus clutter.",
        "# Pulse integration and target fluctuation are already in these values.",
        # JSON escapes keep any table name on its own comment line.
        *(f"# {key}: {json.dumps(str(value))[1:-1]}" for key, value in notes.items()),
        "detection_probability",
        *(
            f"   signal_to_noise {_number(sir_db)} dB pd {_number(pd)}"
            for sir_db, pd in zip(samples.sir_db, samples.pd[0], strict=True)
        ),
        "end_detection_probability",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _write_mat(path: Path, samples: Samples) -> None:
    from scipy.io import savemat

    columns = {name: values[:, None] for name, values in samples.axes.items()}
    contents = {"sir_db": samples.sir_db, "pd": samples.pd, **columns, "origin": samples.origin}
    with path.open("wb") as file:
        savemat(file, contents, do_compression=True)


def _write_hdf5(path: Path, samples: Samples) -> None:
    import h5py

    with path.open("wb+") as stream, h5py.File(stream, "w") as file:
        file.attrs.update(samples.origin)
        file["scenario"] = np.arange(len(samples.pd))
        for name, values in {"sir_db": samples.sir_db, "pd": samples.pd, **samples.axes}.items():
            file.create_dataset(name, data=values, fletcher32=True).attrs.update(labels(name))
        for name in ("scenario", "sir_db"):
            file[name].make_scale(name)
        for name in ("pd", *samples.axes):
            file[name].dims[0].attach_scale(file["scenario"])
        file["pd"].dims[1].attach_scale(file["sir_db"])
        file["pd"].attrs["coordinates"] = " ".join(samples.axes)


def _number(value: float) -> str:
    """The shortest text that reads back exactly."""
    return repr(float(value)).removesuffix(".0")


_WRITERS: dict[str, Callable[[Path, Samples], None]] = {
    "csv": _write_csv,
    "afsim": _write_afsim,
    "mat": _write_mat,
    "hdf5": _write_hdf5,
}
