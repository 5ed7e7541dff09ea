"""A set threshold: against the solver, against the plain statement of the format, and its edges."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from commands import ROOT
from documented import (
    GRIDS,
    Documented,
    check_pd,
    random_pd,
    random_points,
    rough_sir_db,
    with_finer_thresholds,
    write,
)
from synthetic import LEVELS, make_grid, smooth_sir_db, smooth_threshold, write_store

import radarpd
from radarpd import InputError
from radarpd.model.options import OPTIONS
from radarpd.table.axis import Axis
from radarpd.table.lookup.table import exactly

DATA = ROOT / "tests" / "data"
SEA = {"pulses": 4, "cnr_db": 5.0, "shape": 2.0}
NO_TARGET = -np.inf
MANY_KNOTS = with_finer_thresholds(
    make_grid(LEVELS[::3], pfa=Axis("pfa", tuple(np.geomspace(1e-14, 0.4, 15).tolist()), True))
)


def decibels(ratio):
    return 10 * np.log10(ratio)


def with_a_step(*nodes):
    """From below 1 to far above, so steeply that Newton's method needs its safeguard."""
    return 0.02 * smooth_threshold(*nodes) * np.where(nodes[-1] < 1e-7, 40, 1)


STORES = {
    "ranges": lambda path: write(path, GRIDS["ranges"]),
    "curves that cross": lambda path: write(path, GRIDS["ranges"], rough_sir_db),
    "two nodes": lambda path: write(path, GRIDS["lists"]),
    "many knots": lambda path: write(path, MANY_KNOTS),
    "a step": lambda path: write_store(path, MANY_KNOTS, smooth_sir_db, with_a_step),
}


@pytest.fixture(scope="module", params=STORES)
def stored(request, tmp_path_factory):
    path = STORES[request.param](tmp_path_factory.mktemp("survival") / "t.zarr")
    return path, Documented(radarpd.open_table(path).store)


@pytest.fixture
def table():
    return radarpd.open_table(DATA / "format1.zarr")


def check(survival, documented, points, count):
    """Where the spline overshoots it has several roots, so a Pfa is judged by its threshold."""
    v = documented.threshold(points)
    found = points | {"pfa": survival(v, np.full(count, NO_TARGET))}
    assert (abs(decibels(documented.threshold(found) / v)) < 5e-5).all()
    sir_db = documented.required_sir(random_pd(found["pfa"], count), found)
    check_pd(survival(v, sir_db), sir_db, documented, found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "free",
    [None, ("cnr_db", "shape"), ("rho_target", "shape"), ("cnr_db",), (), ("pulses", "cnr_db")],
)
def test_every_path_inverts_the_documented_spline(stored, engine, free):
    table = radarpd.open_table(stored[0])
    points = random_points(table, 150)
    given = {name: points[name] for name in free or () if name != "pfa"}
    if free is None:
        given = {name: values for name, values in points.items() if name != "pfa"}
    fixed = {name: float(points[name][0]) for name in points.keys() - given.keys() - {"pfa"}}
    bound = table.bind(**fixed)
    for _ in range(2):  # the second takes any shortcut
        check(lambda v, sir: bound.survival(v, sir, **given), stored[1], points | fixed, 150)


@pytest.mark.slow
def test_one_point_at_a_time(stored, engine):
    table = radarpd.open_table(stored[0])
    points = random_points(table, 20)
    rows = [{name: float(x[i]) for name, x in points.items() if name != "pfa"} for i in range(20)]

    def singly(v, sir_db):
        return np.array([table.survival(v[i], sir_db[i], **rows[i]) for i in range(20)])

    check(singly, stored[1], points, 20)


