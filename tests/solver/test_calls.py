"""The public functions as users call them: help, warnings, masks and the ends of the domain."""

import inspect
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import radarpd
from radarpd.model.scenario import Scenario
from radarpd.pipeline.config.table_config import parse_config

pytestmark = pytest.mark.filterwarnings("error")
CFAR = dict(cfar="ca", reference_cells=8)
CALLS = {
    "survival": dict(v=5, sir_db=3),
    "threshold": dict(pfa=1e-4),
    "pd": dict(sir_db=3, pfa=1e-4),
    "required_sir": dict(pd=0.5, pfa=1e-4),
    "cfar_loss": dict(pd=0.5, pfa=1e-4, **CFAR),
    "variance": dict(sir_db=3),
    "mean": dict(sir_db=3),
    "effective_looks": {},
}


@pytest.mark.parametrize("name", CALLS)
def test_help_gives_every_keyword_and_its_real_default(name):
    function = getattr(radarpd, name)
    bound = inspect.signature(function).bind(**CALLS[name])
    bound.apply_defaults()
    assert {"pulses", "cnr_db", "clutter_correlation"} <= set(bound.arguments)
    assert set(bound.arguments) <= set(function.__doc__.splitlines())
    assert function(**bound.arguments) == function(**CALLS[name])


@pytest.mark.parametrize("name", list(CALLS)[:6])
@pytest.mark.parametrize(
    "clutter",
    [{"shape": 0.5}, {"texture": "lognormal"}, {"rho_clutter": 0.5}, {"clutter_correlation": [1]}],
)
def test_clutter_with_no_cnr_warns_once_at_the_callers_line(name, clutter):
    function = getattr(radarpd, name)
    with pytest.warns(radarpd.NoClutterWarning, match=f"cnr_db.* {next(iter(clutter))} ") as caught:
        found = function(**CALLS[name], **clutter)
    assert [warning.filename for warning in caught] == [__file__]
    assert found == function(**CALLS[name], **clutter, cnr_db=-np.inf)


def test_what_cnr_db_cannot_change_does_not_warn():
    assert radarpd.mean(0, shape=0.5) == 2
    assert radarpd.effective_looks(pulses=4, rho_clutter=1).L == 1
    assert radarpd.pd(10, 1e-11, rho_clutter=None) == pytest.approx(0.1)


def test_a_config_with_clutter_and_no_cnr_warns():
    config = {"name": "sea", "tolerance_db": 0.1, "axes": {"pfa": 1e-6, "shape": [0.5, 2]}}
    with pytest.warns(radarpd.NoClutterWarning, match="sea, axes.cnr_db.* shape "):
        parsed = parse_config(config)
    assert parse_config(parsed.resolved()) == parsed


@pytest.mark.parametrize("pfa", [1e-16, 1e-6, 0.5, 0.999999])
def test_every_pd_from_pfa_to_one(pfa):
    shares = np.array([1e-13, 1e-9, 3e-6, 2e-5, 1e-2]) * min(pfa, 1 - pfa)
    pd = np.append(np.nextafter([pfa, 1], [1, 0]), pfa + shares[pfa + shares > pfa])
    signal = np.log1p((pd - pfa) / pfa) / -np.log(pd)
    assert_allclose(radarpd.required_sir(pd, pfa), 10 * np.log10(signal), atol=1e-4, rtol=0)

    # Pd is (1 + t / (1 + S)) ** -8.
    t, t_at_pd = np.expm1(-np.log(pfa) / 8), np.expm1(-np.log(pd) / 8)
    signal = -(1 + t) * np.expm1(-np.log1p((pd - pfa) / pfa) / 8) / t_at_pd
    assert_allclose(radarpd.required_sir(pd, pfa, **CFAR), 10 * np.log10(signal), atol=2e-3, rtol=0)


