"""Compilation with numba, with a cache that cannot go stale or break a call.

A `kernel` is called from Python, and a `subroutine` only from compiled code. numba itself is
imported with the first kernel, so a module of subroutines costs nothing.

A kernel's cache is named after a checksum of its module and of all that this imports. Only lines
that start with `from radarpd... import` are followed, so import what a kernel uses in that way.
"""

import contextlib
import functools
import hashlib
import logging
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

COMPILING = logging.getLogger("radarpd.compiling")
"""Told, at the level INFO, of each kernel that is about to be compiled."""
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (radarpd[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_CODE_SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DISABLE_INTEL_SVML"
"""Those of numba's that change the code, and that its own key leaves out."""
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports from this package; some are modules."""
    path = _ROOT.joinpath(*module.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    text = files[0].read_bytes() if files else b""
    imports = _IMPORT.findall(text.decode())
    members = [f"{home}.{name}" for home, names in imports for name in re.findall(r"\w+", names)]
    return text, [home for home, _ in imports] + members


def _dependencies(module: str) -> list[str]:
    """The module and all that it imports from this package, however indirectly."""
    reached = [module]
    for name in reached:
        reached += sorted({*_source(name)[1]} - {*reached})
    return reached


@functools.cache
def fingerprint(module: str) -> str:
    """A checksum of all the source on which a kernel of this module can depend."""
    text = b"".join(_source(name)[0] for name in _dependencies(module))
    return f"{zlib.crc32(text):08x}"


@functools.cache
def _dispatcher_type() -> type:
    """numba's dispatcher, made to outlive any fault of its cache."""
    import numba
    from numba.core import caching, compiler_lock, config, registry, sigutils

    class Files(caching.CompileResultCacheImpl):
        """numba numbers its files with no lock, so two kinds of processor must share no name."""

        def get_filename_base(self, fullname: str, abiflags: str) -> str:
            target = registry.cpu_target.target_context.codegen().magic_tuple(), numba.__version__
            settings = [getattr(config, name, None) for name in _CODE_SETTINGS]
            kind = hashlib.sha256(repr((target, settings)).encode()).hexdigest()[:12]
            return f"{super().get_filename_base(fullname, abiflags)}.{kind}"

    class NoCache(caching.NullCache):
        def load_overload(self, sig: Any, target_context: Any) -> None:
            COMPILING.info("compiling, which can take half a minute; no folder can keep the result")

    class Cache(caching.FunctionCache):
        """Any fault in the files only costs a compilation."""

        _impl_class = Files

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                found = super().load_overload(sig, target_context)
            except Exception:  # a damaged pickle can raise anything
                with contextlib.suppress(OSError):
                    self.flush()
                found = None
            # After a failed write, the index may point to another signature's code.
            if found and tuple(found.signature.args) == tuple(sigutils.normalize_signature(sig)[0]):
                return found
            COMPILING.info("compiling for this processor, once; that can take half a minute")
            return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(sig, data)

    class Dispatcher(registry.CPUDispatcher):
        def enable_caching(self) -> None:
            try:
                self._cache: Any = Cache(self.py_func)
            except (RuntimeError, OSError):  # nowhere to write
                self._cache = NoCache()

        def compile(self, sig: Any) -> Any:
            # Vector instructions have no Python form, so NUMBA_DISABLE_JIT cannot apply to them.
            settings: Any = config
            with compiler_lock.global_compiler_lock:
                disabled = settings.DISABLE_JIT
                settings.DISABLE_JIT = 0
                try:
                    return super().compile(sig)
                finally:
                    settings.DISABLE_JIT = disabled

    return Dispatcher


def _register_subroutines() -> None:
    from numba.core.compiler_lock import global_compiler_lock
    from numba.extending import register_jitable

    with global_compiler_lock:
        while _unregistered:
            function, options = _unregistered.pop()
            register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, cached on disk where a folder is writable."""
    if function is None:
        return functools.partial(kernel, **options)
    _register_subroutines()
    # numba names the cache after the function and watches only that function's file.
    function.__qualname__ += "_" + fingerprint(function.__module__)
    defaults = {"nopython": True, "nogil": True, "error_model": "numpy", "boundscheck": None}
    defaults["no_cfunc_wrapper"] = True  # nothing calls a kernel through a C pointer
    compiled = _dispatcher_type()(function, locals={}, targetoptions=defaults | options)
    compiled.enable_caching()
    return compiled


def subroutine(
    function: Callable[..., Any] | None = None, /, allocates: bool = True, **options: Any
) -> Any:
    """A function that kernels may call. It compiles faster, having no Python entry point.

    One that neither `allocates` nor returns an array is spared numba's counting of references.
    """
    if function is None:
        return functools.partial(subroutine, allocates=allocates, **options)
    _unregistered.append((function, options if allocates else options | {"_nrt": False}))
    if "numba" in sys.modules:
        _register_subroutines()
    return function
