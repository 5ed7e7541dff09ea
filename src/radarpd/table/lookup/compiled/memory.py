"""Addresses as pointers and records, and room on the stack. Nothing here is checked."""

from collections.abc import Callable
from typing import Any

from numba import extending, from_dtype, types
from numba.core import cgutils

from radarpd.table.lookup.records import CALL, INTERPOLANT, PLANE, RULER, STENCIL

# numba supplies an intrinsic's first argument, so its Python signature would mislead mypy.
intrinsic: Callable[..., Any] = extending.intrinsic


def _reader(kind: Any) -> Any:
    def read(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(kind))

        return kind(types.intp), generate

    return intrinsic(read)


doubles, singles, words, integers = (
    _reader(types.CPointer(kind))
    for kind in (types.float64, types.float32, types.int32, types.intp)
)
call_at, interpolant_at, plane_at, ruler_at, stencil_at = (
    _reader(from_dtype(kind)) for kind in (CALL, INTERPOLANT, PLANE, RULER, STENCIL)
)
RULER_BYTES = RULER.itemsize


@intrinsic(prefer_literal=True)
def stack(_: Any, size: Any) -> Any:
    """The address of a constant number of bytes, which last until the caller returns."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, cgutils.int8_t, size.literal_value)
        room.align = 64
        return builder.ptrtoint(room, cgutils.intp_t)

    return (types.intp(size), generate) if isinstance(size, types.IntegerLiteral) else None


@intrinsic
def is_set(_: Any, address: Any) -> Any:
    """Whether a byte is set. All that was written before it is then visible."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        byte = builder.load_atomic(builder.inttoptr(values[0], cgutils.voidptr_t), "acquire", 1)
        return cgutils.is_not_null(builder, byte)

    return types.boolean(types.intp), generate
