"""The work of each Snakemake rule. A stage imports what it needs, so that a dry run is quick."""

import json
import shutil
import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radarpd._json import json_text
from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import Arithmetic, arithmetic
from radarpd.pipeline.audit.in_words import describe_accelerators
from radarpd.pipeline.execute.progress import say
from radarpd.pipeline.execute.runner import Runner, SerialRunner
from radarpd.pipeline.run.job import Job
from radarpd.pipeline.run.publishing import put_in_place
from radarpd.table.grid import Grid
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.block_passes import verify_blocks
from radarpd.table.storage.store import Store, open_store
from radarpd.table.storage.store_writer import set_record

if TYPE_CHECKING:
    from radarpd.pipeline.solve.counting import CountingRunner


def plan(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.plan.nodes import plan_grid

    _note_arithmetic(job)
    grid = plan_grid(job.config, _counting(job, runner))
    _write(job, "plan", {"config": job.config.resolved(), "grid": grid.to_dict()})


def thresholds(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.solve import staging

    _note_arithmetic(job)
    path = _first_store(job)
    staging.fill_thresholds(job.config, path, None, _counting(job, runner))
    _write(job, "thresholds", {"store": path.name})


def curves(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.solve.rounds import solve_to_tolerance

    used = _note_arithmetic(job)
    _first_store(job)
    counting = _counting(job, runner)
    try:
        store = open_store(solve_to_tolerance(job.config, job.staging, counting))
    finally:
        for name, text in describe_accelerators(counting.counts):
            say(f"{job.config.name}: the accelerator {name} {text}", aloud=False)
    counts = {variable.name: variable.block_count for variable in store.layout.data}
    _write(job, "accuracy", {"digest": store.digest, "record": store.records["accuracy"]})
    blocks = {"store": store.path.name, "digest": store.digest, "blocks": counts}
    _write(job, "blocks", blocks | {"accelerators": counting.counts, "arithmetic": used})


def check(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.audit.checks import run_checks

    path = _solved(job).path
    record = run_checks(job.config, path, runner)
    if not record["passed"]:
        if path.parent == job.staging:
            set_record(path, "checks", record)
        raise BuildError(f"not published: {record['failure']}. The work is kept in {path}")
    _write(job, "checks", {"digest": job.read("blocks")["digest"], "record": record})


def publish(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.provenance import provenance

    store, passed, records = _solved(job), job.staging / "passed.zarr", {}
    path = store.path
    for key in ("accuracy", "checks"):
        found = job.read(key) if job.record(key).exists() else {}
        if found.get("digest") != store.digest or found["record"]["passed"] is not True:
            raise BuildError(f"not published: {path} has no passed {key} record")
        records[key] = found["record"]
    verify_blocks(store, partial(runner.map, label="Verifying"))
    records["accelerators"] = job.read("blocks")["accelerators"]
    used = [Arithmetic(*each) for each in job.read("blocks")["arithmetic"]]
    records["provenance"] = provenance(job.identity, used)
    for key, record in records.items():
        set_record(path, key, record)
    if path != job.output("zarr"):
        job.check()
        # The old table may end at the name that the new one leaves, so that must be no round's.
        for leftover in {passed, job.staging / "replaced.zarr"} - {path}:
            _remove(leftover)
        put_in_place(path.rename(passed), job.output("zarr"), job.staging / "replaced.zarr")
    for folder in job.home.glob("*/"):
        for work in folder.glob("*/") if folder.name == job.identity else [folder]:
            _remove(work)


def export(job: Job, runner: Runner) -> None:
    from radarpd.table.storage.hdf5_writer import export_hdf5

    export_hdf5(job.output("zarr"), _draft(job, "h5"), partial(runner.map, label="Copying"))
    _deliver(job, "h5")


def html(job: Job, runner: Runner) -> None:
    from radarpd.pipeline.audit.report import write_report

    write_report(job.output("zarr"), _draft(job, "html"), runner)
    _deliver(job, "html")


COPYING = (publish, export)
"""The stages that compute nothing, and so need no pinned arithmetic."""


def run_alone(stage: Callable[[Job, Runner], None], job: Job) -> None:
    stage(job, SerialRunner())


def note_unchecked_workers(job: Job, driver: Arithmetic) -> None:
    """Only a driver with AVX2 holds other machines' workers to its arithmetic."""
    _note_arithmetic(job, driver)
    _note_arithmetic(job, Arithmetic("the workers", ""), "the workers")


def _note_arithmetic(job: Job, here: Arithmetic | None = None, who: str = "") -> list[Arithmetic]:
    """Of each machine that has worked on the table. Stages may run on different ones."""
    path, here = job.staging / "arithmetic.json", here or arithmetic()
    used = [Arithmetic(*each) for each in json.loads(path.read_bytes())] if path.exists() else []
    if here not in used:
        if used:
            say(
                f"{job.config.name}: {who or socket.gethostname()} may round differently from the "
                "machine that began this table, so its digest may not repeat"
            )
        used.append(here)
        job.staging.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(used))
    return used


def _counting(job: Job, runner: Runner) -> "CountingRunner":
    from radarpd.pipeline.solve.counting import CountingRunner

    return CountingRunner(runner, job.staging / "accelerators.json")


def _first_store(job: Job) -> Path:
    from radarpd.pipeline.solve import rounds, staging

    path = rounds.round_store(job.staging, 0)
    if not path.exists():
        staging.create(path, job.config, Grid.from_dict(job.read("plan")["grid"]))
    return path


def _solved(job: Job) -> Store:
    if not (store := job.solved()):
        raise BuildError("the solved blocks are lost or damaged; run the build again")
    return store


def _write(job: Job, name: str, record: Any) -> None:
    with replacing(job.record(name)) as scratch:
        scratch.write_text(json_text(record, sort_keys=False))


def _draft(job: Job, suffix: str) -> Path:
    """A fresh place among the work, so that a kill leaves no litter beside the table."""
    _remove(job.home / "drafts")
    (job.home / "drafts").mkdir(parents=True)
    return job.home / "drafts" / suffix


def _deliver(job: Job, suffix: str) -> None:
    job.check()
    (job.home / "drafts" / suffix).replace(job.output(suffix))


def _remove(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    shutil.rmtree(path, ignore_errors=True)