@pytest.mark.slow
def test_a_table_that_binds_itself_is_exact_or_is_in_parts_answers_alike(tmp_path, compiled):
    table = radarpd.open_table(STORES["ranges"](tmp_path / "t.zarr"))
    documented, points = Documented(table.store), random_points(table, 1500)
    sea = {name: points.pop(name) for name in ("cnr_db", "shape")}
    pfa, radar = points.pop("pfa"), {name: float(x[0]) for name, x in points.items()}
    for own in (table, exactly(table), radarpd.Table(table.store, kept_bytes=1e4)):
        check(
            lambda v, sir_db, own=own: own.survival(v, sir_db, **sea, **radar),
            documented,
            sea | radar | {"pfa": pfa},
            1500,
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", [f"format{n}.{end}" for n in "1234" for end in ("zarr", "h5")])
def test_each_released_format_keeps_the_promise(name):
    table = radarpd.open_table(DATA / name)
    tolerance = table.config["tolerance_db"]
    points = random_points(table, 4, seed=len(name))
    v = table.threshold(**points)
    points.pop("pfa")
    model = points | {key: x for key, x in table.config.items() if key in OPTIONS}
    pfa = table.survival(v, NO_TARGET, **model)
    assert (abs(decibels(radarpd.threshold(pfa, **model) / v)) < tolerance).all()

    sir_db = table.required_sir([0.06, 0.5, 0.9, 0.98], pfa, **points)
    low, high = radarpd.survival(v, sir_db + np.array([[-2], [2]]) * tolerance, **model)
    found = table.survival(v, sir_db, **points)
    assert ((low < found) & (found < high)).all()


def test_the_solvers_and_the_tables_thresholds_at_the_ends_are_answered(table, engine):
    sea = {"cnr_db": np.linspace(0, 10, 70), "shape": np.linspace(1, 5, 70)}
    for own, mode in ((table, {"pulses": np.full(70, 4)}), (table.bind(pulses=4), {})):
        for end in (1e-5, 1e-4):
            v = own.threshold(end, **sea, **mode).astype(np.float32)
            found = own.survival(v, NO_TARGET, **sea, **mode, bounds="nan")
            np.testing.assert_allclose(found, end, rtol=1e-4)
            assert ((found >= 1e-5) & (found <= 1e-4)).all()
            solved = radarpd.threshold(end, pulses=4, **sea)
            np.testing.assert_allclose(own.survival(solved, NO_TARGET, **sea, **mode), end, 0.01)


@pytest.mark.parametrize("bound", [False, True])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_pfa_outside_the_table_follows_bounds(table, engine, bound, as_array):
    own = table.bind(pulses=4) if bound else table
    highest, lowest = table.threshold([1e-5, 1e-4], **SEA).tolist()

    def ask(v, sir_db=12.0, **more):
        if not as_array:
            return own.survival(v, sir_db, **SEA, **more)
        inside, found = own.survival(np.array([highest, v]), sir_db, **SEA, **more)
        assert not np.isnan(inside) or np.isnan(sir_db)
        return found

    for bounds in ("raise", "clip", "nan"):  # so that each has its shortcut
        assert ask(lowest, bounds=bounds) == pytest.approx(table.pd(12, 1e-4, **SEA), rel=1e-4)
        assert np.isnan([ask(np.nan, bounds=bounds), ask(lowest, np.nan, bounds=bounds)]).all()
    below = [(v, 1e-5, "below 1e-05") for v in (1.0012 * highest, 1e300, np.inf)]
    above = [(v, 1e-4, "above 0.0001") for v in (0.9988 * lowest, 0.3, 0.0)]
    for v, end, words in below + above:
        with pytest.raises(InputError, match=f"pulses 4, cnr_db 5, shape 2: its pfa is {words}"):
            ask(v)
        assert np.isnan([ask(v, bounds="nan"), ask(v, NO_TARGET, bounds="nan")]).all()
        assert ask(v, bounds="clip") == pytest.approx(table.pd(12, end, **SEA), rel=1e-4)
        assert ask(v, NO_TARGET, bounds="clip") == pytest.approx(end, rel=1e-4)
    for bounds in ("raise", "clip"):
        with pytest.raises(InputError, match="v must be 0 or more, not -1"):
            ask(-1.0, bounds=bounds)
    assert np.isnan(ask(-1.0, bounds="nan"))
    with pytest.raises(InputError, match="bounds must be one of"):
        ask(lowest, bounds="wrap")


def test_an_axis_outside_the_table_follows_bounds(table, engine):
    bound, cnr_db = table.bind(pulses=4), np.array([10.0, 11.0])
    v = float(bound.threshold(3e-5, cnr_db=10, shape=2))
    for _ in range(2):
        clipped = bound.survival(v, NO_TARGET, cnr_db=cnr_db, shape=2.0, bounds="clip")
        np.testing.assert_allclose(clipped, 3e-5, rtol=1e-4)
        found = bound.survival(v, 12.0, cnr_db=cnr_db, shape=2.0, bounds="nan")
        assert np.isnan(found).tolist() == [False, True]
        assert np.isnan(bound.survival(v, 12.0, cnr_db=11.0, shape=2.0, bounds="nan"))
        for outside in (cnr_db, 11.0):
            with pytest.raises(InputError, match="cnr_db = 11 is outside"):
                bound.survival(v, 12.0, cnr_db=outside, shape=2.0)


def test_it_needs_a_range_of_pfa(table, tmp_path):
    for listed in ([1e-6], [1e-6, 1e-4]):
        path = write_store(tmp_path / f"{len(listed)}.zarr", make_grid(LEVELS[::8], pfa=listed))
        with pytest.raises(InputError, match=r"needs a table with a range of pfa.* only 1e-06"):
            radarpd.open_table(path).survival(9, 12)
    with pytest.raises(InputError, match=r"needs a range of pfa.* bound at 1e-05"):
        table.bind(pfa=1e-5).survival(10, 12, **SEA)
    with pytest.raises(InputError, match="either a set threshold or pfa"):
        table.survival(10, 12, pfa=1e-5, **SEA)


def test_the_targets_axes_are_needed_only_with_a_target(tmp_path, engine):
    table = radarpd.open_table(write_store(tmp_path / "t.zarr"))
    sea = {"pulses": 4, "rho_clutter": 0.5, "cnr_db": 8.0, "shape": 5.0}
    v = smooth_threshold(**sea, pfa=1e-6)
    for thresholds, sir_db in ((v, NO_TARGET), ([v, v], NO_TARGET), (v, [NO_TARGET] * 2)):
        np.testing.assert_allclose(table.survival(thresholds, sir_db, **sea), 1e-6, rtol=1e-6)
    hidden = np.ma.array([NO_TARGET, 3], mask=[False, True])
    assert table.survival(v, hidden, **sea)[0] == pytest.approx(1e-6)
    assert table.survival([], [], **sea).shape == (0,)
    with pytest.raises(InputError, match="kappa is needed"):
        table.survival(v, [NO_TARGET, 3], **sea)
    with pytest.raises(InputError, match="kappa = 3 is outside"):
        table.survival(v, NO_TARGET, kappa=3, **sea)
    with pytest.raises(InputError, match="cannot answer for gaussian"):
        table.survival(v, NO_TARGET, clutter_correlation="gaussian", **sea)
    with pytest.raises(TypeError, match="unknown axis 'cnr'"):
        table.survival(v, NO_TARGET, cnr=3, **sea)


def test_masks_labels_and_out(table, engine):
    pfa, sir_db = np.array([2e-5, 7e-5]), np.array([[9.0], [12.0], [15.0]])
    v, expected = table.threshold(pfa, **SEA), table.pd(sir_db, pfa, **SEA)

    labelled = table.survival(xr.DataArray(v, dims="v"), xr.DataArray(sir_db[:, 0]), **SEA)
    np.testing.assert_allclose(labelled.transpose("dim_0", "v"), expected, rtol=1e-4)
    series = table.survival(pd.Series(v, ["a", "b"]), 12, **SEA)
    assert series["b"] == pytest.approx(expected[1, 1], rel=1e-4)

    hidden = table.survival([v[0], -5], np.ma.array([12, 12], mask=[False, True]), **SEA)
    assert hidden.mask.tolist() == [False, True]
    assert hidden[0] == pytest.approx(expected[1, 0], rel=1e-4)

    bound = table.bind(pulses=4)
    for _ in range(2):
        in_place = v.copy()
        assert bound.survival(in_place, 12.0, cnr_db=5.0, shape=2.0, out=in_place) is in_place
        np.testing.assert_allclose(in_place, expected[1], rtol=1e-4)
    narrow = np.empty((3, 1), np.float32)
    assert table.survival(float(v[0]), sir_db, **SEA, out=narrow) is narrow
    np.testing.assert_allclose(narrow, expected[:, :1], rtol=1e-4)
    assert table.survival([], 12, **SEA).shape == (0,)
    assert type(table.survival(v[0], 12, **SEA)) is float


def test_memory_beyond_the_output_is_bounded(table, compiled):
    v, out = np.full(10**6, table.threshold(3e-5, **SEA), np.float32), np.empty(10**6, np.float32)
    table.survival(v[:2000], 12, **SEA)
    tracemalloc.start()
    table.survival(v, 12, **SEA, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes
    np.testing.assert_allclose(out, table.pd(12, 3e-5, **SEA), rtol=1e-4)
