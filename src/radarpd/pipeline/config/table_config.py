"""A table's config, and its validation."""

import difflib
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from radarpd._json import strict
from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, axes_for
from radarpd.model.detector import GUARD_CELLS, check_method, checked_detector
from radarpd.model.keywords import warn_if_no_clutter
from radarpd.model.options import OPTIONS, refuse_interferers
from radarpd.model.parameters import checked, choice
from radarpd.model.texture import checked_texture
from radarpd.pipeline.config.yaml_text import at_line, read_yaml

REQUIRED = ("name", "tolerance_db", "axes")
KEYS = (*REQUIRED, *OPTIONS, "seed")
TOLERANCES_DB = (0.001, 3.0)


@dataclass(frozen=True)
class Range:
    """Every value from `min` to `max`."""

    min: float
    max: float


@dataclass(frozen=True)
class Config:
    """A validated config, with all its axes and every default filled in."""

    name: str
    options: dict[str, Any]
    seed: int
    tolerance_db: float
    axes: dict[str, Range | tuple[float, ...]]
    accelerated: bool = True
    """Whether the solver may use its accelerators. It is no key of a config."""

    def without_accelerators(self) -> "Config":
        """For whatever judges a table. Unlike `method: reference`, it suits every method."""
        return replace(self, accelerated=False)

    def column(self, name: str) -> int:
        """An axis's place in a point."""
        return list(self.axes).index(name)

    def split(self, points: Floats) -> tuple[dict[str, float], dict[str, Floats]]:
        """Rows that lie in one block: the values that they share, and their other columns."""
        columns = dict(zip(self.axes, points.T, strict=True))
        shared = {name: float(x[0]) for name, x in columns.items() if not AXES[name].in_block}
        return shared, {name: x for name, x in columns.items() if name not in shared}

    def resolved(self) -> dict[str, Any]:
        """As strict JSON, which `parse_config` reads back."""
        fields = asdict(self)
        del fields["accelerated"]
        return strict({"name": self.name, **fields.pop("options"), **fields})


def load_config(path: str | Path) -> Config:
    """Read a YAML or JSON config."""
    return read_yaml(path, parse_config)


def parse_config(mapping: Any) -> Config:
    """Validate a config's keys and values."""
    _refuse_misplaced(mapping, AXES, "is an axis: put it under axes")
    check_keys("the config", mapping, KEYS, REQUIRED)
    options = {key: _entry(mapping, key, partial(_option, key)) for key in OPTIONS}
    given, defaults = mapping["axes"], {spec.name: spec.default for spec in axes_for(options)}
    _refuse_misplaced(given, OPTIONS, "is not an axis: put it beside axes, with one value")
    check_keys("axes", given, AXES, [name for name in defaults if defaults[name] is None])
    axes = {
        name: _entry(given, name, partial(_axis, name), defaults.get(name))
        for name in AXES
        if name in defaults or name in given
    }
    if "rho_texture" in axes and mapping.get("reference_texture") is None:
        options["reference_texture"] = None
    _check_detector(options, axes, [*mapping, *given])
    if "rho_texture" in axes and options["guard_cells"] is None:
        options["guard_cells"] = GUARD_CELLS
    options = {
        key: value
        for key, value in options.items()
        if value is not None and options.get(OPTIONS[key].needs or key) is not None
    }
    shape = axes["shape"]
    least = shape.min if isinstance(shape, Range) else shape[0]
    _entry(given, "shape", lambda _: checked_texture(options["texture"], least))
    config = Config(
        name=_entry(mapping, "name", _name),
        options=options,
        seed=_entry(mapping, "seed", _seed, 0),
        tolerance_db=_entry(mapping, "tolerance_db", _tolerance),
        axes=axes,
    )
    warn_if_no_clutter({**mapping, **given}, f"in the config {config.name}, axes.")
    return config


def check_keys(
    where: str, mapping: Any, allowed: Collection[str], required: Collection[str]
) -> None:
    """Refuse a missing key, or an unknown one, for which the nearest is suggested."""
    if not isinstance(mapping, Mapping):
        raise at_line(mapping, f"{where} must be a mapping with the keys {', '.join(allowed)}")
    for key in mapping:
        if key not in allowed:
            near = difflib.get_close_matches(str(key).lower(), list(allowed), n=1)
            hint = f"did you mean {near[0]}?" if near else f"it takes {', '.join(allowed)}"
            if str(key)[:1].isdigit():
                hint = "write decimals with a point, not a comma"
            raise at_line(key, f"{where} has an unknown key {key!r}; {hint}")
    for key in required:
        if key not in mapping:
            raise InputError(f"{where} needs the key {key}")


