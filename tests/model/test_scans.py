import mpmath
import numpy as np
import pandas as pd
import pytest

from radarpd import InputError
from radarpd.model.scans import m_of_n, per_scan

RULES = [(1, 1), (1, 5), (2, 3), (3, 42), (4, 6), (8, 8), (60, 100), (30, 1000), (1, 10**6)]
RULES += [(14, 788_104), (45, 10**6), (10**6 - 20, 10**6)]


def exact(p, m, n):
    """The binomial sum, over whichever side has fewer terms."""
    with mpmath.workdps(270):
        p, short = mpmath.mpf(p), m < n - m
        counts = range(m) if short else range(m, n + 1)
        total = mpmath.fsum(mpmath.binomial(n, k) * p**k * (1 - p) ** (n - k) for k in counts)
        return 1 - total if short else total


@pytest.mark.slow
@pytest.mark.parametrize(("m", "n"), RULES)
def test_both_directions_keep_their_relative_accuracy_in_both_tails(m, n):
    rtol = max(1e-12, 2e-16 * n)
    for p in (1e-230, 1e-16, 1e-6, 0.5, 0.9, 1 - 1e-9, 1 - 2**-53):
        single = per_scan(p, m, n)
        assert exact(single * (1 - rtol), m, n) < p < exact(min(1, single * (1 + rtol)), m, n)
        assert m_of_n(single, m, n) == pytest.approx(float(exact(single, m, n)), rel=rtol, abs=0)


def test_tiny_rates_follow_the_leading_term():
    np.testing.assert_allclose(m_of_n(1e-16, [1, 2, 5], 5), [5e-16, 1e-31, 1e-80], rtol=1e-14)


@pytest.mark.parametrize("function", [m_of_n, per_scan])
def test_ends_shapes_and_labels(function):
    assert function([[0], [1]], [1, 2, 3], 3).tolist() == [[0, 0, 0], [1, 1, 1]]
    assert type(function(0.5, 2, 3)) is float
    assert function([], 2, 3).shape == (0,)
    assert function(pd.Series([0.5], index=["a"]), 2, 3)["a"] == pytest.approx(0.5)


@pytest.mark.parametrize("function", [m_of_n, per_scan])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1.5, 1, 2), "p must be from 0 to 1, not 1.5"),
        ((0.5, np.nan, 2), "m must be"),
        (("0.5", 1, 2), "p must be a real number"),
        ((0.5, 0, 2), "m must be a whole number"),
        ((0.5, 1, 2.5), "n must be a whole number"),
        ((0.5, [1, 4], 3), r"m must be from 1 to n \(3\), not 4"),
        (([0.1, 0.2], [1, 2, 3], 3), "do not broadcast"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
