import csv
from pathlib import Path

import numpy as np
import pytest
from filling import RUNNER, config_of, fill
from scipy import stats

import radarpd
from radarpd.errors import BuildError, ConvergenceError
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.plan import nodes, probes
from radarpd.pipeline.plan.equidistribution import fewest_nodes
from radarpd.pipeline.plan.estimate import estimate
from radarpd.pipeline.plan.refinement import refine_grid

ROOT = Path(__file__).parents[2]
SWERLING_2 = config_of(pulses=10, rho_target=0, pfa={"min": 1e-9, "max": 1e-2})
MISS = {name: values[0] for name, values in SWERLING_2.axes.items() if name != "pfa"}
MISS |= {"pfa": 3e-6, "pd": 0.9, "load": 2.0, "error_db": 0.1}


@pytest.mark.slow
def test_a_range_of_pulses_answers_every_whole_number_within_tolerance(tmp_path):
    config = config_of(
        0.01, pulses={"min": 1, "max": 1000}, rho_target=0, pfa={"min": 1e-12, "max": 1e-2}
    )
    table = radarpd.open_table(fill(tmp_path / "t.zarr", config, nodes.plan_grid(config, RUNNER)))
    pulses = np.arange(1, 1001)[:, None]
    pfa = 10 ** np.random.default_rng(0).uniform(-12, -2, pulses.shape)
    pd, law = np.array([0.05, 0.6, 0.99]), stats.gamma(pulses, scale=1 / pulses)
    expected = 10 * np.log10(law.isf(pfa) / law.isf(pd) - 1)
    assert np.abs(table.required_sir(pd, pfa, pulses=pulses) - expected).max() < 0.01


@pytest.mark.slow
def test_a_planned_table_in_clutter_meets_a_reference_row(tmp_path):
    with (ROOT / "tests/data/maritime.csv").open() as file:
        row = {k: float(v) for k, v in list(csv.DictReader(file))[3].items() if v[0] not in "ek"}
    config = config_of(
        **{name: row[name] for name in ("pulses", "kappa", "rho_target", "rho_clutter", "pfa")},
        cnr_db={"min": "-inf", "max": "inf"},
        shape={"min": 0.5, "max": "inf"},
    )
    table = radarpd.open_table(fill(tmp_path / "t.zarr", config, nodes.plan_grid(config, RUNNER)))
    found = table.required_sir(row["pd"], row["pfa"], cnr_db=row["cnr_db"], shape=row["shape"])
    assert found == pytest.approx(row["sir_db"], abs=0.05)


def test_nodes_reach_a_knee_that_lies_far_towards_an_infinite_end(tmp_path):
    """In Pareto clutter at this Pfa, the threshold leaves the noise's near a CNR of -75 dB."""
    config = config_of(
        texture="pareto", cnr_db={"min": "-inf", "max": 0}, shape=1.3, pfa=1e-12, tolerance_db=0.1
    )
    table = radarpd.open_table(fill(tmp_path / "t.zarr", config, nodes.plan_grid(config, RUNNER)))
    cnr_db = np.linspace(-100, -40, 61)
    expected = radarpd.required_sir(0.5, 1e-12, cnr_db=cnr_db, shape=1.3, texture="pareto")
    assert np.abs(table.required_sir(0.5, cnr_db=cnr_db) - expected).max() < 0.1


def test_an_oversized_request_is_refused_naming_the_axis():
    config = config_of(
        0.01,
        pulses=list(range(1, 4097)),
        rho_target={"min": 0, "max": 1},
        rho_clutter={"min": 0, "max": 1},
        cnr_db={"min": -40, "max": 60},
        shape={"min": 0.05, "max": 100},
        pfa={"min": 1e-16, "max": 0.1},
    )
    with pytest.raises(radarpd.InputError, match=r"narrow axes\.pulses"):
        estimate(config)


@pytest.mark.parametrize("name", ["default", "maritime", "steady", "classical"])
def test_shipped_configs_are_within_the_limits(name):
    assert estimate(load_config(ROOT / "config" / f"{name}.yaml"))["stored_bytes"] < 200e6


def spoil(monkeypatch, function, bad_value):
    """Make the solver's last value bad for each Pfa that is not an end of SWERLING_2's range."""
    solve = getattr(probes, function)

    def spoilt(config, shared, seas, *arguments, **keywords):
        values = solve(config, shared, seas, *arguments, **keywords)
        inside = (seas["pfa"] > 1e-9) & (seas["pfa"] < 1e-2)
        values.reshape(len(values), -1)[inside, -1] = bad_value
        return values

    monkeypatch.setattr(probes, function, spoilt)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("bad_value", [np.nan, np.inf])
@pytest.mark.parametrize(
    ("function", "what"), [("thresholds_at", "threshold"), ("curves_at", "required SIR")]
)
def test_a_value_that_is_not_finite_stops_planning_and_refinement(
    monkeypatch, function, what, bad_value
):
    grid = nodes.plan_grid(SWERLING_2, RUNNER)
    spoil(monkeypatch, function, bad_value)
    with pytest.raises(ConvergenceError, match=f"no finite {what} at pulses=10, .*pfa="):
        nodes.plan_grid(SWERLING_2, RUNNER)
    with pytest.raises(ConvergenceError, match=f"no finite {what} at pulses=10, .*pfa="):
        refine_grid(SWERLING_2, grid, {"misses": [MISS]}, RUNNER)


@pytest.mark.parametrize("key", ["load", "error_db"])
def test_a_miss_of_unknown_size_stops_refinement(key):
    grid = nodes.plan_grid(SWERLING_2, RUNNER)
    with pytest.raises(BuildError, match="not finite"):
        refine_grid(SWERLING_2, grid, {"misses": [MISS, MISS | {key: np.nan}]}, RUNNER)


def test_equidistribution_comes_close_to_the_fewest_nodes_possible():
    """Chords of f err by h² f'' / 8, so the fewest cells are the integral of √(f'' / 8 limit)."""
    x, limit = np.linspace(0, 6, 4001), 0.05

    def error_ratios(tried):
        return np.abs(np.interp(x, tried, np.exp(tried)) - np.exp(x)) / limit

    found = fewest_nodes(x, error_ratios, x, range(2, 300))
    fewest_cells = 2 * (np.exp(3) - 1) / np.sqrt(8 * limit)
    assert error_ratios(found).max() <= 1
    assert fewest_cells <= len(found) - 1 <= 1.25 * fewest_cells
    assert fewest_nodes(x, error_ratios, x, range(2, int(fewest_cells))) is None
