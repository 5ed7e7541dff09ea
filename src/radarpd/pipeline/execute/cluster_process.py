"""A Dask cluster in a process of its own, which `hosted_cluster` starts.

It prints a line of JSON with its address, and one with the reason if it fails. It closes its
cluster, and cancels its batch jobs, when its standard input closes: however its parent ends.
"""

import asyncio
import contextlib
import json
import logging
import os
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask
from distributed import LocalCluster, Scheduler

import radarpd
from radarpd.errors import RadarpdError
from radarpd.pipeline.execute.batch_jobs import BatchJobs
from radarpd.pipeline.execute.job_script import JobScripts
from radarpd.pipeline.execute.keys import fresh_key, security_of
from radarpd.pipeline.execute.worker_source import LOOPBACK

_PARENT = 99
"""Standard output moves here, out of the reach of the workers' prints."""
_DASK_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "250ms",
}


async def _local(cores: int, ending: asyncio.Event) -> None:
    with fresh_key(None) as key:
        async with LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            protocol="tls",
            security=security_of(key),
            dashboard_address=None,
            worker_dashboard_address=LOOPBACK,
            scheduler_kwargs={"dashboard": False, "dashboard_address": LOOPBACK},
            asynchronous=True,
        ) as cluster:
            cluster.scale(cores)
            await _announce(cluster.scheduler_address, key)
            await ending.wait()


async def _queued(queue: Mapping[str, Any], folder: Path, ending: asyncio.Event) -> None:
    scripts = JobScripts(queue, folder)
    scripts.logs.mkdir(parents=True, exist_ok=True)
    os.chdir(scripts.logs)
    with fresh_key(folder) as key:
        async with Scheduler(**scripts.scheduler_options | {"security": security_of(key)}) as own:
            jobs = BatchJobs(scripts, own, key)
            try:
                await jobs.submit()
                await _announce(own.address, key)
                while not ending.is_set():
                    await jobs.replace_ended()
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(ending.wait(), 0.5)
            except RadarpdError as error:
                _tell(error=str(error))  # before the driver can see the scheduler close
            finally:
                await jobs.cancel()


async def _announce(address: str, key: Path) -> None:
    await asyncio.to_thread(lambda: radarpd.pd(0.0, 0.1))  # compile once, not in every worker
    _tell(address=address, key=str(key))


def _tell(**message: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(_PARENT, json.dumps(message).encode() + b"\n")


async def _host(cores: int, queue: Mapping[str, Any] | None, folder: str) -> None:
    ending, loop = asyncio.Event(), asyncio.get_running_loop()

    def orphaned() -> None:
        loop.remove_reader(0)
        ending.set()

    loop.add_reader(0, orphaned)
    for number in (signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, ending.set)
    try:
        await (_queued(queue, Path(folder), ending) if queue else _local(cores, ending))
    except (RadarpdError, OSError, RuntimeError, TypeError, ValueError) as error:
        _tell(error=str(error.__cause__ or error))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # workers inherit this, and end with the host
    os.dup2(1, _PARENT, inheritable=False)
    os.dup2(2, 1)
    logging.disable(logging.INFO)
    with dask.config.set(_DASK_SETTINGS):
        asyncio.run(_host(*json.loads(sys.argv[1])))
