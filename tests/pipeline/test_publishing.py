import errno
import fcntl
import json
import os
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from synthetic import make_grid, write_store

from radarpd.errors import BuildError
from radarpd.pipeline import installation
from radarpd.pipeline.audit import checks
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.run import job as jobs
from radarpd.pipeline.run import locks, publishing, stages
from radarpd.pipeline.run.build_state import BuildState
from radarpd.table.storage.store import open_store
from radarpd.table.storage.zarr_folder import ZarrFolder

CONFIG = {"name": "t", "tolerance_db": 0.1, "axes": {"pfa": 1e-6}}


@pytest.fixture
def job(tmp_path):
    return jobs.Job(parse_config(CONFIG), tmp_path)


@pytest.mark.slow
def test_a_reader_always_finds_a_whole_table_while_it_is_replaced(tmp_path):
    target, other = write_store(tmp_path / "t.zarr"), write_store(tmp_path / "o.zarr", seed=1)
    if not publishing._exchange(other, target):
        pytest.skip("this file system cannot swap two names")
    stop = threading.Event()

    def swap():
        while not stop.wait(0.05):
            publishing.put_in_place(other, target, tmp_path / "aside")

    (writer := threading.Thread(target=swap)).start()
    try:
        seeds = [open_store(target).config["seed"] for _ in range(400)]
    finally:
        stop.set()
        writer.join()
    assert set(seeds) == {0, 1}


