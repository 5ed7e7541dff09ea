"""+ - * / in a kernel, between real lanes, complex lanes and real numbers.

An operand is a pair of its real and imaginary parts. None stands for a part that is zero, so no
instruction is spent on it: LLVM may not drop a product with zero, which could be NaN.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from numba import types

from radarpd._lanes.emitter import Value, instruction
from radarpd._lanes.operations import WIDTH, splat
from radarpd._lanes.tracer import Complex, Vector, implement

_Part = Value | None
_Parts = tuple[Any, Any]

_LANES = (Vector(types.float64, WIDTH), Vector(types.complex128, WIDTH))
_MAY_FUSE = ("contract",)
"""Each operator is emitted alone, so only LLVM can see a product that feeds a sum."""


def _plus(x: _Part, y: _Part) -> _Part:
    if x is None or y is None:
        return y if x is None else x
    return instruction("fadd", x, y, flags=_MAY_FUSE)


def _times(x: _Part, y: _Part) -> _Part:
    return None if x is None or y is None else instruction("fmul", x, y, flags=_MAY_FUSE)


def _negated(x: _Part) -> _Part:
    return None if x is None else -x


def _add(a: _Parts, b: _Parts) -> _Parts:
    return _plus(a[0], b[0]), _plus(a[1], b[1])


def _subtract(a: _Parts, b: _Parts) -> _Parts:
    return _add(a, (_negated(b[0]), _negated(b[1])))


def _multiply(a: _Parts, b: _Parts) -> _Parts:
    from_real_part = _times(a[0], b[0]), _times(a[0], b[1])
    from_imaginary_part = _negated(_times(a[1], b[1])), _times(a[1], b[0])
    return _add(from_real_part, from_imaginary_part)


def _divide(a: _Parts, b: _Parts) -> _Parts:
    """a conj(b) / |b|², unscaled: |b|² must lie within the range of float64."""
    if b[1] is None:
        return a[0] / b[0], None if a[1] is None else a[1] / b[0]
    conjugate = b[0], -b[1]
    inverse_norm = 1.0 / _multiply(b, conjugate)[0]
    return _multiply(_multiply(a, conjugate), (inverse_norm, None))


def _on_operands(operation: Callable[[_Parts, _Parts], _Parts]) -> Callable[..., Any]:
    def emit(*operands: Value | Complex) -> Any:
        re, im = operation(*(x if isinstance(x, Complex) else (splat(x), None) for x in operands))
        return re if im is None else Complex(re, im)

    return emit


def _are_operands(kinds: Sequence[Any]) -> bool:
    return any(kind in _LANES for kind in kinds) and all(
        kind in _LANES or isinstance(kind, types.Float | types.Integer) for kind in kinds
    )


def register_operators() -> None:
    patterns = [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]
    for operation, symbols in (
        (_add, (operator.add, operator.iadd)),
        (_subtract, (operator.sub, operator.isub)),
        (_multiply, (operator.mul, operator.imul)),
        (_divide, (operator.truediv, operator.itruediv)),
    ):
        for symbol in symbols:
            implement(symbol, _on_operands(operation), patterns, _are_operands)
