"""Reading a CSV file as people and spreadsheets write it."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from radarpd.cli.csv_columns import KNOWN, is_numeric, is_parameter, is_units_row
from radarpd.cli.csv_text import readings, restored, split
from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.model.parameters import DOMAINS
from radarpd.pipeline.config.code_pages import UNDECODED

Row = tuple[int, list[str]]
"""A line number and its cells."""

_HEADER_LINES = 20
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_SPACING = re.compile(r"(?<=^[+-]) +|(?<=\d) (?=\d{3}(?!\d))")
_UNCLEAR_BAR = "a | could be a delimiter or half of a character; give --encoding"
_LARGEST = {
    name: x.high for name, x in DOMAINS.items() if name in AXES and 0 < x.low < 1000 < x.high
} | {"at_threshold": DOMAINS["v"].high}
"""The parameters that may reach a thousand."""


class Sheet:
    """The header, which is the line that names the most parameters, and the rows below."""

    def __init__(self, file: Iterable[str]) -> None:
        self.is_unicode = True
        """Of the lines read so far."""
        lines = self._noting_bytes(file)
        top = list(itertools.islice(lines, 2 * _HEADER_LINES))
        self.header_line, self._delimiter, self.titles = _find_header(top)
        self.rows = self._rows(itertools.chain(top[self.header_line :], lines))
        self.units_line, self.units = self.header_line, [""] * len(self.titles)
        first = list(itertools.islice(self.rows, 1))
        if first and is_units_row(self.titles, first[0][1]):
            self.units_line, self.units = first.pop()
        self.rows = itertools.chain(first, self.rows)
        self._decimal_marks: set[str] = set()

    def _noting_bytes(self, file: Iterable[str]) -> Iterator[str]:
        for line in file:
            if not line.isascii() and UNDECODED.search(line):
                self.is_unicode = False
            yield line

    def _rows(self, lines: Iterator[str]) -> Iterator[Row]:
        bars = self._delimiter == "|"
        lines = map(self._fitting, lines) if bars else lines
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        start = self.header_line + 1
        try:
            for cells in reader:
                if "".join(cells).strip():
                    yield start, restored(cells) if bars else cells
                start = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {start}: {error}; check its quotation marks") from None
        except InputError as error:
            raise InputError(f"line {start}: {error}") from None

    def _fitting(self, line: str) -> str:
        """The reading that has as many cells as the header."""
        if len(ways := readings(line, "|")) > 1:
            ways = [way for way in ways if len(split(way, "|")) == len(self.titles)]
        if len(ways) > 1:
            raise InputError(_UNCLEAR_BAR)
        return ways[0] if ways else line

    def note_decimal_marks(self, cells: Sequence[str]) -> None:
        """Learn from these numbers which marks the file uses for decimals."""
        text = "".join(cells)
        for mark in {".", ","} - self._decimal_marks:
            marked = (cell.strip() for cell in cells if mark in cell) if mark in text else ()
            if any(_DECIMAL.fullmatch(x) and not _GROUPED.fullmatch(x) for x in marked):
                self._decimal_marks.add(mark)

    def numbers(self, name: str, cells: Sequence[str]) -> list[float]:
        if name in _LARGEST:
            for cell in set(cells):
                self._refuse_ambiguity(name, cell.strip())
        try:
            return list(map(float, cells))
        except ValueError:
            return [_number(name, cell) for cell in cells]

    def _refuse_ambiguity(self, name: str, text: str) -> None:
        grouped = _GROUPED.fullmatch(text)
        if not grouped or int(text.replace(grouped[1], "")) > _LARGEST[name]:
            return
        whole = name in AXES and DOMAINS[name].whole
        usual = None if whole else {",": {"."}, ";": {","}}.get(self._delimiter)
        if (self._decimal_marks or usual) != {grouped[1]}:
            raise InputError(
                f"{name} = {text} could hold a decimal mark or a thousands separator; "
                "write it with no separator, or with another number of decimals"
            )


def _find_header(top: list[str]) -> tuple[int, str, list[str]]:
    """Its line number, delimiter and titles."""

    def score(titles: list[str]) -> tuple[int, int]:
        """Titles that name a parameter outright, then those that only resemble one."""
        return sum(map(is_parameter, titles)), sum(map(is_numeric, titles))

    candidates = [
        (line, mark, split(reading, mark))
        for line, text in enumerate(top[:_HEADER_LINES], start=1)
        for mark in ",;\t|"
        for reading in readings(text, mark)
    ]
    best = max(candidates, key=lambda own: score(own[2]), default=None)
    if not (best and any(score(best[2]))):
        raise InputError(f"no header was found; its columns are named from {', '.join(KNOWN)}")
    line, mark, titles = best
    rivals = [x for *at, x in candidates if at == [line, mark] and score(x) == score(titles)]
    widths = [{len(split(way, mark)) for way in readings(text, mark)} for text in top[line:]]
    votes = [sum(len(rival) in own for own in widths) for rival in rivals]
    if votes.count(max(votes)) > 1:
        raise InputError(f"line {line}: {_UNCLEAR_BAR}")
    return line, mark, rivals[votes.index(max(votes))]


def _number(name: str, cell: str) -> float:
    text = cell.strip().lower().replace(".inf", "inf").replace(",", ".")
    try:
        return float(_SPACING.sub("", text))
    except ValueError:
        hint = "; if that is one, give --encoding" if UNDECODED.search(cell) else ""
        raise InputError(f"{name} must be a number, not {cell!r}{hint}") from None
