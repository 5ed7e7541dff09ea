"""How the stages of a build hand out their work, without knowing where it runs."""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from radarpd.errors import BuildError

Task = TypeVar("Task")
Result = TypeVar("Result")
STOP = threading.Event()
"""Set on Ctrl-C, which the threads that run stages do not hear."""


class Runner(Protocol):
    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Result]:
        """Yield `function(task)` for each task, in task order.

        `function` is a top-level function, or a `functools.partial` of one, so that it pickles.
        `costs` are relative; they size batches and estimate the time left, and change no result.
        """
        ...


class SerialRunner:
    """Runs every task in this process."""

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Result]:
        for task in tasks:
            stop_if_asked()
            yield function(task)


def stop_if_asked() -> None:
    if STOP.is_set():
        raise BuildError("the build was interrupted; run it again to resume")
