import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from radarpd import InputError
from radarpd.simulation import false_alarm_rate


@pytest.mark.slow
def test_reference_thresholds_give_their_pfa_with_honest_errors():
    with (Path(__file__).parents[1] / "data" / "detection.csv").open() as file:
        rows = list(csv.DictReader(file))[::4]
    assert {row["texture"] for row in rows} == {"k", "pareto", "lognormal"}
    scores = []
    for seed, row in enumerate(rows):
        sea = {name: float(row[name]) for name in ("pulses", "rho_clutter", "cnr_db", "shape")}
        sea.update(model=row["model"], texture=row["texture"])
        rate, error = false_alarm_rate(float(row["threshold"]), seed=seed, draws=5000, **sea)
        assert error < 0.06 * rate, row
        scores.append((rate - float(row["pfa"])) / (error + 1e-6 * rate))
    assert np.abs(scores).max() < 4.5
    assert 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize("pulses", [1, 7, 4096])
@pytest.mark.parametrize("pfa", [0.5, 1e-16])
def test_noise_follows_the_gamma_law(pulses, pfa):
    rate, _ = false_alarm_rate(stats.gamma.isf(pfa, pulses) / pulses, seed=0, pulses=pulses)
    assert rate / pfa == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("shape", "threshold"), [(0.05, 3000), (0.05, 1e-4), (2, 150)])
def test_spiky_clutter_follows_the_k_law(shape, threshold):
    x = shape * threshold
    expected = 2 * x ** (shape / 2) * special.kv(shape, 2 * np.sqrt(x)) / special.gamma(shape)
    rate, _ = false_alarm_rate(threshold, seed=0, cnr_db=np.inf, shape=shape)
    assert rate / expected == pytest.approx(1, abs=0.02)


def test_pareto_clutter_follows_its_power_law():
    rate, _ = false_alarm_rate(1e12, seed=0, cnr_db=np.inf, shape=1.1, texture="pareto")
    assert rate / (1 + 1e12 / 0.1) ** -1.1 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("name", "value"), [("threshold", 0), ("threshold", -1), ("threshold", [1, 2]), ("draws", 1)]
)
def test_bad_input_is_named(name, value):
    with pytest.raises(InputError, match=name):
        false_alarm_rate(**{"threshold": 3, "seed": 0, name: value})
