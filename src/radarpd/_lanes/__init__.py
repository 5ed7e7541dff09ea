"""Vector (SIMD) code for numba kernels. See docs/numerics.md, "Vector code".

numba's loops vectorise only when they are simple, which neither the solver's recursions over pulses
nor a lookup's sums are. Here a vector is a numba type of its own, so it stays in registers, and
LLVM splits it to fit the processor. Each number in a vector is a *lane*.

    emitter     `Value`, which turns NumPy arithmetic into LLVM instructions
    tracer      The numba type `Vector`, and `traced`, which lets a kernel call such arithmetic
    operations  `load`, `store`, `if_less` and the like, on `WIDTH` lanes of float64
    operators   + - * / on those lanes, real or complex, in a kernel's own body

A kernel may use the operators or call a `traced` formula. With the operators LLVM chooses which
products to fuse with sums, which is fastest. A `traced` formula fixes that choice, so a single
number and a lane give the same bits. The solver does the first, and lookups the second.
"""

from typing import Any

from radarpd._lanes.emitter import Value
from radarpd._lanes.operations import (
    WIDTH,
    absolute,
    all_less,
    combine,
    exponent_of,
    if_less,
    imag,
    lane,
    load,
    nearest,
    power_of_two,
    ramp,
    real,
    splat,
    store,
    total,
    transpose,
)
from radarpd._lanes.operators import register_operators
from radarpd._lanes.tracer import traced

Lanes = Any
"""Annotation for `WIDTH` real or complex values inside a kernel."""

register_operators()

__all__ = [
    "WIDTH",
    "Lanes",
    "Value",
    "absolute",
    "all_less",
    "combine",
    "exponent_of",
    "if_less",
    "imag",
    "lane",
    "load",
    "nearest",
    "power_of_two",
    "ramp",
    "real",
    "splat",
    "store",
    "total",
    "traced",
    "transpose",
]
