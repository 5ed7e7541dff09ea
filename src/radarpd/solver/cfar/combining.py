"""The laws of means and of order statistics of independent positive variates.

A sum is a convolution of positive terms, which unlike a transform's inverse suits any tail:

    P(X + Y > z) = P(X + Y > z, X < z/2) + P(X + Y > z, Y < z/2) + P(X > z/2) P(Y > z/2).

The k-th smallest of n has the CDF I_F(k, n + 1 - k), the incomplete beta function of one variate's
CDF F. With r of another law, it is the sum over j of the chance that j of those lie below, times
the CDF of the (k - j)-th smallest of the rest. Each result is tabulated afresh, and so has the
error control of `tabulate`.
"""

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.integrals import sum_tails
from radarpd.solver.cfar.tabulated_laws import Laws, tabulate
from radarpd.solver.tails import Tails

_LEAST_CHANCE = 1e-60
"""Far beyond the ends of a tabulated law."""


def mean_of(laws: Laws, count: int) -> Laws:
    """The laws of the mean of `count` draws, by doubling along the binary digits of `count`."""
    mean, taken = laws, 1
    for digit in f"{count:b}"[1:]:
        half = mean.scaled(0.5)
        mean, taken = _sum_of(half, half), 2 * taken
        if digit == "1":
            taken += 1
            mean = _sum_of(mean.scaled(1 - 1 / taken), laws.scaled(1 / taken))
    return mean


def mixed_mean(first: Laws, second: Laws, share: float, log_scale: Floats) -> Laws:
    """The laws of (1 - `share`) X + `share` exp(`log_scale`) Y, for X and Y with means near 1."""
    of_first, of_second = np.log1p(-share), np.log(share) + log_scale
    # In units of its own mean, where a narrow law has the most digits.
    unit = np.logaddexp(of_first, of_second)
    return _sum_of(first.shifted(of_first - unit), second.shifted(of_second - unit)).shifted(unit)


def _sum_of(first: Laws, second: Laws) -> Laws:
    def tails(which: Indices, x: Floats) -> Tails:
        parts = sum_tails(*first, *second, which, x)
        parts += parts if first is second else sum_tails(*second, *first, which, x)
        halfway = x - np.log(2)
        both_above, both_below = first.tails(which, halfway) * second.tails(which, halfway)
        # Both being below z/2 is counted in each of the parts.
        return np.array([parts[:, 0] + both_above, parts[:, 1] - both_below])

    return tabulate(tails, first.size)


def order_statistic(laws: Laws, rank: int, count: int) -> Laws:
    """The laws of the `rank`-th smallest of `count` draws."""
    from_top = count + 1 - rank

    def tails(which: Indices, x: Floats) -> Tails:
        survival, cdf = laws.tails(which, x)
        return np.array(
            [special.betainc(from_top, rank, survival), special.betainc(rank, from_top, cdf)]
        )

    return tabulate(tails, laws.size)


def mixed_order_statistic(laws: Laws, others: Laws, rank: int, count: int, of_others: int) -> Laws:
    """The same, where `of_others` of the `count` draws have the laws `others`."""
    rest = count - of_others

    def tails(which: Indices, x: Floats) -> Tails:
        (survival, cdf), (above, below) = laws.tails(which, x), others.tails(which, x)
        found = np.zeros((2, len(x)))
        for j in range(of_others + 1):
            log_ways = -np.log1p(of_others) - special.betaln(j + 1, of_others - j + 1)
            chance = np.exp(
                log_ways + special.xlogy(j, below) + special.xlogy(of_others - j, above)
            )
            if 0 < rank - j <= rest:
                at, from_top = np.flatnonzero(chance > _LEAST_CHANCE), rest + 1 - (rank - j)
                found[0, at] += chance[at] * special.betainc(from_top, rank - j, survival[at])
                found[1, at] += chance[at] * special.betainc(rank - j, from_top, cdf[at])
            else:
                found[int(j >= rank)] += chance
        return found

    return tabulate(tails, laws.size)
