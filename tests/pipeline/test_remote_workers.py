import os
import time

import pytest
from distributed import LocalCluster

from radarpd.errors import BuildError
from radarpd.pipeline.execute import dask_runner
from radarpd.pipeline.execute.worker_source import WorkerSource

WITHOUT_RADARPD = "import sys; sys.modules['radarpd'] = None"
LACKING = r"the worker tcp://127.0.0.1:\d+ lacks this version of radarpd: .*radarpd"


def loopback_cluster(workers, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        **options,
    )


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster(1) as cluster:
        yield cluster


@pytest.fixture
def address(cluster):
    return cluster.scheduler_address


def run(address, folder, tasks=(-1,), costs=None, function=abs, wait=30):
    with dask_runner.DaskRunner(1, WorkerSource(address, None, wait), folder) as runner:
        return list(runner.map(function, tasks, label="Test", costs=costs))


def test_results_keep_task_order_whatever_the_costs(address, tmp_path):
    costs = [1 + 50 * (i % 7 == 0) for i in range(300)]
    assert run(address, tmp_path, range(0, -300, -1), costs) == list(range(300))


def test_submission_is_bounded(cluster, address, tmp_path):
    with dask_runner.DaskRunner(1, WorkerSource(address), tmp_path) as runner:
        held = [len(cluster.scheduler.tasks) for _ in runner.map(abs, range(3200), label="Test")]
    assert max(held) < 25  # of 100 batches


def test_a_worker_that_cannot_see_the_folder_is_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr(type(tmp_path), "touch", lambda _: None)  # as if on another disk
    with pytest.raises(BuildError, match="cannot see or write to"):
        run(address, tmp_path)


@pytest.mark.parametrize("name", ["the solver", "numpy"])
def test_a_worker_with_another_version_is_refused(address, tmp_path, monkeypatch, name):
    monkeypatch.setattr(dask_runner, "numerical_versions", lambda: {name: "another"})
    with pytest.raises(BuildError, match=f"another version of {name}"):
        run(address, tmp_path)


def test_a_worker_without_radarpd_is_refused(tmp_path):
    with (
        loopback_cluster(1, preload=WITHOUT_RADARPD) as cluster,
        pytest.raises(BuildError, match=LACKING),
    ):
        run(cluster.scheduler_address, tmp_path)


def test_a_worker_without_radarpd_is_named_when_it_joins_late(tmp_path):
    with (
        loopback_cluster(1) as cluster,
        dask_runner.DaskRunner(1, WorkerSource(cluster.scheduler_address), tmp_path) as runner,
    ):
        assert list(runner.map(abs, [-1], label="Test")) == [1]
        cluster.scheduler.allowed_failures = 0
        cluster.new_spec["options"]["preload"] = WITHOUT_RADARPD
        cluster.scale(2)
        cluster.wait_for_workers(2)
        with pytest.raises(BuildError, match=LACKING):
            list(runner.map(time.sleep, [0.05] * 100, label="Test"))


def test_a_worker_that_joins_late_is_checked_too(tmp_path):
    with (
        loopback_cluster(1) as cluster,
        dask_runner.DaskRunner(1, WorkerSource(cluster.scheduler_address), tmp_path) as runner,
    ):
        assert list(runner.map(abs, [-1], label="Test")) == [1]
        next(tmp_path.glob("seen-*")).unlink()
        cluster.scale(2)
        cluster.wait_for_workers(2)
        with pytest.raises(BuildError, match="cannot see or write to"):
            list(runner.map(time.sleep, [0.05] * 100, label="Test"))


def test_no_workers_gives_a_message(tmp_path):
    with loopback_cluster(0) as cluster, pytest.raises(BuildError, match="no workers"):
        run(cluster.scheduler_address, tmp_path, wait=1)


def test_a_task_that_kills_its_workers_gives_a_message(tmp_path):
    with loopback_cluster(1) as cluster, pytest.raises(BuildError, match="keep dying"):
        cluster.scheduler.allowed_failures = 0
        run(cluster.scheduler_address, tmp_path, [1], function=os._exit)


def test_losing_every_worker_gives_a_message(tmp_path):
    with (
        loopback_cluster(1) as cluster,
        dask_runner.DaskRunner(
            1, WorkerSource(cluster.scheduler_address, None, 1), tmp_path
        ) as runner,
    ):
        assert list(runner.map(abs, [-1], label="Test")) == [1]
        cluster.scale(0)
        with pytest.raises(BuildError, match="no workers"):
            list(runner.map(time.sleep, [0.2] * 100, label="Test"))
