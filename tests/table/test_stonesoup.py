import copy
from datetime import datetime

import numpy as np
import pytest
from commands import ROOT
from documented import write_nine_axes
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearingRange
from stonesoup.sensor.radar.beam_pattern import StationaryBeam
from stonesoup.sensor.radar.beam_shape import Beam2DGaussian
from stonesoup.sensor.radar.radar import AESARadar
from stonesoup.serialise import YAML
from stonesoup.types.array import StateVector
from stonesoup.types.groundtruth import GroundTruthState
from synthetic import write_store

import radarpd
from radarpd import open_table
from radarpd.errors import InputError, TableError
from radarpd.stonesoup import TableRadar

SEA = dict(swerling=1, rho_clutter=0.5, cnr_db=10, shape=2)
TRUTH = GroundTruthState([30e3, 0, 0], timestamp=datetime(2020, 1, 1))


def hardware(**changes):
    return {
        "position": StateVector([0, 0, 0]),
        "measurement_model": CartesianToElevationBearingRange(3, (0, 1, 2), np.eye(3) * 1e-6),
        "beam_shape": Beam2DGaussian(peak_power=5e3),
        "beam_transition_model": StationaryBeam(centre=[0, 0]),
        "duty_cycle": 0.1,
        "band_width": 1e6,
        "receiver_noise": 4,
        "frequency": 9.4e9,
        "antenna_gain": 42,
        "beam_width": 0.03,
        "rcs": 10,
        "number_pulses": 4,
    } | changes


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Pd is a logistic in SIR, one half at 4 dB with four pulses."""
    path = tmp_path_factory.mktemp("soup") / "t.zarr"
    write_store(path, sir_db=lambda *nodes: nodes[0] + 3 * nodes[-1], threshold=lambda *_: 9.0)
    return open_table(path)


@pytest.mark.parametrize("scenario", [SEA, lambda sensor, truth: SEA])
def test_pd_is_read_at_the_single_pulse_sir(table, scenario):
    one_pulse_snr = AESARadar(**hardware(number_pulses=1)).gen_probability(TRUTH)[1]
    expected = 1 / (1 + np.exp(-(10 * np.log10(one_pulse_snr / 11) - 4) / 3))
    assert 0.1 < expected < 0.9
    radar = TableRadar(**hardware(), table=table, scenario=scenario)
    pd, *rest = radar.gen_probability(TRUTH)
    assert pd == pytest.approx(expected, abs=1e-5)
    assert tuple(rest) == AESARadar(**hardware()).gen_probability(TRUTH)[1:]
    np.random.seed(0)
    detections = sum(len(radar.measure({TRUTH})) for _ in range(300))
    assert detections / 300 == pytest.approx(expected, abs=0.09)


def test_the_scenario_gives_a_windows_correlation(tmp_path):
    table = open_table(write_nine_axes(tmp_path / "t.zarr"))
    sea = SEA | dict(reference_cells=8, rho_texture=0.9)
    radar = TableRadar(**hardware(), table=table, scenario=sea)
    pd, snr, *_ = radar.gen_probability(TRUTH)
    assert pd == pytest.approx(table.pd(10 * np.log10(snr / 4 / 11), 1e-6, pulses=4, **sea), 1e-4)
    radar.scenario = SEA | dict(reference_cells=8)
    with pytest.raises(InputError, match="rho_texture is needed"):
        radar.gen_probability(TRUTH)


def test_a_bound_table_supplies_the_cnr(table):
    bound = TableRadar(**hardware(), table=table.bind(**SEA)).gen_probability(TRUTH)[0]
    free = TableRadar(**hardware(), table=table, scenario=SEA).gen_probability(TRUTH)[0]
    assert bound == pytest.approx(free, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"swerling_on": True}, "swerling_on"),
        ({"number_pulses": 5}, "pulses"),
        ({"scenario": SEA | {"pfa": 1e-4}}, "probability_false_alarm"),
        ({"scenario": {"swerling": 1}}, "cnr_db"),
    ],
)
def test_a_sensor_that_contradicts_its_table_is_refused(table, changes, message):
    with pytest.raises(InputError, match=message):
        TableRadar(**hardware(table=table, scenario=SEA) | changes).gen_probability(TRUTH)


def sea(sensor, truth):
    return SEA


@pytest.mark.parametrize("kind", ["rt", "safe"])
@pytest.mark.parametrize(("bound", "scenario"), [({}, SEA), (SEA, None), ({"pulses": 4}, sea)])
def test_a_sensor_survives_yaml(table, bound, scenario, kind):
    radar = TableRadar(**hardware(), table=table.bind(**bound), scenario=scenario)
    loaded = YAML(typ=kind).load(YAML(typ=kind).dumps(radar))
    assert loaded.table.axes == radar.table.axes
    assert loaded.gen_probability(TRUTH) == radar.gen_probability(TRUTH)
    assert radar.scenario is scenario


def test_yaml_refuses_what_it_cannot_bring_back(table):
    with pytest.raises(InputError, match="top level"):
        YAML().dumps(TableRadar(**hardware(), table=table, scenario=lambda *_: SEA))
    text = YAML().dumps(TableRadar(**hardware(), table=table))
    with pytest.raises(TableError, match="not the table that was saved"):
        YAML().load(text.replace(table.store.digest, "other"))


def test_a_deep_copy_shares_only_the_table(table):
    radar = TableRadar(**hardware(), table=table, scenario=dict(SEA))
    twin, before = copy.deepcopy(radar), radar.gen_probability(TRUTH)
    assert twin.table is table
    assert twin.gen_probability(TRUTH) == before
    twin.scenario["cnr_db"], twin.position = 0, StateVector([1e4, 0, 0])
    assert radar.gen_probability(TRUTH) == before


def test_the_manuals_comparison_with_coherent_integration():
    """At five pulses, 12.05 dB over the burst, and Swerling 1 in noise."""
    snr = AESARadar(**hardware(number_pulses=5)).gen_probability(TRUTH)[1]
    sensor = AESARadar(**hardware(number_pulses=5, rcs=10 * 10**1.205 / snr))
    assert sensor.gen_probability(TRUTH)[0] == pytest.approx(0.69, abs=0.005)
    for pulses, swerling, pd in [(1, 0, 0.69), (5, 0, 0.32), (1, 1, 0.44), (5, 1, 0.32)]:
        sir_db = 12.05 - 10 * np.log10(pulses)
        found = radarpd.pd(sir_db, 1e-6, pulses=pulses, swerling=swerling)
        assert found == pytest.approx(pd, abs=0.005)


def test_a_cfar_table_takes_its_cells_from_the_scenario():
    table, sea = open_table(ROOT / "tests/data/format2.h5"), dict(cnr_db=8, shape=4)
    sea["reference_cells"] = 8
    radar = TableRadar(**hardware(rcs=50, probability_false_alarm=2e-5), table=table, scenario=sea)
    pd, snr, *_ = radar.gen_probability(TRUTH)
    sir_db = 10 * np.log10(snr / 4 / (1 + 10**0.8))
    expected = radarpd.pd(sir_db, 2e-5, pulses=4, cfar="ca", **sea)
    assert 0.1 < expected < 0.9 and pd == pytest.approx(expected, abs=2e-3)
