"""Run by install.sh, with the Python of a light installation: what works, and what says why not."""

import importlib.util
import pickle
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np

import radarpd
from radarpd import doppler

TABLE = Path(__file__).parents[1] / "tests" / "data" / "format1.zarr"
SEA = {"pulses": 4, "cnr_db": 5.0, "shape": 2.0}
FLAGS = ["--pfa", "1e-5", "--pulses", "4", "--cnr-db", "5", "--shape", "2"]


def run(*words, text=None):
    command = [Path(sys.executable).with_name("radarpd"), *map(str, words)]
    return subprocess.run(command, input=text, capture_output=True, text=True)


for absent in ("dask", "distributed", "snakemake", "matplotlib", "xarray", "zarr", "h5py", "scipy"):
    assert importlib.util.find_spec(absent) is None, absent

for path in (TABLE, TABLE.with_suffix(".h5")):
    table = radarpd.open_table(path)
    sir_db, bound = table.required_sir(0.5, 1e-5, **SEA), table.bind(pfa=1e-5, pulses=4)
    v, bound_but_pfa = table.threshold(1e-5, **SEA), table.bind(pulses=4)
    answers = [
        table.pd(sir_db, 1e-5, **SEA),
        *table.pd(np.full(100, sir_db), 1e-5, **SEA),
        *pickle.loads(pickle.dumps(bound)).pd(sir_db, cnr_db=np.full(100, 5), shape=2),
        table.function("cnr_db", "shape", pfa=1e-5, pulses=4)(sir_db, 5.0, 2.0),
        table.curve(1e-5, **SEA)(sir_db),
        table.survival(v, sir_db, **SEA),
        *bound_but_pfa.survival(np.full(100, v), sir_db, cnr_db=5, shape=2),
        float(run("query", path, "--at-threshold", v, "--sir-db", sir_db, *FLAGS[2:]).stdout),
        float(run("query", path, "--sir-db", sir_db, *FLAGS).stdout),
        float(
            run("query", path, "--input", "-", *FLAGS, text=f"sir_db\n{sir_db}").stdout.split(",")[
                -1
            ]
        ),
    ]
    np.testing.assert_allclose(answers, 0.5, atol=1e-3)
    threshold = float(run("query", path, "--threshold", *FLAGS).stdout)
    np.testing.assert_allclose(threshold, table.threshold(1e-5, **SEA), rtol=5e-4)

# With no clutter, a matched filter raises the SIR by its count of pulses.
for weights in (doppler.bank(10), doppler.bank(10, window=np.ones(10))):
    out = doppler.filtered(
        weights, 0, -np.inf, prf_hz=1000, target_hz=200, clutter_correlation="markov"
    )
    np.testing.assert_allclose(out.sir_db, 10)

for words in (
    ["--help"],
    ["info", TABLE],
    ["diff", TABLE, TABLE],
    ["export", TABLE, "a.csv", *FLAGS],
):
    assert (done := run(*words)).returncode == 0, done.stderr

for words in (
    ["build"],
    ["build", "--dry-run"],
    ["rebuild", TABLE],
    ["verify", TABLE],
    ["schema"],
    ["solve", "--sir-db", 9, *FLAGS],
    ["plot", TABLE],
    ["export", TABLE, "a.h5", *FLAGS],
    ["export", TABLE, "a.mat", *FLAGS],
    ["query", shutil.make_archive("zipped", "zip", TABLE), "--sir-db", 9, *FLAGS],
):
    done = run(*words)
    named = done.stderr.count("\n") == 1 and "needs the package" in done.stderr
    assert done.returncode == 0 or named, (words, done.stderr)
    print(f"{words[0]}: {done.stderr.strip() or 'works'}")

size = sum(file.stat().st_size for file in Path(sys.prefix).rglob("*") if not file.is_symlink())
print(f"{len(list(metadata.distributions()))} packages, {size / 1e6:.0f} MB")
