import shutil
import threading

import pytest
from synthetic import make_grid, write_store

from radarpd.errors import BuildError, TableError
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.run import job as jobs
from radarpd.pipeline.run import publishing, stages
from radarpd.table.storage.store import open_store
from radarpd.table.storage.zarr_folder import ZarrFolder

CONFIG = {"name": "t", "tolerance_db": 0.1, "axes": {"pfa": 1e-6}}


@pytest.fixture
def job(tmp_path):
    return jobs.Job(parse_config(CONFIG), tmp_path)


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
    write_store(job.output("zarr"), name="old")
    for _ in range(2):  # the second time, the old table is still among the work
        write_store(job.folder / "round0.zarr", name="new")
        stages.publish(job, SerialRunner())
        assert open_store(job.output("zarr")).config["name"] == "new"
        shutil.rmtree(job.output("zarr"))
    with pytest.raises(TableError):
        open_store(job.folder / "round0.zarr")


@pytest.mark.parametrize("name", ["t.html", "t.h5", "t.zarr/my notes.txt"])
def test_a_file_of_the_users_is_never_replaced(job, name):
    write_store(job.output("zarr"))
    job.check()
    (job.out / name).write_text("mine")
    with pytest.raises(BuildError, match=f"{name} .*move it away"):
        job.check()


def test_a_changed_config_or_solver_gets_a_fresh_folder(job, monkeypatch):
    first = job.folder
    assert jobs.Job(job.config, job.out, jobs.WorkerSource("tcp://127.0.0.1:1")).folder == first
    assert jobs.Job(parse_config(CONFIG | {"texture": "lognormal"}), job.out).folder != first
    identity = job.identity
    monkeypatch.setattr(jobs, "numerical_versions", lambda: {"numpy": "another"})
    assert job.folder != first and job.identity == identity
    monkeypatch.setattr(jobs, "solver_fingerprint", lambda: "another")
    assert job.identity != identity
