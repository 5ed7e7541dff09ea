"""Which parameter a CSV column holds, from its title and its unit."""

import difflib
import re
from collections.abc import Collection, Sequence

from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.model.options import INTERFERERS, OPTIONS
from radarpd.pipeline.config.code_pages import as_ascii

GIVEN = ("sir_db", "pd")
OPTIONAL_NUMBERS = ("rho_texture", "interferer_sir_db")
"""An empty cell leaves one out. Unlike a setting, it may well differ on every row."""
NUMBERS = (
    *GIVEN,
    "at_threshold",
    "swerling",
    *(name for name, spec in AXES.items() if spec.needs is None),
    *OPTIONAL_NUMBERS,
)
SETTINGS = (*OPTIONS, *(name for name in (*AXES, *INTERFERERS) if name not in NUMBERS))
"""Rows that share these are asked together. An empty cell leaves one out."""
KNOWN = (*NUMBERS, *SETTINGS)

_STEMS = {name.removesuffix("_db"): name for name in KNOWN}
_DECIBELS = {"db", "decibel", "decibels", "дб", "\udce4\udcc1"}  # the last is дБ in cp1251
_UNSTATED = {"", "-", "--", "/", "na", "n/a"}
_NO_UNIT = {*_UNSTATED, "1", "#", "n", "none", "unitless", "dimensionless"}
_NO_UNIT |= {"linear", "lin", "ratio", "fraction", "probability", "prob", "0-1", "0..1"}
_NO_UNIT |= {"count", "counts", "number", "integer", "pulse", "pulses", "cells", "case"}
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[{](.*)[)\]}]|(?:/| in )(.+)|(%)|[ _](db\w*|lin\w*))")


def parameter(title: str) -> tuple[str | None, str]:
    """The parameter that a title names, whatever its case and spacing, and the unit after it."""
    text = as_ascii(title).strip().lower()
    if _normal(text) in KNOWN:
        return _normal(text), ""
    stem, *units = match.groups("") if (match := _WITH_UNIT.fullmatch(text)) else (text,)
    name, unit = _normal(stem), "".join(units)
    if name in KNOWN:
        return name, "" if _unit(unit) in _UNSTATED else unit
    return _STEMS.get(name) if unit else None, unit  # `SIR [-]` is linear


def is_parameter(title: str) -> bool:
    name, unit = parameter(title)
    return name is not None and _fits(name, unit)


def is_numeric(title: str) -> bool:
    """Whether the title names a numeric parameter, in whatever unit."""
    return (parameter(title)[0] or _STEMS.get(_normal(title))) in NUMBERS


def is_units_row(titles: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether the parameters' columns hold some text, and no number but the 1 of `dB,1`."""
    own = [_unit(cell) for title, cell in zip(titles, cells, strict=False) if is_numeric(title)]
    numbers = {cell for cell in own if re.search(r"\d|inf|nan", cell)}
    allowed = {"1", "0-1", "0..1"} if _DECIBELS.intersection(own) else {"0-1", "0..1"}
    return len(titles) == len(cells) and any(own) and numbers <= allowed


def column_names(
    titles: Sequence[str], units: Sequence[str], flags: Collection[str], wanted: Collection[str]
) -> list[str | None]:
    """The `wanted` parameter in each column, or None for one that only passes through."""
    found = [
        parameter(f"{t} (dB)" if _bare(t, u) else t) for t, u in zip(titles, units, strict=True)
    ]
    names = [
        name if name and name in wanted and _fits(name, unit) else None for name, unit in found
    ]
    supplied = {*names, *flags}
    if "at_threshold" in supplied:
        supplied.add("pfa")
    # FAR is no slip for cfar, whose absence the other detector settings would show.
    mistakable = set(wanted) - supplied - {"cfar"}
    if "pfa" in supplied:
        mistakable -= {"at_threshold"}
    if "cfar" not in supplied:
        mistakable -= {"rank", "guard_cells", *INTERFERERS}
    for title, name, (named, unit), below in zip(titles, names, found, units, strict=True):
        if name:
            if names.count(name) > 1 or name in flags:
                raise InputError(f"{name} is given twice")
            if _unit(below) not in _UNSTATED:
                _check_unit(title, name, below)
        elif named and named in wanted and not supplied & set(GIVEN if named in GIVEN else [named]):
            _check_unit(title, named, unit)
        elif not named:
            _refuse_near_miss(title, sorted(mistakable))
    return names


def _normal(title: str) -> str:
    return re.sub(r"[\s_()\[\]-]+", "_", as_ascii(title).lower()).strip("_")


def _unit(text: str) -> str:
    return as_ascii(text).lower().strip().strip("()[]{} ")


def _bare(title: str, unit: str) -> bool:
    """`SIR` above `dB`."""
    return f"{_normal(title)}_db" in KNOWN and _unit(unit) in _DECIBELS


def _fits(name: str, unit: str) -> bool:
    return _unit(unit) in {"", *(_DECIBELS if name.endswith("_db") else _NO_UNIT)}


def _check_unit(title: str, name: str, unit: str) -> None:
    if not _fits(name, unit):
        plain = "is linear" if name == "at_threshold" else "has no unit"
        own = "is in dB" if name.endswith("_db") else plain
        raise InputError(f"column {title!r} has the unit {unit.strip()!r}, but {name} {own}")


def _refuse_near_miss(title: str, missing: list[str]) -> None:
    text = _normal(title)
    if not text.startswith(("at_", "atth")):  # `threshold` and its like only pass through
        missing = [own for own in missing if own != "at_threshold"]
    near = difflib.get_close_matches(text, missing, n=1, cutoff=0.8)
    if near := near or [own for own in missing if own == f"{text}_db"]:
        raise InputError(f"column {title!r} looks like {near[0]}; rename it")
