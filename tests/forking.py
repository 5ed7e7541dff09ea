"""Running `python -m MODULE` in a copy of a process that has already made the slow imports.

Imports are most of a short command's time. Each command still gets a process of its own, with the
caller's folder and variables, and ends through its exit handlers. Tests of what a command imports,
or of its being killed, start Python afresh instead.
"""

import atexit
import functools
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

_TIMEOUT_SECONDS = 600
_VARIABLES = dict(os.environ)
"""As they are before any test changes them."""
_IMPORTS = (
    "distributed",
    "radarpd.cli",
    "radarpd.pipeline.audit.checks",
    "radarpd.pipeline.audit.report",
    "radarpd.pipeline.run.rules",
    "radarpd.pipeline.solve.rounds",
    "radarpd.table.storage.hdf5_writer",
    "snakemake.cli",
    "snakemake.workflow",
)


def run_module(module, *arguments, cwd=None, input=b"", text=True):
    """Like `subprocess.run`, with the output captured."""
    command = [module, *map(str, arguments)]
    if sys.platform != "linux":  # elsewhere, system libraries may not survive a fork
        command = [sys.executable, "-m", *command]
        done = subprocess.run(
            command, cwd=cwd, input=input, capture_output=True, timeout=_TIMEOUT_SECONDS
        )
        status, outputs = done.returncode, (done.stdout, done.stderr)
    else:
        status, outputs = _forked(command, Path(cwd or ".").absolute(), input)
    stdout, stderr = (output.decode() if text else output for output in outputs)
    return subprocess.CompletedProcess(command, status, stdout, stderr)


def _forked(command, cwd, input):
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("stdin", "stdout", "stderr")]
        streams[0].write_bytes(input)
        request = [command, str(cwd), dict(os.environ), list(map(str, streams))]
        print(json.dumps(request), file=_server().stdin, flush=True)
        status = int(_server().stdout.readline())
        return status, [stream.read_bytes() for stream in streams[1:]]


@functools.cache
def _server():
    """It ends when its standard input closes, and so with this process."""
    command, pipe = [sys.executable, "-P", __file__], subprocess.PIPE
    server = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=_VARIABLES)
    atexit.register(server.communicate)
    return server


def _prepare():
    import numba

    from radarpd.pipeline.installation import numerical_versions

    for name in _IMPORTS:
        importlib.import_module(name)
    numba.njit(lambda: 0)()  # numba sets itself up at its first call
    numerical_versions()
    gc.freeze()


def _become(command, cwd, variables, streams):
    """Run the command in this copy of the server, and return its exit status."""
    signal.alarm(_TIMEOUT_SECONDS)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(variables)
    for descriptor, path in enumerate(streams):
        with Path(path).open("ab" if descriptor else "rb") as file:
            os.dup2(file.fileno(), descriptor)
    sys.argv = command
    try:
        runpy.run_module(command[0], run_name="__main__", alter_sys=True)
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _serve():
    status = 0

    @atexit.register  # the first registered is the last to run
    def exit_without_unloading_modules():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    _prepare()
    for line in os.fdopen(os.dup(0)):  # so that sys.stdin has read nothing when a copy gets it
        if not (child := os.fork()):
            status = _become(*json.loads(line))
            return
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
