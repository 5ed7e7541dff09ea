"""Masks, float32, `out` and `function`. Calls are repeated, since a second takes a shortcut."""

import inspect
import pickle
import tracemalloc

import numba
import numpy as np
import pytest
from synthetic import write_store

import radarpd
from radarpd.model.axes import AXES

RADAR = dict(pulses=4, kappa=2, rho_target=0.3, rho_clutter=0.5, pfa=3e-6)
CNR, SHAPE, SIR = np.linspace(-10, 30, 21), np.linspace(0.5, 20, 21), np.linspace(0, 20, 21)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return radarpd.open_table(write_store(tmp_path_factory.mktemp("arguments") / "t.zarr"))


@pytest.fixture
def radar(table, compiled):
    bound = table.bind(**RADAR)
    for ask in (bound.pd, bound.required_sir):
        ask(0.5, cnr_db=CNR, shape=SHAPE), ask(0.5, cnr_db=1.0, shape=2.0)
    bound.threshold(cnr_db=1.0, shape=2.0)
    return bound


@pytest.mark.parametrize("filler", [-9999, np.nan])
@pytest.mark.parametrize("name", ["pd", "cnr_db", "swerling", "pfa"])
def test_masks_carry_through_and_the_filler_is_never_read(table, engine, name, filler):
    given = dict(pd=0.7, pulses=4, swerling=3, rho_clutter=0.5, cnr_db=3.0, pfa=1e-5)
    land, shape = np.array([[False], [True], [False]]), np.array([[1.0, 2], [-1, -1], [4, 5]])
    masked = np.ma.MaskedArray(np.where(land, filler, given[name]), land)
    expected = table.required_sir(**given, shape=shape[::2])
    found = table.required_sir(**given | {name: masked}, shape=shape)
    assert found.mask.tolist() == [[False] * 2, [True] * 2, [False] * 2]
    np.testing.assert_allclose(found[::2], expected, atol=5e-5)
    assert table.required_sir(**given | {name: np.ma.masked}, shape=2) is np.ma.masked


def test_every_query_keeps_a_mask(radar):
    masked = np.ma.masked_equal(np.float32([5, 99]), 99)
    for found in (
        radar.pd(masked, cnr_db=1, shape=2),
        radar.pd(5, cnr_db=masked, shape=2, out=np.empty(2)),
        radar.pd(5, cnr_db=masked, shape=2, out=np.ma.zeros(2)),
        radar.threshold(cnr_db=masked, shape=2),
        radar.curve(cnr_db=1, shape=2)(masked),
    ):
        assert found.mask.tolist() == [False, True] and np.isnan(found.data).tolist() == [0, 1]
    with pytest.raises(radarpd.InputError, match="masked"):
        radar.curve(cnr_db=np.ma.masked, shape=2)


