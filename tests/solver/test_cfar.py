"""CFAR against closed forms and limits."""

from dataclasses import replace

import numpy as np
import pytest
from commands import ROOT
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import radarpd
from radarpd.model import texture as textures
from radarpd.solver.accelerators import tally
from radarpd.solver.accelerators.window_mesh import mean_density
from radarpd.solver.cfar.texture_laws import texture_laws
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_thresholds

INF = np.inf
PFA = np.array([0.9, 1e-2, 1e-6, 1e-12])


def one_pulse_pfa(multiplier, cfar, reference_cells, rank=None):
    """In noise: the transform of W, whose cells are exponential."""
    if cfar == "ca":
        return (1 + multiplier / reference_cells) ** -float(reference_cells)
    if cfar == "os":
        left = reference_cells - np.arange(rank)[:, None]
        return np.prod(left / (left + multiplier), axis=0)
    n, t = reference_cells // 2, multiplier / (reference_cells // 2)
    share = (1 + t) / (2 + t) if cfar == "so" else 1 / (2 + t)
    return 2 * (1 + t) ** -float(n) * special.betainc(n, n, share)


@pytest.mark.parametrize(
    "detector",
    [(cfar, cells) for cfar in ("ca", "go", "so") for cells in (2, 22, 1024)]
    + [("os", 2, 1), ("os", 17, 17), ("os", 1024, 1), ("os", 1024, 768), ("os", 65536, 49152)],
    ids=str,
)
def test_one_pulse_in_noise(detector):
    keywords = dict(zip(("cfar", "reference_cells", "rank"), detector, strict=False))
    multiplier = radarpd.threshold(PFA, **keywords)
    assert_allclose(one_pulse_pfa(multiplier, *detector), PFA, 1e-6)
    expected = one_pulse_pfa(multiplier / 101, *detector)
    assert_allclose(radarpd.pd(20, PFA, **keywords), expected, 1e-6)


@pytest.mark.parametrize(("pulses", "cells"), [(4.4, 6), (16, 32), (4096, 1024), (4096, 65536)])
def test_swerling_2_with_cell_averaging_is_an_f_law(pulses, cells):
    keywords = dict(pulses=pulses, swerling=2, cfar="ca", reference_cells=cells)
    law = stats.f(2 * pulses, 2 * pulses * cells)
    multiplier = radarpd.threshold(PFA, **keywords)
    assert_allclose(law.sf(multiplier), PFA, 1e-6)
    expected = 10 * np.log10(multiplier / law.isf(0.95) - 1)
    assert_allclose(radarpd.required_sir(0.95, PFA, **keywords), expected, atol=1e-5, rtol=0)


def test_a_steady_target_that_is_sharper_than_the_window():
    # With two cells the multiplier is vast, so at the SIR that it needs the tested cell is steady.
    keywords = dict(swerling=0, cfar="ca", reference_cells=2)
    signal, t = np.array([1e5, 1e6, 1e7]), (1e12**0.5 - 1)
    transform = np.exp(-signal / (1 + t)) * t / (1 + t)
    expected = 1 - transform * (1 + 1 / (1 + t) + signal * t / (1 + t) ** 2)
    assert_allclose(radarpd.pd(10 * np.log10(signal), 1e-12, **keywords), expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "shape"), [(2, 0.05), (7, 0.4), (1024, 0.05), (1024, 30), (65535, 0.4)]
)
def test_the_mean_of_independent_k_cells(cells, shape):
    # For one pulse, Pfa is the mean over the tested texture of W's transform, in closed form.
    multiplier = radarpd.threshold(
        PFA[1:], cnr_db=INF, shape=shape, cfar="ca", reference_cells=cells
    )
    x = np.arange(-600, 8, 0.1)[:, None]
    density = np.exp(shape * x - np.exp(x) - special.gammaln(shape)) * 0.1
    y = x[-1500:]
    for own, pfa in zip(multiplier, PFA[1:], strict=True):
        short = special.expit(x + np.log(own / cells) - y.T).T @ density  # of one cell's, from 1
        transform = np.exp(special.xlog1py(cells, -short.clip(0, 1)))
        assert (density[-1500:] * transform).sum() == pytest.approx(pfa, rel=1e-6, abs=0)


