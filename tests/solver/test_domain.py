import runpy

import numpy as np
import pytest
from commands import ROOT

import radarpd

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("method", "points"),
    [("sdp", 10_000), ("sp", 1000), ("series", 1000), ("cfar", 500), ("window", 250)],
)
def test_a_share_of_the_sweep_has_no_faults(method, points):
    sweep = runpy.run_path(str(ROOT / "benchmarks" / "sweep.py"))["sweep"]
    assert list(sweep(points, 0, method)) == []


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"pulses": 10**9}, "pulses"),
        ({"pulses": 2.5, "rho_clutter": 0.1}, "whole number unless rho_clutter is 0"),
        ({"pulses": [2, 2.5], "rho_target": 0.5}, "rho_target is 0 or 1.*not 2.5"),
        ({"pulses": 2.5, "target_correlation": [1, 1, 1]}, "no sequence"),
        ({"cfar": "ca", "reference_cells": 8, "method": "pade"}, "sdp with cfar"),
        ({"kappa": 0.4}, "kappa"),
        ({"rho_clutter": np.nan}, "rho_clutter"),
        ({"shape": 1, "texture": "pareto"}, "shape"),
        ({"swerling": 1, "kappa": 1}, "not both"),
        ({"method": "fast"}, "method"),
        ({"pulses": 3, "clutter_correlation": [1, 0.9, -0.9]}, "semidefinite"),
        ({"pulses": 3, "target_correlation": [1, 0.9]}, "lags"),
        ({"cnr_db": np.zeros(10**5), "shape": np.ones((10**5, 1))}, "at most"),
    ],
)
def test_bad_input_is_refused_by_name(wrong, words):
    with pytest.raises(ValueError, match=words):
        radarpd.pd(10, 1e-6, **wrong)


def test_the_ends_of_the_sir_axis():
    np.testing.assert_array_equal(radarpd.pd([-np.inf, np.inf, np.nan], 1e-6), [1e-6, 1, np.nan])
    assert radarpd.required_sir([1e-6, 1], 1e-6).tolist() == [-np.inf, np.inf]
    assert radarpd.pd([], 1e-6).shape == (0,)


def test_conversions():
    assert radarpd.sir_from_snr(20, 10 * np.log10(9)) == pytest.approx(10)
    assert radarpd.rho_from_decorrelation(0.01, 1000) ** 10 == pytest.approx(1 / np.e)
    assert radarpd.rho_from_decorrelation(0.01, 1000, "gaussian") ** 100 == pytest.approx(1 / np.e)
