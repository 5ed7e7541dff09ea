"""When to compile. A few small queries are answered by NumPy, and never load numba."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

from radarpd.table.lookup.records import POINT_SIZE

_LEAST_CALL = 10**6
"""What any call counts for, in coefficients, so that a loop of small ones soon gets the kernels."""
_allowance = 30 * _LEAST_CALL
"""The coefficients that NumPy may still read: a fifth of a second's work, or 30 calls.

It was chosen by trial, to be of the order of the time that importing numba takes. It belongs to the
process, as that import does. It is counted and not timed, so that a program gives the same digits
on every run. The last row of benchmarks/queries.py shows what it saves.
"""


def worth_compiling(coefficients: int) -> bool:
    """Count a query's work. Once this is true, it stays so."""
    global _allowance
    if _allowance >= 0:
        _allowance -= max(coefficients, _LEAST_CALL)
    return _allowance < 0


_ARRAY = "Array(float64, 1, 'A', readonly=True)"
_SIGNATURES = {
    "general.at_points": "(intp, intp, intp, f8[:, ::1], f8[::1], f8[::1], intp[::1])",
    "general.at_point": f"(intp, f8, UniTuple(f8, {POINT_SIZE}))",
    "general_pfa.at_points": "(intp, intp, f8[:, ::1], f8[::1], f8[::1], intp[::1])",
    "general_pfa.at_point": f"(intp, f8, UniTuple(f8, {POINT_SIZE}))",
    "bicubic_point.at_point": "(intp, f8, UniTuple(f8, 2))",
    "bicubic_array.at_points": f"(intp, intp, {_ARRAY}, {_ARRAY}, {_ARRAY}, f8[:])",
    "tricubic_array.at_points": f"(intp, intp, {_ARRAY}, {_ARRAY}, {_ARRAY}, {_ARRAY}, f8[:])",
}


def kernel_named(name: str) -> Any:
    """The kernel "module.function" of the package `compiled`, which is imported only now."""
    module, function = name.split(".")
    return getattr(importlib.import_module(f"radarpd.table.lookup.compiled.{module}"), function)


@functools.cache
def entry(name: str) -> Callable[..., Any]:
    """A kernel's machine code, without numba's dispatch. It does not check the types of arrays."""
    global _allowance
    _allowance = -1
    return kernel_named(name).compile(_SIGNATURES[name])
