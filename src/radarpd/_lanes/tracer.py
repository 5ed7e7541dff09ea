"""Joins the emitter to numba: vectors as a numba type, and `traced` functions as inlined calls."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core import cgutils, registry
from numba.core.typing import templates

from radarpd._lanes.emitter import LLVM_TYPES, Value

_LLVM_TYPE_OF = {from_dtype(np.dtype(dtype)): llvm for dtype, llvm in LLVM_TYPES.items()}
_NUMBA_TYPE_OF = {llvm: kind for kind, llvm in _LLVM_TYPE_OF.items()}


class Vector(types.Type):
    """The numba type of `width` numbers in registers."""

    def __init__(self, element: Any, width: int) -> None:
        self.element = element
        self.width = width
        super().__init__(f"vector({element}, {width})")


class Complex(NamedTuple):
    """A vector of complex128, as a traced function takes and returns it."""

    real: Value
    imag: Value


@extending.register_model(Vector)
class _VectorModel(extending.models.PrimitiveModel):
    """How LLVM holds one. A complex vector is a pair of real ones."""

    def __init__(self, manager: Any, kind: Vector) -> None:
        if kind.element == types.complex128:
            held_as = ir.LiteralStructType([ir.VectorType(ir.DoubleType(), kind.width)] * 2)
        else:
            held_as = ir.VectorType(_LLVM_TYPE_OF[kind.element], kind.width)
        super().__init__(manager, kind, held_as)


def traced(function: Callable[..., Any]) -> Any:
    """Let kernels call a function of NumPy arithmetic, on single numbers and on vectors alike.

    It is run on `Value`s while the kernel compiles, so its loops are unrolled, and it chooses with
    `np.where` and not with `if`. An array arrives as a pointer to its data, and any whole number as
    an int64. It returns nothing, a `Value`, a `Complex` or a sequence of them. Python can still
    call it.
    """
    implement(function, function, [(types.VarArg(types.Any),)])
    return function


def implement(
    called: Any,
    function: Callable[..., Any],
    patterns: Sequence[tuple[Any, ...]],
    applies: Callable[[Sequence[Any]], bool] = lambda kinds: True,
) -> None:
    """Trace `function` wherever a kernel calls `called` with argument types to which it `applies`.

    The `patterns` are those types again, as numba's `lower_builtin` takes them.
    """

    class Typing(templates.AbstractTemplate):
        key = called

        def generic(self, kinds: Any, keywords: Any) -> Any:
            if keywords or not applies(kinds):
                return None
            return _signature(function, tuple(map(_passed_as, kinds)))

    def lower(context: Any, builder: Any, signature: Any, codes: Any) -> Any:
        result = _trace(function, context, builder, signature.args, codes)
        return _code_of(result, context, builder, signature.return_type)

    templates.infer_global(called, types.Function(Typing))
    for pattern in patterns:
        extending.lower_builtin(called, *pattern)(lower)


def _passed_as(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer | types.Boolean) else types.unliteral(kind)


@functools.cache
def _signature(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Find the type of the result by tracing into an LLVM function that is then thrown away."""
    context = registry.cpu_target.target_context
    takes = ir.FunctionType(ir.VoidType(), [context.get_value_type(kind) for kind in kinds])
    trial = ir.Function(ir.Module(), takes, "trial")
    result = _trace(function, context, ir.IRBuilder(trial.append_basic_block()), kinds, trial.args)
    return _type_of(result)(*kinds)


def _trace(function: Callable[..., Any], context: Any, builder: Any, kinds: Any, codes: Any) -> Any:
    def argument(kind: Any, code: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return tuple(map(argument, cast(Any, kind), cgutils.unpack_tuple(builder, code)))
        if isinstance(kind, types.Array):
            return Value(builder, context.data_model_manager[kind].get(builder, code, "data"))
        if isinstance(kind, Vector) and kind.element == types.complex128:
            return Complex(*(Value(builder, part) for part in cgutils.unpack_tuple(builder, code)))
        return Value(builder, code)

    return function(*map(argument, kinds, codes))


def _type_of(result: Any) -> Any:
    if result is None:
        return types.none
    if isinstance(result, Complex):
        return Vector(types.complex128, result.real.width)
    if isinstance(result, Value):
        element = _NUMBA_TYPE_OF[result.element]
        return Vector(element, result.width) if result.width else element
    return types.Tuple([_type_of(part) for part in result])


def _code_of(result: Any, context: Any, builder: Any, kind: Any) -> Any:
    if result is None:
        return context.get_dummy_value()
    if isinstance(result, Value):
        return result.code
    if isinstance(result, Complex):
        return cgutils.pack_struct(builder, [part.code for part in result])
    parts = [_code_of(part, context, builder, of) for part, of in zip(result, kind, strict=True)]
    return context.make_tuple(builder, kind, parts)
