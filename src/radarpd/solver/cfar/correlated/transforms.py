"""The Laplace transform of a side's share of a mean of n cells, given the tested cell's score z₀.

    L(s | z₀) = G D₁ K D₂ K ... Dₘ 1,

where G crosses the guard, K steps to the next cell, and the diagonal Dₖ has cell k's MGF at s / n.
Given z₀ the two sides are independent. Values of s come in blocks of `BLOCK`: a block of columns
holds their real parts, and then their imaginary parts.
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, absolute, combine, if_less, imag, load, real, store
from radarpd.model.arrays import Floats
from radarpd.solver.cell.mgf import log_mgf, mgf_at
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.cfar.correlated.chain import COLUMNS, TINY, Transition, apply
from radarpd.solver.lane_math import complex_exp

BLOCK = COLUMNS // 2


@kernel
def cell_factors(speckle: Speckle, powers: Floats, real_s: Floats, imag_s: Floats) -> Floats:
    """A cell's MGF, by block, row of `powers` (noise, clutter and target) and column."""
    out = np.empty((len(real_s) // BLOCK, len(powers), COLUMNS))
    for j in range(len(powers)):
        mgf = mgf_at(speckle, powers[j, 0], powers[j, 1], powers[j, 2])
        for k in range(0, len(real_s), WIDTH):
            logs = log_mgf(mgf, combine(load(real_s, k), load(imag_s, k)))
            value = complex_exp(logs) * if_less(real(logs), math.log(TINY), 0.0, 1.0)
            at = (k // BLOCK * len(powers) + j) * COLUMNS + k % BLOCK
            store(out, at, real(value))
            store(out, at + BLOCK, imag(value))
    return out


@subroutine(allocates=False)
def _add_cell(step: Transition, factors: Floats, values: Floats, work: Floats) -> None:
    """Put one more cell before those in `values`."""
    apply(step, values, work)
    for j in range(len(values)):
        for at in range(j * COLUMNS, j * COLUMNS + BLOCK, WIDTH):
            factor = combine(load(factors, at), load(factors, at + BLOCK))
            product = factor * combine(load(work, at), load(work, at + BLOCK))
            size = absolute(real(product)) + absolute(imag(product))
            store(values, at, if_less(size, TINY, 0.0, real(product)))
            store(values, at + BLOCK, if_less(size, TINY, 0.0, imag(product)))


@kernel
def side_products(
    step: Transition, plain: Floats, interfered: Floats, first: int, second: int, interferers: int
) -> Floats:
    """D₁ K D₂ ... Dₘ 1 for the sides of `first` and `second` cells, or for one if they are alike.

    `plain` and `interfered` are `cell_factors`. The sides share the product over their far cells.
    """
    out = np.empty((1 + (interferers > 0 or first != second), *plain.shape))
    work, shared = np.empty(plain.shape[1:]), min(first - interferers, second)
    for block in range(len(plain)):
        one, other = out[0, block], out[-1, block]
        _copy(plain[block] if shared else interfered[block], one)
        for _ in range(1, shared):
            _add_cell(step, plain[block], one, work)
        if len(out) > 1:
            _copy(one if shared else plain[block], other)
        for _ in range(max(shared, 1), second):
            _add_cell(step, plain[block], other, work)
        for cell in range(max(shared, 1), first):
            factors = plain[block] if cell < first - interferers else interfered[block]
            _add_cell(step, factors, one, work)
    return out


@subroutine(allocates=False)
def _copy(block: Floats, out: Floats) -> None:
    for at in range(0, block.size, WIDTH):
        store(out, at, load(block, at))


@kernel
def across_guard(guard: Transition, products: Floats) -> np.ndarray:
    """L from the `side_products`, as complex numbers, by side, row of the `guard` and s."""
    sides, blocks, rows = len(products), products.shape[1], len(guard.first)
    out, work = np.empty((sides, rows, blocks * BLOCK), np.complex128), np.empty((rows, COLUMNS))
    for side in range(sides):
        for block in range(blocks):
            apply(guard, products[side, block], work)
            for i in range(rows):
                for k in range(BLOCK):
                    out[side, i, block * BLOCK + k] = complex(work[i, k], work[i, k + BLOCK])
    return out
