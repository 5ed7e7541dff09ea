"""What the Snakefile calls, and how a build's processes report a failure and end."""

import atexit
import json
import os
import shlex
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, RadarpdError
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.execute.cluster_process import hosted_cluster
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import default_config
from radarpd.pipeline.run.job import Job

FAILURE_PREFIX = "radarpd: "
SETTINGS_VARIABLE = "RADARPD_SETTINGS"
"""Carries the settings of `radarpd build`, as JSON, where a path needs no quoting."""
SCHEDULER_VARIABLE = "RADARPD_HOSTED_SCHEDULER"
_FOLDER_VARIABLE = "RADARPD_JOB_FOLDER"


def start_job(config_files: Sequence[str | Path], settings: Mapping[str, Any], main: bool) -> Job:
    """Validate the Snakefile's request, take the table's lock, and get its folder ready.

    Snakemake reads the Snakefile again inside each batch job, where it is not the `main` process.
    """
    with failing_plainly():
        if not main:
            return Job.load(Path(os.environ[_FOLDER_VARIABLE]))
        end_with_command()
        if len(config_files) > 1:
            raise BuildError("give one --configfile: a table's config is never merged")
        settings = {**settings, **json.loads(os.environ.get(SETTINGS_VARIABLE, "{}"))}
        path = config_files[0] if config_files else settings.get("table_config", default_config())
        out = Path(str(settings.get("out", "tables"))).expanduser().absolute()
        placement = WorkerSource.of(*map(settings.get, ("scheduler", "cluster", "wait")))
        job = Job(load_config(path), out, placement)
        job.check()
        job.folder.mkdir(parents=True, exist_ok=True)
        job.lock("build", patience=2)  # one that was just killed may still be ending
        # With our lock held, whatever Snakemake left of locks and unfinished marks is stale.
        shutil.rmtree(job.folder / ".snakemake", ignore_errors=True)
        # Every stage skips the work that it finds done, so the stamps only order a single run.
        for leftover in job.folder.glob("*.done"):
            leftover.unlink(missing_ok=True)
        job.save()
        os.environ[_FOLDER_VARIABLE] = str(job.folder)
        return job


def share_cluster(job: Job, cores: int) -> None:
    """Start one cluster for all the stages that this process runs."""
    if job.placement.scheduler or job.is_finished():
        return
    stack = ExitStack()
    atexit.register(stack.close)
    with failing_plainly():
        cluster = hosted_cluster(cores, job.placement.queue, job.folder)
        os.environ[SCHEDULER_VARIABLE] = stack.enter_context(cluster)


def stage_command(stage: str) -> str:
    """The shell line of a rule."""
    python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    return f"{python} -m radarpd.pipeline.run.stages {stage} {{threads}}"


@contextmanager
def failing_plainly() -> Iterator[None]:
    """End the process with one line, where Snakemake or Dask would add tracebacks."""
    try:
        yield
    except (RadarpdError, OSError) as error:
        print(f"\n{FAILURE_PREFIX}{error}", file=sys.stderr, flush=True)
        os._exit(1)


def end_with_command() -> None:
    """Under `radarpd build`, end when it does: standard input is a pipe that only it holds open."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    if SETTINGS_VARIABLE in os.environ:
        threading.Thread(target=watch, daemon=True).start()
