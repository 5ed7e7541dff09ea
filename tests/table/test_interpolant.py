"""Every query path against docs/format.md's recipe, written here with SciPy's splines."""

import tracemalloc

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.optimize import brentq
from scipy.special import expit, logit
from synthetic import make_grid, smooth_sir_db, write_store

import radarpd
from radarpd.table.axis import Axis

GRIDS = {
    "ranges": make_grid(
        levels=tuple(np.linspace(-9.0, 9.0, 13)),
        pulses=Axis("pulses", (1.0, 2.0, 5.0, 11.0, 30.0), True),
        rho_clutter=Axis("rho_clutter", (0.0, 0.3, 0.6, 0.8, 0.9), True, 0.1),
        shape=Axis("shape", (0.5, 1.5, 5.0, 20.0, np.inf), True, 0.0, 0.02),
    ),
    "lists": make_grid(
        pulses=Axis("pulses", (1.0, 3.0, 9.0), True),
        cnr_db=Axis("cnr_db", (-np.inf, -8.0, 0.0, 9.0, 20.0, np.inf), True, 1e-3, 1e-4),
        shape=[1, 5],
        pfa=Axis("pfa", (1e-8, 1e-3), True),
    ),
    "one curve": make_grid(
        pulses=[3], kappa=[1], rho_target=[1], rho_clutter=[0], cnr_db=[0], shape=[2], pfa=[1e-4]
    ),
}


def rough_sir_db(*nodes):
    """Curves with long flats in places, whose interpolants then cross from level to level."""
    smooth = smooth_sir_db(*nodes)
    rng = np.random.default_rng(0)
    rises = np.diff(smooth, prepend=0) * (rng.random(smooth.shape) < 0.8)
    return np.where(
        abs(nodes[-1]) < 2, smooth, np.cumsum(rises, axis=-1) + 9 * nodes[-1].clip(-1, 1)
    )


def across(axes, values, point):
    for axis in axes:
        x, nodes = point[axis.name], np.array(axis.nodes)
        if not axis.continuous:
            values = values[axis.nodes.index(x)]
        elif axis.name == "pulses":
            first = np.clip(np.searchsorted(nodes, x, "right") - 2, 0, max(len(nodes) - 4, 0))
            near = slice(first, first + 4)
            values = BarycentricInterpolator(np.log(nodes[near]), values[near])(np.log(x))
        else:
            values = CubicSpline(axis.coordinate(nodes), values)(axis.coordinate(x))
    return values


def recipe(store, point):
    """The required SIR as a function of level."""
    grid = store.grid
    v, curves = (
        np.reshape([store.read(variable, index) for index in variable.indices()], variable.shape)
        for variable in store.layout.data
    )
    pulses = np.reshape(grid.threshold_axes[0].nodes, (-1, 1, 1, 1, 1))
    offsets = 10 * np.log10((v - 1 + np.sqrt((v - 1) ** 2 + v / pulses)) / 2)
    s = across(grid.curve_axes, curves - offsets[:, None, None, ..., None], point)
    s = s + across(grid.threshold_axes, offsets, point)
    x, least = np.array(grid.levels), 1e-6 * np.arange(len(s))
    pivot, s = np.searchsorted(x, 0), s - least
    s = (
        np.append(np.minimum.accumulate(s[pivot::-1])[:0:-1], np.maximum.accumulate(s[pivot:]))
        + least
    )
    h, delta = np.diff(x), np.diff(s) / np.diff(x)
    d = (delta[:-1] * h[1:] + delta[1:] * h[:-1]) / (h[:-1] + h[1:])
    d = np.array([delta[0] ** 2 / d[0], *d, delta[-1] ** 2 / d[-1]])

    def sir_db(level):
        if not x[0] < level < x[-1]:
            k = 0 if level <= x[0] else -1
            return s[k] + d[k] * (level - x[k])
        k = np.searchsorted(x, level) - 1
        t, a, b = (level - x[k]) / h[k], d[k] / delta[k], (d[k] + d[k + 1]) / delta[k] - 2
        return s[k] + (s[k + 1] - s[k]) * (t * t + a * t * (1 - t)) / (1 + b * t * (1 - t))

    return sir_db


