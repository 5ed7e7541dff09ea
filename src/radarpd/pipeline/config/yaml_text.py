"""YAML as text, lists and dicts that remember their lines.

YAML's own typing would read 1e-6 as text, 010 as 8 and 1:00:00 as 3600.
"""

import itertools
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import yaml

from radarpd.errors import InputError
from radarpd.pipeline.config.code_pages import as_ascii

Parsed = TypeVar("Parsed")
_DEEPEST = 2
# YAML refuses lone surrogates, so bytes of an unknown code page cross it as private characters.
_HIDE = {0xDC00 + byte: 0x10FE00 + byte for byte in range(0x80, 0x100)}
_REVEAL = {private: surrogate for surrogate, private in _HIDE.items()}
_NO_BREAK_SPACES = re.compile("(?<![\udc80-\udcff])\udca0+|\xa0")
_TAB_OR_STRING = re.compile(r'\t|"(?:\\.|[^"\\\n])*"')


class Text(str):
    """A scalar or a key, with the line that it stands on."""

    line: int


def read_yaml(path: str | Path, parse: Callable[[Any], Parsed]) -> Parsed:
    """`parse` of a YAML or JSON file. Comments may be in any code page."""
    try:
        return parse(_plain(_compose(_decode(Path(path).read_bytes()))))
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


def at_line(where: object, problem: object) -> InputError:
    """An error that names the line of `where`, if that came from a file."""
    if isinstance(where, Text) and not str(problem).startswith("line "):
        return InputError(f"line {where.line}: {problem}")
    return InputError(str(problem))


def _decode(data: bytes) -> str:
    encoding = json.detect_encoding(data)  # by a byte-order mark or by zero bytes
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        text = data.decode("ascii", "surrogateescape")
    return _NO_BREAK_SPACES.sub(lambda spaces: " " * len(spaces[0]), text).translate(_HIDE)


def _compose(text: str) -> Any:
    """PyYAML takes no tab as a space. One is read so, unless lines are indented in both ways."""
    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.scanner.ScannerError:
        indents = set("".join(re.findall(r"^[ \t]+(?=[^\s#])", text, re.MULTILINE)))
        if len(indents) > 1 and not text.lstrip().startswith("{"):
            text = re.sub(r"(?<=\S)[ \t]+", lambda gap: " " * len(gap[0]), text)
        else:
            text = _TAB_OR_STRING.sub(lambda own: " " if own[0] == "\t" else own[0], text)
    return yaml.compose(text, yaml.SafeLoader)


def _scalar(node: Any) -> Text:
    revealed = node.value.translate(_REVEAL)
    if re.fullmatch(r" *[+-]?[\d.]*(\d|inf)([eE][+-]?\d+)? *", plain := as_ascii(revealed)):
        return _text(plain, node)
    if revealed != node.value:
        raise at_line(_text("", node), "this text is not UTF-8; save the file as UTF-8")
    return _text(node.value, node)


def _plain(node: Any, depth: int = 0) -> Any:
    if node is None:
        return None
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node)
    if depth > _DEEPEST:
        raise at_line(_text("", node), "a single value belongs here")
    if isinstance(node, yaml.SequenceNode):
        items = [_plain(item, depth + 1) for item in node.value]
        _refuse_decimal_commas(node.value)
        return items
    mapping = {}
    for key, value in node.value:
        name = _text(str(_plain(key, depth + 1)), key)
        if name in mapping:
            raise at_line(name, f"the key {name} is given twice")
        mapping[name] = _plain(value, depth + 1)
    return mapping


def _text(value: str, node: Any) -> Text:
    text = Text(value)
    text.line = node.start_mark.line + 1
    return text


def _refuse_decimal_commas(items: list[Any]) -> None:
    """[0,5, 1,5] and [1, 1,000] are not the lists that YAML makes of them."""
    gaps = [b.start_mark.index - a.end_mark.index for a, b in itertools.pairwise(items)]
    for (before, after), gap in zip(itertools.pairwise(items), gaps, strict=True):
        digits = all(str(x.value).lstrip("+-").isdigit() for x in (before, after))
        padded = len(after.value) > 1 and after.value[0] == "0"
        if gap == 1 and digits and (max(gaps) > 1 or padded):
            raise at_line(
                _text("", before),
                f"{before.value},{after.value} could be one number or two; "
                "write decimals with a point, and a space after each comma",
            )
