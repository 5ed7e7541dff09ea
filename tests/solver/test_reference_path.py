"""`method="reference"`, the three parts of its path, and the error rule that they share."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import radarpd
from radarpd.solver import trapezoid_error
from radarpd.solver.accelerators import tally
from radarpd.solver.cfar import estimate
from radarpd.solver.distribution import Distribution
from radarpd.solver.tails import Accuracy, Cases

ACCURACY = Accuracy(1e-9, 0.0, 1e-3)
SEAS = dict(cnr_db=[[0], [20]], shape=[0.5, 5])


def test_it_gives_the_k_law_with_no_accelerator():
    shape, v = np.array([0.3, 1.5, 20]), 8.0
    z = 2 * np.sqrt(shape * v)
    expected = 2 * (z / 2) ** shape * special.kv(shape, z) / special.gamma(shape)
    for method, used in (("reference", set()), ("sdp", {"shared_lattice"})):
        with tally.counting() as counts:
            found = radarpd.survival(v, -np.inf, cnr_db=np.inf, shape=shape, method=method)
        assert_allclose(found, expected, 1e-9)
        assert set(counts) == used


@pytest.mark.parametrize("window", ["independent", "shared"])
def test_it_takes_cfar_and_never_meets_an_accelerated_law(window):
    case = SEAS | dict(cfar="ca", reference_cells=8, reference_texture=window, pulses=2)
    with tally.counting() as counts:
        fast = radarpd.cfar_loss(0.8, 1e-4, **case)
    assert counts
    solved = estimate._solve.cache_info().misses
    with tally.counting() as counts:
        assert_allclose(radarpd.cfar_loss(0.8, 1e-4, **case, method="reference"), fast, atol=1e-5)
    assert not counts
    assert estimate._solve.cache_info().misses > solved


def test_the_cell_can_be_replaced():
    """By the mean of three cells, which is a gamma law of shape 3."""
    law = Distribution.of(1, 0, method="reference")
    law = replace(law, cell=law.cell.mean_of(3))
    assert_allclose(law.tails(4, 0, 1, 0, np.inf, ACCURACY)[0], stats.gamma(3).sf(12), 1e-9)


def test_the_texture_average_can_be_replaced():
    class TwoValues:
        def tails(self, cell, cases, accuracy):
            each = (cases._replace(clutter=u * cases.clutter) for u in (0.5, 1.5))
            return sum(cell.tails(own, accuracy) for own in each) / 2

    law = Distribution.of(1, 0, cfar="ca", reference_cells=4, method="reference")
    found = replace(law, texture=TwoValues()).tails(6, 0, 0, 1, np.inf, Accuracy(1e-6, 1e-9, 0.1))
    assert_allclose(found[0], np.mean((1 + 6 / 4 / np.array([0.5, 1.5])) ** -4), 1e-6)


def test_the_window_can_be_replaced():
    class TwoValues:
        def average(self, tested, cases, accuracy):
            each = (cases._replace(threshold=w * cases.threshold) for w in (0.5, 1.5))
            return sum(tested(own, accuracy) for own in each) / 2

    law = replace(Distribution.of(1, 0, method="reference"), window=TwoValues())
    found = law.solve(Cases.of(6, 1, 1, 0, np.inf), ACCURACY)
    assert_allclose(found[0], np.mean(np.exp(-3 * np.array([0.5, 1.5]))), 1e-9)


def gamma_spectrum(sharpness, frequency):
    """The modulus of the Fourier transform of the density of the log of a gamma variate."""
    return float(abs(mpmath.gamma(sharpness + 1j * frequency)) / mpmath.gamma(sharpness))


@pytest.mark.parametrize("sharpness", [4, 30, 1000])
@pytest.mark.parametrize("log_error", [5, 17])
def test_the_step_gives_its_error_and_the_ripple_shows_it(sharpness, log_error):
    step = float(trapezoid_error.step_for(sharpness, log_error))
    aliased = gamma_spectrum(sharpness, 2 * np.pi / step)
    assert -2 * log_error < np.log(aliased) < -log_error

    j = np.arange(-2000, 200)
    terms = step * stats.loggamma(sharpness, loc=-np.log(sharpness)).pdf(np.minimum(j * step, 50))
    ripple = trapezoid_error.measured_ripple(np.bincount(j % trapezoid_error.BINS, terms))
    claimed = trapezoid_error.aliasing_error(ripple, step, 2 * sharpness + 4)
    assert claimed > 2 * aliased >= abs(terms.sum() - 1) - 1e-11


def test_a_pd_far_below_pfa_raises(monkeypatch):
    tails = Distribution.tails

    def halved(self, threshold, signal, *others):
        return tails(self, threshold, signal, *others) / (2 if np.any(signal) else 1)

    monkeypatch.setattr(Distribution, "tails", halved)
    with pytest.raises(radarpd.ConvergenceError, match="below Pfa"):
        radarpd.pd(-40, 1e-6)
