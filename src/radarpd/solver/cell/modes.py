"""What the target adds to each eigenvalue of the clutter's covariance, if they do not commute.

With γ the eigenvalues of C_c / M, and λ those of (c C_c + S C_s / κ) / M, that is κ (λ - c γ), of
Zuk's equations (57) and (58). Both matrices are symmetric and Toeplitz, so the modes that are even
in time and those that are odd are two problems of half the size.

Over S, those additions are *gains* that depend on r = S / (κ c) alone. The accelerator
`tabulated_modes` gives a `Speckle` room for a table of them against ln r, which is filled as it is
needed. An interval of the table is read with the widest step that passes a check by finite
differences, and where none does, the eigenproblem is solved. See docs/numerics.md,
"Tabulated modes".
"""

import math

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd.model.arrays import Floats
from radarpd.solver.cell.speckle import Speckle
from radarpd.solver.even_nodes import difference_weights, midpoint_error

LARGE_ORDER = 2e4
"""κ multiplies the rounding in a difference between the spectra with and without the target. At
this κM that nears the contour's 1e-11, and so beyond it no such difference is taken."""

_MOST_LOG_RATIO = 40.0
"""Beyond ± this, the weaker of the two is lost in the rounding of the stronger."""
_FINEST_STEP, _STRIDES, _POINTS = 1 / 8, (16, 8, 4, 2, 1), 12
_MARGIN = (_POINTS // 2 + 1) * _STRIDES[0]
"""The nodes beyond each end, for the widest check."""
TABLE_NODES = round(2 * _MOST_LOG_RATIO / _FINEST_STEP) + 2 * _MARGIN + 1
_RELATIVE, _ROUNDING = 3e-12, 2e-15
"""The error allowed in an eigenvalue: of itself, and of the largest. ln M(s) sums the first over
the modes, with weights that add to a few hundred at most, and must be good to 1e-9."""
_DIFFERENCE, _BARYCENTRIC = difference_weights(_POINTS), difference_weights(_POINTS - 1)
_MIDPOINT_ERROR = midpoint_error(_POINTS)
_UNTRIED, _TOO_ROUGH = 0, -1


@kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # cached, so its callers compile faster
def fill_target_modes(speckle: Speckle, clutter: float, signal: float, target: Floats) -> None:
    """Fill `target` with the additions, for these mean powers."""
    if not (len(speckle.gains) and _read_table(speckle, clutter, signal, target)):
        _solve_modes(speckle, clutter, signal, target)


@subroutine
def _solve_modes(speckle: Speckle, clutter: float, signal: float, target: Floats) -> None:
    kappa = speckle.kappa
    for parity in range(2):
        size, modes = (len(target) + 1 - parity) // 2, speckle.modes[parity]
        block, spectrum = np.empty((size, size)), np.empty(size)
        matrix = np.empty((size, size))
        for i in range(size):
            spectrum[i] = speckle.clutter_spectrum[modes[i]]
            for j in range(size):
                block[i, j] = speckle.target_blocks[parity, i, j]
                matrix[i, j] = signal / kappa * block[i, j]
            matrix[i, i] += clutter * spectrum[i]
        if kappa * len(target) < LARGE_ORDER:
            values = np.linalg.eigvalsh(matrix)
            for m in range(size):
                target[modes[m]] = max(kappa * (values[m] - clutter * spectrum[m]), 0.0)
            continue
        # Subtracting eigenvalues would lose log10(κ) digits; these Rayleigh quotients do not.
        vectors = np.linalg.eigh(matrix)[1]
        images = np.dot(block, vectors)
        for m in range(size):
            mixing = direct = 0.0
            for j in range(size):
                mixing += vectors[j, m] ** 2 * (spectrum[j] - spectrum[m])
                direct += vectors[j, m] * images[j, m]
            target[modes[m]] = max(kappa * clutter * mixing + signal * direct, 0.0)


@subroutine
def _read_table(speckle: Speckle, clutter: float, signal: float, target: Floats) -> bool:
    """Interpolate, unless the gains are too rough there, as where two eigenvalues cross."""
    log_ratio = math.log(signal / speckle.kappa / clutter)
    if math.isnan(log_ratio):
        return False
    place = (
        min(max(log_ratio, -_MOST_LOG_RATIO), _MOST_LOG_RATIO) + _MOST_LOG_RATIO
    ) / _FINEST_STEP
    interval = int(place) + _MARGIN
    if speckle.strides[interval] == _UNTRIED:
        speckle.strides[interval] = _widest_stride(speckle, interval)
    stride = speckle.strides[interval]
    if stride == _TOO_ROUGH:
        return False

    first = _first_node(interval, stride)
    x, total = (place + _MARGIN - first) / stride, 0.0
    target[:] = 0.0
    for k in range(_POINTS):
        weight = _BARYCENTRIC[k] / (x - k if x != k else 1e-30)
        gains = speckle.gains[first + k * stride]
        total += weight
        for m in range(len(target)):
            target[m] += weight * gains[m]
    for m in range(len(target)):
        target[m] = max(target[m] / total * signal, 0.0)
    return True


@subroutine(allocates=False)
def _first_node(interval: int, stride: int) -> int:
    return (interval // stride + 1 - _POINTS // 2) * stride


@subroutine(allocates=False)
def _ratio_at(node: int) -> float:
    return math.exp((node - _MARGIN) * _FINEST_STEP - _MOST_LOG_RATIO)


@subroutine
def _widest_stride(speckle: Speckle, interval: int) -> int:
    """The first of `_STRIDES` that passes. Each is half the last, whose inner nodes it reuses."""
    for stride in _STRIDES:
        first = _first_node(interval, stride) - stride
        for node in range(first, first + (_POINTS + 2) * stride, stride):
            if math.isnan(speckle.gains[node, 0]):
                gains, signal = speckle.gains[node], speckle.kappa * _ratio_at(node)
                _solve_modes(speckle, 1.0, signal, gains)
                for m in range(len(gains)):
                    gains[m] /= signal
        if _is_smooth(speckle, first, stride, interval):
            return stride
    return _TOO_ROUGH


@subroutine(allocates=False)
def _is_smooth(speckle: Speckle, first: int, stride: int, interval: int) -> bool:
    """By two differences, since one may vanish by chance."""
    ratio, spectrum, kappa = _ratio_at(interval + 1), speckle.clutter_spectrum, speckle.kappa
    here, largest = speckle.gains[interval // stride * stride], 0.0
    for m in range(len(here)):
        largest = max(largest, here[m])
    if kappa * len(here) < LARGE_ORDER:
        largest += spectrum[-1] / ratio
    for m in range(len(here)):
        allowed = _RELATIVE * (here[m] + spectrum[m] / (kappa * ratio)) + _ROUNDING * largest
        for start in (first, first + stride):
            difference = 0.0
            for k in range(_POINTS + 1):
                difference += _DIFFERENCE[k] * speckle.gains[start + k * stride, m]
            if not _MIDPOINT_ERROR * abs(difference) <= allowed:
                return False
    return True
