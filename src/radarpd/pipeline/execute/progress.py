"""Showing how far a step has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

_LOG_SECONDS = 30
_BRIEF_SECONDS = 2
"""A quicker step leaves no trace."""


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
            print(f"{label}: {done / total:.0%}, about {left:.0f} s left", flush=True)
            logged = now

    if sys.stdout.isatty():
        from rich.progress import Progress

        with Progress(transient=True, refresh_per_second=4) as bars:
            yield partial(bars.advance, bars.add_task(label, total=total))
    else:
        yield log
    if (seconds := time.monotonic() - start) > _BRIEF_SECONDS:
        print(f"{label}: done in {seconds:.0f} s", flush=True)
