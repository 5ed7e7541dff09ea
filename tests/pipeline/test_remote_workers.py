import asyncio
import contextlib
import http.client
import json
import os
import threading
import time

import dask
import pytest
from distributed import Client, LocalCluster, Security, Worker, connect

from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import PORTABLE, Arithmetic
from radarpd.pipeline.execute import dask_client, dask_runner
from radarpd.pipeline.execute.hosted_cluster import HostedCluster
from radarpd.pipeline.execute.keys import fresh_key, security_of
from radarpd.pipeline.execute.worker_source import WorkerSource, usable_cores

pytestmark = pytest.mark.slow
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


@pytest.fixture(scope="module", autouse=True)
def quick_workers():
    """Forked from a process that has imported Dask, a worker starts in a tenth of the time."""
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield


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
    monkeypatch.setattr(dask_client, "numerical_versions", lambda: {name: "another"})
    with pytest.raises(BuildError, match=f"another version of {name}"):
        run(address, tmp_path)


def test_a_worker_that_cannot_give_the_bytes_is_named_before_it_runs_a_task(address, tmp_path):
    wanted, done = Arithmetic(PORTABLE, "another"), tmp_path / "done"
    with (
        dask_runner.DaskRunner(1, WorkerSource(address), tmp_path, arithmetic=wanted) as runner,
        pytest.raises(BuildError, match=r"the worker tcp://\S+ on \S+ cannot give the same bytes"),
    ):
        list(runner.map(os.mkdir, [done], label="Test"))
    assert not done.exists()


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


def test_a_task_that_dask_gives_up_on_is_tried_again(tmp_path):
    with loopback_cluster(1) as cluster:
        cluster.scheduler.allowed_failures = 0
        mark = repr(str(tmp_path / "died"))
        code = f"(os := __import__('os')).path.exists({mark}) or os.mkdir({mark}) or os._exit(1)"
        assert run(cluster.scheduler_address, tmp_path, [code], function=eval) == [True]


def test_a_task_that_outlasts_every_workers_lifetime_gives_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_client, "POLL_SECONDS", 0)
    monkeypatch.setattr(dask_runner, "POLL_SECONDS", 0.02)
    stop = threading.Event()
    with loopback_cluster(0, processes=False, protocol="tcp") as cluster:

        async def short_job():
            quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            worker = await Worker(cluster.scheduler_address, nthreads=1, **quiet)
            await asyncio.sleep(0.2)
            await worker.close(executor_wait=False)

        def queue():
            while not stop.is_set():
                cluster.sync(short_job)

        (submitting := threading.Thread(target=queue)).start()
        try:
            with pytest.raises(BuildError, match="longer walltime"):
                run(cluster.scheduler_address, tmp_path, [2], function=time.sleep)
        finally:
            stop.set()
            submitting.join()


def test_an_adaptive_cluster_with_no_workers_is_given_work(tmp_path):
    with loopback_cluster(0, processes=False, protocol="tcp") as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert run(cluster.scheduler_address, tmp_path) == [1]


def test_a_worker_paused_for_memory_ends_the_build_with_its_need(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_client, "_PAUSE_SECONDS", 0.6)
    with (
        loopback_cluster(1, processes=False, protocol="tcp", memory_limit="20MB") as cluster,
        pytest.raises(BuildError, match=r"paused .* of 20 MB. It needs over \d+ MB"),
    ):
        run(cluster.scheduler_address, tmp_path, [0.2] * 100, function=time.sleep)


def test_a_scheduler_with_tls_is_reached_through_dasks_own_configuration(tmp_path):
    with (
        fresh_key(tmp_path) as key,
        loopback_cluster(1, processes=False, protocol="tls", security=security_of(key)) as cluster,
    ):
        with pytest.raises(BuildError, match=r"distributed\.comm\.tls"):
            run(cluster.scheduler_address, tmp_path)
        parts = ("ca-file", "client.key", "client.cert")
        with dask.config.set({f"distributed.comm.tls.{part}": str(key) for part in parts}):
            assert run(cluster.scheduler_address, tmp_path) == [1]


def test_our_own_cluster_admits_only_the_holder_of_its_key(tmp_path):
    hosted = HostedCluster(1, None, tmp_path)
    try:
        assert [path.stat().st_mode & 0o777 for path in (hosted.key, hosted.key.parent)] == [
            0o600,
            0o700,
        ]
        with Client(hosted.address, security=security_of(hosted.key)) as client:
            client.wait_for_workers(1)
            info = client.scheduler_info()
        ((address, worker),) = info["workers"].items()
        with fresh_key(tmp_path) as other:
            trusting = Security(tls_ca_file=str(hosted.key), tls_client_cert=str(other))
            for where in (hosted.address, address):
                assert asyncio.run(answers(where, security_of(hosted.key)))
                assert not asyncio.run(answers(where, trusting))
                assert not asyncio.run(answers(where.replace("tls:", "tcp:"), Security()))
        for server in (info, worker):
            web = http.client.HTTPConnection("127.0.0.1", server["services"]["dashboard"])
            web.request("GET", "/sitemap.json")
            assert json.load(web.getresponse())["paths"] == ["/sitemap.json"]
    finally:
        hosted.close()
    assert not hosted.key.parent.exists()


async def answers(address, security):
    assert "//127.0.0.1:" in address
    with contextlib.suppress(OSError):
        comm = await connect(address, 1, **security.get_connection_args("client"))
        await comm.write({"op": "identity", "reply": True})
        reply = await comm.read()
        await comm.close()
        return reply
    return None


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}),
        ("3:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "300", "cpu/a/cpu.cfs_period_us": "100"}),
    ],
)
def test_the_default_cores_keep_to_a_cgroups_quota(tmp_path, monkeypatch, line, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert usable_cores(tmp_path) == 64
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == 3
