import numpy as np
import pytest
from scipy.special import expit
from synthetic import make_grid, smooth_sir_db, write_store

import radarpd

RADAR = dict(pulses=4, kappa=2, rho_target=0.3, rho_clutter=0.5, pfa=3e-6)
SEA = dict(cnr_db=7.3, shape=2.9)


def stepped_sir_db(*nodes):
    return smooth_sir_db(*nodes[:-1], 3 * np.round(nodes[-1] / 3))


@pytest.fixture(scope="module", params=[smooth_sir_db, stepped_sir_db])
def table(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("fast") / "table.zarr"
    return radarpd.open_table(write_store(path, sir_db=request.param))


def test_a_bound_table_agrees_with_the_general_path(table):
    rng = np.random.default_rng(0)
    sea = dict(cnr_db=rng.uniform(-10, 30, 20001), shape=rng.uniform(0.5, 20, 20001))
    sea["cnr_db"][:2], sea["shape"][:2] = (-10, 30), (20, 0.5)
    sir = rng.uniform(-40, 60, 20001)
    found = table.bind(**RADAR).pd(sir, **sea)
    assert (found >= table.pd(sir - 1e-4, **RADAR, **sea) - 1e-7).all()
    assert (found <= table.pd(sir + 1e-4, **RADAR, **sea) + 1e-7).all()


def test_every_path_rises_from_pfa_to_one(table):
    curve, bound = table.curve(**RADAR, **SEA), table.bind(**RADAR)
    sir = np.array([-np.inf, -1e308, *np.linspace(-200, 200, 4001), 1e308, np.inf, np.nan])
    sea = {name: np.full(len(sir), x) for name, x in SEA.items()}
    general, scalars = table.pd(sir, **RADAR, **sea), [curve(x) for x in sir.tolist()]
    for pd in (general, curve(sir), scalars, bound.pd(sir, **sea)):
        assert (pd[0], pd[-2]) == (RADAR["pfa"], 1)
        assert (np.diff(pd[:-1]) >= 0).all()
        np.testing.assert_allclose(pd, general, rtol=1e-4)
    np.testing.assert_allclose(curve(sir), general, rtol=1e-9)


def test_a_straight_curve_is_the_logistic_function(tmp_path):
    grid = make_grid(levels=(-5.0, -1.0, 0.0, 0.5, 4.0))
    path = write_store(tmp_path / "t.zarr", grid, lambda *x: 10 + 2 * x[-1], lambda *x: 3.0)
    table, sir = radarpd.open_table(path), np.linspace(-30, 50, 600).reshape(20, 30).T
    expected = 3e-6 + (1 - 3e-6) * expit((sir - 10) / 2)
    np.testing.assert_allclose(table.curve(**RADAR, **SEA)(sir), expected, rtol=1e-4)
    np.testing.assert_allclose(table.bind(**RADAR).pd(sir, **SEA), expected, rtol=1e-4)


def test_a_curve_on_nodes_reads_one_chunk_of_a_bound_table(table, monkeypatch):
    reads, read = [], table.store.read_curves
    monkeypatch.setattr(table.store, "read_curves", lambda i: reads.append(i) or read(i))
    table.bind(**RADAR | {"rho_target": 0.6}).curve(**SEA)
    assert reads == [(1, 1, 1, 1)]
