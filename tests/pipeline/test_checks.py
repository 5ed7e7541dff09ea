import json

import numpy as np
import pytest
from gating import config_at, solve_curve, write_curve
from synthetic import write_store

import radarpd
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.audit.in_words import describe_checks
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.plan import nodes
from radarpd.pipeline.solve import blocks

RUNNER = SerialRunner()
AXES = {
    "pulses": [4, 10],
    "kappa": [1, 2],
    "rho_target": [0.3, 0.9],
    "rho_clutter": [0.3, 0.9],
    "cnr_db": {"min": 5, "max": 15},
    "shape": 2,
    "pfa": 1e-6,
}
ONE_CURVE = dict(pulses=10, kappa=2, rho_target=0.9, rho_clutter=0.3, cnr_db=15, shape=2, pfa=1e-6)


def config_of(axes=AXES, **settings):
    return parse_config({"name": "test", "tolerance_db": 0.1, "axes": axes, **settings})


def solve(config, grid):
    thresholds, curves = np.empty(grid.threshold_shape), np.empty(grid.curve_shape)
    for index in np.ndindex(thresholds.shape[:2]):
        thresholds[index] = blocks.solve_threshold_block(config, grid, index)
    for index in np.ndindex(curves.shape[:4]):
        curves[index] = blocks.solve_curve_block(config, grid, index, thresholds.__getitem__)
    return curves, thresholds


def check(folder, config, grid, curves, thresholds, runner=RUNNER):
    path = write_store(folder / "t.zarr", grid, lambda *_: curves, lambda *_: thresholds)
    return run_checks(config, path, runner)


def build_and_check(folder, config):
    grid = nodes.plan_grid(config, RUNNER)
    return check(folder, config, grid, *solve(config, grid))


@pytest.fixture(scope="module")
def correct():
    config = config_of()
    grid = nodes.plan_grid(config, RUNNER)
    return config, grid, *solve(config, grid)


class Backwards:
    def map(self, function, tasks, **_):
        return reversed([function(task) for task in reversed(tasks)])


@pytest.mark.slow
def test_a_correct_table_passes_with_one_record_in_any_task_order(tmp_path, correct):
    record = check(tmp_path, *correct)
    assert record["passed"], record["failure"]
    assert {scenario["kind"] for scenario in record["scenarios"]} >= {"corner", "between nodes"}
    assert record["detectable_bias_db"] <= 0.1
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert run_checks(correct[0], tmp_path / "t.zarr", Backwards()) == record
    assert [label for label, _ in describe_checks(record)] == [
        "Monte Carlo check",
        "Detectable bias",
        "First principles",
    ]


def failure_of_one_curve(folder, shift_db=0.0, threshold_factor=1.0, pfa_factor=1.0):
    config = config_at(ONE_CURVE, tolerance_db=0.1)
    threshold = radarpd.threshold(**ONE_CURVE | {"pfa": pfa_factor * ONE_CURVE["pfa"]})
    curve = solve_curve(ONE_CURVE) + shift_db
    path = write_curve(folder / "t.zarr", config, curve, threshold * threshold_factor)
    return run_checks(config, path, RUNNER)["failure"]


@pytest.mark.parametrize("sign", [-1, 1])
def test_errors_within_the_tolerance_pass(tmp_path, sign):
    assert failure_of_one_curve(tmp_path, sign * 0.08, threshold_factor=1.02**-sign) is None


@pytest.mark.parametrize("shift_db", [-0.3, 0.3])
def test_shifted_curves_are_rejected_naming_the_point(tmp_path, shift_db):
    failure = failure_of_one_curve(tmp_path, shift_db=shift_db)
    assert all(f"{name}=" in failure for name in (*AXES, "sir_db"))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_thresholds_of_another_pfa_are_rejected(tmp_path, factor):
    assert "table's threshold" in failure_of_one_curve(tmp_path, pfa_factor=factor)


@pytest.mark.slow
def test_swapped_correlation_axes_are_rejected(tmp_path, correct):
    config, grid, curves, thresholds = correct
    assert "Pd" in check(tmp_path, config, grid, curves.swapaxes(2, 3), thresholds)["failure"]


@pytest.mark.slow
def test_a_dmg_table_passes_only_under_its_own_label(tmp_path, correct):
    config, grid, *_ = correct
    dmg = config_of(model="dmg")
    assert check(tmp_path, dmg, grid, *solve(dmg, grid))["passed"]
    assert not run_checks(config, tmp_path / "t.zarr", RUNNER)["passed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "axes"),
    [
        ({}, {"pfa": [1e-16, 0.5], "pulses": [1, 4096], "kappa": "inf"}),
        ({}, {"pfa": [1e-16, 0.5], "pulses": 3, "kappa": "inf", "cnr_db": "inf", "shape": 0.05}),
        ({"texture": "pareto"}, {**AXES, "pulses": 3, "kappa": 1.5, "cnr_db": 10}),
        ({"model": "diagonal", "texture": "lognormal"}, {**AXES, "kappa": 0.5, "cnr_db": 10}),
    ],
)
def test_correct_tables_pass_at_the_edges_of_the_domain(tmp_path, settings, axes):
    record = build_and_check(tmp_path, config_of(axes, **settings))
    assert record["passed"], record["failure"]
    assert all(scenario["pd"]["draws"] for scenario in record["scenarios"])


def test_an_approximate_method_reports_its_allowance(tmp_path):
    record = build_and_check(tmp_path, config_of({"pfa": 1e-6, "pulses": [1, 4]}, method="sp"))
    assert record["passed"], record["failure"]
    assert max(scenario["pd"]["allowance_db"] for scenario in record["scenarios"]) > 0.2
    assert "sp is approximate" in record["notes"][-1]


def test_it_says_what_was_checked_where_the_exact_sampler_is_too_slow(tmp_path):
    axes = dict(pulses=128, kappa=1.5, rho_target=0.9, rho_clutter=0.5, cnr_db=0, shape=9, pfa=1e-4)
    record = build_and_check(tmp_path, config_of(axes))
    assert record["scenarios"][0]["pd"]["simulated"] is None
    assert abs(record["first_principles"]["worst_difference"]) < 0.06
    assert "only the threshold is gated" in record["notes"][-1]
    assert record["passed"] and record["detectable_bias_db"] is None
    assert "no Pd could be gated" in dict(describe_checks(record))["Detectable bias"]
