"""Putting a finished table in place of the last, with no moment at which neither is there."""

import ctypes
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def put_in_place(source: Path, target: Path, aside: Path) -> None:
    """Move the folder `source` to `target`. What stood there ends at `source` or at `aside`."""
    with ThreadPoolExecutor(8) as pool:  # a power cut must not take both tables
        list(pool.map(_flush, source.rglob("*")))
    if not os.path.lexists(target):
        source.rename(target)
    elif not _exchange(source, target):
        target.rename(aside)
        try:
            source.rename(target)
        except OSError:
            aside.rename(target)
            raise
    _flush(target.parent)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step, where the system and the file system can."""
    library, names = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second))
    if sys.platform != "linux" or not hasattr(library, "renameat2"):
        return False
    return not library.renameat2(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _RENAME_EXCHANGE)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some network file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)
