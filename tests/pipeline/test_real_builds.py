import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from commands import ROOT, SMALL_CONFIG, assert_refused, radarpd

import radarpd as library
from radarpd.errors import BuildError
from radarpd.pipeline.audit import checks
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.job import Job
from radarpd.table.storage.store import open_store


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


def test_snakemake_resumes_after_a_kill_to_the_same_digest_on_one_worker(built_table, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL_CONFIG)
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    command += ["--configfile", tmp_path / "small.yaml", "--config", f"out={tmp_path}"]
    first = subprocess.Popen(command, cwd=ROOT, start_new_session=True)
    while first.poll() is None and not any(tmp_path.glob(".radarpd/*/*/thresholds.done")):
        time.sleep(0.05)
    os.killpg(first.pid, signal.SIGSTOP)
    assert_refused(radarpd("build", "small.yaml", "--out", ".", cwd=tmp_path), "another build")
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    assert not (tmp_path / "small.zarr").exists()
    second = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert second.returncode == 0, second.stderr
    assert open_store(tmp_path / "small.zarr").digest == open_store(built_table).digest


def test_a_failed_check_stops_publication_and_keeps_the_work(tmp_path, monkeypatch):
    job = Job(parse_config({"name": "t", "tolerance_db": 0.1, "axes": {"pfa": 1e-6}}), tmp_path)
    job.folder.mkdir(parents=True)
    for stage in (stages.plan, stages.thresholds, stages.curves):
        stage(job, SerialRunner())
    monkeypatch.setattr(
        checks, "run_checks", lambda *_: {"passed": False, "failure": "at pfa=1e-6"}
    )
    with pytest.raises(BuildError, match="at pfa=1e-6"):
        stages.check(job, SerialRunner())
    assert open_store(job.folder / "round0.zarr").records["accuracy"]["passed"]
    assert not job.output("zarr").exists()
