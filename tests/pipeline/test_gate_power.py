"""The gate against the solver itself: the bias that it says it catches, and its false failures."""

import numpy as np
import pytest
from commands import ROOT
from filling import RUNNER, config_of, fill
from gating import config_at, plant_bias, solve_curve, write_curve
from scipy import special, stats

from radarpd import solver
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.audit.gate.effort import Effort
from radarpd.pipeline.audit.gate.one_scenario import reference_keywords
from radarpd.pipeline.audit.gate.pooling import BiasTest, Trial
from radarpd.pipeline.audit.gate.scenarios import choose_points, scenario_at
from radarpd.pipeline.audit.gate.solver_pd import SolverCurve
from radarpd.pipeline.audit.gate.verdicts import FAMILY_RATE
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.pipeline.plan.nodes import plan_grid

SEA = dict(pulses=2, kappa=[1, 2], rho_clutter=0.5, cnr_db=10, shape=2, pfa=1e-5)
DETECTORS = {"fixed": {}, "cfar": {"cfar": "ca", "reference_cells": 8}}


def build_and_check(path, detector):
    # The tolerance is far wider than any bias planted, so the table's tests cannot be what fails.
    config = config_of(0.5, method="reference", **SEA, **DETECTORS[detector])
    return run_checks(config, fill(path, config, plan_grid(config, RUNNER)), RUNNER)


@pytest.mark.parametrize("detector", ["fixed", pytest.param("cfar", marks=pytest.mark.slow)])
def test_the_stated_bias_is_caught_in_the_reference_solver(tmp_path, monkeypatch, detector):
    sound = build_and_check(tmp_path / "sound.zarr", detector)
    assert sound["passed"], sound["failure"]
    assert sound["detectable_bias_db"] <= 0.1
    for bias_db in (-sound["detectable_bias_db"], sound["detectable_bias_db"]):
        with monkeypatch.context() as patch:
            plant_bias(patch, sir_db=bias_db)
            record = build_and_check(tmp_path / f"{bias_db}.zarr", detector)
        assert not record["passed"] and "the solver's required SIR is" in record["failure"]
        pooled = record["pooled"]
        assert pooled["bias_db"] == pytest.approx(bias_db, abs=4 * pooled["standard_error_db"])


@pytest.mark.parametrize(("detector", "bias_db"), [("fixed", -0.1), ("cfar", 0.1)])
def test_a_bias_in_the_solvers_thresholds_alone_is_caught(tmp_path, monkeypatch, detector, bias_db):
    plant_bias(monkeypatch, threshold_db=bias_db)
    case = SEA | DETECTORS[detector] | {"kappa": 1, "method": "reference"}
    config = config_at(case, tolerance_db=0.5)
    path = write_curve(tmp_path / "t.zarr", config, solve_curve(case), solver.threshold(**case))
    record = run_checks(config, path, RUNNER)
    assert not record["passed"] and "the solver's threshold" in record["failure"]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_the_gate_of_a_shipped_config_catches_a_tenth_of_a_db(path):
    # With no draws made, on the domain's ends for a grid, and with the least effort of any table.
    config, effort, trials = load_config(path), Effort.for_table(curves=1), []
    for point in choose_points(config, bare_axes(config), effort.scenarios):
        keywords = reference_keywords(config, point)
        curve = SolverCurve.solve(keywords, solver.threshold(**keywords))
        trials.append(Trial.plan(curve, scenario_at(config, point.where), effort))
    assert BiasTest(trials, FAMILY_RATE).detectable_bias_db() < 0.09


def logistic_trial(width_db, draws):
    """A made-up scenario in which Pd is expit(SIR / width)."""
    sir_db = width_db * special.logit([0.1, 0.5, 0.9])
    upwards = np.array([0.001, 0.08, 0.16 + width_db])
    shifts_db = np.concatenate([-upwards[::-1], [0], upwards])
    pd = special.expit((sir_db + shifts_db[:, None]) / width_db)
    return Trial(SolverCurve(sir_db, shifts_db, pd), draws)


def failure_share(widths_db, draws, rate, biases_db, repeats=2000):
    """How often logistic scenarios fail, when the three SIRs of each share their draws."""
    trials = [logistic_trial(width_db, draws) for width_db in widths_db]
    test, rng, simulated = BiasTest(trials, rate), np.random.default_rng(0), []
    for trial, width_db, bias_db in zip(trials, widths_db, biases_db, strict=True):
        true_pd = special.expit((trial.curve.sir_db + bias_db) / width_db)
        first_detected = rng.multinomial(draws, np.diff([0, *true_pd, 1]), repeats)
        simulated.append(first_detected.cumsum(axis=1)[:, :3] / draws)
    return np.mean([not test.passes(pd) for pd in zip(*simulated, strict=True)])


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("widths_db", "draws"), [([3], 500), ([3, 2, 1, 1], 20_000), ([3, 3, 1e-6], 50_000)]
)
def test_the_stated_bias_fails_19_times_in_20_and_half_of_it_seldom(widths_db, draws, sign):
    trials = [logistic_trial(width_db, draws) for width_db in widths_db]
    biases_db = np.full(len(trials), sign * BiasTest(trials, FAMILY_RATE).detectable_bias_db())
    assert (
        failure_share(widths_db, draws, FAMILY_RATE, biases_db)
        >= stats.binom.ppf(1e-3, 2000, 0.95) / 2000
    )
    if min(widths_db) > 0.1:  # a step shows any shift, but is given credit only for its chord
        assert failure_share(widths_db, draws, FAMILY_RATE, biases_db / 2) < 0.2


@pytest.mark.parametrize("widths_db", [[3], [3, 2, 1, 1], [3, 1e-6]])
def test_a_solver_within_its_allowance_fails_less_often_than_the_rate(widths_db):
    assert failure_share(widths_db, 500, 0.05, [0.001] * len(widths_db)) <= 0.05


def test_a_step_does_not_hide_a_fault_that_spares_it():
    assert failure_share([3, 3, 3, 1e-6], 50_000, FAMILY_RATE, [0.15, 0.15, 0.15, 0]) > 0.99
