import math
import runpy
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pint
import pytest

import radarpd
from radarpd import InputError, sea

seas = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("seas.py"))))
pytestmark = pytest.mark.filterwarnings("error")


def image(shape=2, cnr_db=10, looks=1, cells=(100, 200), rhos=(0, 0.6), seed=0):
    rng = np.random.default_rng(seed)
    texture = seas.gamma_texture(seas.scores(rng, cells, rhos), shape)
    return seas.k_power(rng, texture, cnr_db, looks)


@pytest.mark.parametrize(
    ("shape", "cnr_db", "looks", "rho"),
    [(0.2, 5, 1, 0.5), (1, 0, 2.5, 0), (5, 20, 1, 0.9), (20, 10, 4.4, 0.7)],
)
def test_accuracy_from_half_a_million_cells(shape, cnr_db, looks, rho):
    fit = sea.fit_power(image(shape, cnr_db, looks, (1000, 500), (0, rho)), looks, noise_power=1)
    assert fit.shape == pytest.approx(shape, rel=0.05)
    assert fit.cnr_db == pytest.approx(cnr_db, abs=0.1)
    assert fit.rho_texture == pytest.approx(rho, abs=0.03)
    assert (fit.rho_clutter, fit.clutter_correlation, fit.notes) == (0, "markov", ())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("cells", "rhos"), [((150, 150), (0.8, 0.8)), ((4, 5000), (1, 0.6))])
def test_standard_errors_match_the_scatter_in_a_correlated_texture(cells, rhos):
    scores = []
    for seed in range(30):
        fit = sea.fit_power(image(2, 10, 3, cells, rhos, seed), 3, noise_power=1)
        misses = np.array([fit.cnr_db - 10, fit.shape - 2, fit.rho_texture - rhos[1]])
        scores.append(misses / [fit.cnr_db_error, fit.shape_error, fit.rho_texture_error])
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.55)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.35)


def test_the_printed_ratio_is_at_the_solvers_threshold_for_that_many_pulses():
    power = image(looks=4)
    fit = sea.fit_power(power, 4, noise_power=1)
    threshold = radarpd.threshold(1e-2, pulses=4, **fit.parameters) * power.mean()
    printed = str(fit).split("one cell of 4 looks: ")[1].split(", ")[1]
    assert float(printed.split()[0]) == pytest.approx(100 * np.mean(power > threshold), abs=0.02)
    assert len(fit.plot().axes) == 2


def test_the_layout_scale_and_unit_do_not_move_the_shape():
    power, units = image(), pint.UnitRegistry()
    expected = sea.fit_power(power, noise_power=1)
    flat = sea.fit_power(power.ravel().tolist(), noise_power=1)
    assert (flat.rho_texture, flat.rho_texture_error) == (None, None)
    for fit in (
        flat,
        sea.fit_power(power.reshape(5, 20, 200), noise_power=1),
        sea.fit_power(power.reshape(-1, 1), noise_power=1),
        sea.fit_power(power * 1e305, noise_power=1e305),
        sea.fit_power(power * units.mW, noise_power=1e-3 * units.W),
    ):
        assert dict(fit) == pytest.approx(dict(expected), rel=1e-6)
    with pytest.raises(InputError, match="convert it from dB"):
        sea.fit_power(units.Quantity(power, "dBm"))


def test_masked_cells_are_left_out():
    power = image()
    with_land = np.ma.masked_invalid(np.hstack([power, np.full((100, 50), np.nan)]))
    fit, expected = (sea.fit_power(each, noise_power=1) for each in (with_land, power))
    assert dict(fit) == pytest.approx(dict(expected), rel=1e-6)
    assert fit.rho_texture == pytest.approx(expected.rho_texture, rel=1e-6)


def test_speckle_alone_has_no_texture():
    power = image(cnr_db=-math.inf, looks=2.5)
    fit = sea.fit_power(power, 2.5)
    assert (fit.cnr_db, fit.shape, fit.rho_texture) == (math.inf, math.inf, None)
    assert sea.fit_power(power, 2.5, noise_power=1).cnr_db == -math.inf


@pytest.mark.parametrize("cells", [(2_000_000,), (2, 1_000_000)])
def test_an_array_on_disk_is_read_in_blocks(cells, tmp_path):
    rng = np.random.default_rng(0)
    power = rng.standard_exponential(cells, np.float32) * rng.standard_exponential(cells, "f")
    with h5py.File(tmp_path / "power.h5", "w") as file:
        stored = file.create_dataset("power", data=power)
        tracemalloc.start()
        fit = sea.fit_power(stored)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < power.nbytes / 2
    assert fit.shape == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(
    ("power", "message"),
    [
        (image(20, looks=8), "looks may be too low"),
        (np.sqrt(image()), "amplitudes"),
        (image() * (np.arange(200) > 9), "5.0% of power is blank"),
    ],
)
def test_doubts_are_warned_of(power, message):
    with pytest.warns(UserWarning) as caught:
        assert message in str(sea.fit_power(power))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    ("power", "arguments", "message"),
    [
        (10 * np.log10(image()), {}, "If it is in dB"),
        (np.append(image(), np.nan), {}, "masked_invalid"),
        (np.append(image(), np.inf), {}, "finite"),
        (image() + 0j, {}, "give I/Q to fit"),
        (np.zeros(200), {}, "all zero"),
        (np.ones(99), {}, "too few cells"),
        (3.0, {}, "too few cells"),
        (np.ma.masked_all(200), {}, "too few cells"),
        (np.ma.masked_array(image().ravel(), np.arange(20_000) > 150), {}, "nearly all masked"),
        (image(), {"looks": 0}, "looks must be"),
        (image(), {"looks": [1, 2]}, "single number"),
        (image(), {"looks": np.ma.array(4, mask=True)}, "single number"),
        (image(), {"noise_power": 100}, "times the mean power"),
    ],
)
def test_bad_data_is_named(power, arguments, message):
    with pytest.raises(InputError, match=message):
        sea.fit_power(power, **arguments)
