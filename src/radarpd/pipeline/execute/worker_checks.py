"""What a worker must have before it may run a task: our versions, and sight of the folder."""

import contextlib
import functools
import os
import pickle
from typing import Any

from distributed import get_worker

from radarpd.errors import BuildError
from radarpd.pipeline.installation import numerical_versions


class Batch:
    """Runs when it is unpickled: Dask ends a worker that cannot import a task's own function."""

    def __init__(self, requirements: bytes, work: bytes) -> None:
        self._arguments = requirements, work

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self._arguments


def _run(requirements: bytes, work: bytes) -> list[Any]:
    check_worker(requirements, get_worker())  # it may have joined after the first check
    function, tasks = pickle.loads(work)
    return [function(task) for task in tasks]


def check_worker(requirements: bytes, dask_worker: Any) -> None:
    if fault := _fault(requirements):
        raise BuildError(f"the worker {dask_worker.address} {fault}")


@functools.lru_cache(maxsize=4)
def _fault(requirements: bytes) -> str | None:
    versions, token = pickle.loads(requirements)
    for name, version in versions.items():
        if (own := numerical_versions().get(name)) != version:
            return f"runs another version of {name}: {own}, not {version}"
    with contextlib.suppress(OSError):
        if token.exists() and os.access(token.parent, os.W_OK):
            return None
    return f"cannot see or write to {token.parent}"
