"""A program written against commit 45c4eda, using all that its manual names.

It passes at that commit too. Add to it at a release; never change what it asks.
"""

import inspect
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import radarpd

TABLE = Path(__file__).parent / "data" / "format1.zarr"
SEA = dict(pulses=4, cnr_db=5, shape=2)
MODEL = dict(
    pulses=1,
    kappa=1,
    rho_target=1,
    rho_clutter=0,
    cnr_db=-math.inf,
    shape=math.inf,
    texture="k",
    model="effective",
    target_correlation="markov",
    clutter_correlation="markov",
)
AXIS_FLAGS = "pfa pulses swerling kappa rho-target rho-clutter cnr-db shape"
PLACE_FLAGS = "out cores scheduler cluster wait json"
FLAGS = {
    "build": f"{PLACE_FLAGS} dry-run",
    "rebuild": PLACE_FLAGS,
    "query": f"{AXIS_FLAGS} sir-db pd bounds input json",
    "solve": f"{AXIS_FLAGS} sir-db pd texture model method target-correlation "
    "clutter-correlation input json",
    "plot": f"{AXIS_FLAGS} kind along sir-db pd",
    "export": f"{AXIS_FLAGS} format",
    "info": "json",
    "verify": "json",
    "diff": "tolerance-db json",
    "schema": "",
}
CONFIG = """\
name: released
tolerance_db: 0.3
model: diagonal
method: sdp
texture: lognormal
target_correlation: gaussian
clutter_correlation: markov
seed: 3
axes:
  pulses: {min: 2, max: 3}
  kappa: [1, inf]
  rho_target: 0
  rho_clutter: [0]
  cnr_db: -inf
  shape: .inf
  pfa: 1E-04
"""