def random_points(table, count, seed=0):
    rng, points = np.random.default_rng(seed), {}
    for name, axis in table.axes.items():
        points[name] = rng.choice(axis.nodes, count)
        if axis.continuous:
            inside = axis.value(rng.uniform(*axis.coordinate(axis.nodes)[[0, -1]], count))
            inside = inside.round() if name == "pulses" else inside
            points[name] = np.where(rng.random(count) < 0.8, inside, points[name])
    return points


@pytest.mark.parametrize("sir_db", [smooth_sir_db, rough_sir_db])
@pytest.mark.parametrize("grid", GRIDS)
def test_queries_follow_the_documented_interpolant(tmp_path, grid, sir_db):
    table = radarpd.open_table(write_store(tmp_path / "t.zarr", GRIDS[grid], sir_db))
    points, levels = random_points(table, 30), np.random.default_rng(1).uniform(-8.5, 8.5, (9, 30))
    pd = points["pfa"] + (1 - points["pfa"]) * expit(levels)
    found = table.required_sir(pd, **points)
    for i in range(30):
        point = {name: values[i].item() for name, values in points.items()}
        curve = recipe(table.store, point)
        expected = np.array([curve(level) for level in levels[:, i]])
        np.testing.assert_allclose(found[:, i], expected, atol=2e-4)
        radar = table.bind(**{k: x for k, x in point.items() if k not in ("cnr_db", "shape")})
        many = np.resize(expected + 0.01, 90)
        low, high = (
            [brentq(lambda x, s=s, f=curve: f(x) - s, -1e16, 1e16, maxiter=500) for s in shifted]
            for shifted in (expected + 0.0098, expected + 0.0102)
        )
        for answer in (
            [table.pd(x, **point) for x in many[:9].tolist()],
            table.pd(many, **point | {"pfa": np.full(90, point["pfa"])}),
            table.curve(**point)(many),
            radar.pd(many, cnr_db=np.full(90, point["cnr_db"]), shape=point["shape"]),
        ):
            share = (np.array(answer[:9]) - point["pfa"]) / (1 - point["pfa"])
            assert (np.clip(logit(share), -20, 20) >= np.clip(low, -20, 20) - 1e-5).all()
            assert (np.clip(logit(share), -20, 20) <= np.clip(high, -20, 20) + 1e-5).all()


def test_an_answer_does_not_depend_on_the_other_points_of_its_call(tmp_path):
    path = write_store(tmp_path / "t.zarr", GRIDS["ranges"], rough_sir_db)
    table = radarpd.open_table(path)
    points, sir = random_points(table, 600), np.random.default_rng(2).uniform(-30, 70, 600)
    alone = [table.pd(sir[i], **{k: x[i] for k, x in points.items()}) for i in range(600)]
    assert radarpd.open_table(path).pd(sir, **points).tolist() == alone


def test_a_table_larger_than_its_cache_is_read_in_parts(tmp_path):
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


def test_an_error_in_a_tail_never_moves_the_middle_of_a_curve(tmp_path):
    def step_with_bad_tails(*nodes):
        level = nodes[-1]
        return 10 + 0.01 * level - 3 * np.sign(level) * (abs(level) > 8)

    path = write_store(tmp_path / "t.zarr", GRIDS["one curve"], step_with_bad_tails)
    table = radarpd.open_table(path)
    sir_db = 10 + 0.01 * logit([0.05, 0.99])
    np.testing.assert_allclose(table.required_sir([0.05, 0.99]), sir_db, atol=1e-4)
    np.testing.assert_allclose(table.curve()(sir_db), [0.05, 0.99], atol=1e-3)
