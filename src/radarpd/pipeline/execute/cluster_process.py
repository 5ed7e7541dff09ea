"""A Dask cluster in a process of its own, which `hosted_cluster` starts.

It prints a line of JSON for each kernel that it compiles, one with its address, and one with the
reason if it fails. It ends its local workers, or cancels its batch jobs, when its standard input
closes: however its parent ends.
"""

import asyncio
import contextlib
import json
import logging
import os
import signal
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask
from distributed import Scheduler

import radarpd
from radarpd._jit import COMPILING
from radarpd.errors import RadarpdError
from radarpd.pipeline.execute.batch_jobs import BatchJobs
from radarpd.pipeline.execute.job_script import JobScripts
from radarpd.pipeline.execute.keys import fresh_key, security_of
from radarpd.pipeline.execute.local_workers import LocalWorkers
from radarpd.pipeline.execute.worker_logs import WorkerLogs
from radarpd.pipeline.execute.worker_source import LOOPBACK

_PARENT = 99
"""Standard output moves here, out of the reach of the workers' prints."""
_DASK_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "250ms",
}
_LOCAL_POLL_SECONDS = 0.1
_QUEUE_POLL_SECONDS = 0.5
"""Longer, since each look lists a folder of a shared file system."""
_FAILURES = (RadarpdError, OSError, RuntimeError, TypeError, ValueError)


async def _local(cores: int, logs: WorkerLogs, ending: asyncio.Event) -> None:
    with fresh_key(None) as key:
        async with Scheduler(
            host="127.0.0.1",
            port=0,
            protocol="tls",
            security=security_of(key),
            dashboard=False,
            dashboard_address=LOOPBACK,
        ) as scheduler:
            workers = LocalWorkers(cores, scheduler, key, logs)
            await _supervise(workers, scheduler.address, key, ending, _LOCAL_POLL_SECONDS)


async def _queued(queue: Mapping[str, Any], folder: Path, ending: asyncio.Event) -> None:
    scripts = JobScripts(queue, folder)
    scripts.logs.mkdir(parents=True, exist_ok=True)
    os.chdir(scripts.logs)
    with fresh_key(folder) as key:
        options = scripts.scheduler_options | {"security": security_of(key)}
        async with Scheduler(**options) as scheduler:
            jobs = BatchJobs(scripts, scheduler, key)
            await _supervise(jobs, scheduler.address, key, ending, _QUEUE_POLL_SECONDS)


async def _supervise(
    workers: LocalWorkers | BatchJobs,
    address: str,
    key: Path,
    ending: asyncio.Event,
    poll_seconds: float,
) -> None:
    """Start the workers, announce the cluster, and replace those that end until it is `ending`."""
    try:
        await workers.submit()
        # The solver is compiled once, here, and not in every worker.
        compiling = ThreadPoolExecutor(1).submit(lambda: radarpd.pd(0.0, 0.1))
        announced = False
        while not ending.is_set():
            await workers.replace_ended()
            if not announced and compiling.done():
                compiling.result()
                _tell(address=address, key=str(key))
                announced = True
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ending.wait(), poll_seconds)
    except _FAILURES as error:
        _tell(error=str(error))  # before the driver can see the scheduler close
    finally:
        await workers.cancel()


def _tell(**message: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(_PARENT, json.dumps(message).encode() + b"\n")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _tell(compiling=record.getMessage())


async def _host(cores: int, queue: Mapping[str, Any] | None, folder: str, tag: str) -> None:
    ending, loop = asyncio.Event(), asyncio.get_running_loop()

    def orphaned() -> None:
        loop.remove_reader(0)
        ending.set()

    loop.add_reader(0, orphaned)
    for number in (signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, ending.set)
    try:
        if queue:
            await _queued(queue, Path(folder), ending)
        else:
            await _local(cores, WorkerLogs(Path(folder), tag), ending)
    except _FAILURES as error:
        _tell(error=str(error.__cause__ or error))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # workers inherit this, and end with the host
    os.dup2(1, _PARENT, inheritable=False)
    os.dup2(2, 1)
    logging.getLogger("distributed").setLevel(logging.WARNING)
    COMPILING.setLevel(logging.INFO)
    COMPILING.addHandler(_Notices())
    with dask.config.set(_DASK_SETTINGS):
        asyncio.run(_host(*json.loads(sys.argv[1])))
    os._exit(0)  # without waiting for a compilation that nothing needs any more
