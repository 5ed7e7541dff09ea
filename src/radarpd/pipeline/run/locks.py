"""The locks that keep builds of one table apart. They end with the process, however it ends."""

import errno
import os
import time
from pathlib import Path

from radarpd.errors import BuildError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)


def lock(path: Path, patience: float) -> int | None:
    """A descriptor that holds the lock, or None if another still has it after `patience` s."""
    try:
        import fcntl
    except ImportError:
        raise BuildError(
            "building a table needs Linux, macOS or WSL; this system can only read tables"
        ) from None
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, start = os.open(path, os.O_CREAT | os.O_RDWR, 0o666), time.monotonic()
    while time.monotonic() - start < patience:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        except BlockingIOError:
            time.sleep(0.1)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise BuildError(
                f"the file system of {path.parent} has no file locks; build in another folder, "
                "or have it mounted with flock"
            ) from None
    os.close(descriptor)
    return None
