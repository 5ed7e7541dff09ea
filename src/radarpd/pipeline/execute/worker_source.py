"""Where a build's tasks run. It is no part of a table's identity."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radarpd.errors import InputError
from radarpd.model.parameters import choice
from radarpd.pipeline.config.table_config import check_keys
from radarpd.pipeline.config.yaml_text import at_line, read_yaml

QUEUE_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
_REQUIRED = ("system", "jobs", "cores", "memory")
_PASSED_ON = (
    *("walltime", "queue", "account", "project", "resource_spec", "job_cpu", "job_mem"),
    *("interface", "python", "shebang", "job_name", "log_directory", "local_directory"),
    *("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args"),
    *("scheduler_options", "death_timeout"),
)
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
        if not (isinstance(wait, int | float) and 0 < wait < math.inf):
            raise InputError(f"wait must be a number of seconds above 0, not {wait!r}")
        queue = read_yaml(cluster, _parse_queue) if cluster else None
        return cls(str(scheduler) if scheduler else None, queue, float(wait))


def _parse_queue(mapping: Any) -> dict[str, Any]:
    check_keys("the cluster file", mapping, _REQUIRED + _PASSED_ON, _REQUIRED)
    queue = {str(key): _typed(value) for key, value in mapping.items()}
    queue["system"] = choice("system", str(queue["system"]).lower(), QUEUE_CLASSES)
    for key in ("jobs", "cores"):
        if not (type(queue[key]) is int and queue[key] > 0):
            raise at_line(mapping[key], f"{key} must be a whole number above 0, not {queue[key]!r}")
    if not re.fullmatch(r"[\d.]+ ?[MGT]i?B?", str(queue["memory"]), re.IGNORECASE):
        raise at_line(mapping["memory"], f"memory must be like 16GB, not {queue['memory']!r}")
    return queue


def _typed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [str(item) for item in value]
    return int(value) if re.fullmatch(r"0|[1-9]\d*", value) else str(value)
