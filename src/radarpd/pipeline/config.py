"""A table's config: reading it as people write it, and validating it."""

import codecs
import difflib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from radarpd.errors import InputError
from radarpd.model.correlation import FAMILIES
from radarpd.model.parameters import AXES, DEFAULTS, METHODS, MODELS, checked, choice
from radarpd.model.texture import TEXTURES, checked_texture

_CHOICES: dict[str, Collection[str]] = {
    "model": MODELS,
    "method": METHODS,
    "texture": TEXTURES,
    "target_correlation": FAMILIES,
    "clutter_correlation": FAMILIES,
}
"""The first of each is its default."""
_TOLERANCES_DB = (0.001, 3.0)


@dataclass(frozen=True)
class Range:
    """Every value from `min` to `max`."""

    min: float
    max: float


@dataclass(frozen=True)
class Config:
    """A validated config, with all seven axes and every default filled in."""

    name: str
    model: str
    method: str
    texture: str
    target_correlation: str
    clutter_correlation: str
    seed: int
    tolerance_db: float
    axes: dict[str, Range | tuple[float, ...]]

    def solver_options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _CHOICES}

    def resolved(self) -> dict[str, Any]:
        """As strict JSON, which `parse_config` reads back."""

        def plain(x: float) -> float | str:
            return x if math.isfinite(x) else str(x)

        axes = {
            name: {"min": plain(axis.min), "max": plain(axis.max)}
            if isinstance(axis, Range)
            else [plain(x) for x in axis]
            for name, axis in self.axes.items()
        }
        settings = {"seed": self.seed, "tolerance_db": self.tolerance_db}
        return {"name": self.name, **self.solver_options(), **settings, "axes": axes}


def load_config(path: str | Path) -> Config:
    """Read a YAML or JSON config, in UTF-8 or, with a byte-order mark, UTF-16."""
    try:
        data = Path(path).read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        root = yaml.compose(data.decode("utf-16" if wide else "utf-8-sig"), yaml.SafeLoader)
        return parse_config(_plain(root))
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    except UnicodeDecodeError:
        problem = "is not UTF-8 or UTF-16 text; save it as UTF-8"
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = f"line {line}: {error.problem}"
    except (yaml.YAMLError, InputError) as error:
        problem = " ".join(str(error).split())
    raise InputError(f"{path}: {problem}")


def _plain(node: Any, depth: int = 0) -> Any:
    """YAML as text, lists and dicts. Its own typing would read 1e-6 as text and 010 as 8."""
    if node is None or isinstance(node, yaml.ScalarNode):
        return node and node.value
    if depth > 2:
        raise InputError(f"line {node.start_mark.line + 1}: a single value belongs here")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, depth + 1) for item in node.value]
    mapping = {}
    for key, value in node.value:
        name = str(_plain(key, depth + 1))
        if name in mapping:
            raise InputError(f"line {key.start_mark.line + 1}: the key {name} is given twice")
        mapping[name] = _plain(value, depth + 1)
    return mapping


def parse_config(mapping: Any) -> Config:
    """Validate a config's keys and values."""
    required = ("name", "tolerance_db", "axes")
    _check_keys("the config", mapping, (*required, *_CHOICES, "seed"), required)
    _check_keys("axes", mapping["axes"], AXES, ("pfa",))
    options = {
        key: choice(key, mapping.get(key, next(iter(allowed))), allowed)
        for key, allowed in _CHOICES.items()
    }
    axes = {name: _axis(name, {**DEFAULTS, **mapping["axes"]}[name]) for name in AXES}
    shape = axes["shape"]
    checked_texture(options["texture"], shape.min if isinstance(shape, Range) else shape[0])
    tolerance, (low, high) = _number("tolerance_db", mapping["tolerance_db"]), _TOLERANCES_DB
    if not low <= tolerance <= high:
        raise InputError(f"tolerance_db must be from {low:g} to {high:g}, not {tolerance:g}")
    seed = _number("seed", mapping.get("seed", 0))
    if not (0 <= seed < 2**53 and seed.is_integer()):
        raise InputError(f"seed must be a whole number from 0 to 2**53 - 1, not {seed:g}")
    return Config(
        _name(mapping["name"]), **options, seed=int(seed), tolerance_db=tolerance, axes=axes
    )


def _check_keys(
    where: str, mapping: Any, allowed: Collection[str], required: Collection[str]
) -> None:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{where} must be a mapping with the keys {', '.join(allowed)}")
    for key in mapping:
        if key not in allowed:
            near = difflib.get_close_matches(str(key).lower(), list(allowed), n=1)
            hint = f"did you mean {near[0]}?" if near else f"it takes {', '.join(allowed)}"
            raise InputError(f"{where} has an unknown key {key!r}; {hint}")
    for key in required:
        if key not in mapping:
            raise InputError(f"{where} needs the key {key}")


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
    return name


def _number(key: str, value: Any) -> float:
    try:
        number = float(str(value).lower().replace(".inf", "inf"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{key} must be a number, not {value!r}")
    return number + 0.0


def _axis(name: str, given: Any) -> Range | tuple[float, ...]:
    key, is_range = f"axes.{name}", isinstance(given, Mapping)
    if is_range:
        if name == "kappa":
            raise InputError(f"{key} takes a number or a list, not a range")
        _check_keys(key, given, ("min", "max"), ("min", "max"))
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
