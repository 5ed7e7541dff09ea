"""YAML as text, lists and dicts that remember their lines.

YAML's own typing would read 1e-6 as text, 010 as 8 and 1:00:00 as 3600.
"""

import codecs
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import yaml

from radarpd.errors import InputError

Parsed = TypeVar("Parsed")
_DEEPEST = 2


class Text(str):
    """A scalar or a key, with the line that it stands on."""

    line: int


def read_yaml(path: str | Path, parse: Callable[[Any], Parsed]) -> Parsed:
    """`parse` of a YAML or JSON file in UTF-8 or, with a byte-order mark, UTF-16."""
    try:
        data = Path(path).read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig").replace("\N{NO-BREAK SPACE}", " ")
        return parse(_plain(yaml.compose(text, yaml.SafeLoader)))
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


def _plain(node: Any, depth: int = 0) -> Any:
    if node is None:
        return None
    if isinstance(node, yaml.ScalarNode):
        return _text(node.value, node)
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
