"""Correlation that is not Markov, against the full eigenproblem and a residue sum in mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import radarpd
from radarpd.solver.accelerators import tally
from radarpd.solver.distribution import Distribution
from radarpd.solver.tails import Accuracy

LAGS = np.arange(9)
GAUSSIAN = 0.9 ** (LAGS**2.0)
TWO_PEAKS = GAUSSIAN * (0.4 + 0.6 * np.cos(1.9 * LAGS))
SIRS_DB = np.linspace(-20, 40, 241)


def residue_sum(v, sir_db, target, clutter, kappa):
    """For a whole `kappa`, no texture and a CNR of 10. Poles of that order are parted by a hair."""
    with mpmath.workdps(120):
        pulses, signal = len(target), 10 ** (sir_db / 10)
        bare = (np.eye(pulses) + 10 * linalg.toeplitz(clutter)) / 11 / pulses
        both = bare + signal / kappa * linalg.toeplitz(target) / pulses
        zeros = [mpmath.mpf(a) for a in linalg.eigvalsh(bare)] * (kappa - 1)
        poles = [
            mpmath.mpf(a) * (1 + mpmath.mpf(10) ** -30 * (n + 1))
            for n, a in enumerate(linalg.eigvalsh(both).repeat(kappa))
        ]
        return float(
            sum(
                mpmath.exp(-v / a)
                * mpmath.fprod(1 - zero / a for zero in zeros)
                / mpmath.fprod(1 - b / a for b in poles if b is not a)
                for a in poles
            )
        )


@pytest.mark.parametrize("method", ["sdp", "reference"])
@pytest.mark.parametrize("rho_target", [1, 0.9])
@pytest.mark.parametrize(("clutter", "kappa"), [(GAUSSIAN, 1), (TWO_PEAKS, 2), (GAUSSIAN[:4], 3)])
def test_against_the_full_eigenproblem(clutter, kappa, rho_target, method):
    target = rho_target ** LAGS[: len(clutter)]
    case = dict(pulses=len(clutter), kappa=kappa, rho_target=rho_target, cnr_db=10)
    with tally.counting() as counts:
        found = radarpd.survival(6, SIRS_DB, **case, clutter_correlation=clutter, method=method)
    assert ("tabulated_modes" in counts) == (method == "sdp" and rho_target < 1)
    expected = [residue_sum(6, sir_db, target, clutter, kappa) for sir_db in SIRS_DB[::40]]
    assert_allclose(found[::40], expected, 1e-9)


@pytest.mark.parametrize("kappa", [0.5, 7.3, 1e7])
def test_a_fully_correlated_target_is_the_limit_of_the_others(kappa):
    case = dict(pulses=12, kappa=kappa, rho_clutter=0.97, clutter_correlation="gaussian")
    case |= dict(cnr_db=[[5], [25]], shape=0.7)
    nearly = radarpd.pd([5, 15, 25], 1e-6, **case, rho_target=1 - 1e-15, method="reference")
    assert_allclose(radarpd.pd([5, 15, 25], 1e-6, **case, rho_target=1), nearly, 1e-9)


def test_where_eigenvalues_cross_the_table_gives_way_to_the_eigenproblem():
    """The target's spectrum nearly shares the clutter's modes, but puts them in another order."""
    clutter, target = (tuple(np.r_[1, lags, np.zeros(6)]) for lags in ([0.45, 0], [-0.3, 1e-4]))
    case = dict(pulses=9, rho_clutter=0, clutter_correlation=clutter, target_correlation=target)
    law, exact = (Distribution.of(**case, accelerated=each) for each in (True, False))
    arguments = 6, 10 ** (SIRS_DB / 10), 0.1, 0.9, np.inf, Accuracy(1e-9, 0, 1e-3)
    assert_allclose(law.tails(*arguments)[0], exact.tails(*arguments)[0], 1e-9)
    strides = law.with_table_of_modes.cell.speckle.strides
    assert strides.min() < 0 < strides.max()
