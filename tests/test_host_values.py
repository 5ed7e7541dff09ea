"""What a host program passes: quantities, DataFrames, and the NaN that we gave it."""

import math
import warnings

import astropy.units as astropy
import numpy as np
import pandas
import pint
import pytest
import xarray
from astropy.utils.masked import Masked
from commands import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import radarpd
from radarpd import InputError, sea

PINT = pint.UnitRegistry()
SEA = dict(pulses=4, cnr_db=5, shape=2)
FOOT = 0.3048


@pytest.fixture(scope="module")
def table():
    return radarpd.open_table(ROOT / "tests/data/format1.zarr")


@pytest.fixture(params=["pint", "astropy"])
def quantity(request):
    if request.param == "pint":
        return PINT.Quantity
    with astropy.imperial.enable():
        units = {text: astropy.Unit(text) for text in ("ft", "nmi")}
    units["dBm"] = astropy.dB(astropy.mW)
    return lambda value, text: np.array(value) * (units.get(text) or astropy.Unit(text))


def test_a_quantity_is_converted(quantity):
    q = quantity
    assert sea.grazing_deg(q(20, "km"), q(1000, "ft")) == pytest.approx(0.806, abs=5e-4)
    assert radarpd.rho_from_decorrelation(q(10, "ms"), q(1, "kHz")) == pytest.approx(math.exp(-0.1))
    area = sea.cell_area_m2(q(1, "km"), q(math.pi / 3, "rad"), q(20, "mrad"), q(10, "ft"))
    assert area == pytest.approx(1000 * 0.02 * 10 * FOOT * 2)
    assert sea.shape(q(1, "deg"), q(1e-3, "km**2"), "V") == pytest.approx(10 ** (15 / 8 - 1.39))
    assert sea.reflectivity_db(2, 10, q(30, "GHz"), "H") == pytest.approx(-36.66, abs=0.01)
    assert radarpd.pd(q(20, "dB"), q(1, "%")) == pytest.approx(0.01 ** (1 / 101))
    assert radarpd.pd(10 * np.log10(q(100, "")), 0.01) == pytest.approx(0.01 ** (1 / 101))
    assert radarpd.m_of_n(q(90, "%"), 2, q(3, "count")) == pytest.approx(0.972)


def test_every_lookup_converts_however_often_it_is_called(quantity, table):
    sir_db, pfa, expected = quantity(20, "dB"), quantity(1e-3, "%"), table.pd(20, 1e-5, **SEA)
    with_units = SEA | {"cnr_db": quantity(5, "dB")}
    curve, function = table.curve(pfa, **with_units), table.function("pfa", **with_units)
    for _ in range(40):  # past the start of the short cuts
        found = table.pd(sir_db, pfa, **with_units), curve(sir_db), function(sir_db, pfa)
        assert_allclose(found, expected, 1e-5)
    with pytest.raises(InputError, match="sir_db must be in dB"):
        function(quantity(20, "m"), 1e-5)


def test_a_quantity_is_found_inside_any_container(quantity):
    feet, expected = [1000.0, 2000.0], sea.grazing_deg(2e4, [1000 * FOOT, 2000 * FOOT])
    each, objects = [quantity(x, "ft") for x in feet], np.empty(2, dtype=object)
    objects[0], objects[1] = each
    labelled = xarray.DataArray(quantity(np.array(feet), "ft"), dims="x")
    for heights in (each, tuple(each), objects, pandas.Series(objects), labelled):
        assert_allclose(sea.grazing_deg(2e4, heights), expected)
    assert sea.grazing_deg(2e4, labelled).dims == ("x",)


def test_a_quantity_keeps_its_mask():
    values, mask = np.array([1.0, -5.0]), [False, True]
    for km in (
        PINT.Quantity(np.ma.array(values, mask=mask), "km"),
        Masked(values * astropy.km, mask),
    ):
        assert sea.grazing_deg(km, 300).tolist() == [sea.grazing_deg(1000, 300), None]


