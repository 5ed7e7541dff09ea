"""What the MGF needs to know of the correlation matrices C_c of the speckle and C_s of the target.

It needs the eigenvalues of a mix of the two, Zuk's equations (57) and (58). `describe` chooses the
cheapest form that is exact for the model:

    PAIRED    the matrices commute, so their eigenvalues add. The models `dmg` and `diagonal` (his
              sections V-B and V-C) assume it, and it is the limit for a steady target (V-D).
    MARKOV    both are ρ^|m - n|, and a Kalman filter gives the determinant, at any kappa.
    RANK_ONE  the target is fully correlated, so it adds one factor to the clutter's determinant.
    DENSE     any others, with an eigenproblem for each mix.
"""

import functools
from typing import NamedTuple

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.model.correlation import Correlation, dmg_spectrum, looks, sequence, toeplitz

PAIRED, MARKOV, RANK_ONE, DENSE = range(4)

STEADY_KAPPA = 1e40
"""Here the MGF equals its steady limit to rounding, so the limit needs no code of its own."""
_MOST_NEWTON_STEPS, _NEWTON_CLOSENESS = 100, 1e-14


class Speckle(NamedTuple):
    """The model at a fixed texture value, before the three powers are chosen.

    Spectra are divided by M, and the clutter's ascends. Their first entry counts `repeats` times.
    """

    form: int
    pulses: float
    kappa: float
    repeats: float
    clutter_spectrum: Floats
    target_spectrum: Floats
    rho_clutter: float
    rho_target: float
    inverse_looks: tuple[float, float, float]
    """1/L, 1/B and 1/N, of Zuk's equation (6): for the clutter, the target and their product."""
    mean_correlation: tuple[float, float]
    """For MARKOV: the mean entries of C_c and C_s, which bound the top eigenvalue from below."""
    copies: float = 1.0
    """How many times over the whole spectrum counts. Above 1, there must be no target."""
    target_blocks: Floats = np.empty((0, 0, 0))
    """For DENSE: C_s / M in the clutter's eigenbasis, over its even modes and over its odd ones."""
    modes: Indices = np.empty((0, 0), np.intp)
    """Where the rows of each of those stand in the spectra."""
    gains: Floats = np.empty((0, 0))
    strides: Indices = np.empty(0, np.intp)
    """Room for the table of `modes`, where an accelerator has given it."""


def markov_spectrum(rho: float, pulses: int) -> Floats:
    """Ascending eigenvalues of the matrix rho**|m - n|, the tiny ones accurate too.

    They are (1 - ρ²) / ((1 - ρ)² + 4ρ sin²(θ/2)) at the M roots of
    Mθ - 2 atan((1 - ρ) / (1 + ρ) · cot(θ/2)) = kπ, for k from 0 to M - 1.
    """
    ratio = (1 - rho) / (1 + rho)
    turns = np.arange(pulses - 1, -1, -1) * np.pi
    theta = turns / pulses
    theta[-1] = min(np.sqrt(ratio / pulses), 1 / pulses)
    # The left side is concave in θ, so from below Newton's steps never overshoot.
    for _ in range(_MOST_NEWTON_STEPS):
        sine, cosine = np.sin(theta / 2), np.cos(theta / 2)
        residual = pulses * theta - 2 * np.arctan2(ratio * cosine, sine) - turns
        step = residual / (pulses + ratio / (sine**2 + (ratio * cosine) ** 2))
        theta -= step
        if (np.abs(step) <= _NEWTON_CLOSENESS * theta).all():
            return (1 - rho) * (1 + rho) / ((1 - rho) ** 2 + 4 * rho * np.sin(theta / 2) ** 2)
    raise ConvergenceError(f"the spectrum for rho = {rho!r}, pulses = {pulses} did not converge")


@functools.lru_cache(maxsize=64)
def _spectrum(correlation: Correlation, rho: float, pulses: int) -> Floats:
    lags = sequence(correlation, rho, pulses)
    if _is_flat(lags):
        low, high = dmg_spectrum(lags)
        return np.append(np.full(pulses - 1, low), high)
    if correlation == "markov":
        return markov_spectrum(rho, pulses)
    values = np.linalg.eigvalsh(toeplitz(lags))
    return np.maximum(values, 0)


def _is_flat(lags: Floats) -> bool:
    """Whether the matrix has the DMG form already, as it has at ρ = 0, at ρ = 1 and for M ≤ 2."""
    return bool((lags[1:] == lags[-1]).all() and lags[-1] >= 0)


def mean_of(speckle: Speckle, cells: float) -> Speckle:
    """The interference averaged over `cells` that have one texture value."""
    of_clutter, *of_target = speckle.inverse_looks
    return speckle._replace(
        pulses=speckle.pulses * cells,
        clutter_spectrum=speckle.clutter_spectrum / cells,
        inverse_looks=(of_clutter / cells, of_target[0], of_target[1]),
        copies=float(cells),
    )


