import math
import tracemalloc

import h5py
import numpy as np
import pytest
from commands import ROOT
from scipy import integrate, special, stats

import radarpd
from radarpd import InputError, sea
from radarpd.sea import k_law

pytestmark = pytest.mark.filterwarnings("error")


def gaussian(rng, *size):
    return rng.standard_normal((*size, 2)).view(complex)[..., 0] / np.sqrt(2)


def returns(shape=1.5, cnr_db=10, rho=0.8, bursts=2000, pulses=16, seed=0):
    """Markov speckle, in noise of unit power."""
    rng = np.random.default_rng(seed)
    speckle = gaussian(rng, pulses, bursts)
    for pulse in range(1, pulses):
        speckle[pulse] = rho * speckle[pulse - 1] + np.sqrt(1 - rho**2) * speckle[pulse]
    texture = rng.gamma(shape, 1 / shape, bursts) if shape < math.inf else 1
    return (np.sqrt(10 ** (cnr_db / 10) * texture) * speckle).T + gaussian(rng, bursts, pulses)


def numbers(fit):
    return [*fit.values(), fit.cnr_db_error, fit.shape_error, fit.rho_clutter_error]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.2, 10])
@pytest.mark.parametrize(("cnr_db", "rho"), [(5, 0), (5, 0.95), (50, 0.99)])
def test_accuracy_at_the_corners(shape, cnr_db, rho):
    fit = sea.fit(returns(shape, cnr_db, rho, 40_000, 32), noise_power=1)
    assert fit.cnr_db == pytest.approx(cnr_db, abs=0.2)
    assert fit.shape == pytest.approx(shape, rel=0.07)
    assert fit.rho_clutter == pytest.approx(rho, abs=0.02)
    assert fit.notes == ()


@pytest.mark.slow
def test_standard_errors_match_the_scatter_though_neighbouring_bursts_are_alike():
    scores = []
    for seed in range(50):
        iq = returns(1, 8, 0.9, 1000, 16, seed).reshape(-1, 4)  # four bursts to a texture
        found = np.array(numbers(sea.fit(iq, noise_power=1)))
        scores.append((found[:3] - [8, 1, 0.9]) / found[3:])
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.45)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.3)


def test_doppler_and_scale_have_no_effect():
    iq = returns()
    expected = numbers(sea.fit(iq, noise_power=1))
    for scale in (1e-150, 1e150):
        moved = iq * scale * np.exp(2.5j * np.arange(16))
        np.testing.assert_allclose(numbers(sea.fit(moved, scale**2)), expected, rtol=1e-6)
    for scaled in (iq * 1e-300, iq * 1e300, (iq * 1e30).astype(np.complex64)):
        np.testing.assert_allclose(numbers(sea.fit(scaled)), numbers(sea.fit(iq)), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["C", "F", "hdf5"])
