"""Running the Snakemake workflow from any folder."""

import json
import os
import subprocess
import sys
from pathlib import Path

from radarpd.errors import BuildError
from radarpd.pipeline.config import load_config
from radarpd.pipeline.job import FAILURE_FILE, Job, default_config, workflow_root


def build(
    config_path: Path | None, out: Path, *, cores: int | None = None, scheduler: str | None = None
) -> Path:
    """Build a table, or resume its build, and return its path. A finished one is left alone."""
    config_path = Path(config_path or default_config()).absolute()
    job = Job(load_config(config_path), Path(out).absolute(), scheduler)
    job.check()
    if job.is_finished():
        print("Nothing to be done: the table is up to date.", file=sys.stderr)
        return job.output("zarr")
    job.folder.mkdir(parents=True, exist_ok=True)
    settings = {"table_config": str(config_path), "out": str(job.out), "scheduler": scheduler}
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_root() / "Snakefile")]
    result = subprocess.run(
        [*command, "--cores", str(cores or "all"), "--quiet", "all"],
        cwd=job.folder,
        env={**os.environ, "RADARPD_JOB": json.dumps(settings), "RADARPD_QUIET": "1"},
    )
    failure = job.folder / FAILURE_FILE
    if result.returncode:
        raise BuildError(failure.read_text("utf-8") if failure.exists() else "the build stopped")
    return job.output("zarr")
