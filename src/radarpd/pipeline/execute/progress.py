"""Showing how far a step has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, TextIO

_LOG_SECONDS = 30
_BRIEF_SECONDS = 2
"""A quicker step is only logged."""
_LOG: ContextVar[TextIO | None] = ContextVar("log", default=None)


def say(text: str, aloud: bool = True) -> None:
    for stream in filter(None, (_LOG.get(), sys.stderr if aloud else None)):
        print(text, file=stream, flush=True)


@contextmanager
def copying_to(log: Any) -> Iterator[None]:
    """Copy what this thread says to anything that can `write` and `flush`."""
    token = _LOG.set(log)
    try:
        yield
    finally:
        _LOG.reset(token)


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Copy what this thread says, and any failure, to a file."""
    with path.open("w", encoding="utf-8") as file, copying_to(file):
        try:
            yield
        except Exception:
            traceback.print_exc(file=file)
            raise


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that adds to the work done."""
    start = logged = time.monotonic()
    done = 0.0

    def log(work: float) -> None:
        nonlocal done, logged
        done, now = done + work, time.monotonic()
        if now - logged > _LOG_SECONDS:
            left = (now - start) * (total - done) / done
            say(f"{label}: {done / total:.0%}, about {left:.0f} s left")
            logged = now

    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
            yield partial(bars.advance, bars.add_task(label, total=total))
    else:
        yield log
    seconds = time.monotonic() - start
    say(f"{label}: done in {seconds:.0f} s", aloud=seconds > _BRIEF_SECONDS)