def test_an_array_on_disk_is_read_in_blocks(storage, tmp_path):
    iq = returns(bursts=20_000, pulses=64).astype(np.complex64)
    with h5py.File(tmp_path / "iq.h5", "w") as file:
        if storage == "hdf5":
            stored = file.create_dataset("iq", data=iq)
        else:
            np.save(tmp_path / "iq.npy", np.asarray(iq, order=storage))
            stored = np.load(tmp_path / "iq.npy", mmap_mode="r")
        tracemalloc.start()
        fit = sea.fit(stored, noise_power=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < iq.nbytes / 2
    assert fit == sea.fit(iq, noise_power=1)


@pytest.mark.parametrize("pulses", [2, 131])
def test_short_and_long_bursts(pulses):
    found = np.array(numbers(sea.fit(returns(pulses=pulses), noise_power=1)))
    assert (np.abs(found[:3] - [10, 1.5, 0.8]) < 3.5 * found[3:]).all()


def test_the_result_unpacks_into_the_solver_and_a_table():
    fit = sea.fit(returns(), noise_power=1)
    typed = dict(cnr_db=fit.cnr_db, shape=fit.shape, rho_clutter=fit.rho_clutter)
    assert dict(fit) == typed
    assert radarpd.pd(12, 1e-6, pulses=16, **fit) == radarpd.pd(12, 1e-6, pulses=16, **typed)
    table = radarpd.open_table(ROOT / "tests/data/format1.zarr")
    point = {name: axis.nodes[0] for name, axis in table.axes.items() if name not in fit}
    assert 0 < table.pd(12, **point, **fit, bounds="clip") < 1


def test_without_noise_power_the_clutter_dominates():
    fit = sea.fit(returns(cnr_db=40))
    assert (fit.cnr_db, fit.noise_power) == (math.inf, None)
    assert fit.shape == pytest.approx(1.5, rel=0.1)
    assert "cnr_db = inf\n" in str(fit)
    assert "taken to dominate" in str(fit)


@pytest.mark.parametrize("seed", range(4))
def test_noise_like_data_has_no_texture(seed):
    noise = returns(cnr_db=-math.inf, seed=seed)
    alone = sea.fit(noise, noise_power=1)
    assert dict(alone) == dict(cnr_db=-math.inf, shape=math.inf, rho_clutter=0)
    assert radarpd.threshold(1e-6, **alone) == pytest.approx(math.log(1e6))
    assert sea.fit(noise).shape == math.inf
    assert sea.fit(returns(math.inf, rho=0.95, seed=seed), noise_power=1).shape == math.inf


def test_the_nearer_correlation_family_is_named():
    rng, lags = np.random.default_rng(0), np.subtract.outer(np.arange(16), np.arange(16))
    values, vectors = np.linalg.eigh(0.9 ** (lags**2))
    fit = sea.fit(gaussian(rng, 2000, 16) @ (vectors * np.sqrt(values.clip(0))).T)
    assert fit.rho_clutter == pytest.approx(0.9, abs=0.01)
    assert fit.clutter_correlation == "gaussian"
    assert sea.fit(returns(), noise_power=1).clutter_correlation == "markov"


def test_a_texture_that_changes_each_pulse_is_fitted_from_single_pulses():
    with pytest.warns(UserWarning, match="shape is from single pulses"):
        fit = sea.fit(returns(bursts=64_000, pulses=1).reshape(-1, 16), noise_power=1)
    assert fit.shape == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize(
    ("iq", "noise_power", "message"),
    [
        (returns(0.02, 40), 1, "below 0.05"),
        (returns(cnr_db=-math.inf), 1.2, "taken as noise alone"),
        (returns(math.inf, rho=1), 1.5, "noise_power is too high"),
        (returns() * (np.arange(2000) % 50 > 0)[:, None], 1, "2.0% of iq is blank"),
        (returns(math.inf, 0) + 10, 1, "steady echo"),
        (returns(10, 5, 1, bursts=100), 1, "no texture was detected"),
    ],
)
def test_doubts_are_warned_of_and_kept(iq, noise_power, message):
    with pytest.warns(UserWarning) as caught:
        fit = sea.fit(iq, noise_power)
    assert {warning.filename for warning in caught} == {__file__}
    assert any(message in str(warning.message) for warning in caught)
    assert message in str(fit)


@pytest.mark.parametrize(
    ("iq", "noise_power", "message"),
    [
        (returns().real, None, "must be complex"),
        (returns().real + 0j, None, "real-valued"),
        (np.zeros((0, 8), complex), None, "empty"),
        (np.zeros((200, 8), complex), None, "all zero"),
        (returns()[0], None, "bursts by 2 or more pulses"),
        (returns()[:, :1], None, "bursts by 2 or more pulses"),
        ([[1j, 1], [1j]], None, "one length"),
        (returns()[:99], None, "too few bursts"),
        (np.vstack([returns(), np.full(16, np.nan)]), None, "finite"),
        (np.vstack([returns(), np.full(16, complex(0, np.inf))]), None, "finite"),
        (np.ma.masked_where(abs(returns()) > 9, returns()), None, "masked"),
        (returns(), -3, "noise_power must be"),
        (returns(), [1, 1], "single number"),
        (returns(), 1000, "times the mean power"),
        (returns(0.2, 30), 800, "noise_power is too high"),
    ],
)
def test_bad_data_is_named(iq, noise_power, message):
    with pytest.raises(InputError, match=message):
        sea.fit(iq, noise_power)


@pytest.mark.parametrize("shape", [0.05, 1, 30])
def test_the_models_tail_against_the_k_law_and_quadrature(shape):
    levels = np.array([0.1, 1, 10, 10 + 30 / shape])
    x = shape * levels
    k = 2 * x ** (shape / 2) * special.kv(shape, 2 * np.sqrt(x)) / special.gamma(shape)
    np.testing.assert_allclose(k_law.exceedance(levels, 0, shape), k, rtol=1e-4)
    texture = stats.gamma(shape, scale=1 / shape)
    noisy = integrate.quad(lambda p: np.exp(-5 / (0.3 + 0.7 * texture.ppf(p))), 0, 1)[0]
    assert k_law.exceedance(np.array([5.0]), 0.3, shape) == pytest.approx(noisy, rel=1e-4)


def test_the_plot_shows_the_datas_exceedance_and_the_models(tmp_path):
    iq = returns(bursts=10_000)
    data, model, _ = sea.fit(iq, noise_power=1).plot(tmp_path / "tail.png").axes[0].lines
    levels_db, shown = data.get_data()
    powers = abs(iq) ** 2 / np.mean(abs(iq) ** 2)
    np.testing.assert_allclose(shown, [(powers > 10 ** (x / 10)).mean() for x in levels_db])
    common = shown > 1e-2
    np.testing.assert_allclose(model.get_ydata()[: shown.size][common], shown[common], rtol=0.1)
    assert (tmp_path / "tail.png").stat().st_size > 10_000
