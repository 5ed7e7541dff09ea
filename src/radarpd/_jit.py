"""Compilation with numba, with a cache that cannot go stale or break the import."""

import contextlib
import functools
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (radarpd[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports from this package; some are modules."""
    path = _ROOT.joinpath(*module.split("."))
    files = [own for own in (path.with_suffix(".py"), path / "__init__.py") if own.is_file()]
    text = files[0].read_bytes() if files else b""
    imports = _IMPORT.findall(text.decode())
    members = [f"{home}.{name}" for home, names in imports for name in re.findall(r"\w+", names)]
    return text, [home for home, _ in imports] + members


@functools.cache
def _fingerprint(module: str) -> str:
    """A checksum of the module and of all that it imports, however indirectly."""
    reached = [module]
    for name in reached:
        reached += sorted({*_source(name)[1]} - {*reached})
    return f"{zlib.crc32(b''.join(_source(name)[0] for name in reached)):08x}"


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, cached on disk where a folder is writable."""
    if function is None:
        return functools.partial(kernel, **options)
    # numba names the cache after the function and watches only that function's file.
    function.__qualname__ += "_" + _fingerprint(function.__module__)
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
