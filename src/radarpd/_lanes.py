"""Eight float64 or complex128 values as one numba type, with ordinary arithmetic.

Recursions over pulses carry too much state for the automatic vectoriser. With these types the
state stays in SIMD registers, and LLVM splits the eight lanes to fit the processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

# numba supplies an intrinsic's first argument, so its Python signature would mislead mypy.
intrinsic: Callable[[Any], Any] = extending.intrinsic

WIDTH = 8
Lanes = Any
"""Annotation for `WIDTH` real or complex values inside a kernel."""

_REALS = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_PAIR = ir.LiteralStructType([_REALS, _REALS])
_FUSE = ("contract",)


class LanesType(types.Type):
    """The numba type of real or complex lanes."""

    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__("complex_lanes" if is_complex else "lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _PAIR if kind.is_complex else _REALS)


_REAL, _COMPLEX = LanesType(False), LanesType(True)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """The real and imaginary vectors of lanes or of a real scalar; None stands for zero."""
    if kind == _COMPLEX:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if kind == _REAL:
        return value, None
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_REALS(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None)), None


def _pack(builder: Any, re: Any, im: Any) -> Any:
    if im is None:
        return re
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), re, 0), im, 1)


def _add(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    def plus(x: Any, y: Any) -> Any:
        return y if x is None else x if y is None else builder.fadd(x, y, flags=_FUSE)

    return plus(a[0], b[0]), plus(a[1], b[1])


def _negate(builder: Any, x: Any) -> Any:
    return None if x is None else builder.fneg(x)


def _subtract(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return _add(builder, a, (_negate(builder, b[0]), _negate(builder, b[1])))


def _multiply(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    def times(x: Any, y: Any) -> Any:
        return None if x is None or y is None else builder.fmul(x, y, flags=_FUSE)

    direct = times(a[0], b[0]), times(a[0], b[1])
    return _add(builder, direct, (_negate(builder, times(a[1], b[1])), times(a[1], b[0])))


def _divide(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    if b[1] is None:
        return builder.fdiv(a[0], b[0]), None if a[1] is None else builder.fdiv(a[1], b[0])
    conjugate = b[0], builder.fneg(b[1])
    inverse_norm = builder.fdiv(_REALS([1.0] * WIDTH), _multiply(builder, b, conjugate)[0])
    return _multiply(builder, _multiply(builder, a, conjugate), (inverse_norm, None))


def _register(operation: Any, emit: Callable[..., tuple[Any, Any]]) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            if any(isinstance(kind, LanesType) for kind in (a, b)):
                return _COMPLEX if _COMPLEX in (a, b) else _REAL
            return None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            _parts(context, builder, *pair) for pair in zip(signature.args, values, strict=True)
        )
        return _pack(builder, *emit(builder, a, b))

    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *kinds)(lower)


for _emit, _operations in {
    _add: (operator.add, operator.iadd),
    _subtract: (operator.sub, operator.isub),
    _multiply: (operator.mul, operator.imul),
    _divide: (operator.truediv, operator.itruediv),
}.items():
    for _operation in _operations:
        _register(_operation, _emit)


def _elementwise(result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Signature and code of an intrinsic whose arguments are real lanes or scalars."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(kinds, values, strict=True)
        return emit(builder, *(_parts(context, builder, *pair)[0] for pair in pairs))

    return result(*kinds), generate


def _llvm(builder: Any, name: str, x: Any) -> Any:
    kind = ir.FunctionType(_REALS, [_REALS])
    function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [x])


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    stored = _SINGLES if kind.dtype == types.float32 else _REALS
    return builder.bitcast(builder.gep(data, [start]), stored.as_pointer())


@intrinsic
def ramp(_: Any) -> Any:
    """0, 1, ... `WIDTH` - 1."""
    return _elementwise(_REAL, (), lambda _: _REALS([float(i) for i in range(WIDTH)]))


@intrinsic
def splat(_: Any, x: Any) -> Any:
    """A scalar in every lane."""
    return _elementwise(_REAL, (x,), lambda _, x: x)


@intrinsic
def combine(_: Any, re: Any, im: Any) -> Any:
    """Complex lanes from their parts."""
    return _elementwise(_COMPLEX, (re, im), _pack)


@intrinsic
def real(_: Any, z: Any) -> Any:
    return _REAL(z), lambda context, builder, _, values: builder.extract_value(values[0], 0)


@intrinsic
def imag(_: Any, z: Any) -> Any:
    return _REAL(z), lambda context, builder, _, values: builder.extract_value(values[0], 1)


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    """One of the real lanes."""
    signature = types.float64(x, types.intp)
    return signature, lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the real lanes, in pairs."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(WIDTH)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[i], parts[half + i]) for i in range(half)]
        return parts[0]

    return types.float64(x), generate


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`WIDTH` values of a contiguous array of floats, from flat position `start`. Unchecked."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = builder.load(_address(context, builder, array, *values), align=4)
        return builder.fpext(found, _REALS) if array.dtype == types.float32 else found

    return _REAL(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, x: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        own = builder.fptrunc(values[2], _SINGLES) if array.dtype == types.float32 else values[2]
        builder.store(own, _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _REAL), generate


@intrinsic
def transpose(_: Any, array: Any, start: Any) -> Any:
    """In place, the square of `WIDTH` runs of lanes at flat position `start`. Unchecked."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first, half = _address(context, builder, array, *values), WIDTH // 2
        places = [builder.gep(first, [ir.IntType(32)(n)]) for n in range(WIDTH)]
        rows = [builder.load(place, align=8) for place in places]
        woven = [n // 2 + n % 2 * WIDTH for n in range(2 * WIDTH)]
        masks = [ir.VectorType(ir.IntType(32), WIDTH)(woven[k : k + WIDTH]) for k in (0, WIDTH)]
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _elementwise(_REAL, (a, b, then, otherwise), emit)


@intrinsic
def all_less(_: Any, a: Any, b: Any) -> Any:
    """Whether a < b in every lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", mask, ir.IntType(WIDTH)(2**WIDTH - 1))

    return _elementwise(types.boolean, (a, b), emit)


@intrinsic
def absolute(_: Any, x: Any) -> Any:
    return _elementwise(_REAL, (x,), lambda builder, x: _llvm(builder, "fabs", x))


@intrinsic
def nearest(_: Any, x: Any) -> Any:
    """The nearest whole numbers."""
    return _elementwise(_REAL, (x,), lambda builder, x: _llvm(builder, "rint", x))


# Adding 2**52 to a small whole number leaves that number in the low bits of the float.
_LOW_BITS = 2.0**52
_EXPONENT_BIAS = 1023


@intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    """2**exponent, for whole exponents from -1022 to 1023; -1023 gives zero."""

    def emit(builder: Any, exponent: Any) -> Any:
        biased = builder.fadd(exponent, _REALS([_LOW_BITS + _EXPONENT_BIAS] * WIDTH))
        shifted = builder.shl(builder.bitcast(biased, _BITS), _BITS([52] * WIDTH))
        return builder.bitcast(shifted, _REALS)

    return _elementwise(_REAL, (exponent,), emit)


@intrinsic
def exponent_of(_: Any, x: Any) -> Any:
    """floor(log2(x)), for positive x."""

    def emit(builder: Any, x: Any) -> Any:
        field = builder.lshr(builder.bitcast(x, _BITS), _BITS([52] * WIDTH))
        low = builder.or_(field, builder.bitcast(_REALS([_LOW_BITS] * WIDTH), _BITS))
        return builder.fsub(
            builder.bitcast(low, _REALS), _REALS([_LOW_BITS + _EXPONENT_BIAS] * WIDTH)
        )

    return _elementwise(_REAL, (x,), emit)
