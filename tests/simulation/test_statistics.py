import numpy as np
import pytest
from scipy import stats

from radarpd.errors import InputError
from radarpd.simulation.statistics import ks_distribution, ks_power, ks_test, perturbed


def exponential(v):
    return np.exp(-v)


def replicates(seed):
    return np.random.default_rng(seed).exponential(size=(400, 1000))


def test_each_row_gets_scipys_statistic_and_p_value():
    rows = replicates(0)[:8]
    expected = [stats.kstest(row, "expon")[:2] for row in rows]
    np.testing.assert_allclose(np.transpose(ks_test(rows, exponential)), expected, rtol=1e-9)


def test_the_true_law_is_kept_and_a_perturbed_one_rejected():
    true, wrong = (
        ks_distribution(ks_test(replicates(1), law)[0], 1000, seed=0)
        for law in (exponential, perturbed(exponential, 0.02))
    )
    assert not true.rejected
    assert true.mean == pytest.approx(np.sqrt(np.pi / 2000) * np.log(2), rel=0.05)
    assert wrong.rejected and wrong.above_dkw


def test_the_bands_are_binomial_and_dkw_bounds_kolmogorov():
    found = ks_distribution(np.linspace(0.01, 0.05, 400), 1000, seed=0)
    middle = np.abs(found.empirical - 0.5).argmin()
    band = found.empirical[middle] + np.array([-1, 1]) * 2.5758 * 0.5 / 20
    np.testing.assert_allclose(found.greenwood[:, middle], band, atol=1e-4)
    np.testing.assert_allclose(found.bootstrap[:, middle], band, atol=0.01)
    assert (found.kolmogorov <= found.dkw + 1e-12).all()
    assert found.dkw[-1] == pytest.approx(found.kolmogorov[-1], rel=1e-6)


@pytest.mark.parametrize("delta", [0, 1e-5, 0.003, 0.5])
def test_the_perturbation_peaks_at_delta_max(delta):
    v = np.linspace(0, 3, 30001)
    gap = exponential(v) - perturbed(exponential, delta)(v)
    assert gap.max() == pytest.approx(delta, rel=1e-6)


@pytest.mark.slow
def test_power_runs_from_alpha_to_one():
    size, power = ks_power([0, 0.1], draws=100, replicates=30, trials=40, seed=0)
    assert size <= 0.05 and power == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ks_test([], exponential), "samples"),
        (lambda: ks_test([1, np.nan], exponential), "samples"),
        (lambda: ks_test([-1, 1], exponential), "survival"),
        (lambda: ks_distribution([0.1], 10, seed=0), "statistics"),
        (lambda: ks_distribution([0.1, 0.2], 0, seed=0), "draws"),
        (lambda: ks_distribution([0.1, 0.2], 10, seed=0, alpha=1), "alpha"),
        (lambda: perturbed(exponential, -0.1), "delta_max"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
