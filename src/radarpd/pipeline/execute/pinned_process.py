"""Calling a function in a process whose arithmetic is pinned, from one whose arithmetic is not.

That is how the driver runs a stage, and how a Dask worker that the user started runs a batch. A
stage's tasks still go to the driver's `Runner`. They pass as bytes, so that the driver need not
import the solver. The child ends with its parent, however that ends.
"""

import functools
import importlib
import itertools
import logging
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any

from radarpd._jit import COMPILING
from radarpd.errors import BuildError
from radarpd.pipeline.arithmetic import is_pinned
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.progress import copying_to, say
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.execute.worker_source import local_variables

_POLL_SECONDS = 0.2
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN);"
    f"from {__name__} import serve; serve()"
)
"""The parent hears Ctrl-C and ends the child, which must ignore it from before its imports."""


class ProcessLostError(BuildError):
    """The child ended in the middle of a call."""


class PinnedProcesses(ExitStack):
    """One child for each call that is running. A child is kept for the next, until these close."""

    def __init__(self, interruption: Interruption | None = None) -> None:
        super().__init__()
        self._interruption = interruption or Interruption()
        self._idle: list[_Child] = []

    def prepare(self, *modules: str) -> None:
        """Start a child ahead of its first call, to import these while this process goes on."""
        if not (is_pinned() or self._idle):
            self._idle.append(child := _Child(*modules))
            self.callback(child.end)

    def call(self, function: Callable[..., Any], runner: Runner | None = None) -> Any:
        """`function()`, or `function(runner)`. If this process is pinned, it is called here."""
        if is_pinned():
            return function() if runner is None else function(runner)
        try:
            child = self._idle.pop()
        except IndexError:
            child = _Child()
            self.callback(child.end)
        try:
            reply = child.ask(function, runner, self._interruption)
        except BaseException:
            child.end()
            raise
        self._idle.append(child)
        return _opened(reply)


class _Child:
    def __init__(self, *modules: str) -> None:
        self._pipe, far_end = multiprocessing.Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(far_end.fileno()), *modules],
                stdin=subprocess.PIPE,
                pass_fds=[far_end.fileno()],
                env=os.environ | local_variables(),
            )

    def ask(
        self, function: Callable[..., Any], runner: Runner | None, interruption: Interruption
    ) -> Any:
        """Serve the child's requests until it replies."""
        maps: dict[int, Iterator[bytes]] = {}
        self._send((function, runner is not None))
        while True:
            match self._receive(interruption):
                case "reply", reply:
                    return reply
                case "log", text:
                    say(text, aloud=False)
                case "compiling", text:
                    COMPILING.info(text)
                case "map", number, pickled, tasks, keywords:
                    assert runner
                    maps[number] = runner.map(functools.partial(_apply, pickled), tasks, **keywords)
                case "next", number:
                    self._send(_attempt(next, maps[number], None))

    def end(self) -> None:
        """Killing is safe, since a build writes each file in one step."""
        with self._process:
            self._process.kill()
        self._pipe.close()

    def _send(self, message: Any) -> None:
        try:
            self._pipe.send(message)
        except ConnectionError:
            raise self._lost() from None

    def _receive(self, interruption: Interruption) -> Any:
        interruption.check()
        try:
            while not self._pipe.poll(_POLL_SECONDS):
                interruption.check()
            return self._pipe.recv()
        except (EOFError, OSError):
            raise self._lost() from None

    def _lost(self) -> ProcessLostError:
        status = self._process.wait()
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        return ProcessLostError(f"a process of the build ended {how}; run it again to resume")


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Exception | None]:
    """The result or the error, as one value to send."""
    try:
        return function(*arguments), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback does not pickle
        return None, error


def _opened(attempt: tuple[Any, Exception | None]) -> Any:
    result, error = attempt
    if error is not None:
        raise error
    return result


_function_in = functools.lru_cache(maxsize=1)(pickle.loads)


def _apply(function: bytes, task: bytes) -> bytes:
    return pickle.dumps(_function_in(function)(pickle.loads(task)))


class _Parent(logging.Handler):
    """The child's view of it: a `Runner`, a log file, and a listener for compilations."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe, self._numbers = pipe, itertools.count()

    def map(
        self,
        function: Callable[[Any], Any],
        tasks: Sequence[Any],
        *,
        label: str,
        costs: Sequence[float] | None = None,
    ) -> Iterator[Any]:
        number, pickled = next(self._numbers), [pickle.dumps(task) for task in tasks]
        keywords = {"label": label, "costs": costs}
        self._pipe.send(("map", number, pickle.dumps(function), pickled, keywords))
        while True:
            self._pipe.send(("next", number))
            if (result := _opened(self._pipe.recv())) is None:
                return
            yield pickle.loads(result)

    def write(self, text: str) -> None:
        if text.strip():
            self._pipe.send(("log", text))

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send(("compiling", record.getMessage()))


def serve() -> None:
    """The life of a child."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for module in sys.argv[2:]:
        importlib.import_module(module)
    pipe = Connection(int(sys.argv[1]))
    parent = _Parent(pipe)
    COMPILING.setLevel(logging.INFO)
    COMPILING.addHandler(parent)
    with copying_to(parent), suppress(EOFError, ConnectionError):
        while True:
            function, takes_runner = pipe.recv()
            pipe.send(("reply", _attempt(function, parent) if takes_runner else _attempt(function)))
    os._exit(1)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
