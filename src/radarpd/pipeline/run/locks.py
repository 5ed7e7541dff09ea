"""The locks that keep builds of one table apart. They end with the process, however it ends.

Some shared file systems keep `flock` within a node. So the holder also has a note, which only one
node can create, and rewrites it every second as a heartbeat.
"""

import errno
import itertools
import socket
import threading
import time
import zlib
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
        while not _flock(file.fileno(), path) or not _take(note):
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
    while not released.wait(_BEAT_SECONDS):
        _sign(note)


def _sign(note: Path) -> None:
    with suppress(OSError), replacing(note, durable=False) as scratch:
        scratch.write_text(f"{socket.gethostname()} {time.time()}")


def _take(note: Path) -> bool:
    """Whether this node, which has the flock, has become the note's holder."""
    while not _create(note):
        with suppress(FileNotFoundError):  # it was released meanwhile
            return _take_from_the_dead(note)
    return True


def _take_from_the_dead(note: Path) -> bool:
    """Of the nodes that find a note dead, the one that creates a mark named after it succeeds."""
    last = read_fresh(note)
    is_from_here = last.split()[:1] == [socket.gethostname().encode()]
    for turn in itertools.count():  # another turn is due if a successor died before it signed
        if (turn or not is_from_here) and _beats(note, last):
            break
        if _create(note.with_suffix(f".{zlib.crc32(last):08x}-{turn}.taken")):
            return True
    return False


def _create(path: Path) -> bool:
    """Whether this call made the file. That is atomic between nodes, on NFS too."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _beats(note: Path, last: bytes) -> bool:
    """Watches for a change, and so needs no agreement between clocks."""
    for _ in range(_BEATS_AWAITED):
        time.sleep(_BEAT_SECONDS)
        if read_fresh(note) != last:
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
