"""Answering a CSV file of questions, a block of rows at a time."""

import codecs
import csv
import difflib
import io
import itertools
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from radarpd.errors import InputError
from radarpd.model.parameters import AXES

NUMBERS = ("sir_db", "pd", "swerling", *AXES)
WORDS = ("model", "method", "texture", "target_correlation", "clutter_correlation")
ANSWERS = {"sir_db": ("pd", "pd"), "pd": ("sir_db", "required_sir")}
"""For what is given: the answer's column, and the function that finds it."""

Ask = Callable[[str, dict[str, Any]], Any]
Row = tuple[int, list[str]]

_BLOCK = 20_000
_HEADER_LINES = 20
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def answer_csv(path: Path, ask: Ask, flags: dict[str, Any]) -> None:
    """Print the file's rows with the answer added. `flags` stand in for missing columns."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the locale may not hold the file's text
    with path.open("rb") as probe:
        wide = probe.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    try:
        with path.open(encoding="utf-16" if wide else "utf-8-sig", newline="") as file:
            _answer_rows(file, ask, flags)
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _answer_rows(file: TextIO, ask: Ask, flags: dict[str, Any]) -> None:
    line, delimiter, header = _find_header(file)
    names = [_normal(cell) for cell in header]
    columns = {name: names.index(name) for name in names if name in NUMBERS + WORDS}
    for name, cell in zip(names, header, strict=True):
        if name in columns and (names.count(name) > 1 or name in flags):
            raise InputError(f"line {line}: {name} is given twice")
        missing = [known for known in NUMBERS + WORDS if known not in {*columns, *flags}]
        for near in difflib.get_close_matches(name, missing, n=1, cutoff=0.8):
            if name not in columns:
                raise InputError(f"line {line}: column {cell!r} looks like {near}; rename it")
    known = [name for name in ANSWERS if name in {*columns, *flags}]
    if len(known) != 1:
        raise InputError(f"line {line}: give one of the columns sir_db and pd")
    answer, function = ANSWERS[known[0]]

    def answers(rows: list[Row]) -> list[float]:
        found, groups = np.empty(len(rows)), defaultdict(list)
        words = [name for name in WORDS if name in columns]
        for position, (_, cells) in enumerate(rows):
            if len(cells) != len(header):
                raise InputError(f"has {len(cells)} values, and the header has {len(header)}")
            groups[tuple(cells[columns[name]].strip().lower() for name in words)].append(position)
        for values, positions in groups.items():
            numbers = {
                name: [_number(name, rows[i][1][column], delimiter) for i in positions]
                for name, column in columns.items()
                if name in NUMBERS
            }
            found[positions] = ask(
                function, flags | numbers | dict(zip(words, values, strict=True))
            )
        return list(found.tolist())

    output = csv.writer(sys.stdout, lineterminator="\n")
    titles = [n if n in columns else _inert(cell) for n, cell in zip(names, header, strict=True)]
    pending, rows = [[*titles, answer]], _rows(file, delimiter, line)
    while block := list(itertools.islice(rows, _BLOCK)):
        for (_, cells), value in zip(block, _naming_the_line(answers, block), strict=True):
            shown = (
                repr(_number(name, cell, delimiter)) if name in NUMBERS else _inert(cell)
                for name, cell in zip(names, cells, strict=True)
            )
            pending.append([*shown, repr(value)])
        output.writerows(pending)
        pending = []
    output.writerows(pending)


def _naming_the_line(answers: Callable[[list[Row]], list[float]], rows: list[Row]) -> list[float]:
    """`answers(rows)`; on an error, the rows are halved until the first at fault is found."""
    try:
        return answers(rows)
    except InputError as error:
        if len(rows) == 1:
            raise InputError(f"line {rows[0][0]}: {error}") from None
    half = len(rows) // 2
    return _naming_the_line(answers, rows[:half]) + _naming_the_line(answers, rows[half:])


def _find_header(file: TextIO) -> tuple[int, str, list[str]]:
    """The first line that names a parameter, its delimiter, and its cells."""
    for line, text in enumerate(itertools.islice(file, _HEADER_LINES), start=1):
        splits = {mark: next(csv.reader([text], delimiter=mark), []) for mark in ",;\t"}
        counts = {mark: sum(_normal(c) in NUMBERS for c in cells) for mark, cells in splits.items()}
        delimiter = max(counts, key=counts.__getitem__)
        if counts[delimiter]:
            return line, delimiter, splits[delimiter]
    raise InputError(f"no header was found; its columns are named from {', '.join(NUMBERS)}")


def _rows(file: TextIO, delimiter: str, header_line: int) -> Iterator[Row]:
    reader = csv.reader(file, delimiter=delimiter)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield header_line + reader.line_num, cells


def _normal(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.strip().lower())


def _number(name: str, cell: str, delimiter: str) -> float:
    text = cell.strip().lower().replace(".inf", "inf")
    if name == "pulses" and _MAYBE_THOUSANDS.fullmatch(text):
        raise InputError(f"pulses = {cell!r} could mean thousands; write it with digits alone")
    try:
        return float(text if delimiter == "," else text.replace(",", "."))
    except ValueError:
        raise InputError(f"{name} must be a number, not {cell!r}") from None


def _inert(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = cell.lstrip()
    is_number = re.fullmatch(r"[+-]\d*[.,]?\d+([eE][+-]?\d+)?", text)
    return f"'{cell}" if text.startswith(("=", "+", "-", "@")) and not is_number else cell
