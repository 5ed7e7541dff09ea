import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat
from synthetic import write_store

from radarpd import open_table
from radarpd.errors import InputError
from radarpd.table.export import export
from radarpd.table.export.sir_points import to_xarray

SEA = dict(pulses=4, rho_clutter=0.5, cnr_db=3, shape=2, pfa=1e-6)
SCENARIOS = [SEA | {"swerling": 1}, SEA | {"swerling": 4}]
DENSE = np.linspace(-120, 120, 48_001)


def logistic(pulses, kappa, rho_target, rho_clutter, cnr_db, shape, pfa, level):
    return 10 + level * np.where(kappa == 1, 4, 0.2)


def true_pd(sir_db, kappa):
    level = (np.asarray(sir_db) - 10) / (4 if kappa == 1 else 0.2)
    return 1e-6 + (1 - 1e-6) * (1 + np.tanh(level / 2)) / 2


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "t.zarr"
    return open_table(write_store(path, sir_db=logistic, threshold=lambda *_: 9.0, name="é\nx"))


def read_back(paths):
    """(kappa, sir_db, pd) for each scenario, through an independent reader."""
    match paths[0].suffix:
        case ".csv":
            return [(k, x.sir_db, x.pd) for k, x in pd.read_csv(paths[0]).groupby("kappa")]
        case ".mat":
            mat = loadmat(paths[0], squeeze_me=True)
            return [(k, mat["sir_db"], x) for k, x in zip(mat["kappa"], mat["pd"], strict=True)]
        case ".h5":
            return [(x.kappa.item(), x.sir_db, x) for x in xr.load_dataset(paths[0]).pd]
    curves = []
    for kappa, path in zip((1, 2), paths, strict=True):
        first, *rows, last = (x.split() for x in path.read_text().splitlines() if x[0] != "#")
        assert (first, last) == (["detection_probability"], ["end_detection_probability"])
        assert {(row[0], row[2], row[3]) for row in rows} == {("signal_to_noise", "dB", "pd")}
        curves.append((kappa, *np.array([(row[1], row[4]) for row in rows], float).T))
    return curves


@pytest.mark.parametrize("suffix", [".csv", ".mat", ".h5", ".txt"])
def test_linear_interpolation_of_an_export_stays_within_tolerance(table, tmp_path, suffix):
    curves = read_back(export(table, tmp_path / f"out{suffix}", scenarios=SCENARIOS))
    assert [kappa for kappa, *_ in curves] == [1, 2]
    for kappa, sir_db, values in curves:
        assert len(sir_db) < 400 and (np.diff(sir_db) > 0).all()
        line, true = np.interp(DENSE, sir_db, values), true_pd(DENSE, kappa)
        slack = np.where((true > 0.05) & (true < 0.99), 0, 1.1e-4)
        assert (line >= true_pd(DENSE - 0.0055, kappa) - slack).all()
        assert (line <= true_pd(DENSE + 0.0055, kappa) + slack).all()
        assert line[0] == pytest.approx(1e-6, rel=0.011)


def test_to_xarray_crosses_the_axes_given_as_lists(table):
    result = to_xarray(table, sir_db=[0, 10, 11], **SEA | {"cnr_db": [0, 5]}, rho_target=1)
    assert result.dims == ("kappa", "cnr_db", "sir_db")
    assert (result.sir_db.units, result.pulses) == ("dB", 4)
    np.testing.assert_allclose(result.sel(kappa=1, cnr_db=5), true_pd([0, 10, 11], 1), atol=1e-6)
    placed = to_xarray(table, **SEA, swerling=[1, 4]).interp(sir_db=10.3)
    np.testing.assert_allclose(placed, [true_pd(10.3, 1), true_pd(10.3, 2)], atol=0.005)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xlsx", {}, "cannot tell the format"),
        ("absent/a.csv", {}, "does not exist"),
        ("a.csv", {"scenarios": []}, "scenarios"),
        ("a.csv", {"scenarios": [SEA]}, "kappa"),
        ("a.csv", {"sir_db": [3, 1]}, "ascending"),
        ("a.txt", {"scenarios": [SCENARIOS[0], SCENARIOS[1] | {"cnr_db": 99}]}, "cnr_db"),
        ("a.rpd", {"scenarios": [SEA | {"cnr_db": 99}]}, "cnr_db"),
        ("a.h5", {"format": "table"}, "whole table"),
    ],
)
def test_a_bad_request_writes_nothing(table, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export(table, tmp_path / name, **{"scenarios": SCENARIOS} | options)
    assert not list(tmp_path.iterdir())


def test_plain_curves_never_replace_a_whole_table(table, tmp_path):
    export(table, tmp_path / "t.h5", "table")
    with pytest.raises(InputError, match="would destroy"):
        export(table, tmp_path / "t.h5", scenarios=SCENARIOS)
    assert open_table(tmp_path / "t.h5").store.digest == table.store.digest
