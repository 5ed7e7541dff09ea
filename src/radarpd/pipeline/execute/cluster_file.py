"""Reading the file that asks a batch queue for workers."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from radarpd.model.parameters import choice
from radarpd.pipeline.config.table_config import check_keys
from radarpd.pipeline.config.yaml_text import at_line, read_yaml

LISTS = ("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args")
_REQUIRED = ("system", "jobs", "cores", "memory")
_OF_SYSTEM = {
    "slurm": ("account", "job_cpu", "job_mem"),
    "pbs": ("account", "resource_spec"),
    "sge": ("resource_spec",),
}
_ONE_WORD = ("walltime", "queue", "project", "job_name", "interface", "death_timeout")
_FREE_TEXT = ("python", "shebang", "log_directory", "local_directory")
_COMMON = (*_REQUIRED, *_ONE_WORD, *_FREE_TEXT, *LISTS, "scheduler_options")
_NULLS = ("", "~", "null", "none")
_BOOLEANS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(
    ("false", "no", "off"), False
)
_WALLTIME = r"(\d+-)?\d+(:\d+){0,2}|(?i:unlimited|infinite|infinity)"


def read_cluster_file(path: str | Path) -> dict[str, Any]:
    """Its keys, typed as dask-jobqueue takes them. One set to null is left to the site."""
    return read_yaml(path, _parse)


def _parse(mapping: Any) -> dict[str, Any]:
    check_keys(
        "the cluster file", mapping, dict.fromkeys(sum(_OF_SYSTEM.values(), _COMMON)), _REQUIRED
    )
    system = choice("system", str(mapping["system"]).lower(), _OF_SYSTEM)
    queue: dict[str, Any] = {}
    for key, value in mapping.items():
        if str(value).lower() in _NULLS and key not in _REQUIRED:
            continue
        if key not in (*_COMMON, *_OF_SYSTEM[system]):
            raise at_line(key, f"{key} means nothing to {system}")
        if wanted := _fault(key, value):
            raise at_line(key, f"{key} must be {wanted}, not {value!r}")
        queue[str(key)] = as_list(value) if key in LISTS else _typed(value)
    if "log_directory" in queue:
        queue["log_directory"] = str(Path(str(queue["log_directory"])).expanduser().absolute())
    return queue | {"system": system}


def as_list(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _fault(key: str, value: Any) -> str | None:
    """What the key takes, if this is not that."""
    if key == "scheduler_options":
        unsafe = not isinstance(value, Mapping) or {"security", "jupyter"} & {*value}
        if unsafe or not str(value.get("protocol", "tls")).startswith("tls"):
            return "a mapping without security, jupyter or another protocol than tls"
        return None
    items = value if key in LISTS and isinstance(value, list) else [value]
    plain = all(isinstance(item, str) and item.lower() not in _BOOLEANS for item in items)
    if key in LISTS:
        if key == "worker_extra_args" and re.search(r"--(protocol|tls-)", str(items)):
            return "free of --protocol and --tls options, which radarpd sets"
        return None if plain else "a text or a list of texts; quote one that holds a colon"
    pattern, wanted = {
        "jobs": (r"[1-9]\d*", "a whole number above 0"),
        "cores": (r"[1-9]\d*", "a whole number above 0"),
        "job_cpu": (r"[1-9]\d*", "a whole number above 0"),
        "memory": (r"(?i)\d+(\.\d+)? ?[MGT]i?B?", "like 16GB"),
        "walltime": (_WALLTIME, "like 01:30:00"),
        "death_timeout": (r"\d+(\.\d+)?[a-z]*", "a number of seconds"),
        "resource_spec": (r".+", "one line of text"),
    }.get(key, (r".+", "one line of text") if key in _FREE_TEXT else (r"\S+", "one word"))
    return None if plain and re.fullmatch(pattern, value) else wanted


def _typed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if value.lower() in (*_NULLS, *_BOOLEANS):
        return _BOOLEANS.get(value.lower())
    return int(value) if re.fullmatch(r"0|[1-9]\d*", value) else str(value)