@pytest.mark.parametrize("texture", ["k", "pareto", "lognormal"])
def test_a_shared_texture_cancels_where_there_is_no_noise(texture):
    sea = dict(cnr_db=INF, shape=1.05, texture=texture, reference_texture="shared")
    multiplier = radarpd.threshold(PFA, cfar="so", reference_cells=8, **sea)
    assert_allclose(one_pulse_pfa(multiplier, "so", 8), PFA, 1e-6)


@pytest.mark.parametrize("shape", [0.05, 2, 1e5])
def test_ideal_cfar_follows_the_texture(shape):
    def at(share):
        u = stats.gamma.ppf(share, shape, scale=1 / shape)
        return 1e-6 ** ((1 + 100 * u) / (1 + 100 * u + 101 * 10))

    sea = dict(cnr_db=20, shape=shape, cfar="ca", reference_texture="shared")
    expected = integrate.quad(at, 0, 1, epsabs=1e-9, limit=200)[0]
    assert radarpd.pd(10, 1e-6, reference_cells=INF, **sea) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("reference_texture", ["independent", "shared"])
def test_the_loss_falls_as_one_over_the_cells(reference_texture):
    sea = dict(pulses=8, rho_clutter=0.6, cnr_db=12, shape=2, reference_texture=reference_texture)
    some, many, all_ = radarpd.cfar_loss(
        0.8, 1e-5, cfar="ca", reference_cells=[512, 1024, INF], **sea
    )
    assert (some - all_) / (many - all_) == pytest.approx(2, abs=0.02)
    assert (all_ == 0) == (reference_texture == "independent")


