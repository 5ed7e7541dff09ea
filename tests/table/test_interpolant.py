"""Every path against the plain statement of docs/format.md."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from documented import (
    GRIDS,
    Documented,
    allowed_db,
    check_pd,
    random_pd,
    random_points,
    rough_sir_db,
    step_sir_db,
    write,
)
from scipy.special import expit, logit
from synthetic import LEVELS, make_grid, smooth_sir_db, write_store

import radarpd
from radarpd.table.axis import Axis


@pytest.fixture(
    scope="module",
    params=itertools.product(GRIDS, [smooth_sir_db, rough_sir_db, step_sir_db]),
    ids=lambda param: f"{param[0]}-{param[1].__name__}",
)
def stored(request, tmp_path_factory):
    grid, sir_db = request.param
    path = write(tmp_path_factory.mktemp("paths") / "t.zarr", GRIDS[grid], sir_db)
    return path, Documented(radarpd.open_table(path).store)


def check(table, documented, points, given):
    """`table` takes the `given` part of the `points`."""
    pd = random_pd(points["pfa"], 150)
    sir_db = documented.required_sir(pd, points)
    assert (abs(table.required_sir(pd, **given) - sir_db) < allowed_db(pd)).all()
    check_pd(table.pd(sir_db, **given), sir_db, documented, points)
    np.testing.assert_allclose(table.threshold(**given), documented.threshold(points), 1e-8)


@pytest.mark.slow
def test_with_every_axis_free(stored, engine):
    table = radarpd.open_table(stored[0])
    points = random_points(table, 150)
    check(table, stored[1], points, points)


@pytest.mark.slow
@pytest.mark.parametrize(
    "free", [("cnr_db", "shape"), ("rho_target", "pfa"), ("cnr_db",), (), ("pulses", "cnr_db")]
)
def test_with_some_axes_bound(stored, engine, free):
    table = radarpd.open_table(stored[0])
    points = random_points(table, 150, seed=len(free))
    fixed = {name: float(values[0]) for name, values in points.items() if name not in free}
    check(table.bind(**fixed), stored[1], points | fixed, {name: points[name] for name in free})


@pytest.mark.parametrize("counts", [(7, 6, 6, 6), (6, 5, 8, 7), (5, 9, 2, 8), (8, 7, 9, 2)])
def test_any_range_may_be_the_one_with_fewest_nodes(tmp_path, engine, counts):
    ends = dict(rho_target=(0.01, 1), cnr_db=(1, 30), shape=(0.5, 20), pfa=(1e-8, 1e-3))
    axes = {
        name: Axis(name, tuple(np.geomspace(*ends[name], n).tolist()), True, float("rho" in name))
        for name, n in zip(ends, counts, strict=True)
    }
    grid = make_grid(LEVELS[::3], pulses=[4], rho_clutter=[0.5], **axes)
    table = radarpd.open_table(write_store(tmp_path / "t.zarr", grid))
    points = random_points(table, 150)
    check(table, Documented(table.store), points, points)


@pytest.mark.slow
def test_one_point_at_a_time(stored, engine):
    table, documented = radarpd.open_table(stored[0]), stored[1]
    points = random_points(table, 20)
    pd = random_pd(points["pfa"], 20)
    sir_db = documented.required_sir(pd, points)
    rows = [{name: float(values[i]) for name, values in points.items()} for i in range(20)]
    found = [table.required_sir(x, **row) for x, row in zip(pd, rows, strict=True)]
    assert (abs(found - sir_db) < allowed_db(pd)).all()
    found = [table.threshold(**row) for row in rows]
    np.testing.assert_allclose(found, documented.threshold(points), 1e-8)
    for ask in (table.pd, lambda x, **row: table.curve(**row)(x)):
        found = [ask(x, **row) for x, row in zip(sir_db, rows, strict=True)]
        check_pd(found, sir_db, documented, points)


def test_an_answer_does_not_depend_on_the_other_points_of_its_call(stored, compiled):
    table = radarpd.open_table(stored[0])
    points, sir = random_points(table, 300), np.random.default_rng(2).uniform(-30, 70, 300)
    free = {name: points[name] for name, axis in table.axes.items() if len(axis.nodes) > 1}
    assert table.pd(sir, **free).tolist() == list(map(table.function(*free), sir, *free.values()))

    cnr, shape = points.pop("cnr_db"), points.pop("shape")
    bound = table.bind(**{name: values[0] for name, values in points.items()})
    if "shape" not in free:
        return
    for ask, given in ((bound.pd, sir), (bound.required_sir, expit(sir / 9).clip(0.01))):
        for sea in itertools.product((cnr, cnr[0]), (shape, shape[0])):
            rows = zip(*np.broadcast_arrays(given, *sea), strict=True)
            alone = [ask(x, cnr_db=a, shape=b) for x, a, b in rows]
            assert ask(given, cnr_db=sea[0], shape=sea[1]).tolist() == alone


@pytest.mark.slow
def test_a_table_larger_than_its_cache_is_read_in_parts(tmp_path, compiled):
    grid = make_grid(pulses=range(1, 13), shape=Axis("shape", tuple(range(1, 101)), True))
    path = write_store(tmp_path / "t.zarr", grid)
    whole = radarpd.open_table(path)
    points = random_points(whole, 100) | {"pd": 0.7}
    points["pulses"][:2] = 99, np.nan
    expected = whole.required_sir(**points, bounds="nan")
    tracemalloc.start()
    found = radarpd.Table(whole.store, kept_bytes=1e6).required_sir(**points, bounds="nan")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert peak < 0.5 * 4 * np.prod(grid.curve_shape)
    parted = radarpd.Table(whole.store, kept_bytes=1e6)
    one = dict(pulses=3, swerling=1, rho_clutter=0, cnr_db=1, shape=2, pfa=1e-6)
    assert parted.pd(9, **one) == pytest.approx(whole.pd(9, **one), rel=1e-4)
    assert parted.threshold(**one) == pytest.approx(whole.threshold(**one))
    assert parted.pd([], **one).shape == (0,)


def test_an_error_in_a_tail_never_moves_the_middle_of_a_curve(tmp_path, engine):
    def step_with_bad_tails(*nodes):
        level = nodes[-1]
        return 10 + 0.01 * level - 3 * np.sign(level) * (abs(level) > 8)

    path = write_store(
        tmp_path / "t.zarr", replace(GRIDS["one curve"], levels=LEVELS), step_with_bad_tails
    )
    table = radarpd.open_table(path)
    sir_db = 10 + 0.01 * logit([0.05, 0.99])
    np.testing.assert_allclose(table.required_sir([0.05, 0.99]), sir_db, atol=1e-4)
    np.testing.assert_allclose(table.curve()(sir_db), [0.05, 0.99], atol=1e-3)
