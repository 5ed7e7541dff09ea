"""Starting a cluster once, so that one start, or one queueing, serves every stage and table."""

import json
import os
import select
import shutil
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from radarpd._jit import COMPILING
from radarpd.errors import BuildError
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.worker_logs import WorkerLogs
from radarpd.pipeline.execute.worker_source import local_variables


class HostedCluster:
    """A scheduler with `cores` local workers, or the `queue`'s jobs, until it is closed.

    It also ends with this process, however that ends.
    """

    def __init__(
        self,
        cores: int,
        queue: Mapping[str, Any] | None,
        folder: Path,
        interruption: Interruption | None = None,
    ) -> None:
        self.worker_logs = WorkerLogs(folder, os.urandom(4).hex())
        self._failure: str | None = None
        request = json.dumps([cores, queue, str(folder), self.worker_logs.tag])
        with (folder / "cluster.log").open("a") as log:
            self._host = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.cluster_process", request],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | local_variables(),
            )
        try:
            while (reply := self._heard(0.2)) is None or "compiling" in reply:
                if reply:
                    COMPILING.info(reply["compiling"])
                if interruption:
                    interruption.check()
            if "address" not in reply:
                reason = reply.get("error", f"see {log.name}")
                raise BuildError(f"the cluster did not start: {reason}")
        except BaseException:
            self._end_host()
            raise
        self.address, self.key = reply["address"], Path(reply["key"])

    def raise_failure(self) -> None:
        """Raise the reason that the cluster gave for stopping, if it has."""
        self._failure = self._failure or (self._heard(0) or {}).get("error")
        if self._failure:
            raise BuildError(self._failure)

    def close(self) -> None:
        self._end_host()
        shutil.rmtree(self.key.parent, ignore_errors=True)  # a host that was killed leaves it

    def _end_host(self) -> None:
        assert self._host.stdin and self._host.stdout
        self._host.stdin.close()
        self._host.wait()
        self._host.stdout.close()

    def _heard(self, patience: float) -> dict[str, str] | None:
        assert self._host.stdout
        if not select.select([self._host.stdout], [], [], patience)[0]:
            return None
        return dict(json.loads(self._host.stdout.readline() or "{}"))


class HostedClusters(ExitStack):
    """The clusters of one build. Each starts when it is first asked for, and all close together."""

    def __init__(self, interruption: Interruption) -> None:
        super().__init__()
        self._interruption = interruption
        self._started: dict[str, HostedCluster] = {}
        self._starting = threading.Lock()

    def shared(self, cores: int, queue: Mapping[str, Any] | None, folder: Path) -> HostedCluster:
        asked = json.dumps(queue or cores)
        with self._starting:
            if asked not in self._started:
                self._started[asked] = HostedCluster(cores, queue, folder, self._interruption)
                self.callback(self._started[asked].close)
            return self._started[asked]
