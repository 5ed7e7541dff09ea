import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from documented import random_points
from scipy.special import expit
from synthetic import make_grid, smooth_sir_db, write_store

import radarpd
from radarpd.table.lookup import kernels
from radarpd.table.lookup.cache import Cache
from radarpd.table.lookup.paths import Paths

RADAR = dict(pulses=4, kappa=2, rho_target=0.3, rho_clutter=0.5, pfa=3e-6)
SEA = dict(cnr_db=7.3, shape=2.9)


def stepped_sir_db(*nodes):
    return smooth_sir_db(*nodes[:-1], 3 * np.round(nodes[-1] / 3))


@pytest.fixture(scope="module", params=[smooth_sir_db, stepped_sir_db])
def table(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("fast") / "table.zarr"
    return radarpd.open_table(write_store(path, sir_db=request.param))


def test_a_radar_that_is_repeated_is_bound_and_one_that_changes_is_not(
    table, compiled, monkeypatch
):
    table, binds, bind = radarpd.open_table(table.store.path), [], Paths.bind
    monkeypatch.setattr(Paths, "bind", lambda *given: binds.append(1) or bind(*given))
    sea = dict(cnr_db=np.linspace(-10, 30, 10), shape=np.linspace(0.5, 20, 10))
    for rho in np.linspace(0, 1, 300):
        table.pd(9.0, **RADAR | {"rho_target": rho}, **sea)
        table.pd(9.0, **RADAR, **SEA)
    assert not binds
    for radar in (RADAR, RADAR | {"pulses": 1}, RADAR):
        expected = radarpd.Table(table.store, exact=True).required_sir(0.7, **radar, **sea)
        for _ in range(50):
            np.testing.assert_allclose(table.required_sir(0.7, **radar, **sea), expected, atol=5e-5)
    assert len(binds) == 2


def test_an_exact_table_gives_the_same_digits_whatever_was_asked_before(table, monkeypatch):
    exact, cnr_db = radarpd.Table(table.store, exact=True), np.linspace(-10, 30, 5000)
    monkeypatch.setattr(kernels, "_allowance", np.inf)
    first = exact.pd(9.0, **RADAR, cnr_db=30.0, shape=2.0), exact.curve(**RADAR, **SEA)(9.0)
    monkeypatch.setattr(kernels, "_allowance", -1)
    many = exact.pd(9.0, **RADAR, cnr_db=cnr_db, shape=2.0)
    assert first == (many[-1], exact.curve(**RADAR, **SEA)(9.0))


def test_a_few_small_queries_never_import_numba(table):
    program = f"""
import sys, radarpd
table = radarpd.open_table(sys.argv[1])
point = {RADAR | SEA}
table.pd([1, 2], **point), table.required_sir(0.5, **point), table.curve(**point)(1.0)
table.bind(**point).threshold()
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, table.store.path], check=True)


def test_a_cache_drops_its_oldest_entries():
    cache = Cache(10)
    for key, size in enumerate([4, 4, 4, 1]):
        cache.keep(key, size, size)
    assert list(cache) == [1, 2, 3]
    cache.keep("large", None, 99)
    assert list(cache) == ["large"]


def test_threads_share_a_table_from_its_first_query(table, compiled):
    points = random_points(table, 400)
    expected, fresh = table.required_sir(0.6, **points), radarpd.open_table(table.store.path)

    def ask(i):
        point = {name: values[i] for name, values in points.items()}
        many = fresh.required_sir(np.full(2000, 0.6), **point) if i % 20 == 0 else []
        return [fresh.required_sir(0.6, **point), *many]

    with ThreadPoolExecutor(8) as pool:
        for found, answer in zip(pool.map(ask, range(400)), expected, strict=True):
            assert found[0] == answer
            np.testing.assert_allclose(found, answer, atol=5e-5)


def test_every_path_rises_from_pfa_to_one(table, engine):
    curve, bound = table.curve(**RADAR, **SEA), table.bind(**RADAR)
    sir = np.array([-np.inf, -1e308, *np.linspace(-200, 200, 4001), 1e308, np.inf, np.nan])
    sea = {name: np.full(len(sir), x) for name, x in SEA.items()}
    general = table.pd(sir, **RADAR | {"pulses": np.full(len(sir), 4)}, **sea)
    for pd in (general, curve(sir), bound.pd(sir, **sea), bound.pd(sir, **SEA)):
        assert (pd[0], pd[-2]) == (RADAR["pfa"], 1)
        assert (np.diff(pd[:-1]) >= 0).all()
        np.testing.assert_allclose(pd, general, rtol=1e-4)
    assert [curve(x) for x in sir[::-40].tolist()][1:] == curve(sir[::-40])[1:].tolist()


def test_a_straight_curve_is_the_logistic_function(tmp_path, engine):
    grid = make_grid(levels=(-5.0, -1.0, 0.0, 0.5, 4.0))
    path = write_store(tmp_path / "t.zarr", grid, lambda *x: 10 + 2 * x[-1], lambda *x: 3.0)
    table, sir = radarpd.open_table(path), np.linspace(-30, 50, 600).reshape(20, 30).T
    expected = 3e-6 + (1 - 3e-6) * expit((sir - 10) / 2)
    np.testing.assert_allclose(table.curve(**RADAR, **SEA)(sir), expected, rtol=1e-4)
    np.testing.assert_allclose(table.bind(**RADAR).pd(sir, **SEA), expected, rtol=1e-4)


def test_a_curve_on_nodes_reads_one_chunk_and_binding_again_reads_none(table, monkeypatch):
    table = radarpd.open_table(table.store.path)
    reads, read = [], table.store.read_curves
    monkeypatch.setattr(table.store, "read_curves", lambda i: reads.append(i) or read(i))
    for pfa in (1e-5, 1e-6):
        table.bind(**RADAR | {"rho_target": 0.6, "pfa": pfa}).curve(**SEA)
    assert reads == [(1, 1, 1, 1)]
