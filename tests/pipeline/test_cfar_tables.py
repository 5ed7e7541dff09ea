"""The gate on CFAR tables. tests/table/test_format_2.py uses a built one."""

import pytest
from gating import config_at, solve_curve, write_curve

import radarpd
from radarpd.pipeline.audit.checks import run_checks
from radarpd.pipeline.execute.runner import SerialRunner

SEA = dict(pulses=2, kappa=2, rho_target=0.5, rho_clutter=0.5, cnr_db=10, shape=2, pfa=1e-5)


@pytest.mark.slow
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
    right = SEA | claimed | {"reference_cells": 16}
    wrong = right | fault
    config = config_at(right)

    def failure(name, curve, multiplier):
        path = write_curve(tmp_path / name, config, curve, multiplier)
        return run_checks(config, path, SerialRunner())["failure"]

    multiplier, wrong_curve = radarpd.threshold(**right), solve_curve(wrong)
    assert failure("right.zarr", solve_curve(right), multiplier) is None
    assert "gives Pfa" in failure("all.zarr", wrong_curve, radarpd.threshold(**wrong))
    if "rank" not in fault:  # each rank has its own multiplier, and nearly the same curve
        assert "gives Pd" in failure("curves.zarr", wrong_curve, multiplier)
