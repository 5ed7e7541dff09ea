import numpy as np
import pytest
import xarray as xr

from radarpd import InputError, sea

pytestmark = pytest.mark.filterwarnings("error")


def test_values_from_matlabs_documentation():
    assert sea.grazing_deg(1000, 300) == pytest.approx(17.4544, abs=5e-5)
    assert 0 < sea.grazing_deg(22_553, 30) < 1e-5
    assert 10 ** (sea.reflectivity_db(2, 10, 30e9, "H") / 10) == pytest.approx(2.1555e-4, abs=5e-9)


def test_grazing_angles_from_points_on_a_circle():
    radius, height, arc = 8_477_360, 3000, np.array([0, 1e-4, 1e-3, 0.026])
    up, along = (radius + height) * np.cos(arc) - radius, (radius + height) * np.sin(arc)
    found = sea.grazing_deg(np.hypot(up, along), height)
    np.testing.assert_allclose(found, np.degrees(np.arctan2(up, along)), rtol=1e-7)


def test_cases_that_reduce_to_arithmetic():
    assert sea.cell_area_m2(1000, 60, np.degrees(0.02), 5) == pytest.approx(200)
    vertical = -50.796 - 25.93 * np.log10(2) + (27.5 + 21.279) / 29.5 + 21.588 + 1.899
    assert sea.reflectivity_db(0, 30, 10e9, "V") == pytest.approx(vertical)
    assert sea.shape(8, 256, "V") == pytest.approx(4 * 32 / 10**1.39)
    swell = sea.shape(1, 1, "H", swell_deg=[0, 90, 180])
    np.testing.assert_allclose(np.log10(swell), -2.09 + np.array([-1, 1, -1]) / 3)


def test_arguments_broadcast_and_keep_their_labels():
    ranges, heights = xr.DataArray([5e3, 9e3], dims="range"), xr.DataArray([50, 90, 99], dims="h")
    grazing = sea.grazing_deg(ranges, heights)
    shape = sea.shape(grazing, sea.cell_area_m2(ranges, grazing, 1, 5), "V")
    assert shape.sizes == sea.reflectivity_db(3, grazing, 9e9, "V").sizes == {"range": 2, "h": 3}
    assert sea.grazing_deg([], 10).shape == (0,)
    assert sea.reflectivity_db([[0], [6]], [0.1, 60], [0.5e9, 35e9], "H").shape == (2, 2)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (sea.reflectivity_db, (7, 1, 9e9, "V"), "sea_state 7 .* 0 to 6"),
        (sea.reflectivity_db, (3, [1, 0.05], 9e9, "V"), "grazing_deg 0.05 .* 0.1 to 60 degrees"),
        (sea.reflectivity_db, (3, 1, 9.4, "V"), "frequency_hz 9.4 .* 0.5 to 35 GHz"),
        (sea.shape, (11, 100, "H"), "grazing_deg 11 .* 0.1 to 10 degrees"),
    ],
)
def test_extrapolation_warns_at_the_callers_line(function, arguments, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert np.isfinite(function(*arguments)).all()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (sea.grazing_deg, ([1e3, 22_554], 30), "22554 is beyond the horizon, which is at 22553"),
        (sea.grazing_deg, (100, 300), "at least height_m"),
        (sea.grazing_deg, (100, 0), "height_m must be"),
        (sea.grazing_deg, (np.nan, 10), "range_m must be"),
        (sea.cell_area_m2, (1e3, 90, 1, 1), "below 90"),
        (sea.cell_area_m2, (1e3, 1, -1, 1), "beamwidth_deg must be"),
        (sea.reflectivity_db, (-1, 1, 9e9, "V"), "sea_state must be"),
        (sea.reflectivity_db, (3, 0, 9e9, "V"), "grazing_deg must be"),
        (sea.reflectivity_db, (3, 1, 9e9, "HV"), "polarization must be one of H, V"),
        (sea.shape, (1, 0, "V"), "cell_area_m2 must be"),
        (sea.shape, ([1, 2], [1, 2, 3], "V"), "do not broadcast"),
    ],
)
def test_impossible_arguments_are_named(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)


def test_masked_points_are_not_checked_and_stay_masked():
    grazing = sea.grazing_deg(np.ma.masked_greater([1000, 1e6], 5e4), 300)
    assert sea.shape(grazing / 10, 100, "V").mask.tolist() == [False, True]
