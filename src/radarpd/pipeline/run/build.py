"""Running the Snakemake workflow from any folder."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from radarpd.errors import BuildError
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import cache_variables, default_config, workflow_root
from radarpd.pipeline.run.job import Job
from radarpd.pipeline.run.launch import FAILURE_PREFIX, SETTINGS_VARIABLE


def build(
    config_path: Path | None,
    out: Path,
    *,
    cores: int | None = None,
    scheduler: str | None = None,
    cluster: Path | None = None,
    wait: float | None = None,
) -> Path:
    """Build a table, or resume its build, and return its path. A finished one is left alone."""
    config_path = Path(config_path or default_config()).absolute()
    placement = WorkerSource.of(scheduler, cluster, wait)
    job = Job(load_config(config_path), Path(out).expanduser().absolute(), placement)
    job.check()
    if job.is_finished():
        print("Nothing to be done: the table is up to date.", file=sys.stderr)
        return job.output("zarr")
    job.folder.mkdir(parents=True, exist_ok=True)
    settings = {
        "table_config": str(config_path),
        "out": str(job.out),
        "scheduler": scheduler,
        "cluster": cluster and str(Path(cluster).absolute()),
        "wait": wait,
    }
    environment = os.environ | cache_variables(job.out / ".radarpd" / ".cache")
    environment[SETTINGS_VARIABLE] = json.dumps(settings)
    status, errors = _snakemake(job.folder, cores, environment)
    if status:
        raise BuildError(_cause(errors))
    return job.output("zarr")


def _snakemake(folder: Path, cores: int | None, environment: dict[str, str]) -> tuple[int, str]:
    """Its exit status and standard error. Its progress goes to our standard error."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_root() / "Snakefile")]
    command += ["--cores", str(cores or "all"), "--quiet", "all", "--scheduler", "greedy"]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(
            command, cwd=folder, env=environment, stdin=pipe, stdout=2, stderr=pipe
        ) as snakemake,
        ThreadPoolExecutor(1) as reader,
    ):
        assert snakemake.stdin and snakemake.stderr
        errors = reader.submit(snakemake.stderr.read)
        with snakemake.stdin:  # closing it ends whatever is left of the build
            status = snakemake.wait()
        return status, errors.result().decode(errors="replace")


def _cause(errors: str) -> str:
    for line in errors.splitlines():
        if line.startswith(FAILURE_PREFIX):
            return line.removeprefix(FAILURE_PREFIX)
    if "No space left on device" in errors or "Disk quota exceeded" in errors:
        return "No space left on device; make room, and run the build again to resume"
    return f"the build stopped; run it again to resume\n{errors[-4000:]}".strip()
