"""A Dask cluster in a process of its own, so that one start, or one queueing, serves every stage.

The host closes its cluster, and cancels its batch jobs, when its standard input closes. That
happens however its parent ends.
"""

import atexit
import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import radarpd
from radarpd.errors import BuildError, RadarpdError
from radarpd.pipeline.execute.worker_source import QUEUE_CLASSES

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_LOOPBACK = "127.0.0.1:0"
"""Dask's web servers listen on every interface unless they are given this."""
_DASK_SETTINGS = {
    # A killed worker counts against every task in its queue, so the usual three is too few.
    "distributed.scheduler.allowed-failures": 10,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "250ms",
}
_ADDRESSES: dict[str, str] = {}
_STARTING = threading.Lock()


def shared_cluster(cores: int, queue: Mapping[str, Any] | None, folder: Path) -> str:
    """The address of this process's scheduler with `cores` local workers, or the `queue`'s jobs."""
    key = json.dumps(queue or cores)
    with _STARTING, (folder / "cluster.log").open("a") as log:
        if key not in _ADDRESSES:
            _ADDRESSES[key] = _start(json.dumps([cores, queue, str(folder)]), log)
        return _ADDRESSES[key]


def _start(request: str, log: TextIO) -> str:
    command, pipe = [sys.executable, "-m", __name__, request], subprocess.PIPE
    host = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=log, env=os.environ | _ONE_THREAD
    )
    atexit.register(host.communicate)
    assert host.stdout
    reply = json.loads(host.stdout.readline() or json.dumps({"error": f"see {log.name}"}))
    if "error" in reply:
        raise BuildError(f"the cluster did not start: {reply['error']}")
    return str(reply["address"])


def _local_cluster(cores: int) -> Any:
    from distributed import LocalCluster

    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=_LOOPBACK,
        scheduler_kwargs={"dashboard": False, "dashboard_address": _LOOPBACK},
        silence_logs=logging.CRITICAL,
    )
    cluster.scale(cores)
    return cluster


def _queued_cluster(queue: Mapping[str, Any], folder: Path) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise BuildError("install radarpd's cluster extra to use a batch queue") from None

    options = {"log_directory": str(folder / "logs"), "job_name": "radarpd", **queue}
    kind, jobs = getattr(dask_jobqueue, QUEUE_CLASSES[options.pop("system")]), options.pop("jobs")
    exports = [f"export {name}={value}" for name, value in _ONE_THREAD.items()]
    for key, ours in (
        ("job_script_prologue", exports),
        ("worker_extra_args", ["--no-dashboard", "--dashboard-address", _LOOPBACK]),
    ):
        given = options.get(key, [])
        options[key] = [*ours, *([given] if isinstance(given, str) else given)]
    quiet = {"dashboard": False, "dashboard_address": _LOOPBACK}
    options["scheduler_options"] = quiet | options.get("scheduler_options", {})
    cluster = kind(processes=options["cores"], silence_logs=logging.CRITICAL, **options)

    async def submit() -> None:
        cluster.scale(jobs=jobs)
        await cluster  # only this raises a refusal by the queue

    cluster.sync(submit)
    return cluster


def _host(cores: int, queue: Mapping[str, Any] | None, folder: str) -> None:
    import dask

    dask.config.set(_DASK_SETTINGS)
    logging.disable(logging.CRITICAL)
    try:
        cluster = _queued_cluster(queue, Path(folder)) if queue else _local_cluster(cores)
    except (RadarpdError, OSError, RuntimeError, ValueError) as error:
        print(json.dumps({"error": _reason(error)}), flush=True)
        return
    with cluster:
        radarpd.pd(0.0, 0.1)  # compile once here, rather than in every worker
        print(json.dumps({"address": cluster.scheduler_address}), flush=True)
        sys.stdin.read()


def _reason(error: BaseException) -> str:
    """dask-jobqueue's errors end in the words of the submit command."""
    return " ".join(str(error.__cause__ or error).rpartition("stderr:")[2].split())


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # workers inherit this, and end with the host
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit(1))
    with contextlib.suppress(BrokenPipeError):
        _host(*json.loads(sys.argv[1]))
