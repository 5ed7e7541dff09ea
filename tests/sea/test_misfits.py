"""Seas that break the model: the fit describes what a detector sees, or it warns."""

import re
import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg

import radarpd
from radarpd import sea
from radarpd.sea import k_law

seas = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("seas.py"))))
pytestmark = pytest.mark.filterwarnings("error")


def quiet_fit(iq, noise_power):
    with warnings.catch_warnings(action="ignore"):
        return sea.fit(iq, noise_power)


def real_over_designed(iq, fit, pfa, pulses):
    power = (abs(iq) ** 2).reshape(-1, pulses).mean(axis=1)
    threshold = radarpd.threshold(pfa, pulses=pulses, **fit.parameters)
    return np.mean(power > threshold * power.mean()) / pfa


@pytest.mark.parametrize("seed", range(8))
def test_a_threshold_holds_in_breaking_waves(seed):
    iq = seas.breaking_waves(np.random.default_rng(seed))
    with pytest.warns(UserWarning, match="shape is from single pulses"):
        fit = sea.fit(iq, seas.WAVES_NOISE_POWER)
    assert 0.75 < real_over_designed(iq, fit, 1e-2, 1) < 1.33


@pytest.mark.parametrize(
    ("make", "detector"),
    [
        (lambda rng: seas.spikes(rng, 4096, 1), "one pulse"),
        (lambda rng: seas.changing_texture(rng, 4096, 0.9), "a burst of 32 pulses"),
        (lambda rng: seas.k_iq(rng, 2 / rng.gamma(3, 1, 20_000), 20, 0.5, pulses=8), "one pulse"),
    ],
    ids=["spikes", "changing texture", "pareto"],
)
def test_a_tail_that_the_model_misses_is_warned_of(make, detector):
    with pytest.warns(UserWarning) as caught:
        sea.fit(make(np.random.default_rng(0)), 1)
    assert any(f"for {detector}, the real Pfa is" in str(each.message) for each in caught)


def test_a_wandering_doppler_leaves_the_shape():
    fit = quiet_fit(seas.wandering_doppler(np.random.default_rng(0), 8000, 0.05), 1)
    assert fit.shape == pytest.approx(2, rel=0.1)


def test_the_printout_and_the_plot_give_the_real_pfa_over_the_designed():
    iq = seas.changing_texture(np.random.default_rng(0), 20_000, 0.97)
    fit = quiet_fit(iq, 1)
    axes = fit.plot().axes[1]
    for detector, pulses in (("one pulse", 1), ("a burst of 32 pulses", 32)):
        (line,) = re.findall(f"real Pfa / designed, {detector}: (.*)", str(fit))
        (curve,) = (each for each in axes.lines if each.get_label() == detector.capitalize())
        designed, drawn = (x[::-1] for x in curve.get_data())
        printed = re.findall(r"([\d.]+) ± [\d.]+ at ([\d.e-]+)", line)
        assert [pfa for _, pfa in printed[:2]] == ["0.1", "0.01"]
        for ratio, pfa in np.array(printed[:2], float):
            counted = real_over_designed(iq, fit, pfa, pulses)
            assert ratio == pytest.approx(counted, abs=0.03)
            assert np.interp(pfa, designed, drawn) == pytest.approx(counted, abs=0.06)


@pytest.mark.parametrize(
    ("pulses", "cnr_db", "shape", "rho", "family"),
    [
        (2, 10, 1, 0.5, "markov"),
        (32, 30, 0.1, 0.98, "gaussian"),
        (32, np.inf, 2, 1, "markov"),
        (64, -10, np.inf, 0.999, "gaussian"),
        (256, 20, 0.5, 0, "markov"),
        (256, -np.inf, np.inf, 0, "markov"),
    ],
)
def test_a_bursts_tail_against_the_solver(pulses, cnr_db, shape, rho, family):
    pfas = 10.0 ** -np.arange(1, 7)
    levels = radarpd.threshold(
        pfas, pulses=pulses, cnr_db=cnr_db, shape=shape, rho_clutter=rho, clutter_correlation=family
    )
    lags = rho ** (np.arange(pulses) ** (2.0 if family == "gaussian" else 1.0))
    spectrum, noise = np.linalg.eigvalsh(linalg.toeplitz(lags)), 1 / (1 + 10 ** (cnr_db / 10))
    found = k_law.burst_exceedance(levels, noise, shape, spectrum)
    np.testing.assert_allclose(found, pfas, rtol=0.03)
