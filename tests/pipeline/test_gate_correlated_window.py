"""The gate on tables with a `rho_texture` axis, and on faults that only simulation can show."""

import pytest
from gating import config_at, plant_window, solve_curve, write_curve

import radarpd
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.audit.gate.scenarios import choose_points
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.simulation.twisted_chain import TwistedChain

CASE = dict(cfar="ca", reference_cells=8, rho_texture=0.9, pulses=2, cnr_db=20, shape=1, pfa=1e-8)


def build_and_check(path, case=CASE):
    config = config_at(case, tolerance_db=0.1)
    table = write_curve(path / "t.zarr", config, solve_curve(case), radarpd.threshold(**case))
    return run_checks(config, table, SerialRunner())


@pytest.mark.parametrize("cfar", ["ca", pytest.param("os", marks=pytest.mark.slow)])
def test_a_sound_table_passes(tmp_path, cfar):
    record = build_and_check(tmp_path, CASE | {"cfar": cfar, "guard_cells": 4})
    assert record["passed"], record["failure"]
    assert record["detectable_bias_db"] < 0.1
    assert "4 guard cells" in record["notes"][1]


@pytest.mark.parametrize(
    "fault",
    [{"rho_texture": lambda rho: rho**2}, {"guard_cells": lambda _: 0}],
    ids=["rho squared", "no guard"],
)
def test_a_solver_with_the_wrong_window_fails(tmp_path, monkeypatch, fault):
    plant_window(monkeypatch, **fault)
    record = build_and_check(tmp_path)
    assert not record["passed"] and "gives Pfa" in record["failure"]
    # The curves give it away too, at the wrong multiplier itself.
    assert not record["pooled"]["passed"]


def test_a_sampler_that_gives_nan_fails(tmp_path, monkeypatch):
    draw = TwistedChain.draw

    def spoilt(*arguments):
        return (
            (rows, scores, weights * float("nan")) for rows, scores, weights in draw(*arguments)
        )

    monkeypatch.setattr(TwistedChain, "draw", spoilt)
    record = build_and_check(tmp_path)
    assert not record["passed"] and "simulated Pfa" in record["failure"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rho", [{"min": 0, "max": 1}, [0, 0.999, 1]], ids=["range", "list"])
def test_both_ends_and_a_partly_correlated_spiky_sea_are_always_tried(rho, seed):
    axes = dict(reference_cells=16, rho_texture=rho, pulses=4, pfa=1e-6)
    axes.update(cnr_db={"min": -10, "max": 30}, shape={"min": 0.2, "max": 50})
    config = parse_config(dict(name="t", tolerance_db=0.1, cfar="ca", axes=axes, seed=seed))
    places = [point.where for point in choose_points(config, bare_axes(config), 8)]
    strong = [where for where in places if where["cnr_db"] == 30]
    assert {0, 1} <= {where["rho_texture"] for where in strong}
    assert any(0 < where["rho_texture"] < 1 and where["shape"] == 0.2 for where in strong)
