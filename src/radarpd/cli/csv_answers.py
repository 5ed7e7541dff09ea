"""Answering a CSV file of questions, a block of rows at a time."""

import csv
import io
import itertools
import math
import os
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from radarpd.cli.csv_columns import GIVEN, KNOWN, NUMBERS, OPTIONAL_NUMBERS, SETTINGS, column_names
from radarpd.cli.csv_input import Row, Sheet
from radarpd.cli.csv_text import open_text
from radarpd.errors import InputError
from radarpd.model.arrays import Indices
from radarpd.pipeline.config.code_pages import as_ascii

ANSWERS = {
    "sir_db": ("pd", "pd"),
    "pd": ("sir_db", "required_sir"),
    "threshold": ("threshold",) * 2,
    "at_threshold": ("pd", "survival"),
}
"""For the flag that puts each question: the answer's column, and the function that finds it."""

Ask = Callable[[str, dict[str, Any]], Any]

_BLOCK = 20_000
_SIGNED_NUMBER = re.compile(r"[+-]\d*[.,]?\d+([eE][+-]?\d+)?")


def answer_csv(
    path: Path,
    ask: Ask,
    flags: dict[str, Any],
    threshold: bool = False,
    encoding: str | None = None,
) -> None:
    """Print the file's rows with the answer added. `flags` stand in for missing columns."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may not hold the file's text
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        with (
            os.fdopen(0, "rb") if str(path) == "-" else path.open("rb") as stream,
            open_text(stream, encoding) as text,
        ):
            sheet = Sheet(text)
            _answer_rows(sheet, ask, flags, threshold)
    except UnicodeError as error:
        raise InputError(f"{path}: is not {encoding or 'Unicode'} text ({error})") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if not sheet.is_unicode:
        warnings.warn(
            f"{path} is not UTF-8, so the output is in the file's own encoding; "
            "for UTF-8, name that with --encoding",
            stacklevel=2,
        )


def check_set_threshold(given: Container[str]) -> None:
    """Refuse the flags and columns that cannot go with `at_threshold`."""
    if "pfa" in given:
        raise InputError("give pfa or at_threshold, not both: a set threshold decides its own Pfa")
    if "pd" in given:
        raise InputError("at_threshold finds pd from sir_db, so pd cannot be given")
    if "sir_db" not in given:
        raise InputError("at_threshold needs --sir-db or a column sir_db; -inf gives the real Pfa")


def _answer_rows(sheet: Sheet, ask: Ask, flags: dict[str, Any], threshold: bool) -> None:
    names, given = _read_header(sheet, flags, threshold)
    answer, function = ANSWERS[given]
    numeric = {name: column for column, name in enumerate(names) if name in NUMBERS}
    words = {name: column for column, name in enumerate(names) if name in SETTINGS}
    optional = [name for name in numeric if name in OPTIONAL_NUMBERS]

    def answered(rows: list[Row]) -> list[tuple[Any, ...]]:
        groups = defaultdict(list)
        for position, (_, cells) in enumerate(rows):
            if len(cells) != len(names):
                raise InputError(f"has {len(cells)} values, and the header has {len(names)}")
            groups[tuple([cells[column] for column in words.values()])].append(position)
        columns = list(zip(*(cells for _, cells in rows), strict=True))
        texts = {name: _plain(columns[column]) for name, column in numeric.items()}
        for own in texts.values():
            sheet.note_decimal_marks(own)
        filled = {name: np.array([bool(x.strip()) for x in texts[name]]) for name in optional}
        for name in optional:
            texts[name] = [x.strip() or "nan" for x in texts[name]]
        numbers = {name: np.array(sheet.numbers(name, own)) for name, own in texts.items()}
        found = np.empty(len(rows))
        for values, group in groups.items():
            choices = {k: _setting(x) for k, x in zip(words, values, strict=True) if x.strip()}
            for positions, left_out in _by_empty_cells(np.array(group), filled):
                question = {k: x[positions] for k, x in numbers.items() if k not in left_out}
                found[positions] = ask(function, flags | question | choices)
        echoed = (
            own if name else map(_inert, own) for name, own in zip(names, columns, strict=True)
        )
        return list(zip(*echoed, found.tolist(), strict=True))

    output = csv.writer(sys.stdout, lineterminator="\n")
    # The header waits for the first block, so that a short file that is refused prints nothing.
    header = [[*(n or _inert(title) for n, title in zip(names, sheet.titles, strict=True)), answer]]
    while block := list(itertools.islice(sheet.rows, _BLOCK)):
        output.writerows([*header, *_naming_the_line(answered, block)])
        header = []
    output.writerows(header)


def _read_header(
    sheet: Sheet, flags: dict[str, Any], threshold: bool
) -> tuple[list[str | None], str]:
    """Each column's parameter, and the key of `ANSWERS`."""
    wanted = [name for name in KNOWN if not (threshold and name in ANSWERS)]
    try:
        names = column_names(sheet.titles, sheet.units, flags, wanted)
        if threshold and "threshold" in sheet.titles:
            raise InputError("threshold is to be found; rename the column of that name")
        supplied = {*filter(None, names), *flags}
        if "at_threshold" in supplied:
            check_set_threshold(supplied)
            return names, "at_threshold"
        given = ["threshold"] if threshold else [own for own in GIVEN if own in supplied]
        if len(given) != 1:
            hint = "rename the one that is to be found" if given else "add one, or give --threshold"
            raise InputError(f"exactly one of sir_db and pd is needed; {hint}")
    except InputError as error:
        units = f" (units on line {sheet.units_line})" if any(sheet.units) else ""
        raise InputError(f"line {sheet.header_line}{units}: {error}") from None
    return names, given[0]


def _by_empty_cells(
    positions: Indices, filled: Mapping[str, np.ndarray]
) -> Iterator[tuple[Indices, set[str]]]:
    """These rows in parts, each with the names that all its rows leave out."""
    for pattern in itertools.product((True, False), repeat=len(filled)):
        part, is_given = positions, dict(zip(filled, pattern, strict=True))
        for name in filled:
            part = part[filled[name][part] == is_given[name]]
        if part.size:
            yield part, {name for name in filled if not is_given[name]}


def _plain(cells: Sequence[str]) -> Sequence[str]:
    return cells if "".join(cells).isascii() else list(map(as_ascii, cells))


def _setting(cell: str) -> str | float:
    """A word, a whole number or infinity."""
    text = as_ascii(cell).strip().lower()
    whole = re.fullmatch(r"(\d+)([.,]0{1,2})?", text)
    return int(whole[1]) if whole else math.inf if text in ("inf", ".inf") else text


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
