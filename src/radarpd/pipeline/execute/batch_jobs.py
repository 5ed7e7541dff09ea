"""Keeping a number of jobs in a batch queue, whatever ends them."""

import asyncio
import getpass
import itertools
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radarpd.errors import BuildError
from radarpd.pipeline.execute.job_script import JobScripts

_LISTINGS = {"slurm": ["squeue", "--noheader", "--format=%i", "--user"], "pbs": ["qstat", "-u"]}
_LISTING_SECONDS = 30
"""Sites object to more frequent questions."""
_RESTART_SECONDS = 60
"""A job whose workers all left gets this long to start them again."""
_FALSE_STARTS = 3
_LONGEST_PAUSE = 300


@dataclass
class _Submitted:
    job: Any
    worked_at: float | None = None
    listed: bool = False
    gone: bool = False


class BatchJobs:
    def __init__(self, scripts: JobScripts, scheduler: Any, key: Path) -> None:
        self._scripts, self._scheduler, self._key = scripts, scheduler, key
        self._jobs: dict[str, _Submitted] = {}
        run = os.urandom(4).hex()
        self._names = (f"radarpd-{run}-{number}j" for number in itertools.count())
        self._false_starts, self._resume_at, self._listed_at = 0, 0.0, 0.0

    async def submit(self) -> None:
        while len(self._jobs) < self._scripts.count:
            name = next(self._names)
            job = self._scripts.job(self._scheduler.address, self._key, name)
            # Entered first, so that one submitted as the build ends is still cancelled.
            self._jobs[name], self._listed_at = _Submitted(job), min(self._listed_at, _soon())
            try:
                await job.start()
            except (OSError, RuntimeError, ValueError) as error:
                del self._jobs[name]
                words = str(error).rpartition("stderr:")[2]  # the submit command's own
                raise BuildError(" ".join(words.split())) from None

    async def replace_ended(self) -> None:
        """Raises if no job is working and jobs keep ending before they start to."""
        now = time.monotonic()
        working = {str(name).partition("j")[0] + "j" for name in self._scheduler.aliases}
        if now - self._listed_at > _LISTING_SECONDS and self._jobs.keys() - working:
            await self._ask_queue()
        marks = {path.stem for path in self._scripts.logs.glob("*.ended")}
        for name, own in list(self._jobs.items()):
            if name in working:
                self._false_starts *= own.worked_at is not None
                own.worked_at = now
            elif name in marks or own.gone or now - (own.worked_at or now) > _RESTART_SECONDS:
                await self._end(name)
                if own.worked_at is None:
                    self._failed(f"the last one's log ends: {self._log_of(name, own)}")
        if now >= self._resume_at:
            try:
                await self.submit()
            except BuildError as error:
                self._failed(f"the queue says: {error}")

    async def cancel(self) -> None:
        for name in list(self._jobs):
            await self._end(name)

    async def _end(self, name: str) -> None:
        with suppress(OSError):
            await self._jobs.pop(name).job.close()
            (self._scripts.logs / f"{name}.ended").unlink()

    def _failed(self, evidence: str) -> None:
        self._false_starts += 1
        self._resume_at = time.monotonic() + min(2 ** (self._false_starts - 1), _LONGEST_PAUSE)
        if self._false_starts >= _FALSE_STARTS and not self._scheduler.workers:
            raise BuildError(f"the batch jobs keep ending before their workers start; {evidence}")

    async def _ask_queue(self) -> None:
        """Finds a job that ended with no trace. Only one that the queue once listed counts."""
        self._listed_at = time.monotonic()
        command = _LISTINGS.get(self._scripts.system, _LISTINGS["pbs"])
        with suppress(OSError, RuntimeError, KeyError):
            job = next(iter(self._jobs.values())).job
            listing = await asyncio.wait_for(job._call([*command, getpass.getuser()]), 20)
            numbers = set(re.findall(r"^\s*(\d+)", listing, re.MULTILINE))
            for own in self._jobs.values():
                own.gone = own.listed and own.job.job_id not in numbers
                own.listed |= own.job.job_id in numbers

    def _log_of(self, name: str, own: _Submitted) -> str:
        logs = self._scripts.logs
        paths = [*logs.glob(f"{name}.log"), *logs.glob(f"*[!0-9]{own.job.job_id}.[eE]*")]
        lines = [line for path in paths for line in path.read_text(errors="replace").splitlines()]
        return "\n".join([f"(in {logs})", *lines[-15:]]) if lines else f"nothing, in {logs}"


def _soon() -> float:
    """The time of a last listing that makes the next one due in two seconds."""
    return time.monotonic() - _LISTING_SECONDS + 2
