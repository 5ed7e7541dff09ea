"""Running tasks on dask.distributed, with bounded submission and a progress bar."""

import collections
import concurrent.futures
import functools
import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, get_worker
from distributed.comm import CommClosedError

from radarpd.errors import BuildError
from radarpd.pipeline.execute.cluster_process import shared_cluster
from radarpd.pipeline.execute.progress import progress, say
from radarpd.pipeline.execute.runner import stop_if_asked
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import numerical_versions

_BATCHES_PER_WORKER = 25
_LARGEST_BATCH = 32
_IN_FLIGHT_PER_WORKER = 8
_POLL_SECONDS = 0.5


class DaskRunner(ExitStack):
    """A `Runner` that connects, starting a cluster if it has no scheduler, when it has work."""

    def __init__(self, cores: int, source: WorkerSource, folder: Path) -> None:
        super().__init__()
        self._cores, self._source, self._folder = cores, source, folder
        self._client: Any = None
        self._workers, self._counted_at = 0, 0.0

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
        if self._client is None:
            self._connect()
        costs = costs or [1.0] * len(tasks)
        waiting = enumerate(self._batches(tasks, costs))
        flying: collections.deque[tuple[Any, float]] = collections.deque()
        with self._reporting_losses(), progress(label, sum(costs)) as advance:
            while True:
                stop_if_asked()
                self._await_workers()
                while len(flying) < _IN_FLIGHT_PER_WORKER * self._workers and (
                    pending := next(waiting, None)
                ):
                    number, (batch, cost) = pending
                    # As bytes, the batch is neither read as a task graph nor loaded unchecked.
                    work = pickle.dumps(_Batch(self._requirements, pickle.dumps((function, batch))))
                    future = self._client.submit(pickle.loads, work, pure=False, priority=-number)
                    flying.append((future, cost))
                if not flying:
                    break
                try:
                    results = flying[0][0].result(_POLL_SECONDS)
                except TimeoutError:
                    if flying[0][0].status == "error":
                        flying[0][0].result()
                    continue
                advance(flying.popleft()[1])
                yield from results

    def _connect(self) -> None:
        source = self._source
        self._folder.mkdir(parents=True, exist_ok=True)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address = source.scheduler or shared_cluster(self._cores, source.queue, self._folder)
        try:
            self._client = Client(
                self._address, timeout=min(10, source.wait_seconds), set_as_default=False
            )
        except OSError:
            raise BuildError(f"no scheduler answers at {self._address}") from None
        except ValueError as error:
            raise BuildError(f"{self._address} is not a scheduler's address: {error}") from None
        self.push(lambda failure, *_: None if failure else self._client.close())
        # A fresh name, since a worker may have a folder of its own at the same path.
        token = self._folder / f"seen-{os.urandom(8).hex()}"
        token.touch()
        self.callback(token.unlink, missing_ok=True)
        self._requirements = pickle.dumps((numerical_versions(), token))
        with self._reporting_losses():
            self._await_workers()
            self._check_workers()

    def _check_workers(self) -> None:
        replies = self._client.run(_check_worker, self._requirements, on_error="return")
        for address, reply in replies.items():
            if isinstance(reply, BuildError):
                raise reply
            if reply is not None and not isinstance(reply, OSError):  # one may just have left
                raise BuildError(f"the worker {address} lacks this version of radarpd: {reply}")

    def _await_workers(self) -> None:
        """Count the workers now and then, and wait a limited time if there are none."""
        start, patience, told = time.monotonic(), self._source.wait_seconds, False
        if start - self._counted_at < _POLL_SECONDS:
            return
        while not (workers := self._count_workers()):
            stop_if_asked()
            waited = time.monotonic() - start
            if waited > patience:
                logs = f"; see {self._folder / 'logs'}" if self._source.queue else ""
                raise BuildError(f"no workers came to {self._address} in {patience:g} s{logs}")
            if waited > 10 and not told:
                say(f"Waiting up to {patience:g} s for workers")
                told = True
            time.sleep(_POLL_SECONDS / 5)
        self._workers, self._counted_at = workers, time.monotonic()

    def _count_workers(self) -> int:
        if self._client.status != "running":
            raise CommClosedError
        return sum(self._client.nthreads().values())

    def _batches(
        self, tasks: Sequence[Any], costs: Sequence[float]
    ) -> Iterator[tuple[list[Any], float]]:
        """Each is sized for the workers of the moment, and they shrink towards the end."""
        batch, cost, whole = [], 0.0, sum(costs)
        left = whole
        for task, own in zip(tasks, costs, strict=True):
            batch.append(task)
            cost, left = cost + own, left - own
            share = min(whole / _BATCHES_PER_WORKER, left / 4) / self._workers
            if cost >= share or len(batch) == _LARGEST_BATCH:
                yield batch, cost
                batch, cost = [], 0.0
        if batch:
            yield batch, cost

    @contextmanager
    def _reporting_losses(self) -> Iterator[None]:
        try:
            yield
        except ImportError:
            self._check_workers()  # names one that joined late
            raise
        except KilledWorker:
            raise BuildError(
                "workers keep dying, perhaps for lack of memory; run the build again to resume"
            ) from None
        except Exception as error:
            lost = isinstance(error, CommClosedError | concurrent.futures.CancelledError)
            if not lost and self._client.status == "running":
                raise
            raise BuildError(
                f"the scheduler at {self._address} was lost; run the build again to resume"
            ) from None


class _Batch:
    """Runs when it is unpickled: Dask ends a worker that cannot import a task's own function."""

    def __init__(self, requirements: bytes, work: bytes) -> None:
        self._arguments = requirements, work

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self._arguments


def _run(requirements: bytes, work: bytes) -> list[Any]:
    _check_worker(requirements, get_worker())  # it may have joined after the first check
    function, tasks = pickle.loads(work)
    return [function(task) for task in tasks]


def _check_worker(requirements: bytes, dask_worker: Any) -> None:
    if fault := _fault(requirements):
        raise BuildError(f"the worker {dask_worker.address} {fault}")


@functools.lru_cache(maxsize=4)
def _fault(requirements: bytes) -> str | None:
    versions, token = pickle.loads(requirements)
    for name, version in versions.items():
        if (own := numerical_versions().get(name)) != version:
            return f"runs another version of {name}: {own}, not {version}"
    if not (os.access(token, os.F_OK) and os.access(token.parent, os.W_OK)):
        return f"cannot see or write to {token.parent}"
    return None
