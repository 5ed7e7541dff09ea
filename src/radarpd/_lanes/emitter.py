"""NumPy arithmetic on a `Value` computes nothing: it appends the LLVM instruction that would."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

LLVM_TYPES = {
    np.float64: ir.DoubleType(),
    np.float32: ir.FloatType(),
    np.int64: ir.IntType(64),
    np.int32: ir.IntType(32),
    np.bool_: ir.IntType(1),
}
_LANE_NUMBER = ir.IntType(32)
_ALIGNMENT = 4
"""Bytes. A vector may start at any float32 in memory."""

_ON_REALS = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.true_divide: "fdiv"}
_ON_INTEGERS = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.bitwise_and: "and_",
    np.bitwise_or: "or_",
    np.left_shift: "shl",
    np.right_shift: "ashr",
}
_COMPARISONS = {np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">="}
_LLVM_FUNCTIONS = {np.sqrt: "sqrt", np.absolute: "fabs", np.rint: "rint"}


class Value(np.lib.mixins.NDArrayOperatorsMixin):
    """A number, a vector or a pointer in the code being emitted.

    `code` is its LLVM value, `element` the type of each lane, and `width` the count of lanes, which
    is 0 unless it is a vector. A product remembers its `factors`, so that a * b + c is one
    multiply-add.
    """

    def __init__(self, builder: Any, code: Any, factors: Sequence[Any] = ()) -> None:
        self.builder = builder
        self.code = code
        self.factors = factors
        self.width = code.type.count if isinstance(code.type, ir.VectorType) else 0
        self.element = code.type.element if self.width else code.type

    # Arithmetic

    def __array_ufunc__(self, ufunc: Any, _: Any, *inputs: Any, **__: Any) -> "Value":
        if ufunc in (np.minimum, np.maximum):  # NaN in the first argument stays NaN
            a, b = inputs
            return _where(b < a if ufunc is np.minimum else b > a, b, a)
        if isinstance(self.element, ir.IntType):
            return instruction(_ON_INTEGERS[ufunc], *inputs)
        if ufunc in _COMPARISONS:
            return self._new(self.builder.fcmp_ordered(_COMPARISONS[ufunc], *_alike(inputs)))
        if ufunc in _LLVM_FUNCTIONS:
            return self._call(_LLVM_FUNCTIONS[ufunc], inputs)
        if ufunc is np.negative:
            return instruction("fneg", self)
        if ufunc is np.add:
            for product, addend in (inputs, inputs[::-1]):
                if isinstance(product, Value) and product.factors:
                    return self._call("fmuladd", [*product.factors, addend])
        result = instruction(_ON_REALS[ufunc], *inputs)
        if ufunc is np.multiply:
            result.factors = inputs
        return result

    def __array_function__(self, function: Any, _: Any, arguments: Any, __: Any) -> "Value":
        return _where(*arguments) if function is np.where else NotImplemented

    # Memory. Nothing is checked.

    def __getitem__(self, index: Any) -> "Value":
        """A lane of a vector, or the number that lies `index` beyond a pointer."""
        if self.width:
            return self._new(self.builder.extract_element(self.code, _index_code(index)))
        return self._new(self.builder.load(self._pointer_to(index)))

    def load(self, index: Any, width: int) -> "Value":
        """The vector that starts `index` beyond a pointer."""
        vector = ir.VectorType(self.code.type.pointee, width)
        place = self.builder.bitcast(self._pointer_to(index), vector.as_pointer())
        return self._new(self.builder.load(place, align=_ALIGNMENT))

    def __setitem__(self, index: Any, value: "Value") -> None:
        """Write a number or a vector `index` beyond a pointer, in the pointer's type."""
        code = value._converted(self.code.type.pointee).code
        place = self.builder.bitcast(self._pointer_to(index), code.type.as_pointer())
        self.builder.store(code, place, align=_ALIGNMENT)

    # Types

    def astype(self, dtype: Any) -> "Value":
        return self._converted(LLVM_TYPES[dtype])

    def in_precision_of(self, other: "Value") -> "Value":
        return self._converted(other.element)

    def view(self, dtype: Any) -> "Value":
        """The same bits as another type."""
        return self._new(self.builder.bitcast(self.code, self._shaped(LLVM_TYPES[dtype])))

    # Across the lanes

    def splat(self, width: int) -> "Value":
        """A number in each of so many lanes. A vector stays as it is."""
        if self.width:
            return self
        empty = ir.VectorType(self.element, width)(ir.Undefined)
        one = self.builder.insert_element(empty, self.code, _LANE_NUMBER(0))
        all_lane_zero = ir.VectorType(_LANE_NUMBER, width)(None)
        return self._new(self.builder.shuffle_vector(one, one, all_lane_zero))

    def shuffle(self, other: "Value", lanes: Sequence[int]) -> "Value":
        """These lanes of the two vectors laid end to end."""
        chosen = ir.VectorType(_LANE_NUMBER, len(lanes))(list(lanes))
        return self._new(self.builder.shuffle_vector(self.code, other.code, chosen))

    def sum(self) -> "Value":
        """The sum of the lanes, by adding the upper half to the lower until one is left."""
        half = self.width // 2
        if not half:
            return self[0]
        return (self.shuffle(self, range(half)) + self.shuffle(self, range(half, 2 * half))).sum()

    def count(self, among: Any = -1) -> "Value":
        """How many lanes of a comparison are true, `among` those whose bits are set."""
        bits = self._new(self.builder.zext(self._as_bits(), LLVM_TYPES[np.int64]))
        return self._new(self.builder.ctpop((bits & among).code))

    def all(self) -> "Value":
        """Whether every lane of a comparison is true."""
        bits = self._as_bits()
        return self._new(self.builder.icmp_unsigned("==", bits, bits.type(2**self.width - 1)))

    def _new(self, code: Any) -> "Value":
        return Value(self.builder, code)

    def _as_bits(self) -> Any:
        return self.builder.bitcast(self.code, ir.IntType(self.width))

    def _converted(self, element: Any) -> "Value":
        """Between the two floats, or between a float and a signed integer."""
        if element == self.element:
            return self
        if isinstance(self.element, ir.IntType):
            convert = self.builder.sitofp
        elif isinstance(element, ir.IntType):
            convert = self.builder.fptosi
        elif element == LLVM_TYPES[np.float64]:
            convert = self.builder.fpext
        else:
            convert = self.builder.fptrunc
        return self._new(convert(self.code, self._shaped(element)))

    def _shaped(self, element: Any) -> Any:
        return ir.VectorType(element, self.width) if self.width else element

    def _pointer_to(self, index: Any) -> Any:
        return self.builder.gep(self.code, [_index_code(index)])

    def _call(self, name: str, inputs: Sequence[Any]) -> "Value":
        """Call one of LLVM's own functions, such as llvm.sqrt.v8f64."""
        codes = _alike(inputs)
        first = self._new(codes[0])
        suffix = (f"v{first.width}" if first.width else "") + first.element.intrinsic_name
        signature = ir.FunctionType(first.code.type, [code.type for code in codes])
        module = self.builder.module
        function = cgutils.get_or_insert_function(module, signature, f"llvm.{name}.{suffix}")
        return self._new(self.builder.call(function, codes))


