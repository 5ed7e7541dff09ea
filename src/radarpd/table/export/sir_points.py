"""Plain Pd against SIR, at points between which a straight line is good enough."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.model.options import OPTIONS, refuse_interferers
from radarpd.model.parameters import as_floats
from radarpd.table.encoding import level
from radarpd.table.lookup.monotone import sir_at
from radarpd.table.storage.layout import LABELS

if TYPE_CHECKING:
    import xarray

    from radarpd.table import Table

Scenario = Mapping[str, Any]

TOLERANCE_PD = (0.05, 0.99)
"""The range of Pd over which a table's tolerance is stated in dB."""

PLAIN_LABELS = LABELS | {
    "sir_db": ("single-pulse signal-to-interference ratio", "dB"),
    "pd": ("probability of detection", "1"),
    "swerling": ("Swerling case", "1"),
}

# Sampling adds to the table's own error, so it takes only a tenth of each tolerance.
_TOLERANCE_SHARE = 0.1
_TAIL_PD_ERROR = 1e-4
_FIRST_STEP_DB = 4.0
_MOST_SCENARIOS = 10_000
_MOST_VALUES = 10**8


def sir_points(table: "Table", scenarios: Sequence[Scenario]) -> Floats:
    """One ascending SIR axis that serves every scenario, from Pd = Pfa to Pd = 1 in effect."""
    refuse_too_many(len(scenarios))
    curves, ends = [table.curve(**scenario) for scenario in scenarios], []
    for curve in curves:
        pd = np.array([curve.pfa + min(0.01 * curve.pfa, 1e-6), 1 - 1e-6])
        ends += list(sir_at(curve.levels, curve.sir_db, level(pd, np.array(curve.pfa))))
    first, last = math.floor(min(ends) / _FIRST_STEP_DB), math.ceil(max(ends) / _FIRST_STEP_DB)
    points = _FIRST_STEP_DB * np.arange(first, last + 1)
    slack_db = _TOLERANCE_SHARE * table.config["tolerance_db"]
    left, right = points[:-1], points[1:]
    while left.size:
        coarse = np.zeros(left.size, dtype=bool)
        for curve in curves:
            coarse |= _strays(curve, left, right, slack_db)
        middle = (left + right)[coarse] / 2
        points = np.concatenate([points, middle])
        left, right = np.append(left[coarse], middle), np.append(middle, right[coarse])
    return np.sort(points)


def _strays(curve: Callable, left: Floats, right: Floats, slack_db: float) -> np.ndarray:
    """Which chords leave the curve by more than the slack."""
    share = np.arange(1, 8)[:, None] / 8
    sir_db = left + share * (right - left)
    chord, true = curve(left) + share * (curve(right) - curve(left)), curve(sir_db)
    near_in_db = (curve(sir_db - slack_db) <= chord) & (chord <= curve(sir_db + slack_db))
    in_tail = (true < TOLERANCE_PD[0]) | (true > TOLERANCE_PD[1])
    near = near_in_db | (in_tail & (np.abs(chord - true) <= _TAIL_PD_ERROR))
    return ~near.all(axis=0) & (right - left > slack_db)


def fixed_axes(table: "Table", scenario: Scenario) -> dict[str, float]:
    """The value of every axis that the scenario or the table leaves with only one."""
    axes = table.bind(**scenario).axes
    return {name: axis.nodes[0] for name, axis in axes.items() if len(axis.nodes) == 1}


def refuse_too_many(scenarios: int) -> None:
    if not 1 <= scenarios <= _MOST_SCENARIOS:
        raise InputError(f"give from 1 to {_MOST_SCENARIOS} scenarios, not {scenarios}")


def refuse_too_large(values: int) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            f"that is {values:,} values of Pd, past the limit of {_MOST_VALUES:,}; "
            "give fewer values of an axis or of sir_db"
        )


def origin(table: "Table") -> dict[str, Any]:
    """What an exported file says about the table it came from."""
    return {
        "table": table.config["name"],
        "detector": f"{cfar} CFAR" if (cfar := table.config.get("cfar")) else "fixed threshold",
        **{key: str(table.config[key]) for key in OPTIONS if table.config.get(key) is not None},
        "tolerance_db": table.config["tolerance_db"],
        "table_digest": table.store.digest,
    }


def labels(name: str) -> dict[str, str]:
    return dict(zip(("long_name", "units"), PLAIN_LABELS[name], strict=True))


def to_xarray(table: "Table", sir_db: Any = None, **scenario: Any) -> "xarray.DataArray":
    """Pd with a dimension for each axis given as a list, then `sir_db`.

    An axis left out takes the table's nodes. Without `sir_db`, the points suit linear
    interpolation.
    """
    import xarray

    given = {name: value for name, value in scenario.items() if value is not None}
    for name in given.keys() - {*table.axes, "swerling"}:
        refuse_interferers(given)
        raise TypeError(f"unknown axis {name!r}; this table has {', '.join(table.axes)}")
    implied = ("kappa", "rho_target") if "swerling" in given else ()
    for name in table.axes:
        if name not in given and name not in implied:
            nodes = table.axes[name].nodes
            given[name] = nodes if len(nodes) > 1 else nodes[0]
    values = {name: _line(name, given[name]) for name in ("swerling", *AXES) if name in given}
    count = math.prod(value.size for value in values.values())
    if sir_db is None:
        refuse_too_many(count)
        rows = itertools.product(*(value.reshape(-1) for value in values.values()))
        sir_db = sir_points(table, [dict(zip(values, row, strict=True)) for row in rows])
    values["sir_db"] = _line("sir_db", sir_db)
    refuse_too_large(count * values["sir_db"].size)

    dims = [name for name, value in values.items() if value.ndim]
    crossed: dict[str, Any] = values | dict(
        zip(dims, np.meshgrid(*(values[n] for n in dims), indexing="ij", sparse=True), strict=True)
    )
    coords = {n: ((n,) if v.ndim else (), v, labels(n)) for n, v in values.items()}
    return xarray.DataArray(table.pd(**crossed), coords, dims, "pd", labels("pd") | origin(table))


def _line(name: str, value: Any) -> np.ndarray:
    array = as_floats(name, value)
    if array.ndim > 1:
        raise InputError(f"{name} must be a number or a flat list, not of shape {array.shape}")
    # float32 stays so, because the table allows for its rounding when it matches nodes.
    return np.asarray(value) if getattr(value, "dtype", None) == np.float32 else array
