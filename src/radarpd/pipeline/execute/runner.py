"""How the stages of a build hand out their work, without knowing where it runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from radarpd.pipeline.execute.interruption import Interruption

Task = TypeVar("Task")
Result = TypeVar("Result")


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

    def __init__(self, interruption: Interruption | None = None) -> None:
        self._interruption = interruption or Interruption()

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Result]:
        for task in tasks:
            self._interruption.check()
            yield function(task)