def test_a_rounding_below_pfa_is_pfa_and_more_is_refused():
    assert radarpd.required_sir(np.nextafter(1e-6, 0), 1e-6) == -np.inf
    assert radarpd.required_sir(np.float32(1e-6), 1e-6) == -np.inf
    with pytest.raises(radarpd.InputError, match="from pfa"):
        radarpd.required_sir(0.999999e-6, 1e-6)


def test_a_roc_curve_runs_to_one():
    pfa = np.array([1e-16, 0.5, 0.9, 1 - 1e-9, 1 - 1e-16, 1])
    assert_allclose(radarpd.threshold(pfa, pulses=7), special.gammainccinv(7, pfa) / 7, 1e-8)
    assert_allclose(radarpd.pd(0, pfa), np.sqrt(pfa), 1e-8)
    found = radarpd.threshold(pfa, cnr_db=np.inf, shape=1.05, texture="pareto")
    assert_allclose(found, 0.05 * np.expm1(-np.log(pfa) / 1.05), 1e-8)
    assert radarpd.required_sir(1, 1) == -np.inf
    with pytest.raises(radarpd.InputError, match=r"to 0\.5"):
        parse_config({"name": "a", "tolerance_db": 0.1, "axes": {"pfa": 0.6}})


def test_levels_that_are_many_decades_apart():
    v = np.array([1e-30, 1e-15, 0.5, 9])
    assert_allclose(
        radarpd.survival(v, -np.inf, cnr_db=np.inf, shape=1),
        2 * v**0.5 * special.k1(2 * v**0.5),
        1e-8,
    )


@pytest.mark.parametrize("looks", [1.001, 1.5, 4.4, 300.5])
def test_fractional_looks(looks):
    v = np.array([0.5, 2.9, 3.1, 4])
    found = radarpd.survival(v, 10 * np.log10(2), pulses=looks, swerling=[[2], [0]])
    assert_allclose(found[0], stats.gamma.sf(v, looks, scale=3 / looks), 1e-8)
    assert_allclose(found[1], stats.ncx2.sf(2 * looks * v, 2 * looks, 4 * looks), 1e-8)
    pade = radarpd.survival(v, 10 * np.log10(2), pulses=looks, swerling=0, method="pade")
    assert_allclose(pade, found[1], 1e-3)
    assert_allclose(radarpd.variance(0, pulses=looks, swerling=[1, 2]), [1 + 3 / looks, 4 / looks])
    with pytest.raises(radarpd.InputError, match="whole"):
        Scenario.of(pulses=looks)


@pytest.mark.parametrize("name", list(CALLS)[:7])
def test_masks_carry_through_and_hide_their_filler(name):
    function, sea = getattr(radarpd, name), dict(cnr_db=5, pulses=[[1], [2]])
    found = function(**CALLS[name], **sea, shape=np.ma.masked_less([2, -999, 4], 0))
    assert found.mask.tolist() == [[False, True, False]] * 2
    assert_allclose(found.data[:, ::2], function(**CALLS[name], **sea, shape=[2, 4]), 1e-12)
    assert function(**CALLS[name], cnr_db=np.ma.masked_all(2)).mask.all()


def test_masks_carry_through_the_conversions():
    rate = np.ma.masked_less([1000, -1], 0)
    assert radarpd.rho_from_decorrelation(0.01, rate).tolist() == [np.exp(-0.1), None]


def test_single_precision_is_converted_a_block_at_a_time(monkeypatch):
    for module in ("arguments", "parameters"):
        monkeypatch.setattr(f"radarpd.model.{module}.BLOCK", 512)
    sir_db, pfa = np.linspace(0, 20, 50_000, dtype=np.float32), np.array([[1e-6], [1e-3]])
    radarpd.pd(0, 0.1)
    tracemalloc.start()
    found = radarpd.pd(sir_db, pfa)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - found.nbytes < 8 * sir_db.size
    assert_allclose(found, pfa ** (1 / (1 + 10 ** (sir_db.astype(float) / 10))), 1e-8)