def describe_fractional(looks: float, kappa: float, rho_target: float) -> Speckle:
    """Any real number of `looks` at uncorrelated speckle, with a `rho_target` of 0 or 1."""
    flat = np.full(2, 1 / looks)
    return Speckle(
        form=PAIRED,
        pulses=looks,
        kappa=min(kappa, STEADY_KAPPA),
        repeats=looks - 1,
        clutter_spectrum=flat,
        target_spectrum=np.array([0.0, 1.0]) if rho_target else flat,
        rho_clutter=0.0,
        rho_target=rho_target,
        inverse_looks=(1 / looks, rho_target or 1 / looks, 1 / looks),
        mean_correlation=(0.0, 0.0),
    )


def describe(
    pulses: int,
    kappa: float,
    target: tuple[Correlation, float],
    clutter: tuple[Correlation, float],
    model: str,
    explicit_poles: bool = False,
) -> Speckle:
    """`target` and `clutter` are each a correlation and its ρ. `pade` needs `explicit_poles`."""
    kappa = min(kappa, STEADY_KAPPA)
    target_lags, clutter_lags = sequence(*target, pulses), sequence(*clutter, pulses)
    form, repeats, mean_correlation = PAIRED, 1, (0.0, 0.0)
    commute = (
        not target_lags[1:].any()
        or not clutter_lags[1:].any()
        or (target_lags == clutter_lags).all()
    )
    if model == "dmg" or (_is_flat(target_lags) and _is_flat(clutter_lags)):
        repeats = pulses - 1
        clutter_spectrum = np.array(dmg_spectrum(clutter_lags))
        target_spectrum = np.array(dmg_spectrum(target_lags))
    elif model == "diagonal" or commute:
        clutter_spectrum, target_spectrum = _spectrum(*clutter, pulses), _spectrum(*target, pulses)
    elif _is_markov(*target) and _is_markov(*clutter) and not explicit_poles:
        form = MARKOV
        clutter_spectrum, target_spectrum = _spectrum(*clutter, pulses), _spectrum(*target, pulses)
        ones = np.ones(pulses)
        mean_correlation = 1 / looks(clutter_lags, ones), 1 / looks(target_lags, ones)
    else:
        clutter_spectrum = _spectrum(*clutter, pulses)
        blocks, modes, target_spectrum = _in_clutter_modes(target_lags, clutter_lags)
        if kappa < STEADY_KAPPA:
            form = RANK_ONE if (target_lags == 1).all() and not explicit_poles else DENSE

    counts = np.ones(clutter_spectrum.size)
    counts[0] = repeats
    cross = float(counts @ (clutter_spectrum * target_spectrum)) / pulses**2
    speckle = Speckle(
        form=form,
        pulses=float(pulses),
        kappa=kappa,
        repeats=float(repeats),
        clutter_spectrum=clutter_spectrum / pulses,
        target_spectrum=target_spectrum / pulses,
        rho_clutter=clutter[1],
        rho_target=target[1],
        inverse_looks=(
            1 / looks(clutter_lags, clutter_lags),
            1 / looks(target_lags, target_lags),
            1 / looks(clutter_lags, target_lags) if form == MARKOV else cross,
        ),
        mean_correlation=mean_correlation,
    )
    return (
        speckle._replace(target_blocks=blocks / pulses, modes=modes) if form == DENSE else speckle
    )


def _even_and_odd(lags: Floats) -> tuple[Floats, Floats]:
    """The Toeplitz matrix, on the vectors that are even in time and on those that are odd."""
    matrix, half, most = toeplitz(lags), lags.size // 2, (lags.size + 1) // 2
    near, mirrored = matrix[:most, :most], matrix[:most, ::-1][:, :most]
    scale = np.where(np.arange(most) < half, 1, np.sqrt(0.5))  # a middle pulse is its own mirror
    return (near + mirrored) * np.outer(scale, scale), (near - mirrored)[:half, :half]


def _in_clutter_modes(target_lags: Floats, clutter_lags: Floats) -> tuple[Floats, Indices, Floats]:
    """C_s in the eigenbasis of C_c: as `Speckle` has its blocks and modes, and its diagonal."""
    most, values, diagonal = (target_lags.size + 1) // 2, [], []
    blocks, modes = np.zeros((2, most, most)), np.zeros(2 * most, np.intp)
    pairs = zip(blocks, _even_and_odd(target_lags), _even_and_odd(clutter_lags), strict=True)
    for block, target, clutter in pairs:
        spectrum, basis = np.linalg.eigh(clutter)
        block[: len(basis), : len(basis)] = rotated = basis.T @ target @ basis
        values.append(spectrum)
        diagonal.append(rotated.diagonal())
    order = np.argsort(np.concatenate(values), kind="stable")
    modes[order] = np.arange(order.size)
    return blocks, modes.reshape(2, most), np.maximum(np.concatenate(diagonal)[order], 0)


def _is_markov(correlation: Correlation, rho: float) -> bool:
    return correlation == "markov" or (isinstance(correlation, str) and rho in (0, 1))
