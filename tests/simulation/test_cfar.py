import csv
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

from radarpd import InputError
from radarpd.model.scenario import Scenario
from radarpd.simulation import false_alarm_rate, sample
from radarpd.simulation.sampling import count_detections

pytestmark = pytest.mark.filterwarnings("error")


def reference():
    with (Path(__file__).parents[1] / "data" / "cfar.csv").open() as file:
        for row in csv.DictReader(file):
            words = {name: row.pop(name) for name in ("cfar", "reference_texture", "texture")}
            numbers = {name: float(value) for name, value in row.items() if value}
            answers = [numbers.pop(name) for name in ("pfa", "multiplier", "sir_db", "pd")]
            yield *answers, words | numbers


ROWS = list(reference())


@pytest.mark.slow
def test_reference_pd_from_simulated_windows():
    scores = [
        ((sample(4000, sir_db, seed=seed, **case) > multiplier).mean() - pd)
        / np.sqrt(pd * (1 - pd) / 4000)
        for seed, (_, multiplier, sir_db, pd, case) in enumerate(ROWS)
    ]
    assert np.abs(scores).max() < 4
    assert 0.75 < np.std(scores) < 1.25


@pytest.mark.slow
def test_reference_multipliers_give_their_pfa_with_honest_errors():
    scores = []
    for seed, (pfa, multiplier, _, _, case) in enumerate(ROWS[:40]):
        rate, error = false_alarm_rate(multiplier, seed=seed, draws=2000, **case)
        assert error < 0.08 * pfa, case
        scores.append((rate - pfa) / error)
    assert np.abs(scores).max() < 4
    assert 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (0, {"reference_cells": 32}),
        (7, {"cfar": "go"}),
        (58, {"rank": 22}),
        (63, {"rank": 14}),
        (4, {"reference_texture": "shared"}),
        (16, {"reference_texture": "independent"}),
    ],
)
def test_a_wrong_detector_is_told_apart(row, fault):
    pfa, multiplier, _, _, case = ROWS[row]
    rate, error = false_alarm_rate(multiplier, seed=0, draws=8000, **case | fault)
    assert abs(rate - pfa) > 10 * error


@pytest.mark.parametrize("first_principles", [False, True])
@pytest.mark.parametrize("cells", [2, 16])
def test_cell_averaging_in_noise(cells, first_principles):
    scenario, sir_db = Scenario.of(cfar="ca", reference_cells=cells), np.array([-np.inf, 0, 10])
    rng = np.random.default_rng(0)
    hits = count_detections(scenario, 3, sir_db, 50_000, rng, first_principles)
    expected = (1 + 3 / cells / (1 + 10 ** (sir_db / 10))) ** -cells
    np.testing.assert_allclose(hits / 50_000, expected, atol=0.008)


def test_first_principles_windows_have_the_true_spectrum_whatever_the_model():
    _, multiplier, sir_db, _, case = ROWS[63]
    case = case | {"kappa": 1, "rho_clutter": 0.8}
    effective = sample(20_000, sir_db, seed=0, **case)
    physical = sample(20_000, sir_db, seed=1, first_principles=True, model="dmg", **case)
    assert stats.ks_2samp(effective / multiplier, physical / multiplier).pvalue > 0.01


@pytest.mark.parametrize(("cells", "pulses"), [(2, 1), (1024, 1), (2, 4096)])
@pytest.mark.parametrize("pfa", [0.3, 1e-16])
def test_cell_averaging_in_noise_follows_the_beta_law(cells, pulses, pfa):
    share = special.betaincinv(cells * pulses, pulses, pfa)
    keywords = dict(cfar="ca", reference_cells=cells, pulses=pulses)
    rate, error = false_alarm_rate(cells * (1 / share - 1), seed=0, draws=4000, **keywords)
    assert abs(rate - pfa) < 4 * error < 0.1 * pfa


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cfar", "cells", "rank", "shape", "multiplier"),
    [
        ("os", 16, 12, np.inf, 20.954),
        ("os", 32, 24, 0.2, 1e6),
        ("os", 16, 16, 0.05, 1e15),
        ("os", 256, 192, 0.5, 700),
        ("os", 1024, 1, 1, 1e20),
        ("go", 2, None, 0.05, 1e120),
        ("so", 2, None, 3, 1e14),
    ],
)
def test_order_statistics_of_the_k_law(cfar, cells, rank, shape, multiplier):
    log_u = np.arange(-1500, 8, 0.2) if shape < np.inf else np.zeros(1)
    weights = special.softmax(min(shape, 99) * (log_u - np.exp(log_u)))
    log_u = log_u - np.log(shape if shape < np.inf else 1)
    order, log_z = (
        rank or {"go": 2, "so": 1}[cfar],
        np.arange(-150 if shape < 0.1 else -30, 10, 0.25),
    )
    ratios = np.exp((log_z[:, None] - log_u).clip(max=600))
    density = (ratios * np.exp(-ratios)) @ weights
    cell = (-np.expm1(-ratios / multiplier) @ weights).clip(max=1)
    pfa = integrate.trapezoid(density * special.betainc(order, cells - order + 1, cell), log_z)
    keywords = dict(cfar=cfar, reference_cells=cells, rank=rank, cnr_db=np.inf, shape=shape)
    rate, error = false_alarm_rate(multiplier, seed=0, draws=4000, **keywords)
    assert pfa < 1.01e-6
    assert abs(rate - pfa) < 4 * error < 0.3 * pfa


def test_infinite_windows():
    sea = dict(pulses=4, cnr_db=10, shape=0.5, seed=0)
    endless = dict(cfar="ca", reference_cells=np.inf, **sea)
    assert false_alarm_rate(50, draws=99, **endless) == false_alarm_rate(50, draws=99, **sea)
    np.testing.assert_array_equal(sample(99, 3, **endless), sample(99, 3, **sea))
    ideal = endless | {"reference_texture": "shared"}
    rate, error = false_alarm_rate(stats.gamma.isf(1e-14, 4) / 4, **ideal)
    assert abs(rate - 1e-14) < 4 * error < 5e-16
    assert stats.kstest(4 * sample(5000, -np.inf, **ideal), stats.gamma(4).cdf).pvalue > 0.01


def test_memory_is_bounded():
    case = dict(cfar="go", reference_cells=1024, pulses=8, rho_clutter=0.5, cnr_db=10, shape=1)
    tracemalloc.start()
    sample(1000, 10, seed=0, **case), false_alarm_rate(30, seed=0, draws=1000, **case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 1024 * 8 * 8 / 2


@pytest.mark.parametrize("call", [partial(sample, 10, 3), partial(false_alarm_rate, 3)])
def test_fractional_pulses_are_refused(call):
    with pytest.raises(InputError, match="pulses must be a whole number"):
        call(seed=0, pulses=4.4)


@pytest.mark.parametrize("window", ["independent", "shared"])
@pytest.mark.parametrize("cfar", ["ca", "os"])
def test_absurd_multipliers(cfar, window):
    case = dict(pulses=4, rho_clutter=0.5, cnr_db=10, shape=1, reference_texture=window)
    case.update(cfar=cfar, reference_cells=16, seed=0, draws=4000)
    assert false_alarm_rate(1e300, **case).value < 1e-100
    rate, error = false_alarm_rate(1e-300, **case)
    assert abs(rate - 1) < 4 * error < 0.05
