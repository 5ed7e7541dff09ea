"""Running the Snakemake workflow from any folder, whatever profile the user has set."""

import errno
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radarpd.errors import BuildError
from radarpd.pipeline.installation import cache_variables, default_config, workflow_root

if TYPE_CHECKING:
    from radarpd.pipeline.run.build_state import BuildState


def build(
    configs: Sequence[Path], out: Path, *, cores: int | None = None, **workers: Any
) -> list[Path]:
    """Build the tables, or resume their builds, and return their paths.

    It may be called again however it ended, but not by two threads at once: Snakemake changes the
    working directory while it runs.
    """
    out = out.expanduser().absolute()
    with _environment(cache_variables(out / ".radarpd" / ".cache")):  # before numba is imported
        return _build(configs, out, cores, workers)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def _build(
    configs: Sequence[Path], out: Path, cores: int | None, workers: dict[str, Any]
) -> list[Path]:
    from radarpd.pipeline.run.build_state import BuildState
    from radarpd.pipeline.run.job import Job
    from radarpd.pipeline.run.request import Request

    if workers.get("cluster"):
        workers["cluster"] = str(workers["cluster"].absolute())
    paths = [str(path.absolute()) for path in configs or [default_config()]]
    settings = {"table_config": paths, "out": str(out), **workers}
    request = Request(settings, [], module=False)
    jobs = [Job(request.config(name), out) for name in request.names]
    for job in jobs:
        job.check()
    with BuildState() as state:
        pending = [job for job in jobs if state.outdated(job)]
        for job in pending:
            state.claim(job)
        if pending:
            with ThreadPoolExecutor(1) as pool:  # there Snakemake leaves our signals alone
                try:
                    pool.submit(_snakemake, settings, state, out / ".radarpd", cores).result()
                finally:
                    state.interruption.set()  # after Ctrl-C, the pool waits for the stages
        else:
            print("Nothing to be done: every table is up to date.", file=sys.stderr)
    return [job.output("zarr") for job in jobs]


def _snakemake(
    settings: dict[str, Any], state: "BuildState", folder: Path, cores: int | None
) -> None:
    from snakemake.api import SnakemakeApi
    from snakemake.scheduling.greedy import SchedulerSettings
    from snakemake.settings import types

    from radarpd.pipeline.execute.worker_source import usable_cores
    from radarpd.pipeline.run.snakemake_internals import SettingsWithState

    try:
        with SnakemakeApi(types.OutputSettings(quiet={types.Quietness.ALL})) as api:
            api.workflow(
                types.ResourceSettings(cores=cores or usable_cores()),
                SettingsWithState(config=settings, state=state),
                snakefile=workflow_root() / "Snakefile",
                workdir=folder,
            ).dag().execute_workflow(
                execution_settings=types.ExecutionSettings(lock=False),
                scheduling_settings=types.SchedulingSettings(scheduler="greedy"),
                scheduler_settings=SchedulerSettings(),
            )
    except Exception as error:
        cause = state.failures[0] if state.failures else error
        if any(os.strerror(code) in str(cause) for code in (errno.ENOSPC, errno.EDQUOT)):
            message = "No space left on device; make room, and run the build again to resume"
            raise BuildError(message) from None
        if state.failures:
            raise cause from None
        raise BuildError(f"the build stopped; run it again to resume\n{error}") from None