def instruction(name: str, *inputs: Any, **options: Any) -> Value:
    """The result of the `IRBuilder` method of this name. At least one input is a `Value`."""
    builder = next(x.builder for x in inputs if isinstance(x, Value))
    return Value(builder, getattr(builder, name)(*_alike(inputs), **options))


def constant_vector(numbers: Iterable[float]) -> Value:
    """A vector of float64 for a traced function to return. It takes no arithmetic."""
    lanes = [float(number) for number in numbers]
    return Value(None, ir.VectorType(LLVM_TYPES[np.float64], len(lanes))(lanes))


def _index_code(index: Any) -> Any:
    return index.code if isinstance(index, Value) else LLVM_TYPES[np.int64](index)


def _alike(inputs: Sequence[Any], width: int = 0) -> list[Any]:
    """The inputs' codes in one type: Python constants take it, and numbers fill every lane."""
    widest = max((x for x in inputs if isinstance(x, Value)), key=lambda x: x.width)
    width = width or widest.width
    values = [x if isinstance(x, Value) else widest._new(widest.element(x)) for x in inputs]
    return [(x.splat(width) if width else x).code for x in values]


def _where(condition: Value, then: Any, otherwise: Any) -> Value:
    choices = _alike((then, otherwise), condition.width)
    return condition._new(condition.builder.select(condition.code, *choices))
