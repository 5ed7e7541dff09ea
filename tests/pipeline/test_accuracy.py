import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import radarpd as command
from filling import RUNNER, Backwards, config_of, fill
from scipy import stats

import radarpd
from radarpd.errors import BuildError
from radarpd.pipeline.audit import accuracy, verify
from radarpd.pipeline.audit.in_words import describe_accuracy
from radarpd.pipeline.plan.domain import with_nodes
from radarpd.pipeline.plan.nodes import plan_grid
from radarpd.pipeline.plan.refinement import refine_grid
from radarpd.pipeline.solve import points, rounds, staging
from radarpd.solver.accelerators import tally
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, set_record

pytestmark = pytest.mark.slow
RELEASED = Path(__file__).parents[1] / "data" / "format1.zarr"
SWERLING_2 = config_of(pulses=10, rho_target=0, pfa={"min": 1e-9, "max": 1e-2})


def with_axis(grid, name, nodes):
    """The grid with only these `nodes` between the ends of one axis."""
    curves, thresholds = (
        tuple(with_nodes(axis, kept(axis), nodes) if axis.name == name else axis for axis in axes)
        for axes, kept in (
            (grid.curve_axes, lambda _: ()),
            (grid.threshold_axes, lambda a: a.nodes),
        )
    )
    return replace(grid, curve_axes=curves, threshold_axes=thresholds)


def solved(folder, config, grid=None):
    staging.create(rounds.round_store(folder, 0), config, grid or plan_grid(config, RUNNER))
    return rounds.solve_to_tolerance(config, folder, RUNNER)


def counting(solve_curves, counts):
    """`solve_curves`, noting how many values each call has to find."""

    def counted(*arguments, **keywords):
        counts.append(np.isnan(keywords["known_db"]).sum())
        return solve_curves(*arguments, **keywords)

    return counted


def true_errors(path):
    """The worst errors of a table of SWERLING_2 on a dense grid: in the core, and in the tails."""
    table, law = radarpd.open_table(path), stats.gamma(10, scale=0.1)
    pfa = np.geomspace(1e-9, 1e-2, 300)[:, None]
    core = np.linspace(0.05, 0.99, 300)
    low, high = pfa + np.geomspace(0.01 * pfa[:, 0], 0.04, 300).T, 1 - np.geomspace(1e-6, 0.01, 99)
    core, low, high = (
        np.abs(table.required_sir(pd, pfa) - 10 * np.log10(law.isf(pfa) / law.isf(pd) - 1)).max()
        for pd in (core, low, high)
    )
    return core, max(low, high)


@pytest.fixture(scope="module")
def coarse():
    return with_axis(plan_grid(SWERLING_2, RUNNER), "pfa", (1e-5,))


def test_the_search_finds_the_worst_error_that_the_gamma_law_shows(tmp_path, coarse):
    path = fill(tmp_path / "t.zarr", SWERLING_2, coarse)
    record = accuracy.measure(SWERLING_2, path, RUNNER, 0)
    found = record["required_sir"]["found_db"], record["tails"]["found_db"]
    assert found == pytest.approx(true_errors(path), rel=0.07)
    assert not record["passed"]
    assert record == accuracy.measure(SWERLING_2, path, Backwards(), 0)


@pytest.mark.parametrize("poor", ["nodes", "levels"])
def test_a_poor_grid_is_refined_until_it_holds(tmp_path, coarse, poor):
    grid = plan_grid(SWERLING_2, RUNNER)
    grid = (
        coarse if poor == "nodes" else replace(grid, levels=(*grid.levels[:-1:4], grid.levels[-1]))
    )
    path = solved(tmp_path, SWERLING_2, grid)
    store, (core, tails) = open_store(path), true_errors(path)
    assert path != rounds.round_store(tmp_path, 0)
    assert set(store.grid.levels) >= set(grid.levels)
    assert set(store.grid.curve_axes[-1].nodes) >= set(grid.curve_axes[-1].nodes)
    assert core <= store.records["accuracy"]["required_sir"]["worst_db"] <= 0.05
    assert tails <= store.records["accuracy"]["tails"]["worst_db"] <= 0.5


def test_a_table_that_misses_in_the_last_round_is_refused(tmp_path, coarse, monkeypatch):
    monkeypatch.setattr(rounds, "_ROUNDS", 1)
    with pytest.raises(BuildError, match=r"not published.* missed.* tails: .*at pulses=10"):
        solved(tmp_path, SWERLING_2, coarse)


