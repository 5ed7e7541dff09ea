"""Starting a cluster once, so that one start, or one queueing, serves every stage and table."""

import atexit
import json
import os
import select
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError
from radarpd.pipeline.execute.runner import stop_if_asked
from radarpd.pipeline.execute.worker_source import WORKER_VARIABLES


class HostedCluster:
    """A scheduler with `cores` local workers, or the `queue`'s jobs, until this process ends."""

    def __init__(self, cores: int, queue: Mapping[str, Any] | None, folder: Path) -> None:
        module, request = f"{__package__}.cluster_process", json.dumps([cores, queue, str(folder)])
        with (folder / "cluster.log").open("a") as log:
            self._host = subprocess.Popen(
                [sys.executable, "-m", module, request],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | WORKER_VARIABLES,
            )
        atexit.register(self.close)
        while (reply := self._heard(0.5)) is None:
            stop_if_asked()
        if "address" not in reply:
            raise BuildError(f"the cluster did not start: {reply.get('error', f'see {log.name}')}")
        self.address, self.key = reply["address"], Path(reply["key"])
        self._failure: str | None = None

    def raise_failure(self) -> None:
        """Raise the reason that the cluster gave for stopping, if it has."""
        self._failure = self._failure or (self._heard(0) or {}).get("error")
        if self._failure:
            raise BuildError(self._failure)

    def close(self) -> None:
        assert self._host.stdin
        self._host.stdin.close()
        self._host.wait()

    def _heard(self, patience: float) -> dict[str, str] | None:
        assert self._host.stdout
        if not select.select([self._host.stdout], [], [], patience)[0]:
            return None
        return dict(json.loads(self._host.stdout.readline() or "{}"))


_STARTED: dict[str, HostedCluster] = {}
_STARTING = threading.Lock()


def shared_cluster(cores: int, queue: Mapping[str, Any] | None, folder: Path) -> HostedCluster:
    with _STARTING:
        if (asked := json.dumps(queue or cores)) not in _STARTED:
            _STARTED[asked] = HostedCluster(cores, queue, folder)
        return _STARTED[asked]
