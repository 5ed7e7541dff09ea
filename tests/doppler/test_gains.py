"""Against published values, closed forms and exact arithmetic."""

import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import radarpd
from radarpd import doppler
from radarpd.doppler import tabulated
from radarpd.doppler.deep_nulls import cholesky_columns

pytestmark = pytest.mark.filterwarnings("error")
exact_gain = runpy.run_path(str(Path(__file__).with_name("exact_gains.py")))["exact_gain"]
FAMILIES = ("markov", "gaussian")
STILL = dict(prf_hz=1000, rho_clutter=1, clutter_correlation="gaussian")


@pytest.fixture(autouse=True, params=["summed", "tabulated"])
def either_way(request, monkeypatch):
    """Each test runs as it is, and then as a call of very many points would."""
    if request.param == "tabulated":
        monkeypatch.setattr(tabulated, "_LEAST_POINTS_A_CELL", 0)


def db(ratio):
    return 10 * np.log10(ratio)


def test_matlabs_improvement_factor():
    """MATLAB documents this for 4 pulses, 300 MHz, a PRF of 200 Hz and a spread of 2 m/s."""
    seconds = 299_792_458 / 300e6 / (2 * np.sqrt(2) * np.pi * 2)
    sea = STILL | dict(prf_hz=200, rho_clutter=np.exp(-1 / (200 * seconds) ** 2))
    out = doppler.filtered(doppler.canceller(4), 0, 0, target_hz=100, **sea)
    assert -out.cnr_db == pytest.approx(55.3986, abs=5e-5)


def test_a_hamming_bank_from_sir_to_detection():
    sea = dict(rho_clutter=0.97, clutter_correlation="gaussian")
    weights = doppler.bank(16, window="hamming")
    out = doppler.filtered(weights, 0, 20, prf_hz=1000, target_hz=250, clutter_hz=50, **sea)
    assert out.filter == 4
    assert (out.sir_db, out.cnr_db) == pytest.approx((28.820, -3.134), abs=5e-4)
    needed_db = radarpd.required_sir(0.9, 1e-4, swerling=1, shape=1, cnr_db=out.cnr_db)
    assert needed_db - out.sir_db == pytest.approx(-7.8, abs=0.05)


def test_the_sign_of_a_doppler_shift():
    """Σ conj(wₙ) xₙ is 1 - i exp(iθ), whose power over noise's is 1 + ρ sin θ."""
    hz = np.array([-250, -100, 100, 250])
    scene = dict(prf_hz=1000, target_hz=hz, clutter_hz=-hz, rho_target=0.5, rho_clutter=0.9)
    out = doppler.filtered([1, 1j], 3, 20, **scene, clutter_correlation="markov")
    sine = np.sin(2 * np.pi * hz / 1000)
    assert_allclose(out.cnr_db, 20 + db(1 - 0.9 * sine))
    assert_allclose(out.sir_db, 3 + db((1 + 0.5 * sine) * 101 / (1 + 100 * (1 - 0.9 * sine))))
    chosen = doppler.filtered(doppler.bank(8), 0, -np.inf, target_hz=[125, -125, 2250], **STILL)
    assert_array_equal(chosen.filter, [1, 7, 2])
    assert_allclose(chosen.sir_db, db(8))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rho", [1e-3, 0.5, 0.97, 1 - 1e-9])
def test_the_closed_forms_are_choleskys_factors(family, rho):
    with mpmath.workdps(150):
        lags = [mpmath.mpf(rho) ** (k * k if family == "gaussian" else k) for k in range(9)]
        factor = mpmath.cholesky(
            mpmath.matrix([[lags[abs(m - n)] for n in range(9)] for m in range(9)])
        )
    for n, column in zip(range(9), cholesky_columns(family, np.array([rho]), 9), strict=True):
        assert_allclose(column[:, 0], [float(factor[m, n]) for m in range(n, 9)], rtol=1e-12)


