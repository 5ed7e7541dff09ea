"""Compilation with numba, with a cache that cannot go stale or break the import."""

import contextlib
import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_ROOT = Path(__file__).parent


@functools.cache
def _fingerprint(folder: Path) -> str:
    """A checksum of every file whose code a kernel in `folder` may call."""
    checksum = 0
    for path in sorted({*folder.glob("*.py"), *_ROOT.glob("_*.py"), *_ROOT.glob("model/*.py")}):
        source = path.read_bytes()
        if b"numba" in source or b"._jit " in source:
            checksum = zlib.crc32(source, checksum)
    return f"{checksum:08x}"


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, cached on disk where a folder is writable."""
    if function is None:
        return functools.partial(kernel, **options)
    # numba names the cache after the function and watches only that function's file.
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile in each process
        compiled.enable_caching()
    return compiled


def subroutine(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """A function that only kernels call. It compiles faster, having no Python entry point."""
    if function is None:
        return functools.partial(subroutine, **options)
    return numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
