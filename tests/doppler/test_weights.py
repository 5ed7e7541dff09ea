import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from radarpd import InputError, doppler

SCENE = dict(prf_hz=1000, target_hz=250, rho_clutter=0.9, clutter_correlation="markov")
N = np.arange(5)


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        (None, np.ones(5)),
        ("hamming", [0.08, 0.54, 1, 0.54, 0.08]),
        (("kaiser", 3), np.kaiser(5, 3)),
        (3.0, np.kaiser(5, 3)),
        ((1, 2, 3, 4, 5), N + 1),
        (1j * N, 1j * N),
    ],
)
def test_a_bank_is_its_window_at_each_frequency(window, expected):
    turned = np.exp(2j * np.pi * np.outer(N, N) / 5)
    assert_allclose(doppler.bank(5, window), expected * turned, atol=1e-13)


def test_a_canceller_is_binomial():
    assert_array_equal(doppler.canceller(2), [1, -1])
    assert_array_equal(doppler.canceller(5), [1, -4, 6, -4, 1])
    assert np.isfinite(doppler.canceller(1024)).all()


@pytest.mark.parametrize("make", [doppler.bank, doppler.canceller])
@pytest.mark.parametrize("pulses", [0, 2.5, np.nan, 5000, [3, 4], "3", None, np.ma.masked])
def test_a_bad_count_is_refused(make, pulses):
    with pytest.raises(InputError, match="pulses must be"):
        make(pulses)


@pytest.mark.parametrize(
    ("window", "words"),
    [
        ("humming", "SciPy cannot make"),
        ("kaiser", "SciPy cannot make"),
        ([1, 2, 3], "must have 2 values"),
        ([1, np.nan], "finite"),
        (True, "array of numbers"),
        ("hann", "zero at all 2 pulses"),
    ],
)
def test_a_bad_window_is_refused(window, words):
    with pytest.raises(InputError, match=words):
        doppler.bank(2, window)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([], "not empty"),
        (np.ones((0, 4)), "not empty"),
        (np.ones((2, 2, 2)), "filters by pulses"),
        (1, "filters by pulses"),
        ([[1], [-2], [1]], "3 filters of one pulse each"),
        (np.ones(4097), "from 1 to 4096"),
        ([0, 0], "all zero"),
        ([[1, 1], [0, 0]], "all zero, as those of filter 1"),
        ([1, np.nan], "finite"),
        ([1, complex(0, np.inf)], "finite"),
        (np.ma.array([1, 2], mask=[0, 1]), "no masked"),
        ([np.ma.array([1, 2], mask=[0, 1]), [1, 1]], "no masked"),
        ([[1, 2], [3]], "array of numbers"),
        (["1", "2"], "array of numbers"),
    ],
)
def test_bad_weights_are_refused(weights, words):
    with pytest.raises(InputError, match=words):
        doppler.filtered(weights, 0, 20, **SCENE)


@pytest.mark.parametrize(
    "weights",
    [
        [1, -1],
        np.array([100, -100], np.int8),
        np.array([1, -1], np.float32),
        [10**30, -(10**30)],
        [1e-200, -1e-200],
        [5e-324, -5e-324],
        [1.5e308 + 1.5e308j, -1.5e308 - 1.5e308j],
        np.ma.array([1, -1]),
        np.array([1j, 0, -1j])[::2],
        [[1e200, 1e200], [1e-200, -1e-200]],
    ],
)
def test_the_scale_and_type_of_weights_do_not_matter(weights):
    assert doppler.filtered(weights, 0, 20, **SCENE).cnr_db == pytest.approx(10)  # g is 1 - ρ


def test_only_a_named_window_needs_scipy():
    program = """
import sys
sys.modules["scipy"] = sys.modules["numba"] = None
import radarpd
for weights in radarpd.doppler.bank(3), radarpd.doppler.bank(3, [1, 2, 1]):
    radarpd.doppler.filtered(
        weights, 0, 0, prf_hz=1, target_hz=0, rho_clutter=1, clutter_correlation="gaussian"
    )
try:
    radarpd.doppler.bank(3, "hamming")
except radarpd.InputError as error:
    print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "needs SciPy" in output and "as an array" in output
