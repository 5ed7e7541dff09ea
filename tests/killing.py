"""Starting a real build and killing parts of it. The tests and scripts/soak.py share this."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
from commands import ROOT

VICTIMS = ("worker", "scheduler", "stage", "command", "everything")
_WORDS = {"worker": "spawn_main", "scheduler": "execute.cluster_process", "stage": "pinned_process"}
WORK, STORE = "*/*", "*/*/*/round0.zarr"


class Build:
    """A build in a process group of its own, which is ended on leaving."""

    def __init__(self, config, out, cores=2, snakemake=False):
        self.out, self._seen = out, set()
        command = [sys.executable, "-m", "radarpd", "build", config, "--out", out]
        if snakemake:
            command[2:] = "snakemake", "-s", ROOT / "Snakefile", "--configfile", config
            command += "--directory", out.parent, "--config", f"out={out}"
        command += "--cores", str(cores)
        self.process = subprocess.Popen(
            command,
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background jobs ignore Ctrl-C, and children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(ProcessLookupError):
            if self.process.poll() is None or self.survivors(0):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    def wait_for(self, pattern):
        """Whether the path appeared in the work folder before the build ended."""
        while self.process.poll() is None:
            with contextlib.suppress(FileNotFoundError):  # a folder was moved meanwhile
                if any(self.out.glob(f".radarpd/{pattern}")):
                    return True
            time.sleep(0.004)
        return False

    def kill(self, victim, number=signal.SIGKILL):
        """Signal one such process as soon as there is one. Returns whether there was."""
        while self.process.poll() is None:
            with contextlib.suppress(psutil.Error):
                command = psutil.Process(self.process.pid)
                self._seen.update(command.children(recursive=True))
                if victim in ("command", "everything"):
                    (os.kill if victim == "command" else os.killpg)(self.process.pid, number)
                    return True
                if killed := kill_one(command, victim, number):
                    self._seen.add(killed)
                    return True
            time.sleep(0.01)
        return False

    def finish(self):
        """The exit status and standard error."""
        errors = self.process.communicate(timeout=300)[1]
        return self.process.returncode, errors

    def survivors(self, patience=30):
        """The processes seen at the kill that have not ended."""
        deadline = time.monotonic() + patience
        while (alive := [p for p in self._seen if _is_alive(p)]) and time.monotonic() < deadline:
            time.sleep(0.1)
        return alive


def kill_one(ancestor, victim, number=signal.SIGKILL):
    """Signal a worker, the scheduler or a stage under `ancestor`, and return it or None."""
    for host in ancestor.children():
        with contextlib.suppress(psutil.Error):
            if _WORDS[victim.replace("worker", "scheduler")] not in " ".join(host.cmdline()):
                continue
            for process in (host, *host.children()):
                if _WORDS[victim] in " ".join(process.cmdline()):
                    process.send_signal(number)
                    while number == signal.SIGKILL and _is_alive(process):
                        time.sleep(0.001)  # or the next call might choose it again
                    return process
    return None


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
