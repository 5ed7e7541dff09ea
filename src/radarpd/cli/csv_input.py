"""Reading a CSV file as people and spreadsheets write it."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator, Sequence

from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.model.parameters import DOMAINS

Row = tuple[int, list[str]]
"""A line number and its cells."""

_HEADER_LINES = 20
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_LARGEST = {
    name: x.high for name, x in DOMAINS.items() if name in AXES and 0 < x.low < 1000 < x.high
}
"""The parameters that may reach a thousand."""


class Sheet:
    """The header, which is the line that names most of the `known` columns, and the rows below."""

    def __init__(self, stream: io.BufferedReader, known: Collection[str]) -> None:
        wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        self._file = io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", newline="")
        top = list(itertools.islice(self._file, _HEADER_LINES))
        readings = [
            (line, mark, next(csv.reader([text], delimiter=mark, skipinitialspace=True), []))
            for line, text in enumerate(top, start=1)
            for mark in ",;\t|"
        ]
        counts = [sum(normal(cell) in known for cell in cells) for _, _, cells in readings]
        if not any(counts):
            raise InputError(f"no header was found; its columns are named from {', '.join(known)}")
        self.header_line, self._delimiter, self.titles = readings[counts.index(max(counts))]
        self.names = [normal(title) for title in self.titles]
        self._below = top[self.header_line :]
        self._decimal_marks: set[str] = set()

    def rows(self) -> Iterator[Row]:
        lines = itertools.chain(self._below, self._file)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        start = self.header_line + 1
        try:
            for cells in reader:
                if "".join(cells).strip():
                    yield start, cells
                start = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {start}: {error}; check its quotation marks") from None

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
        usual = {",": {"."}, ";": {","}}.get(self._delimiter) if not DOMAINS[name].whole else None
        if (self._decimal_marks or usual) != {grouped[1]}:
            raise InputError(
                f"{name} = {text} could hold a decimal mark or a thousands separator; "
                "write it with no separator, or with another number of decimals"
            )


def normal(title: str) -> str:
    """A column's name, whatever its case, spaces and brackets."""
    return re.sub(r"[\s_()\[\]-]+", "_", title.lower()).strip("_")


def _number(name: str, cell: str) -> float:
    text = cell.strip().lower().replace(".inf", "inf").replace("−", "-").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, not {cell!r}") from None
