"""The gate fails on a number that is not finite, and on evidence too weak to tell."""

import json
import math

import numpy as np
import pytest
from gating import config_at, solve_curve, write_curve

import radarpd
from radarpd import solver
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.audit.in_words import describe_checks
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.simulation.exact import Modes
from radarpd.simulation.importance import Estimate, FalseAlarms
from radarpd.simulation.voltage import Voltages
from radarpd.simulation.window import Window
from radarpd.table import Table

FIXED = dict(pulses=2, kappa=2, pfa=1e-5)
CFAR = FIXED | dict(cfar="ca", reference_cells=4)


def gate_of(folder, case, threshold_factor=1.0):
    config, threshold = config_at(case), radarpd.threshold(**case) * threshold_factor
    path = write_curve(folder / "t.zarr", config, solve_curve(case), threshold)
    return lambda: run_checks(config, path, SerialRunner())


def spoil(monkeypatch, owner, name, change):
    """Pass each result of `owner.name` through `change`."""
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **keywords: change(sound(*args, **keywords)))


def assert_fails(record, cause):
    assert record["passed"] is False
    assert "pulses=2" in record["failure"] and cause in record["failure"]
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert dict(describe_checks(record))["Monte Carlo check"] == record["failure"]


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("field", Estimate._fields)
def test_a_false_alarm_estimate_that_is_not_finite_fails(tmp_path, monkeypatch, field, bad):
    gate = gate_of(tmp_path, FIXED)
    spoil(monkeypatch, FalseAlarms, "estimate", lambda rate: rate._replace(**{field: bad}))
    assert_fails(gate(), "is not finite")


@pytest.mark.parametrize("error", [1e-5, 1.0, 1e300])
def test_a_huge_standard_error_fails(tmp_path, monkeypatch, error):
    gate = gate_of(tmp_path, FIXED)
    spoil(monkeypatch, FalseAlarms, "estimate", lambda rate: Estimate(rate.value, error))
    assert_fails(gate(), "too weak to tell")


@pytest.mark.parametrize(("threshold_factor", "passes"), [(1.0, True), (0.92, False)])
def test_a_noisy_estimate_is_repeated_until_it_can_tell(
    tmp_path, monkeypatch, threshold_factor, passes
):
    # The lower threshold gives 2.9 times the Pfa, which one estimate this noisy would excuse.
    gate, rng = gate_of(tmp_path, FIXED, threshold_factor), np.random.default_rng(0)

    def noisy(rate):
        return Estimate(rate.value * rng.normal(1, 0.2), 0.2 * rate.value)

    spoil(monkeypatch, FalseAlarms, "estimate", noisy)
    record = gate()
    assert record["passed"] is passes
    pfa = record["scenarios"][0]["pfa"]
    assert pfa["standard_error"] <= 0.05 * max(pfa["simulated"], pfa["asked"])


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize(
    ("owner", "name", "cause"),
    [
        (Modes, "draw", "a simulated power"),
        (Voltages, "draw", "a simulated power"),
        (Window, "draw", "a simulated power"),
        (solver, "threshold", "the solver's threshold"),
        (solver, "required_sir", "the solver's required SIR"),
        (solver, "survival", "the solver's Pd"),
        (Table, "threshold", "the table's threshold"),
        (Table, "required_sir", "the table's required SIR"),
        (Table, "pd", "the table's Pd"),
    ],
)
def test_one_value_that_is_not_finite_fails(tmp_path, monkeypatch, owner, name, cause, bad):
    gate = gate_of(tmp_path, CFAR if owner is Window else FIXED)

    def with_one_bad(values):
        values = np.array(values)
        values.flat[0] = bad
        return values[()]

    spoil(monkeypatch, owner, name, with_one_bad)
    assert_fails(gate(), f"{cause} is not finite")


def test_a_flat_curve_from_the_solver_fails(tmp_path, monkeypatch):
    gate = gate_of(tmp_path, FIXED)
    spoil(monkeypatch, solver, "survival", lambda pd: np.full_like(pd, 0.5))
    assert_fails(gate(), "does not rise")
