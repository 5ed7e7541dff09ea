import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import radarpd
from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.config.table_config import load_config, parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.plan import nodes
from radarpd.pipeline.plan.domain import with_nodes
from radarpd.pipeline.plan.estimate import estimate
from radarpd.pipeline.solve import blocks
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store, seal_store

ROOT = Path(__file__).parents[2]
RUNNER = SerialRunner()


def config_of(tolerance_db=0.05, **axes):
    return parse_config({"name": "test", "tolerance_db": tolerance_db, "axes": axes})


def fill(path, config, grid, earlier=None):
    create_store(path, grid, config.resolved())
    writer, thresholds = StoreWriter(path), {}
    for index in np.ndindex(grid.threshold_shape[:2]):
        thresholds[index] = blocks.solve_threshold_block(config, grid, index, earlier)
        writer.write_thresholds(index, thresholds[index])
    for index in np.ndindex(grid.curve_shape[:4]):
        block = blocks.solve_curve_block(config, grid, index, thresholds.__getitem__, earlier)
        writer.write_curves(index, block)
    seal_store(path)
    return path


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


def test_a_coarse_grid_is_measured_as_a_miss_and_refined_on_the_axis_at_fault(tmp_path):
    config = config_of(
        pulses=16, rho_target={"min": 0, "max": 1}, pfa={"min": 1e-7, "max": 1e-6}, kappa=1
    )
    grid = nodes.plan_grid(config, RUNNER)
    axes = list(grid.curve_axes)
    axes[2] = with_nodes(axes[2])
    grid, earlier, verdicts = replace(grid, curve_axes=tuple(axes)), None, []
    for attempt in range(3):
        earlier = open_store(fill(tmp_path / f"{attempt}.zarr", config, grid, earlier))
        record = accuracy.measure(config, earlier.path, RUNNER, attempt)
        verdicts.append(record["passed"])
        if record["passed"]:
            break
        assert record["required_sir"]["worst_db"] > config.tolerance_db
        grid = nodes.refine_grid(config, grid, record, RUNNER)
    assert not verdicts[0]
    assert verdicts[-1]
    assert grid.curve_axes[6] == axes[6]


def test_refining_keeps_every_node_already_solved():
    config = config_of(pulses=8, cnr_db={"min": -20, "max": 30}, shape=0.3, pfa=1e-6)
    grid = nodes.plan_grid(config, RUNNER)
    miss = {axis.name: axis.nodes[0] for axis in grid.curve_axes}
    refined = nodes.refine_grid(config, grid, {"misses": [miss]}, RUNNER)
    assert refined != grid
    assert set(grid.curve_axes[4].nodes) <= set(refined.curve_axes[4].nodes)
    assert set(grid.threshold_axes[2].nodes) <= set(refined.threshold_axes[2].nodes)


def test_nodes_of_an_earlier_round_are_not_solved_again(tmp_path, monkeypatch):
    config = config_of(pulses=4, pfa={"min": 1e-7, "max": 1e-4})
    grid = nodes.plan_grid(config, RUNNER)
    earlier = open_store(fill(tmp_path / "a.zarr", config, grid))
    monkeypatch.delattr(blocks, "solve_curves")
    monkeypatch.delattr(blocks, "solve_thresholds")
    assert open_store(fill(tmp_path / "b.zarr", config, grid, earlier)).digest == earlier.digest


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