def _entry(mapping: Any, key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
    try:
        return parse(mapping.get(key, default))
    except InputError as error:
        raise at_line(next((own for own in mapping if own == key), None), error) from None


def _option(key: str, value: Any) -> str | int | None:
    option, text = OPTIONS[key], str(value).lower()
    if value is None or (option.default is None and text in ("", "~", "null", "none")):
        return option.default
    return (
        choice(key, text, option.choices)
        if option.choices
        else int(checked(key, _number(key, value)))
    )


def _refuse_misplaced(mapping: Any, elsewhere: Collection[str], advice: str) -> None:
    """Refuse a name of the model that does not belong here, and is no slip for one that does."""
    for key in mapping if isinstance(mapping, Mapping) else ():
        if key in elsewhere:
            raise at_line(key, f"{key} {advice}")
        try:
            refuse_interferers([key])
        except InputError as error:
            raise at_line(key, error) from None


def _check_detector(options: Mapping[str, Any], axes: Mapping[str, Any], keys: list[str]) -> None:
    rho = axes.get("rho_texture")
    if isinstance(rho, Range):  # even one from 0 to 1 holds partly correlated windows
        rho = (rho.min, (rho.min + rho.max) / 2, rho.max)
    try:
        checked_detector(
            options["cfar"],
            axes.get("reference_cells"),
            options["rank"],
            options["reference_texture"],
            None if rho is None else [[value] for value in rho],  # each with every count of cells
            options["guard_cells"],
        )
        if rho is None and options["guard_cells"] is not None:
            raise InputError(
                "guard_cells needs the axis rho_texture: the guard makes no difference to an "
                "independent or shared texture"
            )
        check_method(options["cfar"], options["method"])
    except InputError as error:
        raise at_line(
            next((key for key in keys if str(error).startswith(key)), None), error
        ) from None


def _tolerance(value: Any) -> float:
    tolerance, (low, high) = _number("tolerance_db", value), TOLERANCES_DB
    if not low <= tolerance <= high:
        raise InputError(f"tolerance_db must be from {low:g} to {high:g}, not {tolerance:g}")
    return tolerance


def _seed(value: Any) -> int:
    seed = _number("seed", value)
    if not (0 <= seed < 2**53 and seed.is_integer()):
        raise InputError(f"seed must be a whole number from 0 to 2**53 - 1, not {seed:g}")
    return int(seed)


def _name(name: Any) -> str:
    if not (
        isinstance(name, str)
        and 0 < len(name.encode()) <= 200
        and name.isprintable()
        and name == name.strip()
        and not name.startswith(".")
        and not set(name) & set("/\\:")
    ):
        raise InputError(
            f"name must be a file name of up to 200 bytes, with no / \\ or : and no leading dot, "
            f"not {name!r}"
        )
    return str(name)


def _number(key: str, value: Any) -> float:
    try:
        number = float(str(value).lower().replace(".inf", "inf"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise at_line(value, f"{key} must be a number, not {value!r}")
    return number + 0.0


def _axis(name: str, given: Any) -> Range | tuple[float, ...]:
    key, is_range = f"axes.{name}", isinstance(given, Mapping)
    if is_range:
        if AXES[name].transform is None:
            raise InputError(f"{key} takes a number or a list, not a range")
        check_keys(key, given, ("min", "max"), ("min", "max"))
        given = [given["min"], given["max"]]
    values = [_number(key, x) for x in (given if isinstance(given, list | tuple) else [given])]
    try:
        checked(name, values)
    except InputError as error:
        raise InputError(f"axes.{error}") from None
    if not values:
        raise InputError(f"{key} is an empty list")
    if is_range and values[0] > values[1]:
        raise InputError(f"{key} has its min ({values[0]:g}) above its max ({values[1]:g})")
    return Range(*values) if is_range and values[0] < values[1] else tuple(sorted(set(values)))
