"""The work of each Snakemake rule. A stage skips whatever it finds done, so a build resumes."""

import logging
import math
import os
import platform
import shutil
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.execute.runner import Runner, SerialRunner
from radarpd.pipeline.installation import package_versions, solver_fingerprint
from radarpd.pipeline.plan import nodes
from radarpd.pipeline.run import launch
from radarpd.pipeline.run.job import Job
from radarpd.pipeline.run.publishing import put_in_place
from radarpd.pipeline.solve import rounds, staging
from radarpd.table.storage.atomic_file import PARTIAL_SUFFIX
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import set_record


def plan(job: Job, runner: Runner) -> None:
    if not _round(job, 0).exists():
        staging.create(_round(job, 0), job.config, nodes.plan_grid(job.config, runner))


def thresholds(job: Job, runner: Runner) -> None:
    staging.fill_thresholds(job.config, _round(job, 0), None, runner)


def curves(job: Job, runner: Runner) -> None:
    rounds.solve_to_tolerance(job.config, job.folder, runner)


def check(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.audit.checks import run_checks

    path = _last_round(job)
    record = _record(path, "checks")
    if record is None or not record["passed"]:
        record = run_checks(job.config, path, runner)
        set_record(path, "checks", record)
    if not record["passed"]:
        raise BuildError(f"not published: {record['failure']}. The work is kept in {path}")


def publish(job: Job, _: Runner) -> None:
    passed, replaced = _passed(job), job.folder / "replaced.zarr"
    if not job.digest_of(passed):
        provenance = {
            "identity": job.identity,
            "solver": solver_fingerprint(),
            "python": platform.python_version(),
            "machine": platform.machine(),
            "packages": package_versions(),
        }
        set_record(_last_round(job), "provenance", provenance)
        _remove(passed)
        # The old table may end at the name that the new one leaves, so that must be no round's.
        _last_round(job).rename(passed)
    job.check()
    _remove(replaced)
    put_in_place(passed, job.output("zarr"), replaced)


def export(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.audit.report import write_report
    from radarpd.table.storage.hdf5_writer import export_hdf5

    # Both are written among the work, so that a kill leaves no litter beside the table.
    drafts = {suffix: job.folder / f"draft.{suffix}" for suffix in ("html", "h5")}
    write_report(job.output("zarr"), drafts["html"], runner)
    export_hdf5(job.output("zarr"), drafts["h5"])
    for pattern in ("*/*.zarr", "*/*.new", f"*/.*{PARTIAL_SUFFIX}"):
        for path in job.folder.parent.glob(pattern):
            _remove(path)
    job.check()
    for suffix, draft in drafts.items():  # the HDF5 file's digest shows that both are current
        draft.replace(job.output(suffix))


def paper(job: Job, runner: Runner) -> None:
    from radarpd.paper import draw_paper

    draw_paper(job.out / "paper", runner)


def _round(job: Job, attempt: int) -> Path:
    return job.folder / f"round{attempt}.zarr"


def _last_round(job: Job) -> Path:
    return max(job.folder.glob("round*.zarr"))


def _passed(job: Job) -> Path:
    return job.folder / "passed.zarr"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _record(path: Path, key: str) -> Any:
    """That record of a store that is sealed and whole, or else None."""
    try:
        store = open_store(path)
        store.verify()
    except TableError:
        return None
    return store.records.get(key)


def _run(name: str, cores: int) -> None:
    job = Job.load(Path.cwd())
    stage = {f.__name__: f for f in (plan, thresholds, curves, check, publish, export, paper)}[name]
    job.lock("stage", patience=math.inf)  # a stage can outlive a Snakemake that was killed
    if stage not in (export, paper) and job.digest_of(job.output("zarr")):
        return
    if stage is publish:
        return publish(job, SerialRunner())
    if stage not in (export, paper) and job.digest_of(_passed(job)):
        return
    from radarpd.pipeline.execute.dask_runner import DaskRunner

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    scheduler = os.environ.get(launch.SCHEDULER_VARIABLE, job.placement.scheduler)
    with DaskRunner(cores, replace(job.placement, scheduler=scheduler), job.folder) as runner:
        stage(job, runner)


if __name__ == "__main__":
    # A stage resumes from any point, and Dask cannot unwind cleanly from an interrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    launch.end_with_command()
    with launch.failing_plainly():
        _run(sys.argv[1], int(sys.argv[2]))
