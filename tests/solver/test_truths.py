"""The solver against results that share no code with it."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special, stats

import radarpd

INF = np.inf
TAILS = np.array([0.999, 0.5, 1e-3, 1e-12, 1e-24])


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("pulses", [1, 7, 4096])
def test_swerling_2_is_a_gamma_law(pulses):
    v = stats.gamma.isf(TAILS, pulses, scale=4 / pulses)
    assert_allclose(radarpd.survival(v, db(3), swerling=2, pulses=pulses), TAILS, 1e-8)


@pytest.mark.parametrize("pulses", [1, 10, 300])
@pytest.mark.parametrize("case", [0, 1, 3, 4])
def test_swerling_cases_are_mixtures_of_gamma_laws(case, pulses):
    signal, v, counts = 2.0, np.array([0.5, 2.9, 3.1, 6, 12]), np.arange(40000)
    order = {1: 1, 3: 2, 4: 2 * pulses}.get(case)
    law = (
        stats.nbinom(order, order / (order + pulses * signal))
        if order
        else stats.poisson(pulses * signal)
    )
    expected = law.pmf(counts) @ special.gammaincc(pulses + counts[:, None], pulses * v)
    assert_allclose(radarpd.survival(v, db(signal), swerling=case, pulses=pulses), expected, 1e-8)


@pytest.mark.parametrize("shape", [0.05, 0.7, 30])
def test_single_pulse_k_clutter(shape):
    v = np.geomspace(1e-8, 900 / shape, 12)
    expected = 2 * (shape * v) ** (shape / 2) * special.kv(shape, 2 * np.sqrt(shape * v))
    assert_allclose(
        radarpd.survival(v, -INF, cnr_db=INF, shape=shape), expected / special.gamma(shape), 1e-8
    )


@pytest.mark.parametrize("shape", [1.05, 3, 1e9])
def test_single_pulse_pareto_clutter(shape):
    v = (shape - 1) * np.expm1(-np.log(TAILS) / shape)
    assert_allclose(
        radarpd.survival(v, -INF, cnr_db=INF, shape=shape, texture="pareto"), TAILS, 1e-8
    )


@pytest.mark.parametrize("method", ["sdp", "pade"])
def test_the_worst_case_is_a_shifted_rician(method):
    v = np.array([1, 4.4999, 4.5, 4.5001, 5, 9, 40])
    sea = dict(pulses=10, kappa=INF, rho_target=0, rho_clutter=1, cnr_db=INF, method=method)
    expected = stats.ncx2.sf(2 * np.maximum(v - 4.5, 0), 2, 1.0)
    assert_allclose(radarpd.survival(v, db(5), **sea), expected, 1e-8 if method == "sdp" else 1e-5)


@pytest.mark.parametrize("kappa", [1, 2, 3])
@pytest.mark.parametrize(("family", "power"), [("markov", 1), ("gaussian", 2)])
def test_residue_sums_with_both_correlations(kappa, family, power):
    pulses, levels = 5, [0.4, 3, 20, 150]
    with mpmath.workdps(60):
        lags = np.abs(np.subtract.outer(range(pulses), range(pulses))) ** power
        clutter, target = (mpmath.matrix((rho**lags).tolist()) for rho in (0.5, 0.875))
        interference = (mpmath.eye(pulses) + clutter) / (2 * pulses)
        zeros = list(mpmath.eigsy(interference, eigvals_only=True))
        poles = list(mpmath.eigsy(interference + 10 * target / (kappa * pulses), eigvals_only=True))

        def residue(v, pole):
            def rest(s):
                above = mpmath.fprod(1 + a * s for a in zeros) ** (kappa - 1)
                below = mpmath.fprod(1 + a * s for a in poles if a != pole) * pole
                return mpmath.exp(s * v) * above / below**kappa / -s

            return mpmath.diff(rest, -1 / pole, kappa - 1) / mpmath.factorial(kappa - 1)

        expected = [float(sum(residue(v, pole) for pole in poles)) for v in levels]
    families = dict(target_correlation=family, clutter_correlation=family)
    found = radarpd.survival(
        levels,
        10,
        pulses=pulses,
        kappa=kappa,
        rho_target=0.875,
        rho_clutter=0.5,
        cnr_db=0,
        **families,
    )
    assert_allclose(found, expected, 1e-8)


@pytest.mark.parametrize("kappa", [0.6, 2, 1e5, 1e9, INF])
def test_a_users_sequence_equals_the_family_that_it_spells_out(kappa):
    common, lags, v = dict(pulses=12, kappa=kappa, cnr_db=15, shape=0.8), np.arange(12), [1, 4, 30]
    own = radarpd.survival(
        v, 4, target_correlation=0.9**lags, clutter_correlation=0.6**lags, **common
    )
    assert_allclose(own, radarpd.survival(v, 4, rho_target=0.9, rho_clutter=0.6, **common), 1e-8)


@pytest.mark.parametrize("model", ["effective", "diagonal", "dmg"])
@pytest.mark.parametrize(("kappa", "texture"), [(0.7, "k"), (2, "pareto"), (INF, "lognormal")])
def test_moments_are_integrals_of_the_survival_function(model, kappa, texture):
    sea = dict(pulses=6, rho_target=0.9, rho_clutter=0.4, cnr_db=6, shape=6)
    sea |= dict(model=model, kappa=kappa, texture=texture)
    x = np.linspace(-22, 9, 1000)
    survival = radarpd.survival(np.exp(x), 2, **sea)
    first, second = (integrate.trapezoid(n * np.exp(n * x) * survival, x) for n in (1, 2))
    assert radarpd.mean(2, **sea) == pytest.approx(first, rel=1e-7)
    assert radarpd.variance(2, **sea) == pytest.approx(second - first**2, rel=1e-7)


@pytest.mark.parametrize("kappa", [1.5, INF])
@pytest.mark.parametrize(
    ("model", "case"),
    [
        ("diagonal", {"rho_clutter": 1e-12}),
        ("diagonal", {"rho_target": 1e-12}),
        ("diagonal", {"rho_clutter": 0.9 - 1e-12}),
        ("diagonal", {"pulses": 2}),
        ("diagonal", {"sir_db": -150}),
        ("diagonal", {"cnr_db": -150}),
        ("dmg", {"pulses": 2}),
        ("dmg", {"rho_target": 1 - 1e-13, "rho_clutter": 1e-12}),
    ],
)
def test_models_coincide_where_the_paper_says(model, case, kappa):
    # Just off each case, so that the effective model takes its general path.
    sea = (
        dict(sir_db=3, pulses=9, kappa=kappa, rho_target=0.9, rho_clutter=0.5, cnr_db=8, shape=2)
        | case
    )
    assert_allclose(
        radarpd.survival([1, 3, 20], model=model, **sea), radarpd.survival([1, 3, 20], **sea), 1e-8
    )


def test_the_diagonal_model_tends_to_the_effective_one_as_pulses_grow():
    sea = dict(pulses=[8, 2048], kappa=2, rho_target=0.8, rho_clutter=0.4, cnr_db=20)
    few, many = np.abs(
        radarpd.survival(2, 0, **sea) - radarpd.survival(2, 0, model="diagonal", **sea)
    )
    assert many < few / 10


@pytest.mark.parametrize("v", [0.5, 0.95, 1.05, 3.0])
def test_the_basic_saddle_point_on_both_sides_of_the_mean(v):
    pulses = 8
    roots = np.roots([v / pulses, v - 1 - 1 / pulses, -1])
    s = roots.min() if v > 1 else roots.max()
    peak = np.exp(s * v) / abs(s) / (1 + s / pulses) ** pulses
    tail = peak / np.sqrt(2 * np.pi * (1 / s**2 + pulses / (pulses + s) ** 2))
    found = radarpd.survival(v, -INF, pulses=pulses, method="sp")
    assert (found if v > 1 else 1 - found) == pytest.approx(tail, rel=1e-6)


def test_effective_looks_are_ratios_of_traces():
    clutter, target = (linalg.toeplitz(rho ** np.arange(7)) for rho in (0.3, 0.8))
    traces = [np.trace(a @ b) for a, b in ((clutter, clutter), (target, target), (clutter, target))]
    assert_allclose(
        radarpd.effective_looks(pulses=7, rho_clutter=0.3, rho_target=0.8), 49 / np.array(traces)
    )
    assert radarpd.effective_looks(pulses=7, rho_clutter=1, rho_target=1) == (1, 1, 1)
