"""Answering a CSV file of questions, a block of rows at a time."""

import csv
import difflib
import io
import itertools
import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.cli.csv_input import Row, Sheet
from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.model.options import OPTIONS

NUMBERS = ("sir_db", "pd", "swerling", *AXES)
WORDS = tuple(OPTIONS)
ANSWERS = {"sir_db": ("pd", "pd"), "pd": ("sir_db", "required_sir")}
"""For what is given: the answer's column, and the function that finds it."""

Ask = Callable[[str, dict[str, Any]], Any]

_BLOCK = 20_000
_SIGNED_NUMBER = re.compile(r"[+-]\d*[.,]?\d+([eE][+-]?\d+)?")


def answer_csv(path: Path, ask: Ask, flags: dict[str, Any]) -> None:
    """Print the file's rows with the answer added. `flags` stand in for missing columns."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the locale may not hold the file's text
    try:
        with os.fdopen(0, "rb") if str(path) == "-" else path.open("rb") as stream:
            _answer_rows(Sheet(stream, NUMBERS), ask, flags)
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _answer_rows(sheet: Sheet, ask: Ask, flags: dict[str, Any]) -> None:
    answer, function = ANSWERS[_given_column(sheet, flags)]
    names = sheet.names
    numeric = [column for column, name in enumerate(names) if name in NUMBERS]
    words = [column for column, name in enumerate(names) if name in WORDS]

    def answered(rows: list[Row]) -> list[tuple[Any, ...]]:
        groups = defaultdict(list)
        for position, (_, cells) in enumerate(rows):
            if len(cells) != len(names):
                raise InputError(f"has {len(cells)} values, and the header has {len(names)}")
            groups[tuple([cells[column].strip().lower() for column in words])].append(position)
        columns: list[Any] = list(zip(*(cells for _, cells in rows), strict=True))
        for column in numeric:
            sheet.note_decimal_marks(columns[column])
        for column, name in enumerate(names):
            own = columns[column]
            columns[column] = sheet.numbers(name, own) if name in NUMBERS else map(_inert, own)
        found, numbers = np.empty(len(rows)), {names[c]: np.array(columns[c]) for c in numeric}
        for values, positions in groups.items():
            question = {name: array[positions] for name, array in numbers.items()}
            choices = {names[column]: value for column, value in zip(words, values, strict=True)}
            found[positions] = ask(function, flags | question | choices)
        return list(zip(*columns, found.tolist(), strict=True))

    output, rows = csv.writer(sys.stdout, lineterminator="\n"), sheet.rows()
    pairs = zip(names, sheet.titles, strict=True)
    # The header waits for the first block, so that a short file that is refused prints nothing.
    header = [[*(n if n in NUMBERS + WORDS else _inert(title) for n, title in pairs), answer]]
    while block := list(itertools.islice(rows, _BLOCK)):
        output.writerows([*header, *_naming_the_line(answered, block)])
        header = []
    output.writerows(header)


def _given_column(sheet: Sheet, flags: dict[str, Any]) -> str:
    """Which of `sir_db` and `pd` is given, once the header has been found to be unambiguous."""
    line, names = f"line {sheet.header_line}", sheet.names
    missing = [name for name in NUMBERS + WORDS if name not in names and name not in flags]
    for name, title in zip(names, sheet.titles, strict=True):
        if name in NUMBERS + WORDS:
            if names.count(name) > 1 or name in flags:
                raise InputError(f"{line}: {name} is given twice")
        elif near := difflib.get_close_matches(name, missing, n=1, cutoff=0.8) or [
            own for own in missing if own == f"{name}_db"
        ]:
            raise InputError(f"{line}: column {title!r} looks like {near[0]}; rename it")
    given = [name for name in ANSWERS if name not in missing]
    if len(given) != 1:
        hint = "rename the one that is to be found" if given else "add one"
        raise InputError(f"{line}: exactly one of sir_db and pd is needed; {hint}")
    return given[0]


def _naming_the_line(answered: Callable[[list[Row]], list[Any]], rows: list[Row]) -> list[Any]:
    """`answered(rows)`; on an error, the rows are halved until the first at fault is found."""
    try:
        return answered(rows)
    except InputError as error:
        if len(rows) == 1:
            raise InputError(f"line {rows[0][0]}: {error}") from None
    half = len(rows) // 2
    return _naming_the_line(answered, rows[:half]) + _naming_the_line(answered, rows[half:])


def _inert(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = cell.lstrip()
    runs = text.startswith(("=", "+", "-", "@")) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{cell}" if runs else cell
