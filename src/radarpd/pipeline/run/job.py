"""One build: its folders, its identity, and the locks that keep builds apart."""

import fcntl
import hashlib
import json
import os
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.config.table_config import Config, parse_config
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import numerical_versions, solver_fingerprint
from radarpd.pipeline.plan.estimate import estimate
from radarpd.table.storage.layout import LABELS
from radarpd.table.storage.store import is_table, open_store

_JOB_FILE = "job.json"
_REPORT_MARK = b'<meta name="generator" content="radarpd">'


@dataclass(frozen=True)
class Job:
    config: Config
    out: Path
    placement: WorkerSource = field(default_factory=WorkerSource)

    @property
    def identity(self) -> str:
        """Changes with the config or the solver, and not with where the build runs."""
        return _hashed(self.config.resolved(), solver_fingerprint())

    @property
    def folder(self) -> Path:
        """Holds the work in progress, which must all come from one set of libraries."""
        work = _hashed(self.identity, numerical_versions())
        return self.out / ".radarpd" / self.config.name / work

    def output(self, suffix: str) -> Path:
        return self.out / f"{self.config.name}.{suffix}"

    def digest_of(self, path: Path) -> str | None:
        """The digest of the table at `path`, if it is whole and this job passed it."""
        try:
            store = open_store(path)
            if store.records.get("provenance", {}).get("identity") != self.identity:
                return None
            store.verify()
        except TableError:
            return None
        return store.digest

    def is_finished(self) -> bool:
        digest = self.digest_of(self.output("zarr"))
        exported = digest is not None and digest == self.digest_of(self.output("h5"))
        return exported and self.output("html").is_file()

    def check(self) -> None:
        """Refuse a request that is too large, or that would replace something else."""
        estimate(self.config)
        folder, file, report = map(self.output, ("zarr", "h5", "html"))
        for path, right_kind in ((folder, folder.is_dir()), (file, file.is_file())):
            if os.path.lexists(path) and not (right_kind and is_table(path)):
                raise BuildError(f"{path} exists and is not a radarpd table; move it away")
        for path in folder.glob("[!.]*"):
            if path.name.removeprefix("threshold_") not in (*LABELS, "zarr.json"):
                raise BuildError(f"{path} is no part of the table to be replaced; move it away")
        if os.path.lexists(report) and not _is_report(report):
            raise BuildError(f"{report} exists and is not a radarpd report; move it away")

    def lock(self, name: str, patience: float) -> None:
        """Hold a lock of this table's until the process ends, however it ends."""
        descriptor = os.open(self.folder.parent / f"{name}.lock", os.O_CREAT | os.O_RDWR, 0o666)
        deadline = time.monotonic() + patience
        while True:
            try:
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise BuildError(f"another build of {self.output('zarr')} is running") from None
                time.sleep(0.1)

    def save(self) -> None:
        saved = [self.config.resolved(), str(self.out), asdict(self.placement)]
        (self.folder / _JOB_FILE).write_text(json.dumps(saved))

    @classmethod
    def load(cls, folder: Path) -> "Job":
        config, out, placement = json.loads((folder / _JOB_FILE).read_text())
        job = cls(parse_config(config), Path(out), WorkerSource(**placement))
        if job.folder.name != folder.name:
            raise BuildError("radarpd or its libraries are not the versions that began the build")
        return job


def _hashed(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _REPORT_MARK in file.read(4096)