@pytest.mark.parametrize(
    ("call", "unit", "words"),
    [
        (lambda x: sea.grazing_deg(x, 1), "s", "range_m must be in m"),
        (lambda x: sea.grazing_deg(x, 1), "", "range_m must be in m"),
        (lambda x: sea.shape(x, 1, "H"), "", "grazing_deg must be in deg"),
        (lambda x: radarpd.rho_from_decorrelation(1, x), "rad/s", "prf must be in Hz"),
        (lambda x: radarpd.pd(x, 0.1), "dBm", "sir_db must be in dB"),
        (lambda x: radarpd.sir_from_snr(0, x), "W", "cnr_db must be in dB"),
        (lambda x: radarpd.survival(x, 0), "dB", "v must have no unit"),
        (lambda x: radarpd.threshold(0.1, cnr_db=0, shape=x), "deg", "shape must have no unit"),
        (lambda x: radarpd.simulation.sample(1, x, seed=0), "m", "sir_db must be in dB"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(quantity, call, unit, words):
    with pytest.raises(InputError, match=words):
        call(quantity(3.0, unit))


def test_a_logarithmic_unit_is_not_scaled_like_a_linear_one():
    with pytest.raises(InputError, match="cell_area_m2 must be in"):
        sea.shape(1, 30 * astropy.dB(astropy.m**2), "V")


def test_a_series_is_held_to_the_dimension_that_it_runs_along():
    x = xarray.DataArray([1.0, 2.0], {"x": ["a", "b"]})
    y = xarray.DataArray([1.0, 2.0], {"y": ["c", "d"]})
    with pytest.raises(InputError, match="different labels"):
        sea.cell_area_m2(x, y, x.to_series(), 1)
    assert sea.cell_area_m2(x, y, y.to_series(), 1).dims == ("x", "y")


def test_a_recording_and_its_noise_may_have_units(quantity):
    iq = np.random.default_rng(0).normal(0, 5**0.5, (2000, 16)).view(complex)
    millivolts = quantity(iq, "mV")
    assert sea.fit(millivolts, quantity(5e-6, "V**2")).cnr_db == pytest.approx(0, abs=0.2)
    assert sea.fit(millivolts, 5).cnr_db == pytest.approx(0, abs=0.2)
    with pytest.warns(UserWarning, match="iq has no unit"):
        assert sea.fit(iq, quantity(5.0, "mW")).cnr_db == pytest.approx(0, abs=0.2)
    for samples, unit in ((millivolts, "s"), (iq, "dBm")):
        with pytest.raises(InputError, match="noise_power must be in"):
            sea.fit(samples, quantity(5.0, unit))


def test_a_data_frame_keeps_its_labels(table):
    frame = pandas.DataFrame({"boat": [10.0, 12.0], "buoy": [14.0, 16.0]}, index=["near", "far"])
    for call in (
        lambda x: radarpd.sir_from_snr(x, x),
        lambda x: radarpd.pd(x, 1e-6),
        lambda x: table.pd(x, 1e-5, **SEA),
        table.curve(1e-5, **SEA),
        lambda x: sea.grazing_deg(1000, x),
        lambda x: radarpd.m_of_n(x / 20, 1, 2),
    ):
        expected = pandas.DataFrame(call(frame.to_numpy()), frame.index, frame.columns)
        pandas.testing.assert_frame_equal(call(frame), expected, rtol=1e-4)
    by_column = radarpd.sir_from_snr(frame, pandas.Series({"boat": -np.inf, "buoy": 0.0}))
    assert_allclose(by_column.loc["far"], [12, 16 - 10 * math.log10(2)])


def test_labels_that_disagree_are_refused(table):
    frame = pandas.DataFrame({"boat": [1.0, 2.0], "buoy": [3.0, 4.0]})
    reordered = xarray.DataArray([1.0, 2.0], {"target": ["buoy", "boat"]})
    for other in (frame[["buoy", "boat"]], frame[::-1], frame["boat"], reordered):
        with pytest.raises(InputError, match="different"):
            radarpd.sir_from_snr(frame, other)
        with pytest.raises(InputError, match="different"):
            table.pd(frame, 1e-5, pulses=4, cnr_db=other, shape=2)


def test_pandas_missing_value_is_nan():
    frame = pandas.DataFrame({"a": [0.0, None], "b": [1, 2]}).convert_dtypes()
    assert_array_equal(radarpd.sir_from_snr(frame, -np.inf), [[0, 1], [np.nan, 2]])


@pytest.mark.parametrize("detector", [{}, {"cfar": "ca", "reference_cells": 8}])
def test_a_missing_point_passes_through_the_solver(detector):
    def chain(snr_db):
        pd = radarpd.pd(radarpd.sir_from_snr(snr_db, -np.inf), 1e-6, **detector)
        pd = radarpd.per_scan(radarpd.m_of_n(pd, 2, 3), 2, 3)
        return radarpd.required_sir(pd, 1e-6, **detector)

    with warnings.catch_warnings(action="error"):
        assert_allclose(chain([13, np.nan]), [13, np.nan], atol=1e-4)
        assert math.isnan(chain(np.nan))
        assert np.isnan(radarpd.survival([np.nan, 1], [0, np.nan], **detector)).all()
        assert math.isnan(radarpd.sir_from_snr(10, np.nan))
        assert math.isnan(radarpd.cfar_loss(np.nan, 0.1, cfar="ca", reference_cells=8))


def test_a_missing_point_passes_through_a_table(table):
    seas = SEA | {"cnr_db": [5, 99]}
    with warnings.catch_warnings(action="error"):
        for _ in range(40):
            pd = table.pd(12, 1e-5, **seas, bounds="nan")
            assert_allclose(table.required_sir(pd, 1e-5, **SEA), [12, np.nan], atol=1e-3)
            assert math.isnan(table.required_sir(np.nan, 1e-5, **SEA))
        v = table.threshold(1e-5, **seas, bounds="nan")
        own = {name: axis.nodes[0] for name, axis in table.axes.items() if len(axis.nodes) == 1}
        assert_allclose(radarpd.survival(v, -np.inf, **own | SEA), [1e-5, np.nan], rtol=0.05)


@pytest.mark.parametrize("spelling", ["V", "v", "VV", "vv", "Vv"])
def test_a_polarization_is_spelled_as_people_do(spelling):
    assert sea.reflectivity_db(3, 10, 9.4e9, spelling) == pytest.approx(-32.55, abs=0.005)
    assert sea.shape(1, 1, spelling.replace("V", "H").replace("v", "h")) == pytest.approx(10**-2.09)
    with pytest.raises(InputError, match="polarization"):
        sea.shape(1, 1, "HV")


@pytest.mark.parametrize("cells", [3900, 65535, 65536])
def test_a_sar_window_has_the_beta_laws_multiplier(cells):
    looks, pfa = 4.4, 10**-6.5
    share = special.betainccinv(looks, looks * cells, pfa)
    found = radarpd.threshold(pfa, pulses=looks, cfar="ca", reference_cells=cells)
    assert found == pytest.approx(cells * share / (1 - share), rel=1e-7)
