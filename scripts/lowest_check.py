"""Run by install.sh, with the lowest versions declared: a build on a cluster, and its uses."""

import subprocess
import sys
from pathlib import Path

import numba
import xarray

import radarpd
from radarpd.pipeline.execute import dask_client
from radarpd.pipeline.run.build import build


def run(*words):
    command = [sys.executable, "-m", "radarpd", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


config, queue = Path("sea.yaml"), Path("queue.yaml")
seas = "cnr_db: {min: 0, max: 20}, shape: {min: 1, max: 9}, pfa: [1e-6, 1e-4]"
config.write_text(f"{{name: sea, tolerance_db: 0.05, axes: {{{seas}}}}}")
dask_client._PAUSE_SECONDS = 0.0  # so that even this short build asks after its workers
(path,) = build([config], Path("tables"), cores=2)
assert Path("tables/.radarpd/.cluster/cluster.log").exists()

pd_of = radarpd.open_table(path.with_suffix(".h5")).function("shape", pfa=1e-6, cnr_db=20)
sir_db = radarpd.required_sir(0.5, 1e-6, cnr_db=20, shape=2)
assert abs(numba.njit(lambda f: f(sir_db, 2.0))(pd_of) - 0.5) < 0.005
multiplier = radarpd.threshold(1e-6, cfar="ca", reference_cells=16)
assert abs((1 + multiplier / 16) ** -16 / 1e-6 - 1) < 1e-6

xarray.open_zarr(path).to_zarr("copy.zarr")
assert radarpd.open_table("copy.zarr").store.digest == radarpd.open_table(path).store.digest

queue.write_text("{system: slurm, jobs: 1, cores: 1, memory: 2GB}")
sea = "--pfa", 1e-6, "--cnr-db", 20, "--shape", 2
for words in (
    ("--help",),
    ("verify", path),
    ("plot", path, "pd.png", *sea),
    ("export", path, "pd.mat", *sea),
    ("build", config, "--dry-run", "--cluster", queue),
):
    done = run(*words)
    assert done.returncode == 0, done.stderr
refusal = run("info").stderr
assert "Missing argument" in refusal and "Traceback" not in refusal, refusal
