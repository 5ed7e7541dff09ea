"""Running tasks on dask.distributed, in batches, with bounded submission and a progress bar."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from distributed import KilledWorker

from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import Arithmetic
from radarpd.pipeline.execute.dask_client import POLL_SECONDS, Connection
from radarpd.pipeline.execute.hosted_cluster import HostedClusters
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.progress import progress
from radarpd.pipeline.execute.worker_source import WorkerSource

_BATCHES_PER_WORKER = 6
_LARGEST_BATCH = 64
_IN_FLIGHT_PER_WORKER = 8
_STRIKES, _TURNOVERS = 3, 2


@dataclass(frozen=True)
class _Flight:
    future: Any
    tasks: list[Any]
    cost: float
    finished_before: int = 0
    strikes: int = 0


class DaskRunner(ExitStack):
    """A `Runner` that connects when it has work.

    With no scheduler to go to, it takes a cluster from `clusters`, or else starts one for itself.
    Given the driver's `arithmetic`, it holds the workers to that.
    """

    def __init__(
        self,
        cores: int,
        source: WorkerSource,
        folder: Path,
        interruption: Interruption | None = None,
        clusters: HostedClusters | None = None,
        arithmetic: Arithmetic | None = None,
    ) -> None:
        super().__init__()
        self._cores, self._source, self._folder = cores, source, folder
        self._interruption = interruption or Interruption()
        self._clusters = clusters or self.enter_context(HostedClusters(self._interruption))
        self._arithmetic = arithmetic
        self._finished = 0
        self._connection: Connection | None = None

    def map(
        self,
        function: Callable[[Any], Any],
        tasks: Sequence[Any],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Any]:
        if not len(tasks):
            return
        costs, cluster = costs or [1.0] * len(tasks), self._connected()
        waiting, submitted = self._batches(tasks, costs), 0
        flying: collections.deque[_Flight] = collections.deque()
        with cluster.reporting_losses(), progress(label, sum(costs)) as advance:
            cluster.watch()
            turnover = cluster.turnover
            while True:
                # Work goes out even with no worker: an adaptive cluster starts none without it.
                room = _IN_FLIGHT_PER_WORKER * max(1, cluster.threads) - len(flying)
                if room > len(flying) // 4 and (new := list(itertools.islice(waiting, room))):
                    futures = cluster.submit(function, [batch for batch, _ in new], submitted)
                    flying += (_Flight(own, *each) for own, each in zip(futures, new, strict=True))
                    submitted += len(new)
                if not flying:
                    return
                with suppress(TimeoutError):
                    flying[0].future.exception(POLL_SECONDS)  # waits, and fetches nothing
                cluster.watch([own.future for own in flying])
                # Dask counts no failure against a task whose workers end by their walltime.
                failed = flying[0].future.status in ("error", "cancelled")
                if failed or cluster.turnover - turnover >= _TURNOVERS:
                    self._retry(function, flying)
                    turnover = cluster.turnover
                ready = list(
                    itertools.takewhile(lambda own: own.future.status == "finished", flying)
                )
                for results in cluster.fetch([own.future for own in ready]):
                    self._finished, turnover = self._finished + 1, cluster.turnover
                    advance(flying.popleft().cost)
                    yield from results

    def _connected(self) -> Connection:
        if self._connection is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            hosted = None
            if not self._source.scheduler:
                hosted = self._clusters.shared(self._cores, self._source.queue, self._folder)
            cluster = Connection(
                hosted, self._source, self._folder, self._interruption, self._arithmetic
            )
            self._connection = self.enter_context(cluster)
            # Every batch checks its worker too, which is enough for local ones. Asking one that
            # has just died would hold the build up for half a minute.
            if self._source.scheduler or self._source.queue:
                with cluster.reporting_losses():
                    cluster.check_workers()
        return self._connection

    def _retry(self, function: Callable[[Any], Any], flying: collections.deque[_Flight]) -> None:
        """Dask gives up on a batch whose workers died a few times, as pre-empted ones do.

        We give up only on a single task that goes on doing so while no other finishes.
        """
        failed, cluster = flying.popleft(), self._connected()
        limit = None
        try:
            failed.future.result() if failed.future.done() else failed.future.cancel()
        except KilledWorker as error:
            limit = error.last_worker.memory_limit
        finished = self._finished + sum(own.future.status == "finished" for own in flying)
        strikes = failed.strikes + 1 if finished == failed.finished_before else 1
        if strikes >= _STRIKES:
            each = f", with {limit / 1e6:.0f} MB each" if limit else ""
            raise BuildError(
                f"workers keep dying on one task{each}; "
                "allow 1 GB a core and a longer walltime, and run the build again to resume"
                + cluster.last_death()
            )
        singles = [[task] for task in failed.tasks]
        again = replace(failed, cost=failed.cost / len(singles), finished_before=finished)
        pairs = zip(cluster.submit(function, singles, -1), singles, strict=True)
        flights = [replace(again, future=f, tasks=own, strikes=strikes) for f, own in pairs]
        flying.extendleft(reversed(flights))

    def _batches(
        self, tasks: Sequence[Any], costs: Sequence[float]
    ) -> Iterator[tuple[list[Any], float]]:
        """Each is sized for the workers expected, and they shrink towards the end."""
        cluster = self._connected()
        batch, cost, whole = [], 0.0, sum(costs)
        left = whole
        for task, own in zip(tasks, costs, strict=True):
            batch.append(task)
            cost, left = cost + own, left - own
            workers = max(cluster.threads, self._source.expected(self._cores))
            if (
                cost >= min(whole / _BATCHES_PER_WORKER, left / 3) / workers
                or len(batch) == _LARGEST_BATCH
            ):
                yield batch, cost
                batch, cost = [], 0.0
        if batch:
            yield batch, cost
