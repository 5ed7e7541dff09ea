"""Keeping a worker process on each local core, whatever ends them.

Dask's nanny is not used: it gives up on a worker that dies while it starts, and keeps no log.
"""

import asyncio
import faulthandler
import itertools
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import dask
from distributed import Scheduler, Worker

from radarpd.errors import BuildError
from radarpd.pipeline.execute.keys import security_of
from radarpd.pipeline.execute.worker_logs import WorkerLogs
from radarpd.pipeline.execute.worker_source import LOOPBACK

_NAME_PREFIX = "radarpd-local-"
_FALSE_STARTS = 5
"""So many workers in a row may die on one core before they join the scheduler."""
_RETRY_SECONDS = 30
"""The pause between further tries on that core, while the other cores carry the build."""


@dataclass
class _Core:
    """A place for one worker, and the worker that now has it."""

    process: BaseProcess | None = None
    name: str = ""
    joined: bool = False
    false_starts: int = 0
    resume_at: float = 0.0


class LocalWorkers:
    def __init__(self, cores: int, scheduler: Scheduler, key: Path, logs: WorkerLogs) -> None:
        self._scheduler, self._key, self._logs = scheduler, key, logs
        self._cores = [_Core() for _ in range(cores)]
        self._names = (f"{_NAME_PREFIX}{number}" for number in itertools.count())

    async def submit(self) -> None:
        """Start a worker on each core that has none."""
        for core in self._cores:
            if core.process is None and time.monotonic() >= core.resume_at:
                self._start(core)

    async def replace_ended(self) -> None:
        """Raises if, on every core, workers keep dying before they join."""
        for core in self._cores:
            self._inspect(core)
        await self._unregister_dead()
        if self._cores and all(core.false_starts >= _FALSE_STARTS for core in self._cores):
            raise BuildError(f"the workers keep dying as they start{self._logs.last_death()}")
        await self.submit()

    async def cancel(self) -> None:
        """Killing is safe, since a worker writes each chunk in one step."""
        running = {core.name: core.process for core in self._cores if core.process}
        for process in running.values():
            process.kill()
        for name, process in running.items():
            process.join()
            self._logs.discard_if_empty(name)

    def _start(self, core: _Core) -> None:
        name = next(self._names)
        arguments = self._scheduler.address, name, self._key, dask.config.config
        process = multiprocessing.get_context("spawn").Process(target=_serve, args=arguments)
        with _output_to(self._logs.of(name)):
            process.start()
        core.process = process
        core.name = name
        core.joined = False

    def _inspect(self, core: _Core) -> None:
        if core.process is None:
            return
        if core.process.exitcode is not None:
            self._logs.record_death(core.name, _ending(core.process.exitcode))
            core.process.close()
            core.process = None
            if not core.joined:
                core.false_starts += 1
            if core.false_starts >= _FALSE_STARTS:
                core.resume_at = time.monotonic() + _RETRY_SECONDS
        elif core.name in self._scheduler.aliases:
            core.joined = True
            core.false_starts = 0
        elif core.joined:  # the scheduler has given up on it, as on one that hangs
            core.process.kill()

    async def _unregister_dead(self) -> None:
        """The scheduler would go on giving tasks to a worker that died halfway through joining."""
        living = {core.name for core in self._cores if core.process}
        for name, address in list(self._scheduler.aliases.items()):
            if str(name).startswith(_NAME_PREFIX) and name not in living:
                await self._scheduler.remove_worker(address, stimulus_id=f"{name}-died")


def _ending(exit_code: int) -> str:
    if exit_code >= 0:
        return f"The worker exited with status {exit_code}."
    cause = ", as when the machine runs out of memory" if -exit_code == signal.SIGKILL else ""
    return f"The worker was ended by signal {-exit_code} ({signal.strsignal(-exit_code)}){cause}."


@contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """A process started meanwhile writes there, from before its first import."""
    with log.open("ab") as file, os.fdopen(os.dup(2), "wb") as usual:
        try:
            for stream in (1, 2):
                os.dup2(file.fileno(), stream)
            yield
        finally:
            for stream in (1, 2):
                os.dup2(usual.fileno(), stream)


def _serve(scheduler: str, name: str, key: Path, dask_settings: dict[str, Any]) -> None:
    """The life of a worker process."""

    async def serve() -> None:
        worker = await Worker(
            scheduler,
            name=name,
            nthreads=1,
            memory_limit=0,
            host="127.0.0.1",
            security=security_of(key),
            dashboard_address=LOOPBACK,
            local_directory=str(key.parent),
        )
        await worker.finished()

    faulthandler.enable()  # a crash in compiled code then says where it was
    logging.disable(logging.INFO)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    dask.config.update(dask.config.config, dask_settings)
    asyncio.run(serve())


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
