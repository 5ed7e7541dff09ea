"""Turns a function of NumPy arithmetic into machine code, for single numbers and vectors alike.

numba's loops vectorise only when they are simple. A `traced` function is instead run once on
`Value`s, which emit LLVM instructions. It has no branches, and its loops are unrolled. A number and
each lane of a vector go through the same operations, so they give the same bits.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core import cgutils, registry
from numba.core.typing import templates

_LLVM = {
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.int64: ir.IntType(64),
    types.int32: ir.IntType(32),
    types.boolean: ir.IntType(1),
}
_ON_REALS = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.true_divide: "fdiv"}
_ON_INTEGERS = {np.add: "add", np.subtract: "sub", np.multiply: "mul", np.bitwise_and: "and_"} | {
    np.left_shift: "shl",
    np.right_shift: "ashr",
}
_COMPARISONS = {np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">="}
_INDEX = ir.IntType(32)


class Vector(types.Type):
    """The numba type of `count` numbers in registers."""

    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"vector({number}, {count})")


@extending.register_model(Vector)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(_LLVM[kind.number], kind.count))


class Value(np.lib.mixins.NDArrayOperatorsMixin):
    """A number, a vector or a pointer. A product remembers its `factors`, to fuse with a sum."""

    def __init__(self, builder: Any, code: Any, factors: Sequence[Any] = ()) -> None:
        self.builder, self.code, self.factors = builder, code, factors
        self.count = code.type.count if isinstance(code.type, ir.VectorType) else 0
        self.number = code.type.element if self.count else code.type

    def __array_ufunc__(self, ufunc: Any, _: Any, *inputs: Any, **__: Any) -> "Value":
        if ufunc in (np.minimum, np.maximum):  # NaN in the first stays NaN
            a, b = inputs
            return _where(b < a if ufunc is np.minimum else b > a, b, a)
        build, codes = self.builder, _alike(inputs)
        if isinstance(self.number, ir.IntType):
            return self._new(getattr(build, _ON_INTEGERS[ufunc])(*codes))
        if ufunc in _COMPARISONS:
            return self._new(build.fcmp_ordered(_COMPARISONS[ufunc], *codes))
        if ufunc is np.sqrt:
            return self._call("sqrt", codes)
        for product, other in (inputs, inputs[::-1]) if ufunc is np.add else ():
            if isinstance(product, Value) and product.factors:
                return self._call("fmuladd", _alike([*product.factors, other]))
        code = getattr(build, _ON_REALS[ufunc])(*codes)
        return Value(build, code, inputs if ufunc is np.multiply else ())

    def __array_function__(self, function: Any, _: Any, arguments: Any, __: Any) -> "Value":
        return {np.where: _where}[function](*arguments)

    def __getitem__(self, index: Any) -> "Value":
        """A lane of a vector, or the number that lies `index` beyond a pointer."""
        if self.count:
            return self._new(self.builder.extract_element(self.code, _INDEX(index)))
        return self._new(self.builder.load(self._beyond(index)))

    def __setitem__(self, index: Any, value: "Value") -> None:
        place = self.builder.bitcast(self._beyond(index), value.code.type.as_pointer())
        self.builder.store(value.code, place, align=4)

    def lanes(self, index: Any, count: int) -> "Value":
        """The vector that starts `index` beyond a pointer."""
        kind = ir.VectorType(self.code.type.pointee, count).as_pointer()
        return self._new(
            self.builder.load(self.builder.bitcast(self._beyond(index), kind), align=4)
        )

    def shuffle(self, other: "Value", lanes: Sequence[int]) -> "Value":
        """These lanes of the two vectors laid end to end."""
        chosen = ir.VectorType(_INDEX, len(lanes))(list(lanes))
        return self._new(self.builder.shuffle_vector(self.code, other.code, chosen))

    def astype(self, dtype: Any) -> "Value":
        """A real number as another type."""
        return self._converted(_LLVM[from_dtype(np.dtype(dtype))])

    def like(self, other: "Value") -> "Value":
        """A real number in the precision of another."""
        return self._converted(other.number)

    def view(self, dtype: Any) -> "Value":
        kind = self._shaped(_LLVM[from_dtype(np.dtype(dtype))])
        return self._new(self.builder.bitcast(self.code, kind))

    def sum(self, among: Any = -1) -> "Value":
        """The sum of the lanes, in pairs, or the count of the true ones `among` these bits."""
        if self.number == _LLVM[types.boolean]:
            bits = self.builder.bitcast(self.code, ir.IntType(self.count))
            chosen = self._new(self.builder.zext(bits, _LLVM[types.int64])) & among
            return self._new(self.builder.ctpop(chosen.code))
        if not (half := self.count // 2):
            return self[0]
        return (self.shuffle(self, range(half)) + self.shuffle(self, range(half, 2 * half))).sum()

    def _new(self, code: Any) -> "Value":
        return Value(self.builder, code)

    def _converted(self, number: Any) -> "Value":
        if number == self.number:
            return self
        convert = {"double": "fpext", "float": "fptrunc"}.get(str(number), "fptosi")
        return self._new(getattr(self.builder, convert)(self.code, self._shaped(number)))

    def _shaped(self, number: Any) -> Any:
        return ir.VectorType(number, self.count) if self.count else number

    def _beyond(self, index: Any) -> Any:
        code = index.code if isinstance(index, Value) else _LLVM[types.int64](index)
        return self.builder.gep(self.code, [code])

    def _call(self, name: str, codes: list[Any]) -> "Value":
        first = self._new(codes[0])
        suffix = (f"v{first.count}" if first.count else "") + first.number.intrinsic_name
        kind = ir.FunctionType(codes[0].type, [code.type for code in codes])
        function = cgutils.get_or_insert_function(
            self.builder.module, kind, f"llvm.{name}.{suffix}"
        )
        return self._new(self.builder.call(function, codes))


def _alike(inputs: Sequence[Any], count: int = 0) -> list[Any]:
    """The inputs' codes in one type: constants take it, and numbers fill every lane."""
    widest = max((x for x in inputs if isinstance(x, Value)), key=lambda x: x.count)
    build, count, codes = widest.builder, count or widest.count, []
    for x in inputs:
        code = x.code if isinstance(x, Value) else widest.number(x)
        if count and not isinstance(code.type, ir.VectorType):
            one = build.insert_element(ir.VectorType(code.type, 1)(ir.Undefined), code, _INDEX(0))
            code = build.shuffle_vector(one, one, ir.VectorType(_INDEX, count)(None))
        codes.append(code)
    return codes


