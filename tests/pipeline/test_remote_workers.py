import pytest
from distributed import LocalCluster

from radarpd.errors import BuildError
from radarpd.pipeline import cluster as running


def loopback_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )


@pytest.fixture(scope="module")
def address():
    with loopback_cluster(1) as cluster:
        yield cluster.scheduler_address


def run(address, folder, tasks=(-1,), costs=None):
    with running.DaskRunner(1, address, folder) as runner:
        return list(runner.map(abs, tasks, label="Test", costs=costs))


def test_results_keep_task_order_whatever_the_costs(address, tmp_path):
    costs = [1 + 50 * (i % 7 == 0) for i in range(300)]
    assert run(address, tmp_path, range(0, -300, -1), costs) == list(range(300))


def test_a_worker_that_cannot_see_the_folder_is_refused(address, tmp_path):
    with pytest.raises(BuildError, match=r"cannot write to .*absent"):
        run(address, tmp_path / "absent")


def test_a_worker_with_another_solver_is_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "solver_fingerprint", lambda: "another")
    with pytest.raises(BuildError, match="another version"):
        run(address, tmp_path)


def test_no_workers_gives_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "_WAIT_SECONDS", 0.3)
    with loopback_cluster(0) as cluster, pytest.raises(BuildError, match="no workers"):
        run(cluster.scheduler_address, tmp_path)
