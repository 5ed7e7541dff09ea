"""`build` leaves nothing behind in its process, however it ends."""

import functools
import os
import signal
import threading
import time
from pathlib import Path

import psutil
import pytest
from killing import kill_one
from snakemake.jobs import Job

from radarpd.errors import BuildError
from radarpd.pipeline import arithmetic
from radarpd.pipeline.audit import report
from radarpd.pipeline.run import build as building
from radarpd.pipeline.run import locks, rules, stages
from radarpd.table.storage.store import open_store

pytestmark = pytest.mark.slow


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Builds a table of one curve, with `check` in place of that stage, and gives its Pfa."""
    monkeypatch.setattr(report, "write_report", write_stub_report)
    # As on ARM, where one thread is all the pinning: the stages run here, and can be replaced.
    monkeypatch.setattr(arithmetic, "_has_avx2", lambda: False)
    for name, value in arithmetic.ONE_THREAD.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "read-only").touch()  # no cache can go there, so each build sets its own
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "read-only"))

    def run(pfa, name="one", out="tables", check=stages.check):
        config = tmp_path / "config.yaml"
        config.write_text(f"{{name: {name}, tolerance_db: 1, axes: {{pfa: {pfa}}}}}")
        before = process_state()
        try:
            with monkeypatch.context() as patch:
                patch.setattr(stages, "check", check)
                (table,) = building.build([config], tmp_path / out, cores=1)
        finally:
            assert process_state() == before
            with locks.locked(tmp_path / out / ".radarpd" / name / "build.lock", 0, "still held"):
                pass
        assert table == tmp_path / out / f"{name}.zarr"
        return open_store(table.with_suffix(".h5")).config["axes"]["pfa"]

    return run


def write_stub_report(table, path, runner):
    """Drawing the real one would take most of each build's time."""
    path.write_text(f'<meta name="generator" content="radarpd">{open_store(table).digest}')


def process_state():
    children = set(psutil.Process().children())
    return Path.cwd(), dict(os.environ), signal.getsignal(signal.SIGINT), children


def test_after_a_success_any_table_builds_in_any_folder(build, capsys):
    assert build(0.1) == [0.1]
    patched = vars(Job)["is_run"]
    assert build(0.1) == [0.1]
    assert capsys.readouterr().err.count("Nothing to be done") == 1
    assert build(0.01) == [0.01]
    assert build(0.1, name="two", out="elsewhere") == [0.1]
    assert vars(Job)["is_run"] is patched


def test_each_failure_gives_its_own_cause_and_the_build_resumes(build):
    for cause in ("the first cause", "the second cause"):

        def fail(job, runner, cause=cause):
            raise BuildError(cause)

        with pytest.raises(BuildError, match=cause):
            build(0.1, check=fail)
    assert build(0.1) == [0.1]


def test_after_an_interrupt_the_build_resumes(build, request):
    def interrupt(job, runner):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.extend(runner.map(time.sleep, [0.01] * 3000, label="Test"))

    finished = []
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    request.addfinalizer(functools.partial(signal.signal, signal.SIGINT, usual))
    with pytest.raises(KeyboardInterrupt):
        build(0.1, check=interrupt)
    assert len(finished) < 3000
    assert build(0.1) == [0.1]


@pytest.mark.long
def test_after_its_cluster_died_a_build_starts_another(build, monkeypatch):
    def lose_the_cluster(job, runner):
        assert list(runner.map(abs, [-1], label="Test")) == [1]
        assert kill_one(psutil.Process(), "scheduler")
        list(runner.map(time.sleep, [30], label="Test"))

    monkeypatch.setattr(rules, "_FEW_CURVES", 0)
    with pytest.raises(BuildError, match=r"scheduler .* was lost"):
        build(0.1, check=lose_the_cluster)
    assert build(0.1) == [0.1]