def test_ranks_and_cells_broadcast():
    found = radarpd.threshold(1e-3, cfar="os", reference_cells=[[20], [16]], rank=[15, 12])
    assert found.shape == (2, 2) and found[0, 0] == pytest.approx(6.855, abs=3e-3)
    assert one_pulse_pfa(found[1, 1], "os", 16, 12) == pytest.approx(1e-3, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("reference_texture", ["independent", "shared"])
def test_a_tables_curves_are_the_required_sirs(reference_texture):
    radar = dict(pulses=4, rho_clutter=0.5, kappa=2, rho_target=0.9)
    radar |= dict(cfar="os", reference_cells=16, reference_texture=reference_texture)
    pfa, cnr_db, shape = np.array([[1e-8, 1e-3], [30, -5], [0.3, 20]])
    law, levels = Distribution.of(**radar), np.array([-6.0, 0, 6])
    multiplier = solve_thresholds(law, pfa, cnr_db, shape)
    found = solve_curves(law, multiplier, pfa, cnr_db, shape, levels, 1e-3)
    pd = pfa + (1 - pfa) * special.expit(levels[:, None])
    expected = radarpd.required_sir(pd, pfa, cnr_db=cnr_db, shape=shape, **radar)
    assert_allclose(found.T, expected, atol=3e-3, rtol=0)


@pytest.mark.slow
def test_what_has_no_answer_is_refused():
    with pytest.raises(radarpd.InputError, match="needs cfar"):
        radarpd.cfar_loss(0.9, 1e-6)
    with pytest.raises(radarpd.InputError, match="above pfa and below 1"):
        radarpd.cfar_loss([0.5, 1], 1e-6, cfar="ca", reference_cells=8)
    with pytest.raises(radarpd.ConvergenceError, match="too large for floating point"):
        radarpd.threshold(1e-16, cnr_db=INF, shape=0.05, cfar="os", reference_cells=64, rank=1)
    with pytest.raises(TypeError, match="cfar"):
        radarpd.variance(3, cfar="ca", reference_cells=8)


def test_a_texture_with_no_law_for_a_shared_window_is_refused(monkeypatch):
    with pytest.raises(radarpd.InputError, match="weibull"):
        texture_laws("weibull", (2.0,))
    monkeypatch.setitem(textures.TEXTURES, "weibull", replace(textures.TEXTURES["k"], form=9))
    with pytest.raises(radarpd.InputError, match="weibull has no law"):
        texture_laws("weibull", (2.0,))
    with pytest.raises(radarpd.ConvergenceError, match="weibull"):
        radarpd.threshold(1e-3, cnr_db=10, shape=2, texture="weibull")


def gamma_nodes(shape, step):
    x = np.arange(-30 / shape - 100, 5 + np.log1p(shape), step)
    return np.exp(x) / shape, np.exp(shape * x - np.exp(x) - special.gammaln(shape)) * step


@pytest.mark.parametrize(("cnr_db", "shape", "pfa"), [(INF, 0.1, 0.5), (40, 0.5, 1e-6)])
def test_a_pd_near_pfa_where_the_excess_is_not_proportional_to_the_sir(cnr_db, shape, pfa):
    sea = dict(cnr_db=cnr_db, shape=shape, cfar="ca", reference_cells=8, reference_texture="shared")
    shares, t, noise = np.array([5e-4, 1e-9]), pfa ** (-1 / 8) - 1, 1 / (1 + 10 ** (cnr_db / 10))
    sir = 10 ** (radarpd.required_sir(pfa * (1 + shares), pfa, **sea)[:, None] / 10)
    u, weights = gamma_nodes(shape, 0.2)
    gain = np.expm1(-8 * np.log1p(-t / (1 + t) * sir / (noise + (1 - noise) * u + sir)))
    assert_allclose(gain @ weights, shares, 2e-3 * shape)


def test_a_pd_near_pfa_with_independent_textures():
    sea = dict(cnr_db=INF, shape=0.2, cfar="ca", reference_cells=2)
    shares, multiplier = np.array([1e-4, 1e-8]), radarpd.threshold(0.1, **sea)
    sir = 10 ** (radarpd.required_sir(0.1 * (1 + shares), 0.1, **sea) / 10)
    u, weights = gamma_nodes(0.2, 0.4)
    none, *some = (
        ((1 / (1 + multiplier / 2 * u / (u[:, None] + own))) @ weights) ** 2 for own in (0, *sir)
    )
    assert_allclose((some - none) @ weights, 0.1 * shares, 2e-3)


@pytest.mark.parametrize(("cells", "shape", "cnr_db"), [(2, 40, -10), (7, 0.2, 30), (100, 0.5, 8)])
def test_the_mesh_against_the_transform_of_the_window(cells, shape, cnr_db):
    u, weights = gamma_nodes(shape, 0.3 / np.sqrt(1 + shape))
    u, weights = u[weights > 1e-19], weights[weights > 1e-19]
    power = (1 + 10 ** (cnr_db / 10) * u) / (1 + 10 ** (cnr_db / 10))

    def survival(multiplier, sir):
        one_cell = (1 / (1 + multiplier / cells * power / (power[:, None] + sir))) @ weights
        return one_cell**cells @ weights

    law, levels = Distribution.of(1, 0, cfar="ca", reference_cells=cells), np.array([-12.0, 0, 12])
    sea = np.array([[1e-3, 1e-10], [cnr_db] * 2, [shape] * 2], dtype=float)
    with tally.counting() as counts:
        multipliers = solve_thresholds(law, *sea)
        curves = solve_curves(law, multipliers, *sea, levels, 1e-3)
    assert counts["window_mesh"]["declined"] == 0
    for pfa, multiplier, curve in zip(sea[0], multipliers, curves, strict=True):
        assert survival(multiplier, 0) == pytest.approx(pfa, rel=1e-6, abs=0)
        pd = np.array([survival(multiplier, sir) for sir in 10 ** (curve / 10)])
        assert_allclose(np.log((pd - pfa) / (1 - pd)), levels, atol=5e-3, rtol=0)


def test_no_result_depends_on_what_is_cached():
    sea = dict(pulses=3, rho_clutter=0.4, cfar="ca", reference_cells=6)
    first = radarpd.threshold(1e-5, cnr_db=7, shape=0.9, **sea)
    mean_density.mean_law.cache_clear()
    mean_density._tile.cache_clear()
    radarpd.threshold(1e-7, cnr_db=[[7], [40]], shape=[0.9, 3], **sea)
    assert radarpd.threshold(1e-5, cnr_db=7, shape=0.9, **sea) == first


def test_the_manuals_mistuned_detector():
    page = (ROOT / "docs" / "cfar.md").read_text("utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert_allclose(names["real_pfa"], [1e-6, 1.8e-4, 1.1e-3], 0.03)


@pytest.mark.slow
def test_a_faint_target_in_a_shared_window_with_no_noise_follows_the_textures_power_law():
    # A faint target counts only where the texture is as faint, with a chance that goes as S^shape.
    case = dict(cnr_db=INF, shape=0.05, cfar="ca", reference_cells=8, reference_texture="shared")
    excess = np.array([1e-8, 1e-18, 1e-20])
    sir_db = radarpd.required_sir(1e-14 + excess, 1e-14, **case)
    assert_allclose(np.diff(sir_db), np.diff(10 * np.log10(excess)) / 0.05, 1e-3)
