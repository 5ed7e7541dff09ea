"""The locks that keep builds of one table apart. They end with the process, however it ends."""

import errno
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from radarpd.errors import BuildError
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.shared_files import read_fresh

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
_BEAT_SECONDS, _BEATS_AWAITED = 1.0, 8


@contextmanager
def locked(
    path: Path, patience: float, refusal: str, interruption: Interruption | None = None
) -> Iterator[None]:
    """Hold the lock, or raise the `refusal` if another still has it after `patience` seconds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    note, deadline = path.with_suffix(".holder"), time.monotonic() + patience
    with path.open("a") as file:
        while not _flock(file.fileno(), path) or _held_on_another_node(note):
            if time.monotonic() > deadline:
                raise BuildError(refusal)
            if interruption:
                interruption.check()
            time.sleep(0.1)
        released = threading.Event()
        _sign(note)
        (beating := threading.Thread(target=_beat, args=(note, released), daemon=True)).start()
        try:
            yield
        finally:
            released.set()
            beating.join()
            note.unlink(missing_ok=True)


def _beat(note: Path, released: threading.Event) -> None:
    """Some shared file systems keep flock within a node, so the holder also shows that it lives."""
    while not released.wait(_BEAT_SECONDS):
        _sign(note)


def _sign(note: Path) -> None:
    with suppress(OSError), replacing(note, durable=False) as scratch:
        scratch.write_text(f"{socket.gethostname()} {time.time()}")


def _held_on_another_node(note: Path) -> bool:
    """Watches for a beat, and so needs no agreement between clocks."""
    with suppress(FileNotFoundError):
        first = read_fresh(note)
        if first.split()[:1] != [socket.gethostname().encode()]:
            for _ in range(_BEATS_AWAITED):
                time.sleep(_BEAT_SECONDS)
                if read_fresh(note) != first:
                    return True
    return False


def _flock(descriptor: int, path: Path) -> bool:
    try:
        import fcntl
    except ImportError:
        raise BuildError(
            "building a table needs Linux, macOS or WSL; this system can only read tables"
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        raise BuildError(
            f"the file system of {path.parent} has no file locks; build in another folder, "
            "or have it mounted with flock"
        ) from None
    return True
