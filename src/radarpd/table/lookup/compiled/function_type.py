"""A table's `Function` inside compiled code, where it is the address of its `CALL` record."""

import math
from typing import Any

from numba import extending, types
from numba.core import cgutils, errors, imputils, typing

from radarpd._jit import fingerprint
from radarpd.errors import InputError
from radarpd.table.lookup.compiled.parallel_loops import may_raise
from radarpd.table.lookup.kernels import kernel_named

_EMBEDDED: list[Any] = []
"""Functions that are globals of compiled code, which numba never frees."""


class FunctionType(types.Callable):
    """Functions of the same axes share a type, so a change of radar mode compiles nothing."""

    def __init__(self, kernel: str, padding: int, refusals: tuple[str, ...]) -> None:
        self.kernel = kernel
        self.padding = padding
        self.refusals = refusals
        """For each free axis, the error for a value outside it."""
        # These are checksums of the source, so that a user's cache cannot go stale.
        version = kernel_named(kernel).py_func.__qualname__ + fingerprint(__name__)
        super().__init__(f"radarpd_function({version}, {'; '.join(refusals)})")

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        count = 1 + len(self.refusals)
        real = all(isinstance(kind, types.Float | types.Integer) for kind in arguments)
        if keywords or len(arguments) != count or not real:
            raise errors.TypingError(f"this radarpd function takes {count} numbers, by position")
        return typing.signature(types.float64, *[types.float64] * count, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, _: Any) -> Any:
        return FunctionType


@extending.register_model(FunctionType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: FunctionType) -> None:
        super().__init__(manager, kind, cgutils.intp_t)


@extending.unbox(FunctionType)
def _unbox(_: Any, function: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(function, "_address")
    native = c.unbox(types.intp, address)
    c.pyapi.decref(address)
    return native


@imputils.lower_constant(FunctionType)
def _constant(context: Any, builder: Any, _: Any, function: Any) -> Any:
    _EMBEDDED.append(function)
    pointer = context.add_dynamic_addr(builder, function._address, info="radarpd function")
    return builder.ptrtoint(pointer, cgutils.intp_t)


@extending.lower_builtin(FunctionType, FunctionType, types.VarArg(types.float64))
def _call(context: Any, builder: Any, signature: Any, codes: Any) -> Any:
    """Call the point kernel, and raise or give NaN if its answer, -1 - i, refuses value i."""
    kind = signature.recvr or signature.args[0]
    address, sir_db, *values = codes
    (compiled,) = kernel_named(kind.kernel).overloads.values()
    context.add_linking_libs([compiled.library])
    values += [cgutils.ir.DoubleType()(0)] * kind.padding
    packed = context.make_tuple(builder, compiled.signature.args[2], values)
    pd = context.call_internal(
        builder, compiled.fndesc, compiled.signature, [address, sir_db, packed]
    )
    is_outside = builder.fcmp_ordered("<", pd, pd.type(0))
    with cgutils.if_unlikely(builder, is_outside):
        for i, words in enumerate(kind.refusals):
            with (
                builder.if_then(builder.fcmp_ordered("==", pd, pd.type(-1 - i))),
                builder.if_then(may_raise(context, builder, words)),
            ):
                context.call_conv.return_user_exc(builder, InputError, (words,))
    return builder.select(is_outside, pd.type(math.nan), pd)