def test_a_wrong_value_at_a_node_is_solved_again(tmp_path):
    config, path = config_of(pulses=10, rho_target=0, pfa=1e-4), rounds.round_store(tmp_path, 0)
    curve = open_store(fill(path, config, plan_grid(config, RUNNER))).read_curves((0, 0, 0, 0))
    StoreWriter(path).write_curves((0, 0, 0, 0), curve + 0.3)
    table = radarpd.open_table(rounds.solve_to_tolerance(config, tmp_path, RUNNER))
    law = stats.gamma(10, scale=0.1)
    expected = 10 * np.log10(law.isf(1e-4) / law.isf(0.9) - 1)
    assert table.store.path == rounds.round_store(tmp_path, 1)
    assert table.required_sir(0.9) == pytest.approx(expected, abs=0.01)


def test_a_wrong_threshold_at_a_node_is_solved_again(tmp_path):
    config, path = config_of(pulses=10, rho_target=0, pfa=1e-4), rounds.round_store(tmp_path, 0)
    threshold = open_store(fill(path, config, plan_grid(config, RUNNER))).read_thresholds((0, 0))
    StoreWriter(path).write_thresholds((0, 0), threshold * 1.05)
    table = radarpd.open_table(rounds.solve_to_tolerance(config, tmp_path, RUNNER))
    assert table.threshold() == pytest.approx(stats.gamma(10, scale=0.1).isf(1e-4), rel=1e-5)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (points, "curves_at"),
        (points, "thresholds_near"),
        (radarpd.Table, "required_sir"),
        (radarpd.Table, "threshold"),
        (radarpd.Table, "pd"),
    ],
)
def test_one_nan_stops_the_search(tmp_path, coarse, monkeypatch, owner, name):
    path, right = fill(tmp_path / "t.zarr", SWERLING_2, coarse), getattr(owner, name)

    def spoilt(*arguments, **keywords):
        values = right(*arguments, **keywords)
        values.flat[-1] = np.nan
        return values if name != "pd" else values * np.nan  # Pd counts only outside the band

    monkeypatch.setattr(owner, name, spoilt)
    with pytest.raises(BuildError, match=r"cannot be judged: .* is nan at pulses=10"):
        accuracy.measure(SWERLING_2, path, RUNNER, 0)


def test_only_the_axis_at_fault_is_refined(tmp_path):
    config = config_of(pulses=16, rho_target={"min": 0, "max": 0.9}, pfa={"min": 1e-7, "max": 1e-6})
    grid = with_axis(plan_grid(config, RUNNER), "rho_target", ())
    record = accuracy.measure(config, fill(tmp_path / "t.zarr", config, grid), RUNNER, 0)
    refined = refine_grid(config, grid, record, RUNNER)
    changed = np.not_equal(refined.curve_shape, grid.curve_shape)
    assert np.flatnonzero(changed).tolist() == [config.column("rho_target")]


def test_a_round_solves_only_the_new_nodes_and_levels(tmp_path, coarse, monkeypatch):
    earlier, solve, counts = fill(tmp_path / "a.zarr", SWERLING_2, coarse), points.solve_curves, []

    monkeypatch.setattr(points, "solve_curves", counting(solve, counts))
    grid = replace(with_axis(coarse, "pfa", (1e-5, 1e-3)), levels=(*sorted([*coarse.levels, 0.1]),))
    table = radarpd.open_table(fill(tmp_path / "b.zarr", SWERLING_2, grid, earlier))
    assert sum(counts) == len(grid.levels) + 3
    pd, law = 1 / (1 + np.exp(-0.1)), stats.gamma(10, scale=0.1)
    expected = 10 * np.log10(law.isf(1e-9) / law.isf(pd) - 1)
    assert table.required_sir(pd, 1e-9) == pytest.approx(expected, abs=0.005)


def test_one_large_block_is_shared_among_tasks_and_blocks_alike_are_solved_once(tmp_path):
    seas = {"cnr_db": [0, 5, 10, 15], "shape": [1, 2, 4, 8], "pfa": [*np.geomspace(1e-8, 1e-3, 8)]}
    config, runner = config_of(pulses=1, rho_clutter=[0, 0.5, 1], **seas), Backwards()
    grid = plan_grid(config, RUNNER)
    store = open_store(fill(tmp_path / "a.zarr", config, grid, runner=runner))
    assert runner.tasks == {"Thresholds": 1, "Pd curves": 4}
    assert store.digest == open_store(fill(tmp_path / "b.zarr", config, grid)).digest
    scenario = dict(zip(seas, np.ix_(*seas.values()), strict=True)) | {"rho_clutter": 0.5}
    errors = radarpd.Table(store).required_sir(0.9, **scenario) - radarpd.required_sir(
        0.9, **scenario
    )
    assert np.abs(errors).max() < 0.02