def _where(condition: Value, *choices: Any) -> Value:
    code = condition.builder.select(condition.code, *_alike(choices, condition.count))
    return Value(condition.builder, code)


def _run(function: Callable[..., Any], builder: Any, kinds: Any, codes: Any) -> Any:
    def wrapped(kind: Any, code: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return tuple(map(wrapped, cast(Any, kind), cgutils.unpack_tuple(builder, code)))
        return Value(builder, code)

    return function(*map(wrapped, kinds, codes))


def _kind(result: Any) -> Any:
    if not isinstance(result, Value):
        return types.none if result is None else types.Tuple([_kind(x) for x in result])
    number = next(kind for kind, own in _LLVM.items() if own == result.number)
    return Vector(number, result.count) if result.count else number


def traced(function: Callable[..., Any]) -> Any:
    """Let kernels call `function`. It returns nothing, a `Value` or a sequence of them."""

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in arguments]
            codes = map(registry.cpu_target.target_context.get_value_type, kinds)
            trial = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), list(codes)), "trial")
            result = _run(function, ir.IRBuilder(trial.append_basic_block()), kinds, trial.args)
            return _kind(result)(*kinds)

    templates.infer_global(function, types.Function(Typing))

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, codes: Any) -> Any:
        result = _run(function, builder, signature.args, codes)
        if result is None or isinstance(result, Value):
            return context.get_dummy_value() if result is None else result.code
        return context.make_tuple(builder, signature.return_type, [x.code for x in result])

    return function


@traced
def four(pointer: Any, at: Any) -> Any:
    return pointer.lanes(at, 4)


@traced
def eight(pointer: Any, at: Any) -> Any:
    return pointer.lanes(at, 8)


@traced
def put(pointer: Any, at: Any, lanes: Any) -> None:
    pointer[at] = lanes
