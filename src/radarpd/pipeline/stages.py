"""The work of each Snakemake rule. A stage skips whatever it finds done, so a build resumes."""

import os
import platform
import shutil
import signal
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError, RadarpdError, TableError
from radarpd.pipeline import accuracy, filling, planning
from radarpd.pipeline.job import Job, report_failure, solver_fingerprint
from radarpd.pipeline.runner import Runner
from radarpd.table.store import open_store, seal_store, set_record

_ROUNDS = 4
_RECORDED_PACKAGES = ("radarpd", "numpy", "scipy", "numba", "zarr", "dask", "h5py", "snakemake")


def plan(job: Job, runner: Runner) -> None:
    if not _round(job, 0).exists():
        filling.create(_round(job, 0), job.config, planning.plan_grid(job.config, runner))


def thresholds(job: Job, runner: Runner) -> None:
    filling.fill_thresholds(job.config, _round(job, 0), None, runner)


def curves(job: Job, runner: Runner) -> None:
    for attempt in range(_ROUNDS):
        path, earlier = _round(job, attempt), _round(job, attempt - 1) if attempt else None
        record = _record(path, "accuracy")
        if record is None:
            filling.fill_thresholds(job.config, path, earlier, runner)
            filling.fill_curves(job.config, path, earlier, runner)
            seal_store(path)
            record = accuracy.measure(job.config, path, runner, attempt)
            set_record(path, "accuracy", record)
        if record["passed"]:
            return
        if attempt + 1 < _ROUNDS and not _round(job, attempt + 1).exists():
            grid = planning.refine_grid(job.config, open_store(path).grid, record, runner)
            filling.create(_round(job, attempt + 1), job.config, grid)
    measured = "; ".join(f"{label}: {text}" for label, text in accuracy.describe(record)[:4])
    raise BuildError(f"the table was not published, as it misses its tolerance. {measured}")


def check(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.checks import run_checks

    path = _last_round(job)
    record = _record(path, "checks")
    if record is None or not record["passed"]:
        record = run_checks(job.config, path, runner)
        set_record(path, "checks", record)
    if not record["passed"]:
        raise BuildError(f"not published: {record['failure']}. The work is kept in {path}")


def publish(job: Job, _: Runner) -> None:
    path, target, replaced = _last_round(job), job.output("zarr"), job.folder / "replaced"
    provenance = {
        "identity": job.identity,
        "solver": solver_fingerprint(),
        "python": platform.python_version(),
        "machine": platform.machine(),
        "packages": {name: metadata.version(name) for name in _RECORDED_PACKAGES},
    }
    set_record(path, "provenance", provenance)
    job.check()
    if os.path.lexists(target):
        shutil.rmtree(replaced, ignore_errors=True)
        target.rename(replaced)
    path.rename(target)


def export(job: Job, _: Runner) -> None:
    from radarpd.pipeline.report import write_report
    from radarpd.table.hdf5 import export_hdf5

    # The HDF5 file goes last, as its digest is what shows that both are current.
    write_report(job.output("zarr"), job.output("html"))
    export_hdf5(job.output("zarr"), job.output("h5"))
    for folder in job.folder.parent.glob("*/*"):
        if folder.name.startswith(("round", "replaced")):
            shutil.rmtree(folder, ignore_errors=True)


def paper(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.paper import draw_paper

    draw_paper(job.out / "paper", runner)


def _round(job: Job, attempt: int) -> Path:
    return job.folder / f"round{attempt}.zarr"


def _last_round(job: Job) -> Path:
    return max(job.folder.glob("round*.zarr"))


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
    job.lock("stage", wait=True)  # a stage can outlive a Snakemake that was killed
    if stage not in (export, paper) and job.digest_of("zarr"):
        return
    from radarpd.pipeline.cluster import DaskRunner

    with DaskRunner(cores, job.scheduler, job.folder) as runner:
        stage(job, runner)


if __name__ == "__main__":
    # A stage resumes from any point, and Dask cannot unwind cleanly from an interrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        _run(sys.argv[1], int(sys.argv[2]))
    except (RadarpdError, OSError) as error:
        report_failure(error)
        sys.exit(1)
