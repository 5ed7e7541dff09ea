"""The logs of one cluster's local workers. The cluster writes them, and its driver quotes them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_QUOTED_LINES = 15


@dataclass(frozen=True)
class WorkerLogs:
    """Builds may share the `folder`, so each name begins with a cluster's `tag`."""

    folder: Path
    tag: str

    def of(self, worker: str) -> Path:
        return self.folder / f"{self.tag}-{worker}.log"

    def record_death(self, worker: str, ending: str) -> None:
        """Keep this log, closed with the `ending`, in place of that of the last worker to die."""
        with suppress(OSError), self.of(worker).open("a") as log:  # the disk may be full
            print(ending, file=log)
        with suppress(OSError):
            self.of(worker).replace(self._of_last_dead)

    def discard_if_empty(self, worker: str) -> None:
        with suppress(OSError):
            if not self.of(worker).stat().st_size:
                self.of(worker).unlink()

    def last_death(self) -> str:
        """A clause to end a message with, which is empty if no worker has died."""
        try:
            lines = self._of_last_dead.read_text(errors="replace").splitlines()
        except OSError:
            return ""
        heading = f"; the last one's log, {self._of_last_dead}, ends:"
        return "\n".join([heading, *lines[-_QUOTED_LINES:]])

    @property
    def _of_last_dead(self) -> Path:
        return self.of("dead-worker")
