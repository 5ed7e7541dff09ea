"""Strict JSON, which has no infinities."""

import json
import math
from collections.abc import Mapping
from typing import Any


def strict(value: Any) -> Any:
    """The same value in plain types, with numbers that are not finite spelled as strings."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: object, *, sort_keys: bool = True) -> str:
    return json.dumps(strict(value), sort_keys=sort_keys, separators=(",", ":"))
