"""Pinning a build's arithmetic, so that every x86-64 processor with AVX2 gives the same bits.

numba, NumPy and OpenBLAS each choose code for the processor, which changes the last bit of a sum.
They read their settings once, at import. So a build computes only in processes that were started
with `pinned_variables`, and the user's own process is left alone. See docs/reproducibility.md.
"""

import functools
import hashlib
import math
import os
import platform
from typing import NamedTuple

import numpy as np

PORTABLE = "any x86-64 processor with AVX2"
NEEDED_FEATURES = ("avx2", "fma", "bmi2", "f16c", "movbe")
"""Of the level x86-64-v3. LLVM and Linux spell these alike."""
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
"""The rounding of a BLAS product varies with the number of threads."""
_NUMBA_DEFAULTS = {
    "NUMBA_OPT": "3",
    "NUMBA_LOOP_VECTORIZE": "1",
    "NUMBA_SLP_VECTORIZE": "0",
    "NUMBA_BOUNDSCHECK": "0",
    "NUMBA_DISABLE_INTEL_SVML": "1",
}
"""Each could change which products are fused with sums, or which exponential is called."""
_LIBM_FUNCTIONS = (
    *(math.exp, math.expm1, math.log, math.log1p, math.log2, math.log10, math.erfc, math.cbrt),
    *(math.sin, math.cos, math.atan, math.sinh, math.cosh, math.tanh, math.asinh),
)


class Arithmetic(NamedTuple):
    """Two processes with the same libraries give the same table if theirs are equal."""

    repeats_on: str
    sample: str
    """A hash of some results. It tells apart two C libraries that round differently."""


def portable_variables() -> dict[str, str]:
    """For a processor with the `NEEDED_FEATURES`. An empty value is the same as none."""
    from numpy._core._multiarray_umath import __cpu_dispatch__

    wider = [name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4"))]
    return {
        "NUMBA_CPU_NAME": "x86-64-v3",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "OPENBLAS_CORETYPE": "Haswell",
        "NPY_DISABLE_CPU_FEATURES": " ".join(wider),
        "NPY_ENABLE_CPU_FEATURES": "",
        "GLIBC_TUNABLES": "",  # it can hide FMA from the C library
    } | _NUMBA_DEFAULTS


def pinned_variables() -> dict[str, str]:
    """For a process on this machine. Any other kind of processor gets only the one thread."""
    return ONE_THREAD | (portable_variables() if _has_avx2() else {})


def is_pinned() -> bool:
    return all(os.environ.get(name, "") == value for name, value in pinned_variables().items())


def arithmetic() -> Arithmetic:
    """That of this process."""
    if is_pinned() and _has_avx2():
        return Arithmetic(PORTABLE, _sample())
    from llvmlite import binding

    return Arithmetic(f"{platform.machine()} ({binding.get_host_cpu_name()})", _sample())


@functools.cache
def _has_avx2() -> bool:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return False
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    return all(features.get(name) for name in NEEDED_FEATURES)


@functools.cache
def _sample() -> str:
    from scipy import linalg, special

    x = np.arange(1, 4097) / 409.7
    matrix = np.exp(-np.abs(x[:48, None] - x[:48]))
    results = [
        [[function(value) for value in x.tolist()] for function in _LIBM_FUNCTIONS],
        [np.exp(x), np.log(x), np.log1p(x), np.arcsinh(x), x**0.3, special.gammaln(x)],
        [matrix @ matrix, np.linalg.inv(matrix), linalg.eigh(matrix)[1]],
    ]
    return hashlib.sha256(b"".join(np.array(part).tobytes() for part in results)).hexdigest()[:16]