def test_a_table_replaced_while_it_is_being_opened_opens_as_the_new_one(tmp_path, monkeypatch):
    target = write_store(tmp_path / "t.zarr")
    waiting = [write_store(tmp_path / "new.zarr", make_grid(pulses=[2, 3]))]
    checked_hashes = ZarrFolder.checked_hashes

    def replaced_first(folder):
        if waiting:
            publishing.put_in_place(waiting.pop(), target, tmp_path / "aside")
        return checked_hashes(folder)

    monkeypatch.setattr(ZarrFolder, "checked_hashes", replaced_first)
    assert open_store(target).grid.curve_axes[0].nodes == (2, 3)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_the_replaced_table_is_never_taken_for_the_new_one(job, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(publishing, "_exchange", lambda *_: False)
    monkeypatch.setattr(stages, "_remove", lambda _: None)  # as if killed before tidying
    write_store(job.output("zarr"), name="old")
    stage_a_store(job)
    stages.publish(job, SerialRunner())
    assert open_store(job.output("zarr")).config["name"] == "new"
    shutil.rmtree(job.output("zarr"))
    assert job.record("blocks") in job.outdated()
    with pytest.raises(BuildError, match="lost"):
        stages.publish(job, SerialRunner())
    assert not (job.staging / "round0.zarr").exists()


def stage_a_store(job, **changes):
    digest = open_store(write_store(job.staging / "round0.zarr", name="new")).digest
    for name in ("blocks", "accuracy", "checks"):
        record = {"store": "round0.zarr", "digest": digest, "record": {"passed": True}}
        record |= {"accelerators": {}, "arithmetic": []}
        if changes.get(name, {}) is not None:
            job.record(name).write_text(json.dumps(record | changes.get(name, {})))


@pytest.mark.parametrize("name", ["accuracy", "checks"])
@pytest.mark.parametrize("fault", [None, {"record": {"passed": False}}, {"digest": "another"}])
def test_publishing_refuses_a_store_without_both_passed_records(job, name, fault):
    stage_a_store(job, **{name: fault})
    with pytest.raises(BuildError, match=f"no passed {name} record"):
        stages.publish(job, SerialRunner())
    assert not job.output("zarr").exists()


def test_a_failed_check_stops_publication_and_keeps_the_work(job, monkeypatch):
    stage_a_store(job, checks=None)
    monkeypatch.setattr(checks, "run_checks", lambda *_: {"passed": False, "failure": "at pfa=1"})
    with pytest.raises(BuildError, match="at pfa=1"):
        stages.check(job, SerialRunner())
    assert not open_store(job.staging / "round0.zarr").records["checks"]["passed"]
    assert not job.record("checks").exists()


@pytest.mark.parametrize("system", ["windows", "no flock"])
def test_a_system_without_locks_gets_a_plain_message(job, monkeypatch, system):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setitem(sys.modules, "fcntl", None if system == "windows" else fcntl)
    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(BuildError, match="WSL" if system == "windows" else "no file locks"):
        BuildState().claim(job)


@pytest.mark.parametrize("name", ["t.html", "t.h5", "t.zarr/my notes.txt"])
def test_a_file_of_the_users_is_never_replaced(job, name):
    write_store(job.output("zarr"))
    job.check()
    (job.out / name).write_text("mine")
    with pytest.raises(BuildError, match=f"{name} .*move it away"):
        job.check()


def test_a_changed_config_or_solver_gets_a_fresh_folder(job, monkeypatch):
    first = job.staging
    assert jobs.Job(parse_config(CONFIG | {"seed": 1}), job.out).staging != first
    identity = job.identity
    monkeypatch.setattr(jobs, "numerical_versions", lambda: {"numpy": "another"})
    assert job.staging != first and job.identity == identity
    monkeypatch.setattr(jobs, "solver_fingerprint", lambda: "another")
    assert job.identity != identity


@pytest.mark.slow
def test_only_a_change_of_the_solvers_meaning_makes_a_table_stale(tmp_path, monkeypatch):
    package = shutil.copytree(
        installation._PACKAGE, tmp_path / "p", ignore=lambda *_: ["__pycache__"]
    )
    monkeypatch.setattr(installation, "_PACKAGE", package)
    assert all(any(package.glob(pattern)) for pattern in installation.NUMERICS)
    fingerprint, path = installation._fingerprint.__wrapped__, package / "solver/inverse.py"
    before, text = fingerprint(), path.read_text()
    path.write_text("# a comment\n\n" + text.replace('"""', '""" '))
    assert fingerprint() == before
    path.write_text(text.replace("e-1", "e-2", 1))
    assert fingerprint() != before


def test_a_holder_on_another_node_keeps_the_lock_only_while_it_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_flock", lambda *_: True)  # as where flock is local to a node
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(locks.socket, "gethostname", lambda: os.urandom(4).hex())
    with (
        locks.locked(tmp_path / "a.lock", 0, ""),
        pytest.raises(BuildError, match="taken"),
        locks.locked(tmp_path / "a.lock", 0, "taken"),
    ):
        pass
    (tmp_path / "a.holder").write_text("killed 1.0")
    with locks.locked(tmp_path / "a.lock", 0, "taken"):
        assert "killed" not in (tmp_path / "a.holder").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("left_behind", [None, "killed 1.0", ""])
def test_of_nodes_that_start_together_one_gets_the_lock(tmp_path, monkeypatch, left_behind):
    nodes, holders, sign = 4, [], locks._sign
    start, finish = threading.Barrier(nodes), threading.Barrier(nodes)
    monkeypatch.setattr(locks, "_flock", lambda *_: True)
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(locks.socket, "gethostname", lambda: threading.current_thread().name)
    monkeypatch.setattr(locks, "_sign", lambda note: (time.sleep(0.05), sign(note)))
    if left_behind is not None:
        (tmp_path / "a.holder").write_text(left_behind)

    def node(number):
        start.wait()
        try:
            with locks.locked(tmp_path / "a.lock", 0, "taken"):
                holders.append(number)
                finish.wait()
        except BuildError:
            finish.wait()

    with ThreadPoolExecutor(nodes) as pool:
        list(pool.map(node, range(nodes)))
    assert len(holders) == 1


def test_a_node_that_dies_while_taking_a_lock_over_does_not_keep_it(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.01)
    (tmp_path / "a.holder").write_text("killed 1.0")
    assert locks._take(tmp_path / "a.holder")  # and never signs
    with locks.locked(tmp_path / "a.lock", 0, "taken"):
        assert "killed" not in (tmp_path / "a.holder").read_text()
