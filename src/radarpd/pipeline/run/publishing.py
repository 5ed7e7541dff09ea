"""Putting a finished table in place of the last, with no moment at which neither is there."""

import ctypes
import os
import sys
from pathlib import Path

from radarpd.table.storage.atomic_file import flush

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def put_in_place(source: Path, target: Path, aside: Path) -> None:
    """Move the folder `source` to `target`. What stood there ends at `source` or at `aside`."""
    flush(source)  # a power cut must not take both tables; sealing flushed the rest
    if not os.path.lexists(target):
        source.rename(target)
    elif not _exchange(source, target):
        target.rename(aside)
        try:
            source.rename(target)
        except OSError:
            aside.rename(target)
            raise
    flush(target.parent)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step, where the system and the file system can."""
    library, names = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second))
    if sys.platform != "linux" or not hasattr(library, "renameat2"):
        return False
    return not library.renameat2(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _RENAME_EXCHANGE)
