"""The lines of a CSV file, in a known encoding or in an unknown code page."""

import codecs
import csv
import io
import json
import re

from radarpd.errors import InputError
from radarpd.pipeline.config.code_pages import UNDECODED

HIDDEN_BAR = "\udc7c"
"""Stands for a `|` that is the second byte of a character. No decoding gives it."""

_BAR_AFTER_TEXT = re.compile(r"[^\x00-\x7f]\|")
# Shift-JIS, then GBK and Big5. No other delimiter, and no quotation mark, can be a second byte.
_DOUBLE_BYTES = (
    re.compile("[\udc81-\udc9f\udce0-\udcfc]."),
    re.compile("[\udc81-\udcfe]."),
)


def open_text(stream: io.BufferedReader, encoding: str | None) -> io.TextIOWrapper:
    """With no `encoding`, bytes that are not Unicode are kept, to be printed as they came."""
    marked = json.detect_encoding(stream.peek(4)[:4])  # by a byte-order mark or by zero bytes
    try:
        name = codecs.lookup(encoding or marked).name
        if marked != "utf-8" and not name.startswith(marked.removesuffix("-sig")[:6]):
            raise InputError(f"is marked as {marked.removesuffix('-sig')}, not {encoding}")
        errors = "surrogateescape" if not encoding and name.startswith("utf-8") else "strict"
        return io.TextIOWrapper(stream, name if marked == "utf-8" else marked, errors, newline="")
    except LookupError:
        raise InputError(
            f"--encoding {encoding} is unknown; examples are cp1252, cp1251, shift_jis and gbk"
        ) from None


def readings(line: str, delimiter: str) -> list[str]:
    """The line as it is, then as each family of double-byte code pages would divide it."""
    if delimiter != "|" or not (_BAR_AFTER_TEXT.search(line) and UNDECODED.search(line)):
        return [line]
    raw = line.encode("utf-8", "surrogateescape").decode("ascii", "surrogateescape")
    hidden = (own.sub(lambda pair: pair[0].replace("|", HIDDEN_BAR), raw) for own in _DOUBLE_BYTES)
    return [line, *dict.fromkeys(own for own in hidden if HIDDEN_BAR in own)]


def split(line: str, delimiter: str) -> list[str]:
    return restored(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def restored(cells: list[str]) -> list[str]:
    return [cell.replace(HIDDEN_BAR, "|") for cell in cells]
