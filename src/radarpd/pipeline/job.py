"""One build: its folders, its identity, and the locks that keep builds apart."""

import fcntl
import functools
import hashlib
import json
import os
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, RadarpdError, TableError
from radarpd.pipeline.config import Config, load_config, parse_config
from radarpd.pipeline.estimate import check_request
from radarpd.table.store import is_table, open_store

_PACKAGE = Path(__file__).parents[1]
_NUMERICS = ("_lanes.py", "model/*.py", "solver/*.py", "table/axes.py", "table/encoding.py")
_PLANNING = ("blocks", "domain", "planning", "probes")
_JOB_FILE = "job.json"
SETTINGS_VARIABLE = "RADARPD_JOB"
"""Carries the settings of `radarpd build`, as JSON, where a path needs no quoting."""


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed package, or else the checkout."""
    shipped = _PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else _PACKAGE.parents[1]


def default_config() -> Path:
    return workflow_root() / "config" / "default.yaml"


@functools.cache
def solver_fingerprint() -> str:
    """A hash of the code that decides a table's numbers."""
    patterns = (*_NUMERICS, *(f"pipeline/{name}.py" for name in _PLANNING))
    sources = (path.read_bytes() for p in patterns for path in sorted(_PACKAGE.glob(p)))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@dataclass(frozen=True)
class Job:
    config: Config
    out: Path
    scheduler: str | None = None

    @property
    def identity(self) -> str:
        """Changes with the config or the solver, and not with where the build runs."""
        text = json.dumps([self.config.resolved(), solver_fingerprint()])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def folder(self) -> Path:
        """Holds the work in progress, on the same file system as the table."""
        return self.out / ".radarpd" / self.config.name / self.identity

    def output(self, suffix: str) -> Path:
        return self.out / f"{self.config.name}.{suffix}"

    def digest_of(self, suffix: str) -> str | None:
        """The digest of that output, if it is whole and this job built it."""
        try:
            store = open_store(self.output(suffix))
            if store.records.get("provenance", {}).get("identity") != self.identity:
                return None
            store.verify()
        except TableError:
            return None
        return store.digest

    def is_finished(self) -> bool:
        digest = self.digest_of("zarr")
        return bool(digest) and digest == self.digest_of("h5") and self.output("html").is_file()

    def check(self) -> None:
        """Refuse a request that is too large, or that would replace something else."""
        check_request(self.config)
        for path in (self.output("zarr"), self.output("h5")):
            if os.path.lexists(path) and not is_table(path):
                raise BuildError(f"{path} exists and is not a radarpd table; move it away")

    def lock(self, name: str, *, wait: bool) -> None:
        """Hold a lock of this table's until the process ends, however it ends."""
        descriptor = os.open(self.folder.parent / f"{name}.lock", os.O_CREAT | os.O_RDWR)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise BuildError(f"another build of {self.output('zarr')} is running") from None

    @classmethod
    def load(cls, folder: Path) -> "Job":
        saved = json.loads((folder / _JOB_FILE).read_text())
        return cls(parse_config(saved["config"]), Path(saved["out"]), saved["scheduler"])


def start_job(config_files: Sequence[str | Path], settings: Mapping[str, Any]) -> Job:
    """Validate the Snakefile's request, take the table's lock, and get its folder ready."""
    try:
        if len(config_files) > 1:
            raise BuildError("give one --configfile: a table's config is never merged")
        settings = {**settings, **_command_settings()}
        path = config_files[0] if config_files else settings.get("table_config", default_config())
        out = Path(str(settings.get("out", "tables"))).absolute()
        job = Job(load_config(path), out, settings.get("scheduler"))
        job.check()
        job.folder.mkdir(parents=True, exist_ok=True)
        job.lock("build", wait=False)
        _prepare(job)
    except (RadarpdError, OSError) as error:
        report_failure(error)
        os._exit(1)  # Snakemake would wrap any exception in a traceback
    return job


def report_failure(error: Exception) -> None:
    """Print the cause, or hand it to `radarpd build` to print."""
    if path := _command_settings().get("failure_file"):
        Path(path).write_text(str(error), "utf-8")
    else:
        print(f"radarpd: {error}", file=sys.stderr, flush=True)


def _command_settings() -> dict[str, Any]:
    return dict(json.loads(os.environ.get(SETTINGS_VARIABLE, "{}")))


def _prepare(job: Job) -> None:
    # With our lock held, whatever Snakemake left of locks and unfinished marks is stale.
    shutil.rmtree(job.folder / ".snakemake", ignore_errors=True)
    # Every stage skips the work that it finds done, so the stamps only order a single run.
    for leftover in job.folder.glob("*.done"):
        leftover.unlink(missing_ok=True)
    saved = {"config": job.config.resolved(), "out": str(job.out), "scheduler": job.scheduler}
    (job.folder / _JOB_FILE).write_text(json.dumps(saved))


def stage_command(stage: str) -> str:
    """The shell line of a rule."""
    python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    return f"{python} -m radarpd.pipeline.stages {stage} {{threads}}"