def test_float32_is_converted_in_blocks(radar):
    sir, out = np.linspace(0, 20, 10**6, dtype=np.float32), np.empty(10**6, np.float32)
    curve = radar.curve(cnr_db=1, shape=2)
    curve(sir[:9])
    tracemalloc.start()
    curve(sir, out=out), radar.pd(sir, cnr_db=sir, shape=2, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sir.nbytes
    assert (
        out == radar.pd(sir.astype(float), cnr_db=sir.astype(float), shape=2).astype("f4")
    ).all()


def test_out_takes_the_answers(radar):
    curve, sea = radar.curve(cnr_db=1, shape=2), dict(cnr_db=CNR, shape=SHAPE[::-1])
    for ask in (
        lambda x, **out: radar.pd(x, **sea, **out),
        lambda x, **out: radar.required_sir(x, **sea, **out),
        lambda x, **out: radar.threshold(cnr_db=x, shape=2, **out),
        curve,
    ):
        x = np.linspace(0.1, 0.9, 21)
        expected = ask(x)
        for out in (np.empty(21), np.empty(42)[::-2], np.empty((2, 21)), np.empty(21, ">f8")):
            assert ask(x, out=out) is out and (out == expected).all()
        for lag in (0, 1, 21):
            shared = np.append(x, x)
            assert (ask(shared[:21], out=shared[lag : lag + 21]) == expected).all()
    out = np.empty(())
    assert radar.pd(9.0, cnr_db=1.0, shape=2.0, out=out) is out
    assert out == radar.pd(9.0, cnr_db=1.0, shape=2.0)


@pytest.mark.parametrize(
    "out", [np.empty(20), np.empty(1), np.empty(21, int), [0.0] * 21, np.broadcast_to(0.0, 21)]
)
def test_an_out_that_cannot_hold_the_answers_is_refused(radar, out):
    with pytest.raises(radarpd.InputError, match="out"):
        radar.pd(SIR, cnr_db=CNR, shape=SHAPE, out=out)


@pytest.mark.parametrize("wrong", [30.001, np.nan, -np.inf, 10**400])
def test_shortcuts_keep_the_range_checks(table, radar, wrong):
    table.pd(9.0, **RADAR, cnr_db=1.0, shape=2.0)
    for ask in (radar.pd, radar.required_sir, lambda x, **sea: table.pd(x, **RADAR, **sea)):
        for sea in ((wrong, 2.0), (wrong, SHAPE), (np.append(CNR[1:], wrong), SHAPE)):
            with pytest.raises(radarpd.InputError, match="cnr_db"):
                ask(0.5, cnr_db=sea[0], shape=sea[1])
    with pytest.raises(radarpd.InputError, match="cnr_db"):
        radar.threshold(cnr_db=wrong, shape=2.0)
    for name, value in (("kappa", 1.5), ("pulses", 2)):
        with pytest.raises(radarpd.InputError, match=name):
            table.pd(9.0, **RADAR | {name: value}, cnr_db=1.0, shape=2.0)
    for pd in (1e-7, np.full(21, 1.1)):
        with pytest.raises(radarpd.InputError, match="pd must be"):
            radar.required_sir(pd, cnr_db=CNR if np.ndim(pd) else 1.0, shape=2.0)
        assert np.isnan(radar.required_sir(pd, cnr_db=1.0, shape=2.0, bounds="nan")).all()


def test_a_repeated_swerling_case_is_read_each_time(table, compiled):
    sea = dict(pulses=4, rho_clutter=0.5, cnr_db=1, shape=2, pfa=1e-6)
    for case, (kappa, rho) in [(1, (1, 1)), (4, (2, 0)), (2, (1, 0))] * 2:
        assert table.pd(9, swerling=case, **sea) == table.pd(9, kappa=kappa, rho_target=rho, **sea)
    with pytest.raises(radarpd.InputError, match="swerling"):
        table.pd(9, swerling=1.5, **sea)


@numba.njit
def call_with_two(function, sir_db, a, b):
    return function(sir_db, a, b)


@pytest.mark.parametrize("free", [("cnr_db", "shape"), ("shape", "cnr_db"), ("kappa", "shape")])
def test_a_function_takes_its_axes_in_order_and_keeps_the_bounds(table, compiled, free):
    point = RADAR | dict(cnr_db=3.0, shape=20.0)
    fixed, values = {k: x for k, x in point.items() if k not in free}, [point[k] for k in free]
    expected = pytest.approx(table.pd(9, **point), rel=1e-5)
    beyond = [9.0, *(21.0 if name == "shape" else float(point[name]) for name in free)]
    strict, clip, nan = (table.function(*free, **fixed, bounds=b) for b in ("raise", "clip", "nan"))
    assert strict(9, *values) == pickle.loads(pickle.dumps(strict))(9, *values) == expected
    for call in (lambda function, *own: function(*own), call_with_two):
        assert call(clip, *beyond) == expected and np.isnan(call(nan, *beyond))
        with pytest.raises(radarpd.InputError, match=r"shape .*outside .* from 0\.5 to 20"):
            call(strict, *beyond)


def test_compiled_code_keeps_a_function_alive(table):
    def made():
        pd = table.function("cnr_db", **RADAR, shape=2)
        return numba.njit(lambda sir_db: pd(sir_db, 3))

    assert made()(9) == pytest.approx(table.pd(9, **RADAR, cnr_db=3, shape=2), rel=1e-5)


def test_a_function_refuses_what_it_cannot_use(table):
    for free, words in (
        (["cnr_db"], "shape is needed"),
        (["cnr"], "free axis"),
        (["cnr_db", "shape", "pfa"], "twice"),
    ):
        with pytest.raises(radarpd.InputError, match=words):
            table.function(*free, **RADAR)
    pd = table.function("cnr_db", "shape", **RADAR)
    for values in ((1.0,), (1.0, 2.0, 3.0), (CNR, 2.0), (None, 2.0)):
        with pytest.raises(TypeError, match="sir_db, cnr_db, shape"):
            pd(9.0, *values)


def test_help_shows_the_axes():
    for name in ("pd", "required_sir", "threshold", "bind", "curve", "function"):
        assert {*AXES, "swerling"} <= set(
            inspect.signature(getattr(radarpd.Table, name)).parameters
        )
