"""What the Snakefile's rules call: their paths, their inputs, and the running of a stage."""

import math
import os
import re
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError
from snakemake.io import IOFile
from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger

from radarpd._commit import installed_commit
from radarpd.errors import InputError, RadarpdError
from radarpd.pipeline.arithmetic import PORTABLE, Arithmetic, arithmetic, is_pinned
from radarpd.pipeline.execute.progress import logging_to, say
from radarpd.pipeline.execute.runner import Runner, SerialRunner
from radarpd.pipeline.execute.worker_source import cluster_folder
from radarpd.pipeline.installation import solver_fingerprint
from radarpd.pipeline.plan.estimate import estimate
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.build_state import BuildState
from radarpd.pipeline.run.job import SUFFIXES, Job
from radarpd.pipeline.run.locks import locked
from radarpd.pipeline.run.request import Request
from radarpd.pipeline.run.snakemake_internals import leave_to_us, run_in_process, state_of

if TYPE_CHECKING:
    from radarpd.pipeline.execute.dask_runner import DaskRunner

_FEW_CURVES = 16
"""So few are solved before a local cluster could start."""


class Tables:
    """The tables that one use of the Snakefile, alone or as a module, can make."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._folder = workflow, Path(str(workflow.current_basedir))
        self._state = state_of(workflow)
        module, settings = not workflow.modifier.is_main_snakefile(), workflow.config_settings
        with _plainly(self._state):
            # A config file is read again, since Snakemake's reading hides duplicate keys.
            given, files = (config, []) if module else (settings.config, settings.configfiles)
            self._request = Request(given, files, module)
        self._jobs: dict[str, Job] = {}
        self._paths = workflow.modifier.path_modifier
        self.solver = solver_fingerprint()
        out = str(self._request.out)
        self.paper = str(self._request.out / "paper")
        self.constraints = {"name": _matching(*self._request.names), "identity": "[0-9a-f]+"}
        if "{" in out:  # Snakemake cannot escape a brace, but a wildcard may match one
            self.constraints["out"], out = _matching(out), "{out}"
        home = str(Path(out, ".radarpd", "{name}"))
        self.patterns = str(Path(out, "{name}")), home, home + "/{identity}"

    @property
    def out(self) -> Path:
        """With any `prefix` of a module."""
        return Path(self._paths.replace_prefix(str(self._request.out / "_"), "output")).parent

    def default_targets(self, _: Any) -> list[str]:
        names, out = self._request.default_names, self._request.out
        targets = [str(out / f"{name}.{suffix}") for name in names for suffix in SUFFIXES]
        self._workflow.dag.targetfiles.update(path for path in targets if "{" in path)
        return [path for path in targets if "{" not in path]

    def config_of(self, wildcards: Any) -> dict[str, Any]:
        return self._job(wildcards.name).config.resolved()

    def evidence(self, wildcards: Any) -> list[str]:
        """The inputs of `publish`. Their folder changes with the config and the solver."""
        identity = self._job(wildcards.name).identity
        work = self.patterns[1] + f"/{identity}"
        return [f"{work}/{record}.json" for record in ("blocks", "accuracy", "checks")]

    def run(
        self, stage: Callable[[Job, Runner], None], wildcards: Any, threads: int, log: Any
    ) -> None:
        job, state, workers = self._job(wildcards.name), self._state, self._request.workers
        is_small = estimate(job.config)["curves"] <= _FEW_CURVES
        is_local = not (workers.scheduler or workers.queue)
        alone = is_small and is_local
        installed_commit()  # it is kept from the start, since a checkout may move on meanwhile
        with _plainly(state), logging_to(Path(log[0])):
            if self._workflow.is_main_process:
                state.claim(job)
            # A batch job can outlive a Snakemake that was killed.
            with locked(job.home / "stage.lock", math.inf, "", state.interruption):
                say(f"{job.config.name}: {stage.__name__}", aloud=False)
                if alone and (is_pinned() or stage in stages.COPYING):
                    stage(job, SerialRunner(state.interruption))
                elif alone:
                    state.pinned.call(partial(stages.run_alone, stage, job))
                elif stage in stages.COPYING:
                    with self._cluster(threads) as runner:
                        stage(job, runner)
                else:
                    wanted = state.pinned.call(arithmetic)
                    if stage is stages.curves and not is_local and wanted.repeats_on != PORTABLE:
                        stages.note_unchecked_workers(job, wanted)
                    with self._cluster(threads, wanted) as runner:
                        state.pinned.call(partial(stage, job), runner)

    @contextmanager
    def runner(self, threads: int, log: Any) -> Iterator[Runner]:
        """For a rule that makes no table."""
        with _plainly(self._state), logging_to(Path(log[0])):
            self._refuse_default_storage()
            with self._cluster(threads) as runner:
                yield runner

    def _cluster(self, threads: int, wanted: Arithmetic | None = None) -> "DaskRunner":
        from radarpd.pipeline.execute.dask_runner import DaskRunner

        state, workers, folder = self._state, self._request.workers, cluster_folder(self.out)
        return DaskRunner(threads, workers, folder, state.interruption, state.clusters, wanted)

    def _job(self, name: str) -> Job:
        """The first call for a table, as Snakemake draws its graph, tells it what is stale."""
        if name not in self._jobs:
            workflow = self._workflow
            with _plainly(self._state):
                self._refuse_default_storage()
                job = Job(self._request.config(name), self.out.absolute())
                job.check()
                if not self._jobs:
                    run_in_process(self._folder)
                    leave_to_us(workflow.persistence, self._is_ours)
                    _stop_on_interrupt(self._state)
                if workflow.is_main_process:
                    self._force(job)
            self._jobs[name] = job
        return self._jobs[name]

    def _refuse_default_storage(self) -> None:
        if self._workflow.storage_settings.default_storage_provider not in (None, "none"):
            raise InputError(
                "tables cannot be built with --default-storage-provider, since Dask's workers "
                "write straight to the output folder. Build them without it, and upload the .h5"
            )

    def _force(self, job: Job) -> None:
        workflow, table = self._workflow, str(self.out / job.output("zarr").name)
        stale = {str(self.out / path.relative_to(job.out)) for path in self._state.outdated(job)}
        if table in stale and workflow.touch:
            logger.warning(f"{table} is not the table that its config asks for, touched or not.")
        elif stale and workflow.executor_plugin and not workflow.dryrun:
            self._state.claim(job)
        # Where Snakemake sees the reason itself, let it give that reason.
        recorded = workflow.persistence.params(IOFile(table))
        wanted = {repr(job.config.resolved()), repr(self.solver)}
        if recorded and {*recorded} != wanted and RerunTrigger.PARAMS in workflow.rerun_triggers:
            stale.discard(table)
        workflow.dag.forcefiles.update(filter(os.path.exists, stale))

    def _is_ours(self, path: Any) -> bool:
        path = Path(path).absolute()
        jobs = self._jobs.values()
        return any(path.is_relative_to(j.home) or path in map(j.output, SUFFIXES) for j in jobs)


def _matching(*texts: str) -> str:
    """A pattern for just these texts, with no character that a path or a wildcard would read."""
    return "|".join(re.sub(r"\W", lambda own: f"\\U{ord(own[0]):08x}", text) for text in texts)


def _stop_on_interrupt(state: BuildState) -> None:
    """Snakemake waits for its threads, so they must hear of Ctrl-C."""

    def interrupted(*_: Any) -> None:
        state.interruption.set()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # not the main thread, whose caller passes it on itself
            usual = signal.signal(signal.SIGINT, interrupted)
            state.callback(signal.signal, signal.SIGINT, usual)


@contextmanager
def _plainly(state: BuildState) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        state.failures.append(error)
        if isinstance(error, RadarpdError | OSError):
            raise WorkflowError(f"radarpd: {error}") from None
        raise
