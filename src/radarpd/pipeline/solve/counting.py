"""Counting, over all of a build's workers, what the solver's accelerators declined."""

import functools
import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from radarpd.pipeline.execute.runner import Runner
from radarpd.solver.accelerators import tally
from radarpd.table.storage.atomic_file import replacing

_SAVE_SECONDS = 2.0

Counts = dict[str, tally.Tally]
"""By the label of a step of the build."""


class CountingRunner:
    """A `Runner` that adds its tasks' counts to a file, so that a resumed build keeps them."""

    def __init__(self, runner: Runner, path: Path) -> None:
        self._runner, self._path = runner, path
        try:
            self.counts: Counts = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):  # it is not flushed, so a crash may spoil it
            self.counts = {}

    def map(
        self,
        function: Callable[[Any], Any],
        tasks: Sequence[Any],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Any]:
        counted, saved_at = functools.partial(_counted, function), time.monotonic()
        results = self._runner.map(counted, tasks, label=label, costs=costs)
        for number, (result, counts) in enumerate(results, start=1):
            if counts:
                tally.add(self.counts.setdefault(label, {}), counts)
            is_due = number == len(tasks) or time.monotonic() - saved_at > _SAVE_SECONDS
            if is_due and label in self.counts:
                with replacing(self._path, durable=False) as scratch:
                    scratch.write_text(json.dumps(self.counts))
                saved_at = time.monotonic()
            yield result


def _counted(function: Callable[[Any], Any], task: Any) -> tuple[Any, tally.Tally]:
    with tally.counting() as counts:
        return function(task), counts
