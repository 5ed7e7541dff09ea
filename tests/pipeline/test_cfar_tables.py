"""The gate on CFAR tables. tests/table/test_format_2.py uses a built one."""

import numpy as np
import pytest
from synthetic import write_store

import radarpd
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.table.encoding import pd_at
from radarpd.table.grid import Grid

SEA = dict(pulses=2, kappa=2, rho_target=0.5, rho_clutter=0.5, cnr_db=10, shape=2, pfa=1e-5)
LEVELS = tuple(np.linspace(-3, 3, 9).tolist())


def gate(path, claimed, curves_of, thresholds_of):
    options = {key: value for key, value in claimed.items() if key != "reference_cells"}
    axes = SEA | {"reference_cells": claimed["reference_cells"]}
    config = parse_config({"name": "t", "tolerance_db": 0.05, "axes": axes, **options})
    axes = tuple(bare_axes(config))
    grid = Grid(axes, tuple(axis for axis in axes if axis.spec.in_thresholds), LEVELS)
    curve = radarpd.required_sir(pd_at(LEVELS, SEA["pfa"]), **SEA, **curves_of)
    multiplier = radarpd.threshold(**SEA, **thresholds_of)
    write_store(path, grid, lambda *_: curve, lambda *_: multiplier, **options)
    return run_checks(config, path, SerialRunner())


@pytest.mark.parametrize(
    ("claimed", "fault"),
    [
        ({"cfar": "ca"}, {"reference_cells": 8}),
        ({"cfar": "so"}, {"cfar": "go"}),
        ({"cfar": "os", "rank": 12}, {"rank": 10}),
        ({"cfar": "go", "reference_texture": "shared"}, {"reference_texture": "independent"}),
    ],
)
def test_the_gate_passes_the_detector_claimed_and_no_other(tmp_path, claimed, fault):
    right = claimed | {"reference_cells": 16}
    record = gate(tmp_path / "right.zarr", right, right, right)
    assert record["passed"], record["failure"]
    wrong = right | fault
    assert "gives Pfa" in gate(tmp_path / "all.zarr", right, wrong, wrong)["failure"]
    if "rank" not in fault:  # each rank has its own multiplier, and nearly the same curve
        assert "gives Pd" in gate(tmp_path / "curves.zarr", right, wrong, right)["failure"]