def test_a_nearly_coherent_target_is_solved_only_where_its_curves_bend(tmp_path):
    rho_target = 1 - np.array([0, 1e-6, 1e-4, 0.01, 0.03])
    config = config_of(pulses=8, rho_target=rho_target.tolist(), pfa=1e-6)
    grid = plan_grid(config, RUNNER)
    with tally.counting() as counts:
        table = radarpd.open_table(fill(tmp_path / "t.zarr", config, grid))
    assert counts["coherent_prediction"]["asked"] == 2 * len(grid.levels)
    assert 0 < counts["coherent_prediction"]["declined"] <= len(grid.levels)
    pd, scenario = np.array([[0.05], [0.9], [0.99], [1 - 1e-6]]), {"rho_target": rho_target}
    expected = radarpd.required_sir(pd, 1e-6, pulses=8, **scenario)
    assert np.abs(table.required_sir(pd, **scenario) - expected)[:3].max() < 0.01
    assert np.abs(table.required_sir(pd, **scenario) - expected).max() < 0.025


def test_a_roc_curve_holds_down_to_its_pfa(tmp_path):
    scenario = {"pulses": 16, "rho_clutter": 0.5, "cnr_db": 10, "shape": 1.5}
    table = radarpd.open_table(solved(tmp_path, config_of(0.1, pfa=1e-6, **scenario)))
    pd = np.concatenate([np.geomspace(1.01e-6, 0.05, 30), 1 - np.geomspace(1e-6, 0.01, 10)])
    assert np.abs(table.required_sir(pd) - radarpd.required_sir(pd, 1e-6, **scenario)).max() < 1
    assert table.required_sir(1.01e-6) == pytest.approx(-24.3, abs=1)


@pytest.mark.long
def test_a_narrow_peak_that_random_points_missed_is_within_the_stated_worst(tmp_path):
    """The first release was 0.0502 dB off at this point, and stated 0.021 dB."""
    fixed = {"pulses": 12, "kappa": 2, "rho_target": 0, "pfa": 1e-6}
    ranges = {"rho_clutter": (0, 1), "cnr_db": ("-inf", "inf"), "shape": (0.1, "inf")}
    config = config_of(**fixed, **{name: {"min": a, "max": b} for name, (a, b) in ranges.items()})
    table = radarpd.open_table(solved(tmp_path, config))
    point = {"rho_clutter": 0.883, "cnr_db": np.linspace(-23.54, -13.54, 41), "shape": 0.1556}
    errors = table.required_sir(0.05, **point) - radarpd.required_sir(0.05, **fixed, **point)
    assert (
        np.abs(errors).max() <= table.store.records["accuracy"]["required_sir"]["worst_db"] <= 0.05
    )


@pytest.mark.parametrize(("method", "slack"), [("sp", 0.1), ("series", 0.05)])
def test_a_method_that_jumps_builds_and_says_where_it_is_looser(tmp_path, method, slack):
    table = radarpd.open_table(solved(tmp_path, config_of(method=method, pulses=[1, 4], pfa=1e-3)))
    sir_db, pd = np.linspace(0, 15, 301), np.array([0.05, 0.14, 0.66, 0.99])
    assert (
        np.abs(table.pd(sir_db, pulses=1) - radarpd.pd(sir_db, 1e-3, method=method)).max() < slack
    )
    errors = table.required_sir(pd, pulses=1) - radarpd.required_sir(pd, 1e-3, method=method)
    assert np.abs(errors).max() < 0.05
    assert "0.15 to 0.65" in describe_accuracy(table.store.records["accuracy"])[-1][1]


def test_a_search_reports_the_tails_of_an_old_table_and_does_not_judge_them():
    result = command("verify", RELEASED, "--search", "--json")
    found = json.loads(result.stdout)["search"]
    assert (result.returncode, found["passed"], found["tails_judged"]) == (0, True, False)
    assert found["tails"]["found_db"] > 10 * found["tolerance_db"]


def test_a_search_fails_a_table_that_breaks_its_promise(tmp_path, coarse):
    path = fill(tmp_path / "t.zarr", SWERLING_2, coarse)
    set_record(path, "accuracy", accuracy.measure(SWERLING_2, path, RUNNER, 0))
    assert "tails" in verify.search(path, RUNNER)["broken"]


def test_an_old_record_is_described_without_a_negative_bound():
    record = open_store(RELEASED).records["accuracy"]
    record["pd"]["worst_excess"] = -0.009
    rows = dict(describe_accuracy(record))
    assert rows["Pd in the tails"].startswith("inside the tolerance band")
    assert rows["SIR error in the tails"].startswith("not measured")
