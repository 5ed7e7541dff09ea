"""One table's build: its files, its identity, and what of it is out of date."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.installation import numerical_versions, solver_fingerprint
from radarpd.pipeline.plan.estimate import estimate
from radarpd.table.storage.layout import LABELS
from radarpd.table.storage.store import Store, is_table, open_store

SUFFIXES = ("zarr", "h5", "html")
_REPORT_MARK = b'<meta name="generator" content="radarpd">'


@dataclass(frozen=True)
class Job:
    config: Config
    out: Path

    @property
    def identity(self) -> str:
        """Changes with the config or the solver's results, and not with where the build runs."""
        return _hashed(self.config.resolved(), solver_fingerprint())

    @property
    def home(self) -> Path:
        return self.out / ".radarpd" / self.config.name

    @property
    def staging(self) -> Path:
        """Holds the unpublished stores, which must all come from one set of libraries."""
        return self.home / self.identity / _hashed(numerical_versions())

    def output(self, suffix: str) -> Path:
        return self.out / f"{self.config.name}.{suffix}"

    def record(self, name: str) -> Path:
        return self.home / self.identity / f"{name}.json"

    def read(self, name: str) -> Any:
        return json.loads(self.record(name).read_bytes())

    def solved(self) -> Store | None:
        """The store that the manifest of blocks describes, staged or published."""
        blocks = self.read("blocks")
        places = self.staging / blocks["store"], self.staging / "passed.zarr", self.output("zarr")
        return next((s for s in map(_opened, places) if s and s.digest == blocks["digest"]), None)

    def outdated(self) -> list[Path]:
        """The files that must be made again, judged by content, as times and logs can mislead."""
        table, file, report = map(self.output, SUFFIXES)
        store = _opened(table)
        identity = store and store.records.get("provenance", {}).get("identity")
        # Reading the whole table comes last, as it is by far the dearest test.
        if store and identity == self.identity and not self.staging.is_dir() and _is_whole(store):
            copy = _opened(file)
            intact = {
                file: copy and copy.header == store.header and _is_whole(copy),
                report: report.is_file() and store.digest.encode() in report.read_bytes(),
            }
            return [path for path, is_intact in intact.items() if not is_intact]
        stale = [table] if self.staging.is_dir() else [table, self.record("plan")]
        if self.record("blocks").exists() and not _is_whole(self.solved()):
            stale.append(self.record("blocks"))
        return stale

    def check(self) -> None:
        """Refuse a request that is too large, or that would replace something else."""
        estimate(self.config)
        folder, file, report = map(self.output, SUFFIXES)
        for path, right_kind in ((folder, folder.is_dir()), (file, file.is_file())):
            if os.path.lexists(path) and not (right_kind and is_table(path)):
                raise BuildError(f"{path} exists and is not a radarpd table; move it away")
        for path in folder.glob("[!.]*"):
            if path.name.removeprefix("threshold_") not in (*LABELS, "zarr.json"):
                raise BuildError(f"{path} is no part of the table to be replaced; move it away")
        if os.path.lexists(report) and not _is_report(report):
            raise BuildError(f"{report} exists and is not a radarpd report; move it away")


def _opened(path: Path) -> Store | None:
    with suppress(TableError):
        return open_store(path)
    return None


def _is_whole(store: Store | None) -> bool:
    with suppress(TableError):
        if store:
            store.verify()
            return True
    return False


def _hashed(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _REPORT_MARK in file.read(4096)
