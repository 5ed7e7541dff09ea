"""Windows with a texture that is correlated along range, and with interferers."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import radarpd
from radarpd import InputError
from radarpd.model.scenario import Scenario
from radarpd.simulation import false_alarm_rate, sample
from radarpd.simulation.importance import FalseAlarms
from radarpd.simulation.scores import TextureOfScore, window_scores

pytestmark = pytest.mark.filterwarnings("error")


def reference():
    with (Path(__file__).parents[1] / "data" / "window.csv").open() as file:
        for row in csv.DictReader(file):
            words = {name: row.pop(name) for name in ("cfar", "texture")}
            numbers = {name: float(value) for name, value in row.items() if value}
            answers = [numbers.pop(name) for name in ("pfa", "multiplier", "sir_db", "pd")]
            yield *answers, words | numbers


ROWS = list(reference())
CORRELATED = [row for row in ROWS if 0 < row[-1]["rho_texture"] < 1]
SEA = dict(pulses=2, rho_clutter=0.5, cnr_db=20, shape=0.5)


def pd_score(pd, multiplier, sir_db, draws=10_000, **keywords):
    simulated = (sample(draws, sir_db, **keywords) > multiplier).mean()
    return (simulated - pd) / np.sqrt(pd * (1 - pd) / draws)


def pfa_score(row, seed, **fault):
    pfa, multiplier, _, _, case = row
    case = case | {"interferers": 0} | fault
    rate, error = false_alarm_rate(multiplier, seed=seed, draws=2000, **case)
    assert error < 0.05 * rate, case
    return (rate - pfa) / error


def test_reference_pd():
    scores = [
        pd_score(pd, multiplier, sir_db, seed=seed, **case)
        for seed, (_, multiplier, sir_db, pd, case) in enumerate(ROWS)
    ]
    assert np.abs(scores).max() < 4
    assert 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize("row", [3, 7, 15, 21], ids=lambda row: ROWS[row][-1]["cfar"])
def test_each_detector_gives_its_pfa_and_no_other_windows(row):
    assert abs(pfa_score(ROWS[row], 0)) < 4
    assert abs(pfa_score(ROWS[row], 0, rho_texture=ROWS[row][-1]["rho_texture"] ** 8)) > 6


@pytest.mark.slow
def test_reference_multipliers_give_their_pfa_with_honest_errors():
    scores = [pfa_score(row, seed) for seed, row in enumerate(CORRELATED[::2])]
    assert np.abs(scores).max() < 4
    assert 0.5 < np.std(scores) < 1.5


def one_pulse_ca_pfa(multiplier, reference_cells, guard_cells, rho_texture, cnr_db, shape):
    """The mean of Π 1 / (1 + multiplier m_k / (N m_0)), with mean powers m on a grid of scores."""
    z = np.arange(-7, 7, 0.025)
    gamma = np.where(
        z < 0, stats.gamma.ppf(special.ndtr(z), shape), stats.gamma.isf(special.ndtr(-z), shape)
    )
    means = 10 ** (-cnr_db / 10) + gamma / shape
    first, later = (
        special.softmax(-((z - rho * z[:, None]) ** 2) / (2 - 2 * rho**2), axis=1)
        for rho in (rho_texture ** (guard_cells / 2 + 1), rho_texture)
    )
    factors = 1 / (1 + multiplier / reference_cells * means[:, None] / means)
    sides, product = [], factors
    for _ in range(-(-reference_cells // 2)):
        sides.append(np.diag(first @ product))
        product = factors * (later @ product)
    return special.softmax(-(z**2) / 2) @ (sides[-1] * sides[reference_cells // 2 - 1])


@pytest.mark.parametrize(
    ("multiplier", "cells", "guard", "rho", "cnr_db", "shape"),
    [
        (2500, 5, 4, 0.99, 30, 0.2),
        (36, 32, 2, 0.5, -10, 0.5),
        (1e6, 32, 2, 0.01, np.inf, 0.05),
        pytest.param(3e5, 16, 0, 0.998, np.inf, 0.05, marks=pytest.mark.slow),
    ],
)
def test_small_rates_of_one_pulse(multiplier, cells, guard, rho, cnr_db, shape):
    case = dict(
        reference_cells=cells, guard_cells=guard, rho_texture=rho, cnr_db=cnr_db, shape=shape
    )
    pfa = one_pulse_ca_pfa(multiplier, **case)
    rate, error = false_alarm_rate(multiplier, seed=0, draws=3000, cfar="ca", **case)
    assert 1e-11 < pfa < 1e-5
    assert abs(rate - pfa) < 4 * error < 0.12 * pfa


@pytest.mark.slow
@pytest.mark.parametrize("cfar", ["go", "os"])
def test_error_bars_cover_a_pfa_of_1e_8(cfar):
    case = dict(cfar=cfar, reference_cells=8, rho_texture=0.9, **SEA)
    multiplier, sampler = radarpd.threshold(1e-8, **case), FalseAlarms(Scenario.of(**case))
    rng = np.random.default_rng(0)
    rates, errors = np.transpose([sampler.estimate(multiplier, 1000, rng) for _ in range(25)])
    scores = (rates - 1e-8) / errors
    assert errors.max() < 0.07e-8
    assert abs(scores.mean()) < 4 / np.sqrt(25)
    assert 0.6 < scores.std() < 1.4


@pytest.mark.parametrize("shape", [0.05, 1.05, 50, 1e6])
@pytest.mark.parametrize("texture", ["k", "pareto", "lognormal"])
def test_textures_have_their_scores_chance_in_both_tails(texture, shape):
    shape += texture == "pareto"
    spread = np.log1p(1 / shape)
    law = {
        "k": lambda: stats.gamma(shape, scale=1 / shape),
        "pareto": lambda: stats.invgamma(shape, scale=shape - 1),
        "lognormal": lambda: stats.lognorm(np.sqrt(spread), scale=np.exp(-spread / 2)),
    }[texture]()
    # Beyond these, u underflows or SciPy's own tails fail.
    scores = np.linspace(-7.9, 12, 200) if shape < 1e5 else np.linspace(-4, 4, 200)
    of_score = TextureOfScore(Scenario.of(texture=texture, shape=shape, cnr_db=10))
    y = of_score.log_texture(scores)
    tails = np.where(scores < 0, law.cdf(np.exp(y)), law.sf(np.exp(y)))
    np.testing.assert_allclose(tails, special.ndtr(-np.abs(scores)), rtol=1e-5)
    np.testing.assert_allclose(of_score.score(y), scores, atol=1e-5)


def test_scores_are_correlated_by_their_distance_across_the_guard():
    scenario = Scenario.of(cfar="ca", reference_cells=5, guard_cells=4, rho_texture=0.8, **SEA)
    rng = np.random.default_rng(0)
    tested = rng.standard_normal(100_000)
    scores = np.column_stack([tested, window_scores(rng, scenario, tested)])
    places = np.array([0, 3, 4, 5, -3, -4])
    expected = 0.8 ** np.abs(places - places[:, None])
    np.testing.assert_allclose(np.cov(scores.T), expected, atol=0.02)


@pytest.mark.parametrize(("rho", "window"), [(0, "independent"), (1, "shared")])
@pytest.mark.parametrize(("cfar", "cells"), [("os", 8), ("ca", np.inf)])
def test_the_ends_are_the_named_windows(cfar, cells, rho, window):
    case = dict(cfar=cfar, reference_cells=cells, seed=0, **SEA)
    by_number, by_name = case | {"rho_texture": rho}, case | {"reference_texture": window}
    np.testing.assert_array_equal(sample(99, 3, **by_number), sample(99, 3, **by_name))
    assert false_alarm_rate(9, draws=99, **by_number) == false_alarm_rate(9, draws=99, **by_name)


@pytest.mark.parametrize("shape", [1e10, np.inf])
@pytest.mark.parametrize("rho", [0, 0.5, 1 - 1e-16])
def test_a_smooth_sea_follows_the_law_of_noise(rho, shape):
    case = dict(cfar="ca", reference_cells=4, rho_texture=rho, cnr_db=10, shape=shape, seed=0)
    rate, error = false_alarm_rate(396, draws=2000, **case)  # (1 + 396 / 4) ** -4
    assert abs(rate - 1e-8) < 4 * error < 0.12e-8
    assert abs(pd_score(2.0**-4, 4, -np.inf, **case)) < 4


@pytest.mark.parametrize("first_principles", [False, True])
@pytest.mark.parametrize(("cells", "interferers"), [(16, 1), (5, 2)])
def test_interferers_in_noise(cells, interferers, first_principles):
    x = 8 / (cells * (1 + 100))
    pd = (1 + x) ** (interferers - cells) * (1 + x * (1 + 100)) ** -interferers
    case = dict(cfar="ca", reference_cells=cells, interferers=interferers, interferer_sir_db=20)
    assert abs(pd_score(pd, 8, 20, 50_000, seed=0, first_principles=first_principles, **case)) < 4


@pytest.mark.parametrize(
    ("target", "first_principles"),
    [({"kappa": 1.5}, False), ({"kappa": 3, "model": "dmg"}, False), ({"kappa": 1}, True)],
)
def test_interferers_fluctuate_as_the_target_does(target, first_principles):
    case = SEA | target | dict(rho_target=0.9, cfar="go", reference_cells=4, rho_texture=0.7)
    case.update(interferers=2, interferer_sir_db=10)
    pd = radarpd.survival(3, 13, **case)
    assert abs(pd_score(pd, 3, 13, 30_000, seed=0, first_principles=first_principles, **case)) < 4


@pytest.mark.parametrize(("cfar", "pd"), [("ca", 0), ("go", 0), ("so", (1 + 2 / 2) ** -2)])
def test_overwhelming_interferers_blind_one_side(cfar, pd):
    case = dict(cfar=cfar, reference_cells=4, interferers=2, interferer_sir_db=1e300)
    assert (sample(20_000, -np.inf, seed=0, **case) > 2).mean() == pytest.approx(pd, abs=0.012)


def test_importance_sampling_refuses_interferers():
    case = dict(cfar="ca", reference_cells=8, interferers=1, interferer_sir_db=10)
    with pytest.raises(InputError, match="interferers must be 0"):
        false_alarm_rate(10, seed=0, **case)


@pytest.mark.parametrize("cfar", ["ca", "so", "os"])
def test_absurd_multipliers(cfar):
    case = dict(cfar=cfar, reference_cells=4, rho_texture=0.8, seed=0, draws=2000, **SEA)
    assert false_alarm_rate(1e300, **case).value < 1e-100
    rate, error = false_alarm_rate(1e-300, **case)
    assert abs(rate - 1) < 4 * error < 0.05


@pytest.mark.slow
def test_memory_is_bounded():
    case = dict(cfar="ca", reference_cells=256, rho_texture=0.9, **SEA | {"pulses": 32})
    tracemalloc.start()
    sample(1000, 10, seed=0, **case), false_alarm_rate(100, seed=0, draws=1000, **case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 256 * 32 * 8
