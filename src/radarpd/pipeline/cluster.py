"""Running tasks on dask.distributed, with bounded submission and a progress bar."""

import collections
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster
from rich.console import Console
from rich.progress import Progress

import radarpd
from radarpd.errors import BuildError
from radarpd.pipeline.job import solver_fingerprint

_BATCHES_PER_WORKER = 50
_LARGEST_BATCH = 32
_IN_FLIGHT_PER_WORKER = 8
_WAIT_SECONDS = 300


class DaskRunner(ExitStack):
    """A `Runner` that connects, or starts a loopback cluster, when it first has work."""

    def __init__(self, cores: int, scheduler: str | None, folder: Path) -> None:
        super().__init__()
        self._cores, self._scheduler, self._folder = cores, scheduler, folder
        self._client: Any = None

    def map(
        self,
        function: Callable[[Any], Any],
        tasks: Sequence[Any],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Any]:
        if not tasks:
            return
        client = self._client = self._client or self._connect()
        costs, workers = costs or [1.0] * len(tasks), max(sum(client.nthreads().values()), 1)
        submitted = (
            (client.submit(_run, function, _Opaque(batch), pure=False, priority=-number), cost)
            for number, (batch, cost) in enumerate(_batches(tasks, costs, workers))
        )
        flying = collections.deque(itertools.islice(submitted, _IN_FLIGHT_PER_WORKER * workers))
        with Progress(console=Console(stderr=True)) as progress:
            bar = progress.add_task(label, total=sum(costs))
            while flying:
                future, cost = flying.popleft()
                results = future.result()
                flying.extend(itertools.islice(submitted, 1))
                progress.advance(bar, cost)
                yield from results
            progress.live.transient = (progress.tasks[0].elapsed or 0) < 2

    def _connect(self) -> Any:
        client = self.enter_context(self._remote() if self._scheduler else self._local())
        for worker, (fingerprint, sees) in client.run(_inspect, self._folder).items():
            if fingerprint != solver_fingerprint():
                raise BuildError(f"the worker {worker} runs another version of radarpd")
            if not sees:
                raise BuildError(f"the worker {worker} cannot write to {self._folder}")
        return client

    def _remote(self) -> Any:
        try:
            client = Client(self._scheduler, timeout=20)
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except (OSError, ValueError) as error:
            raise BuildError(f"no workers were found at {self._scheduler}: {error}") from None
        return client

    def _local(self) -> Any:
        radarpd.pd(0.0, 0.1)  # compile once here, rather than in every worker
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
            os.environ[name] = "1"
        self.enter_context(dask.config.set({"temporary-directory": str(self._folder)}))
        cluster = LocalCluster(
            n_workers=self._cores,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        return Client(self.enter_context(cluster))


class _Opaque:
    """Keeps Dask from reading a batch's tuples as task graphs."""

    def __init__(self, tasks: list[Any]) -> None:
        self.tasks = tasks


def _run(function: Callable[[Any], Any], batch: _Opaque) -> list[Any]:
    return [function(task) for task in batch.tasks]


def _inspect(folder: Path) -> tuple[str, bool]:
    return solver_fingerprint(), os.access(folder, os.W_OK)


def _batches(
    tasks: Sequence[Any], costs: Sequence[float], workers: int
) -> Iterator[tuple[list[Any], float]]:
    target, batch, total = sum(costs) / (_BATCHES_PER_WORKER * workers), [], 0.0
    for task, cost in zip(tasks, costs, strict=True):
        batch.append(task)
        total += cost
        if total >= target or len(batch) == _LARGEST_BATCH:
            yield batch, total
            batch, total = [], 0.0
    if batch:
        yield batch, total
