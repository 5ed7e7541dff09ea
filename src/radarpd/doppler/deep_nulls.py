"""A filter's gain where its sum over lags cancels to rounding.

The gain is g = aᴴCa. Here aₙ = conj(wₙ) exp(inθ) are the unit weights, moved by the source's
Doppler, and C is the source's real correlation matrix.

For the two families g = ‖Lᵀa‖², where C = LLᵀ is Cholesky's factorisation in closed form. Only
amplitudes cancel, so the error is in √g and not in g. With q = ρ², (q; q)ₙ = (1 - q)...(1 - qⁿ),
and m ≥ n:

    Markov:    L[m, n] = ρ^(m - n) √(1 - q), and ρ^m for n = 0
    Gaussian:  L[m, n] = ρ^((m - n)²) (q; q)ₘ / ((q; q)ₘ₋ₙ √(q; q)ₙ)

A user's own lags have no such factor. There Ca is formed with its leading part exact, which leaves
only the rounding that the lags came with. Each way takes O(pulses²) operations for one gain.
"""

from collections.abc import Iterator

import numpy as np

from radarpd.doppler.spectrum import EPS, lags, log_of, phasors
from radarpd.doppler.weights import Complexes
from radarpd.model.arrays import Floats
from radarpd.model.correlation import Correlation, toeplitz

# Products of two numbers on this grid have 40 bits, so a sum of 4,096 of them is exact.
_EXACT_GRID = 2.0**-20


def stable_gains(
    weights: Complexes, cycles: Floats, correlation: Correlation, rho: Floats
) -> Floats:
    """The gain of each row of unit `weights`, at its own `cycles`. One `rho` may serve all."""
    pulses = weights.shape[1]
    moved = phasors(cycles, pulses) * weights.T.conj()
    parts = np.stack([moved.real, moved.imag])  # C is real, so their gains add
    if isinstance(correlation, str):
        gains = np.zeros(cycles.size)
        for column in cholesky_columns(correlation, rho, pulses):
            amplitudes = np.einsum("mp,cmp->cp", column, parts[:, -len(column) :])
            gains += (amplitudes**2).sum(axis=0)
    else:
        gains = (parts * _correlated(np.array(correlation), parts)).sum(axis=(0, 1))
    # Each phasor is off by up to 4 EPS a pulse, and Σ|w| ≤ √pulses. Less than that is a true null.
    return np.where(gains > (4 * EPS * pulses) ** 2 * pulses, gains, 0)


def cholesky_columns(family: str, rho: Floats, pulses: int) -> Iterator[Floats]:
    """The columns of L from the diagonal down, by `rho`, until the rest are zero."""
    column = lags(family, rho, pulses)
    yield column
    if (rho == 1).all():
        return
    one_less_q_to = -np.expm1(2 * np.arange(pulses)[:, None] * log_of(rho))
    roots = np.sqrt(one_less_q_to)
    inverse_roots = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)
    for n in range(1, pulses):
        if family == "gaussian":
            column = column[:-1] * one_less_q_to[n:] * inverse_roots[n]
        else:
            column = column[:-1] * roots[1] if n == 1 else column[:-1]
        yield column


def _correlated(own_lags: Floats, parts: Floats) -> Floats:
    """C times `parts`, with a millionth of a plain product's rounding."""
    coarse_lags, coarse = (np.rint(x / _EXACT_GRID) * _EXACT_GRID for x in (own_lags, parts))
    matrix = toeplitz(coarse_lags)
    remainder = matrix @ (parts - coarse) + toeplitz(own_lags - coarse_lags) @ parts
    return matrix @ coarse + remainder
