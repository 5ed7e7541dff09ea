"""Where a build's tasks run. It is no part of a table's identity."""

import json
import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radarpd.errors import InputError
from radarpd.pipeline.arithmetic import ONE_THREAD, pinned_variables
from radarpd.pipeline.execute.cluster_file import read_cluster_file

_MALLOC_TRIM_BYTES = 2**25
WORKER_VARIABLES = ONE_THREAD | {
    # Dask's own setting has glibc map every large array afresh, which can double a task's time.
    # A batch job's workers get theirs from a nanny, and local workers from the environment.
    "DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON": json.dumps(
        {"MALLOC_TRIM_THRESHOLD_": _MALLOC_TRIM_BYTES}
    ),
    "MALLOC_TRIM_THRESHOLD_": str(_MALLOC_TRIM_BYTES),
    "MALLOC_MMAP_THRESHOLD_": str(2**24),
}
LOOPBACK = "127.0.0.1:0"
"""Dask's web servers listen on every interface unless they are given this."""
_WAIT_SECONDS, _QUEUE_WAIT_SECONDS = 60.0, 3600.0


@dataclass(frozen=True)
class WorkerSource:
    """A running `scheduler`, a batch `queue`, or with neither the local cores."""

    scheduler: str | None = None
    queue: dict[str, Any] | None = None
    wait_seconds: float = _WAIT_SECONDS

    @classmethod
    def of(cls, scheduler: Any, cluster: str | Path | None, wait: Any) -> "WorkerSource":
        """From a scheduler's address, a cluster file, and the seconds to wait for workers."""
        if scheduler and cluster:
            raise InputError("give either a scheduler or a cluster file, not both")
        if wait is None:
            wait = _QUEUE_WAIT_SECONDS if cluster else _WAIT_SECONDS
        with suppress(ValueError):
            wait = float(wait) if isinstance(wait, str) else wait
        if not (isinstance(wait, int | float) and 0 < wait < math.inf):
            raise InputError(f"wait must be a number of seconds above 0, not {wait!r}")
        queue = read_cluster_file(cluster) if cluster else None
        return cls(str(scheduler) if scheduler else None, queue, float(wait))

    def expected(self, cores: int) -> int:
        """How many workers there should be, as far as we know."""
        return (
            self.queue["jobs"] * self.queue["cores"]
            if self.queue
            else 1
            if self.scheduler
            else cores
        )


def cluster_folder(out: Path) -> Path:
    """For the keys and logs of the clusters that build in `out`."""
    return out.expanduser().absolute() / ".radarpd" / ".cluster"


def usable_cores(root: Path = Path("/")) -> int:
    """Those that the process may run on, within the quota of its cgroup and of each above it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits, listing = [cores or 1], root / "proc/self/cgroup"
    for line in listing.read_text().splitlines() if listing.exists() else ():
        _, kinds, group = line.split(":", 2)
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if kinds else ("cpu.max",)
        for own in (Path(group), *Path(group).parents):
            folder = root / "sys/fs/cgroup" / kinds / str(own).lstrip("/")
            with suppress(OSError, ValueError):  # no such controller, or "max"
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits)


def local_variables() -> dict[str, str]:
    """For a process on this machine that computes for a build."""
    return WORKER_VARIABLES | pinned_variables()
