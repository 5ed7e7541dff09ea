"""A texture that is correlated across the window, and interferers, against independent values."""

from types import SimpleNamespace

import markov_sum
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import radarpd
from radarpd.solver.accelerators import tally
from radarpd.solver.cfar.correlated import bands, cells, window
from radarpd.solver.cfar.correlated.conditional_laws import conditional_laws
from radarpd.solver.cfar.correlated.precision import FINE, RoundedTails

INF = np.inf
SPIKY = dict(cnr_db=20, shape=0.5)


def test_the_required_sir_peaks_between_the_two_ends():
    """The expected values are from a separate calculation, in plain NumPy."""
    case = dict(cfar="ca", reference_cells=16, **SPIKY)
    case["rho_texture"] = [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1]
    sirs_db = [33.95, 34.97, 35.49, 35.25, 34.32, 31.95, 29.37, 24.87, 22.64]
    assert_allclose(radarpd.required_sir(0.9, 1e-6, **case), sirs_db, atol=0.0051)


@pytest.mark.parametrize(
    "case",
    [
        dict(cfar="ca", reference_cells=7, rho_texture=0.6, guard_cells=0, **SPIKY),
        dict(cfar="ca", reference_cells=4, rho_texture=0.995, cnr_db=5, shape=2, texture="pareto"),
        dict(cfar="os", reference_cells=5, rank=2, rho_texture=0.9, cnr_db=10, shape=0.3),
        dict(cfar="os", reference_cells=6, rank=6, rho_texture=0.2, texture="lognormal", **SPIKY),
    ],
    ids=lambda case: f"{case['cfar']}-{case['rho_texture']}",
)
def test_one_pulse_at_a_pfa_of_1e_12(case):
    multiplier = radarpd.threshold(1e-12, **case, method="reference")
    assert_allclose(markov_sum.survival(multiplier, -INF, **case), 1e-12, 1e-6)
    case = case | dict(interferers=2, interferer_sir_db=25)
    sir_db = radarpd.required_sir(0.7, 1e-12, **case)
    assert_allclose(markov_sum.survival(multiplier, sir_db, **case), 0.7, atol=1e-6)


