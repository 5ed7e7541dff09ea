"""What a worker needs before it may run a task: our versions and arithmetic, and the folder."""

import contextlib
import functools
import os
import pickle
import socket
from typing import Any

from distributed import get_worker

from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import PORTABLE, arithmetic
from radarpd.pipeline.execute.pinned_process import PinnedProcesses, ProcessLostError
from radarpd.pipeline.installation import numerical_versions

_PINNED = PinnedProcesses()
"""For a worker that the user started. They end with it."""
_TRIES = 3
"""Dask cannot see such a process die, so a batch is tried again here."""


class Batch:
    """Runs when it is unpickled: Dask ends a worker that cannot import a task's own function."""

    def __init__(self, requirements: bytes, work: bytes) -> None:
        self._arguments = requirements, work

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self._arguments


def _run(requirements: bytes, work: bytes) -> list[Any]:
    check_worker(requirements, get_worker())  # it may have joined after the first check
    if pickle.loads(requirements)[2] is None:
        return _results(work)
    for _ in range(_TRIES - 1):
        with contextlib.suppress(ProcessLostError):
            return _PINNED.call(functools.partial(_results, work))
    return _PINNED.call(functools.partial(_results, work))


def _results(work: bytes) -> list[Any]:
    function, tasks = pickle.loads(work)
    return [function(task) for task in tasks]


def check_worker(requirements: bytes, dask_worker: Any) -> None:
    if fault := _fault(requirements):
        raise BuildError(f"the worker {dask_worker.address} {fault}")


@functools.lru_cache(maxsize=4)
def _fault(requirements: bytes) -> str | None:
    versions, token, wanted = pickle.loads(requirements)
    for name, version in versions.items():
        if (own := numerical_versions().get(name)) != version:
            return f"runs another version of {name}: {own}, not {version}"
    if wanted and wanted.repeats_on == PORTABLE and (found := _PINNED.call(arithmetic)) != wanted:
        cause = f"its processor, {found.repeats_on}, is no x86-64 with AVX2"
        if found.repeats_on == PORTABLE:
            cause = "its C library or its build of NumPy or SciPy rounds differently"
        return (
            f"on {socket.gethostname()} cannot give the same bytes as this machine: {cause}. "
            "Leave it out, or start the build on a machine like it"
        )
    with contextlib.suppress(OSError):
        if token.exists() and os.access(token.parent, os.W_OK):
            return None
    return f"cannot see or write to {token.parent}"
