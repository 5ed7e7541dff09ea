"""Whether compiled code may raise: in a parallel loop numba loses the exception, and skips points.

It cannot be known at compilation, since one function may be called both inside and outside such a
loop. So compiled code asks when it meets a value outside the table, and gives NaN if it may not.
"""

import contextlib
import ctypes
import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils

_SYMBOL = "radarpd_may_raise"
_IN_A_LOOP = {
    "omp": ("numba.np.ufunc.omppool", "omp_get_level"),
    "tbb": ("numba.np.ufunc.tbbpool", "_ZN3tbb6detail2r115current_contextEv"),
}
"""By numba's threading layer: its module, and a function of its library that is not 0 in a loop."""


def may_raise(context: Any, builder: Any, refusal: str) -> Any:
    """Emit the question. Where the answer is no, the `refusal` becomes a warning."""
    integer, text = cgutils.int32_t, context.insert_const_string(builder.module, refusal)

    def call(name: str, *arguments: Any) -> Any:
        kind = ir.FunctionType(integer, [argument.type for argument in arguments])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return cgutils.is_true(builder, call(_SYMBOL, call("PyGILState_Check"), text))


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_char_p)
def _answer(held_gil: int, refusal: bytes) -> int:
    # numba lets go of the GIL for every parallel loop, and its threads have no Python caller.
    has_caller = sys._getframe().f_back is not None
    if held_gil or (has_caller and not _works_in_a_loop()):
        return 1
    with contextlib.suppress(Warning):  # one that is made an error could not be raised either
        message = f"{refusal.decode()}. A parallel loop cannot raise, so Pd is NaN there"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
    return 0


def _works_in_a_loop() -> bool:
    """For a thread of Python's own, which takes a share of the loops that it starts."""
    try:
        layer = numba.threading_layer()
    except ValueError:  # no loop has ever run
        return False
    return layer != "workqueue" and bool(_question_for(layer)())


@functools.cache
def _question_for(layer: str) -> Callable[[], Any]:
    try:
        module, name = _IN_A_LOOP[layer]
        question = getattr(ctypes.PyDLL(sys.modules[module].__file__), name)
    except (KeyError, OSError, AttributeError):
        return lambda: True  # NaN is safe either way
    question.restype = ctypes.c_void_p if layer == "tbb" else ctypes.c_int
    return question


binding.add_symbol(_SYMBOL, ctypes.cast(_answer, ctypes.c_void_p).value)
