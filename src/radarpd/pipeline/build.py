"""Running the Snakemake workflow from any folder."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from radarpd.errors import BuildError
from radarpd.pipeline.config import load_config
from radarpd.pipeline.job import SETTINGS_VARIABLE, Job, default_config, workflow_root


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
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as failure:
        settings["failure_file"] = failure.name
        result = subprocess.run(
            [*command, "--cores", str(cores or "all"), "--quiet", "all"],
            cwd=job.folder,
            env={**os.environ, SETTINGS_VARIABLE: json.dumps(settings)},
        )
        if result.returncode:
            raise BuildError(failure.read() or "the build stopped; run it again to resume")
    return job.output("zarr")
