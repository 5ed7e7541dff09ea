import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from radarpd import sea

seas = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("seas.py"))))
pytestmark = pytest.mark.filterwarnings("error")


def texture(rng, shape, rho, cells=(300, 100)):
    return seas.gamma_texture(seas.scores(rng, cells, (0, rho)), shape)


@pytest.mark.parametrize(
    ("shape", "cnr_db", "rho_clutter", "rho"), [(0.2, 5, 0.9, 0.5), (1, 20, 1, 0), (5, 5, 0.5, 0.9)]
)
def test_speckle_and_noise_do_not_dilute_it(shape, cnr_db, rho_clutter, rho):
    rng = np.random.default_rng(0)
    fit = sea.fit(seas.k_iq(rng, texture(rng, shape, rho), cnr_db, rho_clutter, pulses=8), 1)
    assert fit.rho_texture == pytest.approx(rho, abs=0.03)
    assert abs(fit.rho_texture - rho) < 3 * fit.rho_texture_error < 0.1
    assert "rho_texture = " in str(fit)


@pytest.mark.parametrize(("cells", "pulses"), [((1000, 2), 8), ((1, 2000), 8), ((30, 14), 131)])
def test_range_cells_are_bursts_too(cells, pulses):
    rng = np.random.default_rng(0)
    iq = seas.k_iq(rng, texture(rng, 1, 0.7, cells), 10, 0.8, "markov", pulses)
    fit, flat = sea.fit(iq, 1), sea.fit(iq.reshape(-1, pulses), 1)
    assert dict(fit) == pytest.approx(dict(flat), rel=1e-4)
    assert abs(fit.rho_texture - 0.7) < 3 * fit.rho_texture_error < 0.2
    assert flat.rho_texture is None


def test_it_holds_for_another_law_of_the_texture():
    rng = np.random.default_rng(0)
    lognormal = np.exp(0.8 * seas.scores(rng, (500, 400), (0, 0.7)))
    with pytest.warns(UserWarning, match="misses the data's tail"):
        fit = sea.fit_power(seas.k_power(rng, lognormal, 20, 1), noise_power=1)
    assert fit.rho_texture == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_correlated_speckle_is_warned_of(rho):
    rng = np.random.default_rng(0)
    speckle = seas.oversampled(seas.white(rng, 500, 200, 2), 0.5)
    iq = np.sqrt(texture(rng, 3, rho, (500, 200)))[..., None] * speckle
    with pytest.warns(UserWarning, match="speckle may inflate rho_texture"):
        sea.fit(iq)
    with pytest.warns(UserWarning, match="speckle .* may inflate"):
        sea.fit_power(abs(iq[..., 0]) ** 2)


def test_a_negative_correlation_is_given_as_zero():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="is given as 0"):
        assert sea.fit_power(seas.k_power(rng, texture(rng, 2, -0.5), 20, 4), 4, 1).rho_texture == 0
