"""Counting what each accelerator was asked for, and what it declined."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

Tally = dict[str, dict[str, int]]
"""By accelerator, the counts of values `asked` and `declined`."""

_OPEN: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def counting() -> Iterator[Tally]:
    """A tally of what this thread asks of the accelerators inside the block."""
    tally: Tally = {}
    token = _OPEN.set(tally)
    try:
        yield tally
    finally:
        _OPEN.reset(token)


def count(name: str, asked: int, declined: int) -> None:
    if asked and (tally := _OPEN.get()) is not None:
        add(tally, {name: {"asked": asked, "declined": declined}})


def add(total: Tally, part: Mapping[str, Mapping[str, int]]) -> None:
    for name, counts in part.items():
        sums = total.setdefault(name, dict.fromkeys(counts, 0))
        for key, number in counts.items():
            sums[key] += number