DEEP = {
    "2-pulse canceller": (doppler.canceller(2), [0, 1e-7, -3e-7], [1 - 2e-12, 1 - 1e-13, 1]),
    "3-pulse canceller": (doppler.canceller(3), [0, 2e-4, -1e-4], [1 - 1e-7, 1 - 1e-12, 1]),
    "8-pulse canceller": (doppler.canceller(8), [0, 0.02, -0.03], [0.995, 1 - 1e-11, 1]),
    "Chebyshev": (doppler.bank(64, ("chebwin", 130))[20], [-0.1, 0.03], [0.97, 1 - 1e-11]),
    "Kaiser": (doppler.bank(300, ("kaiser", 9))[170], [0.05, -0.02], [0.97, 1 - 1e-12]),
    "beside a null": (doppler.bank(32)[3], [0.25 + 1e-7, -0.375 - 3e-8], [1 - 1e-14, 1]),
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("case", DEEP)
def test_deep_cancellation_of_clutter_and_of_targets(case, family):
    weights, cycles, rhos = DEEP[case]
    exact = np.array([[exact_gain(weights, f, family, rho) for f in cycles] for rho in rhos])
    deep = exact > 1e-18
    assert exact[deep].min() < 1e-11
    hz, rho = 1024 * np.array(cycles), np.array(rhos)[:, None]
    clutter = dict(clutter_hz=hz, rho_clutter=rho, clutter_correlation=family)
    target = dict(target_hz=hz, rho_target=rho, target_correlation=family)
    cnr_db = doppler.filtered(weights, 0, 0, prf_hz=1024, target_hz=300, **clutter).cnr_db
    sir_db = doppler.filtered(weights, 0, -np.inf, **STILL | {"prf_hz": 1024}, **target).sir_db
    one_rho_a_call = [
        doppler.filtered(weights, 0, 0, prf_hz=1024, target_hz=300, **clutter | {"rho_clutter": x})
        for x in rhos
    ]
    for found in (cnr_db, sir_db, np.array([out.cnr_db for out in one_rho_a_call])):
        assert_allclose(found[deep], db(exact[deep]), atol=1e-3, rtol=0)


@pytest.mark.parametrize("shared", [True, False])
def test_the_choice_among_filters_that_the_lag_sum_cannot_tell_apart(shared):
    """With no noise, the clutter in the sidelobes decides, and it is below the sum's rounding."""
    rng, weights = np.random.default_rng(1), doppler.bank(24, ("kaiser", 19))
    target, clutter = rng.uniform(-0.5, 0.5, 8), rng.uniform(-0.05, 0.05, 1 if shared else 8)
    gains = [
        np.array([[exact_gain(w, f, "gaussian", rho) for w in weights] for f in cycles])
        for cycles, rho in ((target, 1), (clutter, 0.999))
    ]
    scene = STILL | dict(prf_hz=1, target_hz=target, clutter_hz=clutter, rho_clutter=0.999)
    out = doppler.filtered(weights, 0, np.inf, **scene)
    assert gains[1].min() < 1e-14
    assert_array_equal(out.filter, (gains[0] / gains[1]).argmax(axis=1))
    assert_allclose(out.sir_db, db(gains[0] / gains[1]).max(axis=1), atol=1e-3, rtol=0)


def test_many_points_take_the_best_filter_of_any_weights():
    rng, n = np.random.default_rng(2), np.arange(6)
    weights = rng.normal(size=(9, 6)) + 1j * rng.normal(size=(9, 6))
    target, clutter, cnr_db = rng.uniform([-2, -0.1, -10], [2, 0.1, 40], (20_000, 3)).T

    def gains(cycles, lags):
        moved = weights.conj() * np.exp(2j * np.pi * cycles[:, None, None] * n)
        passed = np.einsum("pfm,mn,pfn->pf", moved, lags[abs(n - n[:, None])], moved.conj())
        return passed.real / (abs(weights) ** 2).sum(axis=1)

    cnr = 10 ** (cnr_db[:, None] / 10)
    sirs = gains(target, 0.9**n) * (1 + cnr) / (1 + cnr * gains(clutter, 0.95 ** (n * n)))
    scene = dict(prf_hz=1, target_hz=target, rho_target=0.9, clutter_hz=clutter, rho_clutter=0.95)
    out = doppler.filtered(weights, 0, cnr_db, **STILL | scene)
    assert_array_equal(out.filter, sirs.argmax(axis=1))
    assert_allclose(out.sir_db, db(sirs.max(axis=1)), atol=1e-9, rtol=0)


@pytest.mark.parametrize("sir_db", [-np.inf, 0, np.inf])
@pytest.mark.parametrize("cnr_db", [-np.inf, 20, np.inf])
@pytest.mark.parametrize("prf_hz", [1000, 1000 / 3])
def test_blind_speeds(sir_db, cnr_db, prf_hz):
    scene = STILL | dict(prf_hz=prf_hz, target_hz=prf_hz * np.array([0, 1, -7, 1001, 1e9 + 1]))
    for weights in (doppler.canceller(2), doppler.canceller(6), doppler.bank(12)[1:]):
        out = doppler.filtered(weights, sir_db, cnr_db, **scene)
        assert np.isneginf(out.sir_db).all() and np.isneginf(out.cnr_db).all()


def test_a_far_alias_keeps_its_digits():
    out = doppler.filtered([1, -1], 0, -np.inf, target_hz=1e12 + 2.0**-10, **STILL)
    assert out.sir_db == pytest.approx(db(2 * np.sin(np.pi * 2.0**-10 / 1000) ** 2), abs=1e-6)


def test_infinite_and_missing_levels():
    sir_db = [-np.inf, 0, np.inf, np.nan]
    out = doppler.filtered(doppler.bank(8), sir_db, np.inf, target_hz=260, **STILL)
    assert_array_equal(out.sir_db, [-np.inf, np.inf, np.inf, np.nan])
    assert_array_equal(out.cnr_db, [-np.inf] * 4)
    assert_array_equal(out.filter, [2] * 4)
    out = doppler.filtered([1, -1], sir_db, np.inf, target_hz=500, **STILL | {"rho_clutter": 0.9})
    assert_allclose(out.sir_db, [-np.inf, db(2 / 0.1), np.inf, np.nan])
    assert_array_equal(out.cnr_db, [np.inf] * 4)


def test_a_users_own_lags_are_as_exact_as_they_allow():
    weights, lags = doppler.bank(64, ("chebwin", 120))[20], 0.97 ** np.arange(70) ** 2
    out = doppler.filtered(weights, 0, 0, prf_hz=1, target_hz=0.3, clutter_correlation=lags)
    exact_db = db(exact_gain(weights, 0, lags))
    assert exact_db < -100 and out.cnr_db == pytest.approx(exact_db, abs=1e-7)


@pytest.mark.parametrize(("rho", "dtype"), [(1 - 1e-8, np.float64), (1 - 2.0**-10, np.float32)])
def test_lags_that_are_too_coarse_draw_a_warning(rho, dtype):
    lags = (rho ** np.arange(3) ** 2).astype(dtype)
    scene = dict(prf_hz=1000, target_hz=0)
    with pytest.warns(UserWarning, match="rounding of the given lags") as caught:
        doppler.filtered([1, -2, 1], 0, 0, **scene, clutter_correlation=lags)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="rounding of the given lags"):
        doppler.filtered([1, -2, 1], 0, 0, **STILL | scene, target_correlation=lags)
    doppler.filtered([1, -2, 1], 0, -np.inf, **scene, clutter_correlation=lags)


def test_a_warning_where_coarse_lags_could_change_the_choice():
    """The canceller's gains are 2.1e-15 for the target, and (2.2 ± 0.2)e-15 for the clutter."""
    lags = [1, 1 - 2.0**-30, 1 - 2.0**-28 + 6.6e-15]
    scene = dict(prf_hz=1, target_hz=(6 * 2.1e-15) ** 0.25 / (2 * np.pi), clutter_correlation=lags)
    with pytest.warns(UserWarning, match="rounding of the given lags"):
        assert doppler.filtered([[1, 0, 0], [1, -2, 1]], 0, np.inf, **scene).filter == 0
