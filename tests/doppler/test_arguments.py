"""Broadcasting, masks, labels, units, refusals and memory."""

import tracemalloc

import numpy as np
import pandas
import pint
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from radarpd import InputError, doppler

pytestmark = pytest.mark.filterwarnings("error")
BANK = doppler.bank(8, np.hamming(8))
SCENE = dict(sir_db=0, cnr_db=20, prf_hz=1000, target_hz=250, clutter_hz=50)
SCENE |= dict(rho_clutter=0.9, rho_target=0.95)
RANGES = dict(sir_db=(-20, 20), cnr_db=(-10, 60), prf_hz=(500, 2000), target_hz=(-3e3, 3e3))
RANGES |= dict(clutter_hz=(-100, 100), rho_clutter=(0, 1), rho_target=(0, 1))


def filtered(weights=BANK, **changes):
    return doppler.filtered(weights, **{"clutter_correlation": "gaussian"} | SCENE | changes)


def by_definition(**changes):
    """The SIR, CNR and filter, from the whole correlation matrices."""
    given = SCENE | changes
    at = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
    at = {name: x[..., None, None] for name, x in at.items()}
    lag = np.subtract.outer(np.arange(8), np.arange(8))

    def gains(side, exponent):
        turn = np.exp(2j * np.pi * at[f"{side}_hz"] / at["prf_hz"] * lag)
        matrices = at[f"rho_{side}"] ** exponent * turn
        form = np.einsum("km,...mn,kn->...k", BANK.conj(), matrices, BANK, optimize=True)
        return form.real / (np.hamming(8) ** 2).sum()

    sir, cnr = (10 ** (at[name][..., 0] / 10) for name in ("sir_db", "cnr_db"))
    residue = cnr * gains("clutter", lag**2)
    sirs = sir * gains("target", abs(lag)) * (1 + cnr) / (1 + residue)
    best = sirs.argmax(axis=-1)
    chosen = (np.take_along_axis(x, best[..., None], -1)[..., 0] for x in (sirs, residue))
    return *(10 * np.log10(x) for x in chosen), best


def parts(out):
    return out.sir_db, out.cnr_db, out.filter


def test_numbers_give_numbers_and_two_keys():
    out = filtered()
    assert [type(x) for x in parts(out)] == [float, float, int]
    assert parts(out) == pytest.approx(by_definition())
    assert {**out} == {"sir_db": out.sir_db, "cnr_db": out.cnr_db}
    assert filtered(BANK[2]).filter is None
    assert filtered(BANK[2:3]).filter == 0


@pytest.mark.parametrize(
    "shapes",
    [
        *({name: (5,)} for name in RANGES),
        dict.fromkeys(RANGES, (9000,)),
        {"target_hz": (9000,)},
        {"target_hz": (100,), "clutter_hz": (90, 1), "rho_target": (2, 1, 1)},
        {"sir_db": (2, 1), "rho_clutter": (1, 1, 1), "prf_hz": (3,)},
    ],
    ids=str,
)
def test_every_number_broadcasts(shapes):
    rng = np.random.default_rng(0)
    changes = {name: rng.uniform(*RANGES[name], shape) for name, shape in shapes.items()}
    for found, expected in zip(parts(filtered(**changes)), by_definition(**changes), strict=True):
        assert_allclose(found, expected, atol=1e-8, strict=True)


def test_no_points():
    assert [x.shape for x in parts(filtered(target_hz=np.empty((0, 3))))] == [(0, 3)] * 3


def test_masks_carry_through_and_hide_bad_values():
    prf_hz = np.ma.array([1000, -1, 700], mask=[0, 1, 0])
    sir_db = np.ma.array([[3], [4]], mask=[[0], [1]])
    out = filtered(prf_hz=prf_hz, sir_db=sir_db)
    for found, expected in zip(parts(out), by_definition(prf_hz=[1e3, 700], sir_db=3), strict=True):
        assert_array_equal(found.mask, [[0, 1, 0], [1, 1, 1]])
        assert_allclose(found.compressed(), expected, strict=True)
    assert all(x is np.ma.masked for x in parts(filtered(target_hz=np.ma.masked)))
    assert type(filtered(target_hz=np.ma.array(250)).filter) is int


