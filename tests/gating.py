"""Tables of one curve for the Monte Carlo gate to judge, and faults to plant in the solver."""

import numpy as np
from synthetic import write_store

import radarpd
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.solver.distribution import Distribution
from radarpd.table.encoding import pd_at
from radarpd.table.grid import Grid

LEVELS = tuple(np.linspace(-3, 3, 9).tolist())


def config_at(case, tolerance_db=0.05):
    """The config of one curve. `case` holds the solver's keywords, with `pfa`."""
    axes = {name: value for name, value in case.items() if name in AXES}
    options = {name: value for name, value in case.items() if name not in AXES}
    return parse_config({"name": "t", "tolerance_db": tolerance_db, "axes": axes, **options})


def solve_curve(case):
    return radarpd.required_sir(pd_at(LEVELS, case["pfa"]), **case)


def write_curve(path, config, curve, threshold):
    axes = tuple(bare_axes(config))
    grid = Grid(axes, tuple(axis for axis in axes if axis.spec.in_thresholds), LEVELS)
    return write_store(path, grid, lambda *_: curve, lambda *_: threshold, **config.options)


def plant_bias(monkeypatch, sir_db=0.0, threshold_db=0.0):
    """Make every required SIR, or every threshold, of the reference solver so much too high."""
    solve = Distribution._general

    def biased(self, cases, accuracy):
        if self.window is None:  # a window averages these, so the bias is not added twice
            cases = cases._replace(signal=cases.signal * 10 ** (-sir_db / 10))
        return solve(self, cases, accuracy)

    def too_high(self, threshold, signal, *others):
        if not np.any(signal):  # only the search for a threshold has no target
            threshold = np.multiply(threshold, 10 ** (-threshold_db / 10))
        return tails(self, threshold, signal, *others)

    tails = Distribution.tails
    monkeypatch.setattr(Distribution, "_general", biased)
    monkeypatch.setattr(Distribution, "tails", too_high)


def plant_window(monkeypatch, **faults):
    """Make the solver misread the window: each of these keywords passes through its function."""
    of = Distribution.of

    def misread(*arguments, **keywords):
        wrong = {name: fault(keywords[name]) for name, fault in faults.items() if name in keywords}
        return of(*arguments, **keywords | wrong)

    monkeypatch.setattr(Distribution, "of", misread)
