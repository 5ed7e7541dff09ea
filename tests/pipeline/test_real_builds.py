import shutil
import signal

import numpy as np
import pytest
from commands import SMALL_CONFIG, assert_refused, radarpd
from killing import WORK, Build

import radarpd as library
from radarpd.table.storage.store import open_store

pytestmark = pytest.mark.slow


def snapshot(folder):
    files = (path for path in folder.glob("small.*") for path in [path, *path.rglob("*")])
    return {path: path.stat().st_mtime_ns for path in files}


@pytest.fixture
def copied(built_table, tmp_path):
    shutil.copytree(built_table.parents[1], tmp_path / "copy")
    return tmp_path / "copy"


def test_the_built_table_and_its_export_follow_the_solver_between_nodes(built_table):
    rng = np.random.default_rng(1)
    pd, pfa = rng.uniform(0.05, 0.99, 40), 10 ** rng.uniform(-7, -4, 40)
    free = dict(
        kappa=rng.choice([1, 2], 40), cnr_db=rng.uniform(0, 20, 40), shape=rng.uniform(1, 10, 40)
    )
    exact = library.required_sir(pd, pfa, pulses=4, rho_clutter=0.5, **free)
    for path in (built_table, built_table.with_suffix(".h5")):
        assert np.abs(library.open_table(path).required_sir(pd, pfa, **free) - exact).max() < 0.1


def test_a_second_build_does_nothing(copied):
    before = snapshot(copied / "tables")
    result = radarpd("build", "small.yaml", cwd=copied)
    assert result.returncode == 0
    assert "Nothing to be done" in result.stderr
    assert snapshot(copied / "tables") == before


def test_a_bad_config_leaves_the_table_as_it_was(copied):
    before = snapshot(copied / "tables")
    (copied / "small.yaml").write_text(SMALL_CONFIG.replace("0.5", "1.5"))
    assert_refused(radarpd("build", "small.yaml", cwd=copied), "rho_clutter", "1.5")
    assert snapshot(copied / "tables") == before


def test_a_foreign_folder_is_never_replaced(tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL_CONFIG)
    (tmp_path / "small.zarr").mkdir()
    (tmp_path / "small.zarr" / "notes.txt").write_text("mine")
    assert_refused(
        radarpd("build", "small.yaml", "--out", ".", cwd=tmp_path), "not a radarpd table"
    )
    assert (tmp_path / "small.zarr" / "notes.txt").read_text() == "mine"


@pytest.mark.long
def test_snakemake_resumes_after_a_kill_to_the_same_digest_on_one_worker(
    built_table, tmp_path, monkeypatch
):
    monkeypatch.delenv("NUMBA_CPU_NAME", raising=False)  # so that it is not pinned, like a user's
    config, out = tmp_path / "small.yaml", tmp_path / "out"
    config.write_text(SMALL_CONFIG)
    with Build(config, out, cores=1, snakemake=True) as run:
        assert run.wait_for(f"{WORK}/curves.log") and run.kill("everything", signal.SIGSTOP)
        assert_refused(radarpd("build", config, "--out", out), "another build")
    assert not (out / "small.zarr").exists()
    with Build(config, out, cores=1, snakemake=True) as run:
        assert run.wait_for(f"{WORK}/check.log") and run.kill("command", signal.SIGINT)
        assert run.finish()[0] and not run.survivors()
    with Build(config, out, cores=1, snakemake=True) as run:
        status, errors = run.finish()
    assert status == 0 and "rule plan" not in errors, errors
    assert open_store(out / "small.zarr").digest == open_store(built_table).digest
