import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from scipy.interpolate import CubicSpline

import radarpd
from radarpd.table.axis import Axis

SEA = dict(kappa=2, cnr_db=7.3, shape=2.9)


@pytest.fixture
def table(built_table):
    return radarpd.open_table(built_table)


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_an_axis_interpolates_as_the_not_a_knot_spline(count):
    rng = np.random.default_rng(count)
    nodes, values = np.sort(rng.uniform(1, 50, count)), rng.normal(size=count)
    at = rng.uniform(nodes[0], nodes[-1], 50)
    found = Axis("shape", tuple(nodes), True).weights(at) @ values
    np.testing.assert_allclose(found, CubicSpline(np.log(nodes), values)(np.log(at)), atol=1e-8)


def test_pd_rises_from_pfa_to_one(table):
    pd = table.pd([-np.inf, *np.linspace(-80, 120, 20001), np.inf], 1e-6, **SEA)
    assert (pd[0], pd[-1]) == (1e-6, 1)
    assert (np.diff(pd) >= 0).all()
    assert np.isnan(table.pd(np.nan, 1e-6, **SEA))


def test_required_sir_inverts_pd(table):
    pd = np.linspace(0.001, 0.9999, 300)
    np.testing.assert_allclose(table.pd(table.required_sir(pd, 1e-6, **SEA), 1e-6, **SEA), pd, 1e-5)
    with pytest.raises(ValueError, match="pd must be"):
        table.required_sir(1e-9, 1e-6, **SEA)


def test_thresholds_follow_the_solver(table):
    sea = dict(cnr_db=[[1.0], [13.0]], shape=[1.2, 7.0])
    exact = radarpd.threshold(3e-6, pulses=4, rho_clutter=0.5, **sea)
    assert np.abs(10 * np.log10(table.threshold(3e-6, **sea) / exact)).max() < 0.1


def test_every_way_of_asking_agrees(table):
    sir = np.linspace(0, 30, 50)
    expected, bound = table.pd(sir, 3e-6, **SEA), table.bind(pfa=3e-6, swerling=3)
    with ThreadPoolExecutor(4) as pool:
        scalars = list(pool.map(lambda x: bound.pd(x, cnr_db=7.3, shape=2.9), sir))
    for found in (
        scalars,
        bound.bind(shape=2.9).pd(sir, cnr_db=7.3),
        pickle.loads(pickle.dumps(bound)).pd(sir, cnr_db=np.full(50, 7.3), shape=2.9),
        table.curve(3e-6, **SEA)(sir),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_results_take_the_kind_of_the_arguments(table):
    assert isinstance(table.pd(10, 1e-6, **SEA), float)
    assert table.pd([], 1e-6, **SEA).shape == (0,)
    assert list(table.pd(pandas.Series([1, 2], index=["a", "b"]), 1e-6, **SEA).index) == ["a", "b"]
    assert table.pd(10, np.float32([1e-7, 1e-4]), **SEA).shape == (2,)


@pytest.mark.parametrize(
    "wrong", [{"cnr_db": 21}, {"kappa": 1.5}, {"shape": np.nan}, {"pulses": 5}]
)
def test_outside_the_domain_raises_unless_asked_not_to(table, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        table.pd(10, 1e-6, **SEA | wrong)
    assert np.isnan(table.pd(10, 1e-6, **SEA | wrong, bounds="nan"))


def test_clipping_reads_the_edge(table):
    clipped = table.pd(15, 1e-6, **SEA | {"cnr_db": 99}, bounds="clip")
    assert clipped == table.pd(15, 1e-6, **SEA | {"cnr_db": 20})


def test_a_table_has_no_defaults(table):
    with pytest.raises(ValueError, match="kappa"):
        table.pd(10, 1e-6, cnr_db=5, shape=2)
