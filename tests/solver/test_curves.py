import numpy as np
import pytest
from scipy import stats

from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution

LEVELS = np.linspace(-7, 7, 15)
ERROR_DB = 1e-3


def curves(distribution, threshold, pfa, cnr_db=-np.inf, shape=np.inf, levels=LEVELS):
    columns = np.broadcast_arrays(np.atleast_1d(threshold), pfa, cnr_db, shape)
    return solve_curves(distribution, *columns, levels, ERROR_DB)


@pytest.mark.parametrize("pulses", [1, 10, 1000])
def test_swerling_2_curves_follow_the_gamma_law(pulses):
    pfa = np.array([1e-12, 1e-6, 0.5])
    law = stats.gamma(pulses, scale=1 / pulses)
    pd = pfa[:, None] + (1 - pfa[:, None]) / (1 + np.exp(-LEVELS))
    expected = 10 * np.log10(law.isf(pfa)[:, None] / law.isf(pd) - 1)
    found = curves(Distribution.of(pulses, 0.0, 1.0, 0.0), law.isf(pfa), pfa)
    np.testing.assert_allclose(found, expected, atol=3 * ERROR_DB, rtol=0)


@pytest.mark.parametrize("pulses", [1, 30])
def test_curves_hold_from_just_above_pfa_to_just_below_one(pulses):
    pfa, law = 1e-9, stats.gamma(pulses, scale=1 / pulses)
    levels = np.linspace(np.log(0.01 * pfa), 14, 20)
    quantiles = np.where(
        levels < 0,
        law.isf(pfa + (1 - pfa) / (1 + np.exp(-levels))),
        law.ppf((1 - pfa) / (1 + np.exp(levels))),
    )
    expected = 10 * np.log10(law.isf(pfa) / quantiles - 1)
    found = curves(Distribution.of(pulses, 0.0, 1.0, 0.0), law.isf(pfa), pfa, levels=levels)
    np.testing.assert_allclose(found[0], expected, atol=3 * ERROR_DB, rtol=0)


def test_a_curve_that_is_nearly_a_step_follows_the_rician_law():
    pulses, threshold = 64, 3000.0
    signal = 10 ** (curves(Distribution.of(pulses, 0.0, np.inf, 1.0), threshold, 0.0)[0] / 10)
    band = signal * 10 ** (np.array([[-3], [3]]) * ERROR_DB / 10)
    low, high = stats.ncx2.sf(2 * pulses * threshold, 2 * pulses, 2 * pulses * band)
    pd = 1 / (1 + np.exp(-LEVELS))
    assert (low < pd).all()
    assert (pd < high).all()