def test_xarrays_are_paired_by_name():
    hz = xarray.DataArray([100.0, 300, -200], coords={"speed": [1, 3, -2]})
    cnr_db = xarray.DataArray([10.0, 30], coords={"range": [5, 9]})
    expected = by_definition(target_hz=hz.values, cnr_db=cnr_db.values[:, None])
    for found, values in zip(parts(filtered(target_hz=hz, cnr_db=cnr_db)), expected, strict=True):
        assert found.dims == ("range", "speed") and list(found.speed) == [1, 3, -2]
        assert_allclose(found.values, values, strict=True)


def test_a_series_keeps_its_index():
    hz = pandas.Series([100, 300], ["boat", "ship"])
    expected = by_definition(target_hz=hz.values)
    for found, values in zip(parts(filtered(target_hz=hz)), expected, strict=True):
        pandas.testing.assert_series_equal(found, pandas.Series(values, hz.index))


def test_units_are_converted_or_refused():
    q = pint.UnitRegistry().Quantity
    out = filtered(prf_hz=q(1, "kHz"), target_hz=q(0.25, "1/ms"), cnr_db=q(20, "dB"))
    assert parts(out) == pytest.approx(by_definition())
    with pytest.raises(InputError, match="target_hz must be in Hz"):
        filtered(target_hz=q(3, "m/s"))


def test_lags_stand_for_a_family_and_its_rho():
    n = np.arange(8)
    own = dict(clutter_correlation=0.9**n**2, target_correlation=list(0.95**n))
    out = filtered(**own, rho_clutter=None, rho_target=None)
    assert parts(out) == pytest.approx(by_definition())


def test_noise_alone_needs_no_rho_clutter():
    out = filtered(doppler.bank(8), cnr_db=-np.inf, rho_clutter=None, rho_target=None)
    assert parts(out) == pytest.approx((10 * np.log10(8), -np.inf, 2))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(({"prf_hz": x}, "prf_hz must be a finite rate") for x in (0, -1, np.inf, np.nan)),
        ({"prf_hz": 0, "sir_db": []}, "prf_hz must be"),
        ({"target_hz": np.inf}, "target_hz must be a finite"),
        ({"clutter_hz": [0, np.nan]}, "clutter_hz must be a finite"),
        ({"target_hz": None}, "target_hz must be a real number"),
        ({"cnr_db": np.nan}, "cnr_db must be"),
        ({"sir_db": "3"}, "sir_db must be a real number"),
        ({"rho_target": 1.1}, "rho_target must be from 0 to 1"),
        ({"rho_clutter": None, "cnr_db": [-np.inf, 0]}, "rho_clutter is required"),
        ({"clutter_correlation": "normal"}, "must be one of markov, gaussian"),
        ({"clutter_correlation": np.ones(8)}, "or rho_clutter, not both"),
        ({"target_correlation": np.ones(8)}, "or rho_target, not both"),
        ({"target_correlation": np.ones(7), "rho_target": None}, "the lags 0 to 7"),
        ({"target_correlation": [1] + [-1] * 7, "rho_target": None}, "semidefinite"),
        ({"target_correlation": np.ma.masked_equal(range(8), 3)}, "no masked lags"),
        ({"sir_db": [1, 2], "target_hz": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_bad_arguments_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        filtered(**changes)


def test_the_clutters_family_is_required():
    with pytest.raises(TypeError, match="clutter_correlation"):
        doppler.filtered(BANK, **SCENE)


def working_bytes(weights, points, **changes):
    hz = np.linspace(-500, 500, points, dtype=np.float32)
    tracemalloc.start()
    try:
        filtered(weights, target_hz=hz, clutter_hz=hz[::-1], **changes)
        return tracemalloc.get_traced_memory()[1] - 3 * 8 * points
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_points():
    few, many = (working_bytes(doppler.bank(32), points) for points in (70_000, 270_000))
    assert many < few + 100_000 < 30e6


def test_memory_for_long_bursts_and_deep_nulls():
    assert working_bytes(doppler.bank(1024), 1000) < 100e6
    deep = dict(rho_clutter=1, rho_target=1)
    assert working_bytes(doppler.bank(256, ("kaiser", 20))[5], 10_000, **deep) < 50e6
