"""A table that another program has rewritten or zipped, copied out by the zarr or h5py library.

Those libraries and their codecs can crash or hang on a damaged file, so they run in a process of
their own: `library_reader`. Its output, in a nameless temporary file, then serves every read.
"""

import json
import mmap
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Any

from radarpd.errors import TableError
from radarpd.table.storage.layout import VERSION_KEY, Damage, Header, Index, Layout, Variable

ZIP_SIGNATURE = b"PK\x03\x04"
REFUSED = 3
"""The reader's exit status when the last line of its standard error is a whole message."""


class LibraryCopy:
    """The root attributes as a line of JSON, the block hashes, then the blocks in their order."""

    def __init__(self, path: Path) -> None:
        with tempfile.TemporaryFile() as file:
            _run_reader(path, file)
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.header = Header.from_attributes(json.loads(content.readline()), path)
        self.layout = Layout(self.header.to_grid())
        self._hashes = content.read(self.layout.hashes.block_bytes)
        self._starts, start = {}, content.tell()
        for variable in self.layout.data:
            self._starts[variable.name] = start
            start += variable.block_count * variable.block_bytes
        self._content: mmap.mmap | None = content

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_content": None}

    @staticmethod
    def recognises(path: Path) -> bool:
        """Whether this is a table as Zarr v2 or in a zip file, which radarpd never writes."""
        if path.is_dir():
            attributes = path / ".zattrs"
            return attributes.is_file() and VERSION_KEY.encode() in attributes.read_bytes()
        with path.open("rb") as file:
            if file.read(len(ZIP_SIGNATURE)) != ZIP_SIGNATURE:
                return False
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                return content.find(b"required_sir_db/") >= 0

    def checked_hashes(self) -> bytes:
        return self._hashes

    def read(self, variable: Variable, index: Index) -> bytes:
        if self._content is None:  # the store then opens the table again
            raise Damage("its copy stayed in another process")
        start = self._starts[variable.name] + variable.position(index) * variable.block_bytes
        return self._content[start : start + variable.block_bytes]


def _run_reader(path: Path, output: IO[bytes]) -> None:
    done = subprocess.run(
        [sys.executable, "-P", "-m", "radarpd.table.storage.library_reader", path],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.PIPE,
    )
    if done.returncode == REFUSED:
        raise TableError(json.loads(done.stderr.splitlines()[-1]))
    if done.returncode < 0 or done.returncode > 255:  # a signal, or an exception on Windows
        raise Damage("the library that reads it crashed")
    if b"Timeout (" in done.stderr:
        raise Damage("the library that reads it stopped making progress")
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise TableError(f"cannot read {path}: its reader failed: {last}")