@pytest.mark.parametrize(("cfar", "rank"), [("so", 1), ("go", 2)])
def test_halves_of_one_cell_are_order_statistics(cfar, rank):
    case = dict(reference_cells=2, rho_texture=0.8, cnr_db=10, shape=1)
    multiplier = radarpd.threshold(1e-12, cfar=cfar, **case)
    assert_allclose(
        markov_sum.survival(multiplier, -INF, cfar="os", rank=rank, **case), 1e-12, 1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("cfar", ["ca", "go", "so", "os"])
@pytest.mark.parametrize(("end", "inside"), [("independent", 1e-12), ("shared", 1 - 1e-14)])
def test_it_is_continuous_up_to_both_ends(cfar, end, inside):
    case = dict(cfar=cfar, reference_cells=6, pulses=3, rho_clutter=0.6, rho_target=0.8, kappa=1.5)
    case |= dict(cnr_db=8, shape=1.2, method="reference")
    multiplier = radarpd.threshold(1e-12, **case, reference_texture=end)
    assert multiplier == radarpd.threshold(1e-12, **case, rho_texture=round(inside))
    assert_allclose(radarpd.survival(multiplier, -INF, **case, rho_texture=inside), 1e-12, 1e-6)
    case |= dict(interferers=2, interferer_sir_db=12)
    at_end = radarpd.survival(multiplier, [25, 35], **case, reference_texture=end)
    assert_allclose(
        radarpd.survival(multiplier, [25, 35], **case, rho_texture=inside), at_end, 1e-6
    )


def test_a_long_guard_frees_the_tested_cell_but_not_the_window():
    """Each side then has one texture, and the two sides and the tested cell are independent."""
    sea = dict(cnr_db=10, shape=2)
    found = radarpd.survival(
        30, -INF, cfar="ca", reference_cells=4, rho_texture=1 - 1e-12, guard_cells=2 * 10**14, **sea
    )
    u = np.exp(np.arange(-14, 4, 0.1))
    weights, power = stats.gamma.pdf(u, 2, scale=0.5) * u * 0.1, (1 + 10 * u) / 11
    side = weights @ (1 + power[:, None] * 30 / 4 / power) ** -2
    assert_allclose(found, weights @ side**2, 1e-6)


@pytest.mark.parametrize("cells", [2, 17, 65536])
def test_interferers_in_noise(cells):
    count, sir_db, case = (
        cells // 2,
        np.array([-INF, 10, 40]),
        dict(cfar="ca", reference_cells=cells),
    )
    x = (1e-6 ** (-1 / cells) - 1) / (1 + 10 ** (sir_db / 10))
    expected = (1 + x) ** (count - cells) * (1 + 2 * x) ** -count
    case |= dict(interferers=count, interferer_sir_db=0)
    assert_allclose(radarpd.threshold(1e-6, **case), cells * x[0], 1e-7)
    assert_allclose(radarpd.pd(sir_db, 1e-6, **case), expected, 1e-5)
    assert expected[0] < 1e-6
    assert_allclose(radarpd.required_sir(expected[1:], 1e-6, **case), sir_db[1:], atol=1e-3)


def test_with_interferers_a_pd_below_pfa_has_an_sir():
    case = dict(cfar="ca", reference_cells=8, interferers=[0, 1], interferer_sir_db=10)
    sir_db = radarpd.required_sir([1e-3, 5e-4], 1e-3, **case)
    x = (1e-3 ** (-1 / 8) - 1) / (1 + 10 ** (sir_db[1] / 10))
    assert sir_db[0] == -INF
    assert_allclose((1 + x) ** -7 / (1 + 11 * x), 5e-4, 1e-6)
    with pytest.raises(radarpd.InputError, match=r"where no target gives 0\.000147"):
        radarpd.required_sir([1e-3, 1e-4], 1e-3, **case)


@pytest.mark.slow
@pytest.mark.parametrize("rho_texture", [0, 0.7, 1])
def test_a_steady_interferer_at_60_db_makes_a_step(rho_texture):
    """With so narrow a texture, `go` compares two noncentral χ² laws that are 0.1% wide."""
    case = dict(cfar="go", reference_cells=2, swerling=0, cnr_db=0, shape=1e9)
    case |= dict(rho_texture=rho_texture, interferers=1, interferer_sir_db=60)
    signal, interferer = 4e6 * 1.001, stats.ncx2(2, 2e6)
    span = interferer.ppf([1e-12, 1 - 1e-12])
    expected = integrate.quad(
        lambda w: interferer.pdf(w) * stats.ncx2.sf(4 * w, 2, 2 * signal), *span
    )
    assert_allclose(radarpd.survival(4, 10 * np.log10(signal), **case), expected[0], atol=1e-6)
    assert 0.6 < expected[0] < 0.8


def test_a_law_that_fits_between_two_nodes_is_not_taken_for_a_smooth_one():
    """Beyond such a step both tails are only rounding, which allows any error in the log odds."""

    def tails(scores, which, x):
        score = (x - 0.3) / 1e-4
        survival, cdf = np.maximum(stats.norm.cdf([-score, score]), 1e-15)
        return RoundedTails(survival, cdf, np.full(x.shape, 1e-13))

    step = SimpleNamespace(tails=tails, cells=SimpleNamespace(precision=FINE))
    law, scores = conditional_laws(step, np.zeros(1), np.zeros(1)), np.array([-3.0, 0, 2])
    cdf = law.tails(np.zeros(3, np.intp), 0.3 + 1e-4 * scores)[1]
    assert_allclose(cdf, stats.norm.cdf(scores), 1e-6)


def test_the_ray_integral_declines_what_rounding_would_hide():
    case = dict(cfar="ca", reference_cells=6, rho_texture=0.5, **SPIKY)
    for pfa, declines in ((1e-7, False), (1e-11, True)):
        with tally.counting() as counts:
            multiplier = radarpd.threshold(pfa, **case)
        assert bool(counts["ray_integral"]["declined"]) == declines
        assert_allclose(markov_sum.survival(multiplier, -INF, **case), pfa, 1e-6)


def test_too_coarse_a_grid_is_refined_or_refused(monkeypatch):
    case = dict(cfar="os", reference_cells=4, rank=3, rho_texture=0.75, **SPIKY)
    monkeypatch.setattr(cells, "_TRAPEZOID_STEP", 3.0)
    window.sea_laws.cache_clear()
    assert_allclose(
        radarpd.survival(500, -INF, **case), markov_sum.survival(500, -INF, **case), 1e-6
    )
    monkeypatch.setattr(bands, "_MOST_REFINEMENTS", 1)
    window.sea_laws.cache_clear()
    with pytest.raises(radarpd.ConvergenceError, match="grid of the reference cells' textures"):
        radarpd.survival(500, -INF, **case)
    window.sea_laws.cache_clear()
