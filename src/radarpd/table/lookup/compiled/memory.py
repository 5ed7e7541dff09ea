"""Addresses as pointers and records, and local arrays on the stack. Nothing here is checked.

numba's arrays cost an allocation and a count of references, each as dear as a whole lookup.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, from_dtype, types
from numba.core import cgutils

from radarpd.table.lookup.records import (
    AXIS,
    BICUBIC,
    CACHE_LINE,
    CALL,
    INTERPOLANT,
    PFA_KNOTS,
    STENCIL,
    TRICUBIC,
)

# numba supplies an intrinsic's first argument, so its Python signature would mislead mypy.
intrinsic: Callable[..., Any] = extending.intrinsic

DOUBLE_BYTES = 8


def _reader(kind: Any) -> Any:
    """Makes `read(address)`, which gives a pointer or a record of this numba type."""

    def read(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(kind))

        return kind(types.intp), generate

    return intrinsic(read)


doubles = _reader(types.CPointer(types.float64))
singles = _reader(types.CPointer(types.float32))
int32s = _reader(types.CPointer(types.int32))
int64s = _reader(types.CPointer(types.int64))
call_at = _reader(from_dtype(CALL))
interpolant_at = _reader(from_dtype(INTERPOLANT))
bicubic_at = _reader(from_dtype(BICUBIC))
tricubic_at = _reader(from_dtype(TRICUBIC))
pfa_knots_at = _reader(from_dtype(PFA_KNOTS))


def _indexed_reader(dtype: Any) -> Any:
    """Makes `read(address, index)`, which gives one record of an array of them."""
    kind = from_dtype(dtype)

    def read(_: Any, address: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            skipped = builder.mul(values[1], cgutils.intp_t(dtype.itemsize))
            return builder.inttoptr(builder.add(values[0], skipped), context.get_value_type(kind))

        return kind(types.intp, types.intp), generate

    return intrinsic(read)


axis_at = _indexed_reader(AXIS)
stencil_at = _indexed_reader(STENCIL)


def _local(result: Any, item_bytes: int) -> Any:
    """Makes `local(count)`: room for a constant count of items, until the caller returns."""

    def local(_: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            room = cgutils.alloca_once(builder, cgutils.int8_t, count.literal_value * item_bytes)
            room.align = CACHE_LINE
            convert = builder.ptrtoint if result == types.intp else builder.bitcast
            return convert(room, context.get_value_type(result))

        return (result(count), generate) if isinstance(count, types.IntegerLiteral) else None

    return intrinsic(prefer_literal=True)(local)


local_doubles = _local(types.CPointer(types.float64), item_bytes=8)
local_singles = _local(types.CPointer(types.float32), item_bytes=4)
local_int32s = _local(types.CPointer(types.int32), item_bytes=4)
local_int64s = _local(types.CPointer(types.int64), item_bytes=8)
local_stencils = _local(types.intp, STENCIL.itemsize)
"""Gives an address, for `stencil_at`."""


@intrinsic
def beyond(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer, moved on by so many numbers."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.intp), generate


@intrinsic
def address_of(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], cgutils.intp_t)

    return types.intp(pointer), generate


@intrinsic
def weights_of(_: Any, stencil: Any) -> Any:
    """A pointer to a `STENCIL`'s weights, which are its first field."""
    pointer = types.CPointer(types.float64)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(pointer))

    return pointer(stencil), generate


@intrinsic
def is_set(_: Any, address: Any) -> Any:
    """Whether a byte is set. All that another thread wrote before it is then visible."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        byte = builder.load_atomic(builder.inttoptr(values[0], cgutils.voidptr_t), "acquire", 1)
        return cgutils.is_not_null(builder, byte)

    return types.boolean(types.intp), generate
