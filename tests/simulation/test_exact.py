import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from radarpd import InputError
from radarpd.simulation import sample

DRAWS = 10_000
NUMBERS = ("pulses", "kappa", "rho_target", "rho_clutter", "cnr_db", "shape")


@pytest.mark.slow
def test_detections_match_the_reference_rows():
    with (Path(__file__).parents[1] / "data" / "detection.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["pulses"]) <= 12]
    assert len({(row["model"], row["texture"]) for row in rows}) >= 5
    for seed, row in enumerate(rows):
        scenario = {name: float(row[name]) for name in NUMBERS}
        scenario.update(model=row["model"], texture=row["texture"])
        powers = sample(DRAWS, float(row["sir_db"]), seed=seed, **scenario)
        hits = int((powers > float(row["threshold"])).sum())
        assert stats.binomtest(hits, DRAWS, float(row["pd"])).pvalue > 1e-3 / len(rows), row


def test_a_seed_fixes_the_draws():
    first, again, other = (sample(50, 3, seed=seed, pulses=4) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "value"), [("draws", -1), ("seed", 0.5), ("sir_db", np.nan), ("kappa", 0.1)]
)
def test_bad_input_is_named(name, value):
    with pytest.raises(InputError, match=name):
        sample(**{"draws": 10, "sir_db": 0, "seed": 0, name: value})