def run(*words, cwd=None, text=None):
    command = [sys.executable, "-m", "radarpd", *map(str, words)]
    done = subprocess.run(command, cwd=cwd, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("method", ["sdp", "pade", "series", "sp"])
def test_the_solver_takes_every_keyword(method):
    model, close = MODEL | {"method": method}, 1e-8 if method == "sdp" else 0.1
    assert radarpd.threshold(pfa=1e-4, **model) == pytest.approx(math.log(1e4), close)
    assert radarpd.survival(v=22, sir_db=10, **model) == pytest.approx(math.exp(-2), close)
    assert radarpd.pd(sir_db=10, pfa=1e-11, **model) == pytest.approx(0.1, close)
    assert radarpd.required_sir(pd=0.1, pfa=1e-11, **model) == pytest.approx(10, close)


def test_the_defaults_and_the_helpers():
    assert radarpd.pd(10, 1e-11) == radarpd.pd(10, 1e-11, swerling=1) == pytest.approx(0.1)
    assert radarpd.pd(10, 1e-11, kappa=None, rho_clutter=None) == pytest.approx(0.1)
    assert radarpd.mean(sir_db=10, **MODEL) == pytest.approx(11)
    assert radarpd.variance(sir_db=10, **MODEL) == pytest.approx(121)
    looks = radarpd.effective_looks(pulses=2, cnr_db=0, clutter_correlation=[1, 0])
    assert (looks.L, looks.B, looks.N) == tuple(looks) == (2, 1, 2)
    rho = radarpd.rho_from_decorrelation(decorrelation_time=0.01, prf=200, correlation="gaussian")
    assert rho == pytest.approx(math.exp(-0.25))
    assert radarpd.sir_from_snr(snr_db=10, cnr_db=0) == pytest.approx(10 * math.log10(5))
    assert radarpd.__version__ == run("--version").strip()
    with pytest.raises(TypeError):
        radarpd.pd(10, 1e-6, pulse=4)


def test_the_errors_keep_their_bases():
    for error, base in (
        (radarpd.InputError, ValueError),
        (radarpd.TableError, ValueError),
        (radarpd.ConvergenceError, RuntimeError),
        (radarpd.BuildError, RuntimeError),
    ):
        assert issubclass(error, base) and issubclass(error, radarpd.RadarpdError)


@pytest.mark.parametrize("suffix", [".zarr", ".h5"])
def test_every_query(suffix):
    table = radarpd.open_table(path=TABLE.with_suffix(suffix))
    assert isinstance(table, radarpd.Table)
    sir_db = table.required_sir(pd=0.5, pfa=1e-5, **SEA)
    assert sir_db == pytest.approx(radarpd.required_sir(0.5, 1e-5, swerling=2, **SEA), abs=0.05)
    assert table.threshold(pfa=1e-5, **SEA) == pytest.approx(radarpd.threshold(1e-5, **SEA), 0.012)
    bound, curve = table.bind(pfa=1e-5, pulses=4, bounds="clip"), table.curve(1e-5, **SEA)
    answers = [
        table.pd(sir_db=sir_db, pfa=1e-5, swerling=2, **SEA),
        table.pd([sir_db], 1e-5, kappa=1, rho_target=0, rho_clutter=0, **SEA)[0],
        bound.pd(sir_db, cnr_db=5, shape=2),
        pickle.loads(pickle.dumps(bound)).pd(sir_db, cnr_db=5, shape=2),
        curve(sir_db),
        pickle.loads(pickle.dumps(curve))([sir_db])[0],
        table.pd(xarray.DataArray([sir_db], dims="x"), 1e-5, **SEA).isel(x=0).item(),
        table.to_xarray(sir_db=[sir_db], pfa=1e-5, **SEA).item(),
    ]
    np.testing.assert_allclose(answers, 0.5, atol=1e-3)
    assert bound.pd(9, cnr_db=99, shape=2, bounds="clip") == pytest.approx(
        bound.pd(9, cnr_db=10, shape=2), 1e-3
    )
    assert math.isnan(bound.pd(9, cnr_db=99, shape=2, bounds="nan"))
    with pytest.raises(radarpd.InputError, match="cnr_db"):
        bound.pd(9, cnr_db=99, shape=2)


def test_the_exports_and_the_sensor(tmp_path):
    from radarpd.stonesoup import TableRadar
    from radarpd.table.export import export

    table, scenarios = radarpd.open_table(TABLE), [SEA | {"pfa": 1e-5}]
    for format in ("csv", "hdf5", "mat", "afsim", "c"):
        written = export(table=table, path=tmp_path / format, format=format, scenarios=scenarios)
        assert written[0].stat().st_size
    export(table, tmp_path / "two.csv", None, scenarios, sir_db=[0, 1])
    assert (tmp_path / "two.csv").read_text().splitlines()[0] == (
        "pulses,kappa,rho_target,rho_clutter,cnr_db,shape,pfa,sir_db,pd"
    )
    export(table, tmp_path / "copy.h5", "table")
    assert run("diff", TABLE, tmp_path / "copy.h5", "--tolerance-db", 0)
    assert {"table", "scenario"} <= set(inspect.signature(TableRadar).parameters)


def test_the_simulation():
    from radarpd.simulation import false_alarm_rate, sample
    from radarpd.simulation.statistics import ks_distribution, ks_power, ks_test, perturbed

    def survival(v):
        return np.exp(-v / 2)

    rate, error = false_alarm_rate(threshold=math.log(1e6), seed=0, draws=500, **MODEL)
    assert rate == pytest.approx(1e-6, abs=1e-12 + 5 * error)
    powers = sample(draws=10_000, sir_db=0.0, seed=1, first_principles=True, **MODEL)
    statistics, p_values = ks_test(samples=powers.reshape(20, -1), survival=survival)
    found = ks_distribution(statistics=statistics, draws=500, seed=1, alpha=0.01)
    assert p_values.min() > 1e-4 and found.mean < 0.05 and not found.rejected
    assert abs(perturbed(survival=survival, delta_max=0.01)(1.0) - survival(1.0)) <= 0.01
    assert ks_power(delta_max=[0.2], draws=200, replicates=20, trials=2, seed=0, alpha=0.01)[0] == 1


def test_every_command_keeps_its_flags():
    import typer

    from radarpd.cli import _app

    commands = typer.main.get_command(_app).commands
    for name, flags in FLAGS.items():
        own = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {f"--{flag}" for flag in flags.split()} <= own, name


def test_the_commands_keep_their_answers(tmp_path):
    sea = ["--pfa", 1e-5, "--pulses", 4, "--cnr-db", 5, "--shape", 2]
    solved = json.loads(run("solve", "--pd", 0.5, "--swerling", 2, *sea, "--json"))["sir_db"]
    rows = run("query", TABLE, *sea, "--input", "-", text=f"sir_db\n{solved}\n").splitlines()
    assert rows[0] == "sir_db,pd" and float(rows[1].split(",")[1]) == pytest.approx(0.5, abs=0.01)
    info = json.loads(run("info", TABLE, "--json"))
    assert {"format_version", "digest", "config", "grid", "accuracy", "checks"} <= set(info)
    verified = json.loads(run("verify", TABLE, "--json"))
    assert {"digest", "points", "threshold_db", "required_sir_db"} <= set(verified)
    assert run("plot", TABLE, "a.svg", "--along", "cnr_db", "--pd", 0.9, cwd=tmp_path) == "a.svg\n"


def test_every_config_key_builds_and_is_recorded(tmp_path):
    (tmp_path / "c.yaml").write_text(CONFIG)
    guess = json.loads(run("build", "c.yaml", "--dry-run", "--json", cwd=tmp_path))
    assert {"nodes", "curves", "stored_bytes", "worker_memory_bytes", "cpu_seconds"} <= set(guess)
    built = json.loads(run("build", "c.yaml", "--out", "o", "--cores", 1, "--json", cwd=tmp_path))
    assert built["table"] == str(tmp_path / "o" / "released.zarr")
    assert {path.suffix for path in tmp_path.glob("o/released.*")} == {".zarr", ".h5", ".html"}
    info = json.loads(run("info", built["table"], "--json"))
    assert info["digest"] == built["digest"]
    assert set(info["config"]) >= {
        line.split(":")[0] for line in CONFIG.splitlines() if line[0] != " "
    }
    assert (info["config"]["texture"], info["config"]["seed"]) == ("lognormal", 3)
    assert {"solver", "machine", "python", "packages"} <= set(info["provenance"])
    assert {"passed", "failure", "scenarios", "first_principles", "notes"} <= set(info["checks"])
