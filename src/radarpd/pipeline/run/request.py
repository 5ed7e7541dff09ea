"""What a Snakemake config asks for: which tables, with which overrides, built where."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from radarpd.errors import InputError
from radarpd.pipeline.config.table_config import KEYS, Config, check_keys, parse_config
from radarpd.pipeline.config.yaml_text import read_yaml
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import default_config

_SETTINGS = ("out", "scheduler", "cluster", "wait", "table_config")


class Request:
    """`given` is a module's config, or else the --config pairs that override the `files`."""

    def __init__(self, given: Mapping[str, Any], files: Sequence[Path], module: bool) -> None:
        if len(files) > 1:
            raise InputError("give one --configfile: a table's config is never merged")
        check_keys("the config", given, (*KEYS, *_SETTINGS), ())
        self._overrides = {key: value for key, value in given.items() if key in KEYS}
        self._settings = {key: value for key, value in given.items() if key in _SETTINGS}
        named = given.get("table_config", [])
        paths = [*files, *(named if isinstance(named, list) else [named])]
        configs = [read_yaml(str(path), self._parse) for path in paths]
        if not configs and "axes" in given and (module or "name" in given):
            configs = [parse_config(self._overrides)]

        self._files = {
            path.stem: path
            for folder in (default_config().parent, Path("config"))
            for path in folder.absolute().glob("*.yaml")
        }
        if not configs and "name" in given:
            configs = [read_yaml(self._files["default"], self._parse)]
        self._configs = {config.name: config for config in configs}
        if len(self._configs) < len(configs):
            raise InputError("two configs have one name, so one table would replace the other")
        self.names = list(self._configs or self._files)
        self.default_names = list(self._configs or ["default"])

        if (out := self._settings.get("out", "tables")) in (None, ""):
            raise InputError("out must name a folder")
        self.out = Path(str(out)).expanduser()
        self.workers = WorkerSource.of(*map(self._settings.get, ("scheduler", "cluster", "wait")))

    def config(self, name: str) -> Config:
        if name not in self._configs:
            parse = functools.partial(self._parse, name=name)
            self._configs[name] = read_yaml(self._files[name], parse)
        return self._configs[name]

    def _parse(self, mapping: Any, name: str | None = None) -> Config:
        config = parse_config(_overridden(mapping, self._overrides))
        if name not in (None, config.name):
            raise InputError(f"its name is {config.name}; name it {name}, or use --configfile")
        return config


def _overridden(base: Any, overrides: Any) -> Any:
    """Merged as Snakemake merges. An overridden key forgets its line in the file."""
    if not isinstance(overrides, Mapping):
        return overrides
    if not isinstance(base, Mapping):
        return overrides or base
    kept = {key: value for key, value in base.items() if key not in overrides}
    return kept | {key: _overridden(base.get(key), value) for key, value in overrides.items()}
