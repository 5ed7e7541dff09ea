"""Kolmogorov-Smirnov tests of draws against any continuous survival function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from radarpd.errors import InputError
from radarpd.model.arrays import Floats

__all__ = ["KsDistribution", "ks_distribution", "ks_power", "ks_test", "perturbed"]

Survival = Callable[[Floats], Floats]
_RESAMPLES = 2000


@dataclass(frozen=True)
class KsDistribution:
    """Survival functions of the KS statistic at `levels`. Bands are pointwise: (lower, upper)."""

    levels: Floats
    empirical: Floats
    kolmogorov: Floats
    dkw: Floats
    bootstrap: Floats
    greenwood: Floats
    mean: float
    p_value: float
    """One-sided, of the statistics against their exact null law; it allows for all levels."""
    rejected: bool
    above_dkw: bool
    """The paper's rule: the bootstrap band lies above the DKW bound at some level."""


def ks_test(samples: ArrayLike, survival: Survival) -> tuple[Floats, Floats]:
    """The two-sided one-sample statistic and its p-value, along the last axis of `samples`.

    >>> statistic, p_value = ks_test([0.1, 0.5, 0.7], lambda v: 1 - v)
    >>> print(f"{statistic:.2f}")
    0.30
    """
    ordered = np.sort(np.atleast_1d(np.asarray(samples, dtype=float)))
    if not ordered.size or not np.isfinite(ordered).all():
        raise InputError("samples must hold at least one value, and only finite ones")
    tails = np.asarray(survival(ordered))
    if tails.shape != ordered.shape or not ((tails >= 0) & (tails <= 1)).all():
        raise InputError("survival must return a probability from 0 to 1 for each sample")
    statistic = _distance(tails)
    return statistic, stats.kstwo.sf(statistic, ordered.shape[-1])


def ks_distribution(
    statistics: ArrayLike, draws: int, *, seed: int, alpha: float = 0.01
) -> KsDistribution:
    """Compare the KS `statistics` of replicates, each of `draws` values, with their null law.

    `alpha` is the chance of rejecting a true model, and `seed` fixes the bootstrap.

    >>> statistics, _ = ks_test(np.random.default_rng(0).random((50, 400)), lambda v: 1 - v**1.2)
    >>> ks_distribution(statistics, 400, seed=0).rejected
    True
    """
    values = np.asarray(statistics, dtype=float)
    if values.ndim != 1 or values.size < 2 or not ((values >= 0) & (values <= 1)).all():
        raise InputError("statistics must be a list of two or more values from 0 to 1")
    _check_design(alpha, draws=draws)
    count = values.size
    levels = np.linspace(0, 1.05 * max(values.max(), 2 / np.sqrt(draws)), 400)
    at_or_below = np.searchsorted(np.sort(values), levels, side="right")
    empirical = 1 - at_or_below / count
    repeats = np.random.default_rng(seed).multinomial(count, [1 / count] * count, _RESAMPLES)
    resampled = 1 - np.pad(repeats.cumsum(axis=1), ((0, 0), (1, 0)))[:, at_or_below] / count
    bootstrap = np.quantile(resampled, [alpha / 2, 1 - alpha / 2], axis=0)
    # With no censoring, Greenwood's sum telescopes to the binomial variance.
    margin = stats.norm.isf(alpha / 2) * np.sqrt(empirical * (1 - empirical) / count)
    dkw = np.minimum(1, 2 * np.exp(-2 * draws * levels**2))
    p_value = _excess_p_value(values, draws)
    return KsDistribution(
        levels=levels,
        empirical=empirical,
        kolmogorov=stats.kstwobign.sf(np.sqrt(draws) * levels),
        dkw=dkw,
        bootstrap=bootstrap,
        greenwood=np.clip([empirical - margin, empirical + margin], 0, 1),
        mean=float(values.mean()),
        p_value=p_value,
        rejected=p_value < alpha,
        above_dkw=bool((bootstrap[0] > dkw).any()),
    )


def perturbed(survival: Survival, delta_max: float) -> Survival:
    """`survival` to the power 1 + ε, with ε such that the two differ by at most `delta_max`.

    >>> print(f"{perturbed(lambda v: 1 - v, 0.25)(0.5):.2f}")
    0.25
    """
    exponent = _exponent(delta_max)
    return lambda v: survival(v) ** exponent


def ks_power(
    delta_max: Sequence[float],
    *,
    draws: int,
    replicates: int,
    trials: int,
    seed: int,
    alpha: float = 0.01,
) -> Floats:
    """The share of `trials` in which `ks_distribution` rejects each perturbation.

    A true survival function is uniform on its own draws, so the answer holds for every scenario.

    >>> ks_power([0.2], draws=200, replicates=20, trials=2, seed=0)
    array([1.])
    """
    _check_design(alpha, draws=draws, replicates=replicates, trials=trials)
    exponents, rng = [_exponent(delta) for delta in delta_max], np.random.default_rng(seed)
    rejections = np.zeros(len(exponents))
    for _ in range(trials):
        rows = (1 - np.sort(rng.random(draws)) for _ in range(replicates))
        distances = np.array([[_distance(tails**x) for x in exponents] for tails in rows])
        rejections += [_excess_p_value(column, draws) < alpha for column in distances.T]
    return rejections / trials


def _distance(tails: Floats) -> Floats:
    """The KS statistic, from the survival function at ascending draws."""
    draws = tails.shape[-1]
    gap = np.arange(draws, 0, -1) / draws - tails
    return np.maximum(gap.max(axis=-1), 1 / draws - gap.min(axis=-1))


def _excess_p_value(statistics: Floats, draws: int) -> float:
    # A wrong model can only make the statistics larger.
    return float(stats.ks_1samp(statistics, stats.kstwo(draws).cdf, alternative="less").pvalue)


def _exponent(delta_max: float) -> float:
    if not 0 <= delta_max <= 0.5:
        raise InputError(f"delta_max must be from 0 to 0.5, not {delta_max!r}")

    def miss(epsilon: float) -> float:
        return epsilon * np.exp(-(1 + 1 / epsilon) * np.log1p(epsilon)) - delta_max

    return 1 + optimize.brentq(miss, delta_max, 8 * delta_max) if delta_max else 1.0


def _check_design(alpha: float, **counts: int) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha must be between 0 and 1, not {alpha!r}")
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
