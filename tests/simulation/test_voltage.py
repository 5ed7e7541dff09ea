import pytest
from scipy import stats

from radarpd.simulation import sample


@pytest.mark.parametrize(
    ("kappa", "rho_target"), [(1, 0.7), (2.5, 1), (2.5, 0), (float("inf"), 1), (float("inf"), 0)]
)
def test_it_is_the_effective_model_where_the_paper_says_so(kappa, rho_target):
    scenario = dict(
        pulses=6, kappa=kappa, rho_target=rho_target, rho_clutter=0.9, cnr_db=20, shape=2
    )
    voltages = sample(40_000, 3, seed=1, first_principles=True, **scenario)
    assert stats.ks_2samp(voltages, sample(40_000, 3, seed=2, **scenario)).pvalue > 1e-3
