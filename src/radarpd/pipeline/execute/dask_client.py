"""A connection to a scheduler, which turns what goes wrong with a cluster into one message."""

import concurrent.futures
import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import Arithmetic
from radarpd.pipeline.execute.hosted_cluster import HostedCluster
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.keys import security_of
from radarpd.pipeline.execute.progress import say
from radarpd.pipeline.execute.worker_checks import Batch, check_worker
from radarpd.pipeline.execute.worker_source import WorkerSource
from radarpd.pipeline.installation import numerical_versions

POLL_SECONDS = 0.5
_FETCH_SECONDS = 30
_CLOSE_SECONDS = 2
_PAUSE_SECONDS = 5.0
"""A worker found paused at two looks this far apart will not recover: it holds no data to shed."""


class Connection(ExitStack):
    """To the `hosted` cluster, or with none to the `source`'s scheduler."""

    def __init__(
        self,
        hosted: HostedCluster | None,
        source: WorkerSource,
        folder: Path,
        interruption: Interruption,
        arithmetic: Arithmetic | None,
    ) -> None:
        super().__init__()
        for name in ("distributed", "distributed.client"):  # Dask gives each a level
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._hosted, self._source, self._interruption = hosted, source, interruption
        self._address = self._hosted.address if self._hosted else str(source.scheduler)
        self.client = self._connect()
        self.callback(self._disconnect)
        # A fresh name, since a worker may have a folder of its own at the same path.
        token = folder / f"seen-{os.urandom(8).hex()}"
        token.touch()
        self.callback(token.unlink, missing_ok=True)
        self._requirements = pickle.dumps((numerical_versions(), token, arithmetic))
        self.threads, self._counted_at, self._told = 0, 0.0, False
        self._manned_at = self._looked_at = time.monotonic()
        self._workers: dict[str, int] = {}
        self._most, self.turnover = 1, 0.0
        """How many times over the workers have all left."""
        self._paused: set[str] = set()

    def _connect(self) -> Any:
        address, timeout = self._address, min(10, self._source.wait_seconds)
        hint = "; check distributed.comm.tls in Dask's configuration" * address.startswith("tls:")
        try:
            security = security_of(self._hosted.key) if self._hosted else None
            return Client(address, timeout=timeout, security=security, set_as_default=False)
        except (OSError, RuntimeError, TypeError):
            if self._hosted:
                self._hosted.raise_failure()
                hint = "; run the build again to resume"
            raise BuildError(f"no scheduler answers at {address}{hint}") from None
        except ValueError as error:
            raise BuildError(f"{address} is not a scheduler's address: {error}") from None

    def _disconnect(self) -> None:
        with suppress(Exception):  # a lost scheduler's errors must not hide the first one
            self.client.close(timeout=_CLOSE_SECONDS)

    def last_death(self) -> str:
        """A clause that quotes the log of the last local worker to die, if one has."""
        return self._hosted.worker_logs.last_death() if self._hosted else ""

    def submit(self, function: Callable[[Any], Any], batches: list[Any], place: int) -> list[Any]:
        # As bytes, a batch is neither read as a task graph nor loaded unchecked.
        work = (Batch(self._requirements, pickle.dumps((function, own))) for own in batches)
        sealed = [pickle.dumps(own) for own in work]
        return list(self.client.map(pickle.loads, sealed, pure=False, priority=-place))

    def fetch(self, futures: list[Any]) -> list[Any]:
        """The results of finished futures, or none if a worker is lost with one of them."""
        with suppress(TimeoutError, KilledWorker):
            gathering = partial(self.client.gather, futures, asynchronous=True)
            return self.client.sync(gathering, callback_timeout=_FETCH_SECONDS) if futures else []
        return []

    def check_workers(self) -> None:
        replies = self.client.run(check_worker, self._requirements, on_error="return")
        for address, reply in replies.items():
            if isinstance(reply, BuildError):
                raise reply
            if reply is not None and not isinstance(reply, OSError):  # one may just have left
                raise BuildError(f"the worker {address} lacks this version of radarpd: {reply}")

    def watch(self, awaited: Sequence[Any] = ()) -> None:
        """Count the workers now and then, and raise if the `awaited` futures will never finish."""
        self._interruption.check()
        now, patience = time.monotonic(), self._source.wait_seconds
        if now - self._counted_at < POLL_SECONDS:
            return
        if self.client.status != "running":
            raise CommClosedError
        before, self._workers = self._workers, self.client.nthreads()
        self.threads, self._counted_at = sum(self._workers.values()), now
        self._most = max(self._most, len(before))
        self.turnover += len(before.keys() - self._workers.keys()) / self._most
        if self.threads or not awaited:
            self._manned_at = now
        elif now - self._manned_at > patience:
            logs = "; see the queue, and the jobs' logs" if self._source.queue else ""
            logs += self.last_death()
            raise BuildError(f"no workers came to {self._address} in {patience:g} s{logs}")
        elif now - self._manned_at > 10 and not self._told:
            say(f"Waiting up to {patience:g} s for workers")
            self._told = True
        if awaited and now - self._looked_at > _PAUSE_SECONDS:
            self._looked_at = now
            self._refuse_paused({future.key for future in awaited})

    def _refuse_paused(self, keys: set[str]) -> None:
        workers = self.client.sync(self.client.scheduler.identity, n_workers=-1)["workers"]
        before = self._paused
        self._paused = {address for address, own in workers.items() if own["status"] == "paused"}
        for address in before & self._paused:
            held = self.client.processing([address]).get(address, ())
            if len(self._paused) == len(workers) or keys.intersection(held):
                used, limit = (
                    workers[address]["metrics"]["memory"],
                    workers[address]["memory_limit"],
                )
                raise BuildError(
                    f"the worker {address} has paused for lack of memory: it uses "
                    f"{used / 1e6:.0f} MB of {limit / 1e6:.0f} MB. It needs over "
                    f"{max(used / 0.8, limit) / 1e6:.0f} MB; allow 1 GB a core, and build again"
                )

    @contextmanager
    def reporting_losses(self) -> Iterator[None]:
        try:
            yield
        except ImportError:
            self.check_workers()  # names one that joined late
            raise
        except Exception as error:
            if self._hosted:
                self._hosted.raise_failure()
            lost = isinstance(error, CommClosedError | concurrent.futures.CancelledError)
            if not lost and self.client.status == "running":
                raise
            raise BuildError(
                f"the scheduler at {self._address} was lost; run the build again to resume"
            ) from None
