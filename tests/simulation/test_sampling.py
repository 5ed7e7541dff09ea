import tracemalloc

import numpy as np
import pytest

import radarpd
from radarpd.simulation import sample

SEA = dict(pulses=6, rho_target=0.8, rho_clutter=0.6, cnr_db=8, shape=12)


@pytest.mark.parametrize(
    ("first_principles", "options"),
    [
        (False, dict(kappa=2)),
        (False, dict(kappa=1.5, texture="lognormal")),
        (False, dict(kappa=np.inf, texture="pareto")),
        (False, dict(kappa=0.7, model="dmg")),
        (False, dict(kappa=3, model="diagonal")),
        (True, dict(kappa=1)),
        (True, dict(kappa=2, rho_target=1)),
    ],
)
def test_mean_and_variance_match_the_formulas(first_principles, options):
    scenario = SEA | options
    powers = sample(100_000, 2, seed=5, first_principles=first_principles, **scenario)
    squares = (powers - radarpd.mean(2, **scenario)) ** 2
    for values, formula in ((powers, radarpd.mean), (squares, radarpd.variance)):
        assert abs(values.mean() - formula(2, **scenario)) < 4 * values.std() / values.size**0.5


@pytest.mark.slow
@pytest.mark.parametrize("first_principles", [False, True])
def test_working_memory_does_not_grow_with_the_draws(first_principles):
    def working_bytes(draws):
        tracemalloc.start()
        powers = sample(draws, 0, seed=0, first_principles=first_principles, **SEA)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - powers.nbytes

    assert working_bytes(500_000) < 1.1 * working_bytes(50_000)
