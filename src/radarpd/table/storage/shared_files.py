"""Reading what another machine has just written to a network file system."""

import os
from contextlib import suppress
from pathlib import Path


def read_fresh(path: Path) -> bytes:
    """NFS remembers a name, or its absence, for up to a minute. Opening the folder ends that."""
    with suppress(OSError):
        os.close(os.open(path.parent, os.O_RDONLY))
    return path.read_bytes()
