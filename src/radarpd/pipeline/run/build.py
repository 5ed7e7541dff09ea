"""Running the Snakemake workflow from any folder, whatever profile the user has set."""

import errno
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError
from radarpd.pipeline.execute.runner import STOP
from radarpd.pipeline.installation import cache_variables, default_config, workflow_root


def build(
    configs: Sequence[Path], out: Path, *, cores: int | None = None, **workers: Any
) -> list[Path]:
    """Build the tables, or resume their builds, and return their paths."""
    out = out.expanduser().absolute()
    os.environ.update(cache_variables(out / ".radarpd" / ".cache"))  # before numba is imported
    from radarpd.pipeline.run.job import JUDGED, Job
    from radarpd.pipeline.run.request import Request

    if workers.get("cluster"):
        workers["cluster"] = str(workers["cluster"].absolute())
    paths = [str(path.absolute()) for path in configs or [default_config()]]
    settings = {"table_config": paths, "out": str(out), **workers}
    request = Request(settings, [], module=False)
    jobs = [Job(request.config(name), out) for name in request.names]
    for job in jobs:
        job.check()
    judged = {job.home: job.outdated() for job in jobs}
    if pending := [job for job in jobs if judged[job.home]]:
        for job in pending:
            job.claim()
        JUDGED.update(judged)
        with ThreadPoolExecutor(1) as pool:  # there Snakemake leaves our signals alone
            try:
                pool.submit(_snakemake, settings, out / ".radarpd", cores).result()
            finally:
                STOP.set()
                JUDGED.clear()
    else:
        print("Nothing to be done: every table is up to date.", file=sys.stderr)
    return [job.output("zarr") for job in jobs]


def _snakemake(settings: dict[str, Any], folder: Path, cores: int | None) -> None:
    from snakemake.api import SnakemakeApi
    from snakemake.scheduling.greedy import SchedulerSettings
    from snakemake.settings import types

    from radarpd.pipeline.execute.worker_source import usable_cores
    from radarpd.pipeline.run.rules import FAILURES

    try:
        with SnakemakeApi(types.OutputSettings(quiet={types.Quietness.ALL})) as api:
            api.workflow(
                types.ResourceSettings(cores=cores or usable_cores()),
                types.ConfigSettings(config=settings),
                snakefile=workflow_root() / "Snakefile",
                workdir=folder,
            ).dag().execute_workflow(
                execution_settings=types.ExecutionSettings(lock=False),
                scheduling_settings=types.SchedulingSettings(scheduler="greedy"),
                scheduler_settings=SchedulerSettings(),
            )
    except Exception as error:
        cause = FAILURES[0] if FAILURES else error
        if any(os.strerror(code) in str(cause) for code in (errno.ENOSPC, errno.EDQUOT)):
            message = "No space left on device; make room, and run the build again to resume"
            raise BuildError(message) from None
        if FAILURES:
            raise cause from None
        raise BuildError(f"the build stopped; run it again to resume\n{error}") from None
