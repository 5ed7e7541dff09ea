"""A real CFAR table, through every way of using one. Never regenerate it to make a test pass."""

import csv
import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import radarpd as command
from numpy.testing import assert_allclose
from scipy import io, optimize, stats

from radarpd import InputError, open_table
from radarpd.table.export import export

DATA = Path(__file__).parents[1] / "data"
ZARR = DATA / "format2.zarr"
CASE = dict(pulses=4, reference_cells=8, cnr_db=8.1, shape=4.2, pfa=2e-5)
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in CASE.items()]
SIR_DB = np.array([9.0, 14, 19])


def survival(multiplier, sir, pulses, reference_cells, cnr_db, shape):
    """Swerling 1 in white speckle, from the characteristic function of X - multiplier * W."""
    u, clutter = np.exp(np.arange(-30, 4, 0.25)), 1 / (1 + 10 ** (-cnr_db / 10))
    weights = stats.gamma.pdf(u, shape, scale=1 / shape) * u * 0.25
    z = 1j * np.exp(np.arange(-30, 6, 0.04))[:, None]
    mode = (1 - clutter + clutter * u) / pulses
    tested = (1 - z * mode) ** (1 - pulses) / (1 - z * (mode + sir)) @ weights
    reference = (1 + z * mode * multiplier / reference_cells) ** -pulses @ weights
    return 0.5 + (tested * reference**reference_cells).imag.sum() * 0.04 / np.pi


def exact(pfa, **sea):
    """The multiplier, and Pd at `SIR_DB`."""
    multiplier = optimize.brentq(lambda v: survival(v, 0, **sea) / pfa - 1, 3, 300, rtol=1e-6)
    return multiplier, np.array([survival(multiplier, 10 ** (x / 10), **sea) for x in SIR_DB])


@pytest.fixture(scope="module")
def truth():
    return exact(**CASE)


@pytest.mark.parametrize(
    "case",
    [
        CASE,
        dict(pulses=1, reference_cells=16, cnr_db=3.3, shape=1.7, pfa=3e-5),
        dict(pulses=4, reference_cells=16, cnr_db=10, shape=1, pfa=1e-4),
    ],
)
def test_a_version_2_table_still_gives_right_answers(case):
    multiplier, pd = exact(**case)
    for name in ("format2.zarr", "format2.h5"):
        table = open_table(DATA / name)
        table.store.verify()
        assert table.store.format_version == 2
        assert table.store.records["accuracy"]["passed"]
        assert 10 * np.log10(table.threshold(**case) / multiplier) == pytest.approx(0, abs=0.05)
        assert_allclose(table.required_sir(pd, **case), SIR_DB, atol=0.05, rtol=0)


def test_both_containers_hold_the_same_table():
    assert open_table(ZARR).store.digest == open_table(DATA / "format2.h5").store.digest


def test_every_lookup_path(truth):
    table, many = open_table(ZARR), np.ones((3000, 1))
    radar = table.bind(pulses=4, reference_cells=8, pfa=2e-5)
    function = table.function("reference_cells", "shape", pulses=4, cnr_db=8.1, pfa=2e-5)
    for pd in (
        table.pd(SIR_DB, **CASE),
        table.pd(SIR_DB, **{name: value * many for name, value in CASE.items()})[0],
        table.pd(SIR_DB, **CASE | {"reference_cells": [[16], [8]]})[1],
        radar.pd(SIR_DB, cnr_db=8.1 * many, shape=4.2)[0],
        pickle.loads(pickle.dumps(radar)).pd(SIR_DB, cnr_db=8.1, shape=4.2),
        pickle.loads(pickle.dumps(table.curve(**CASE)))(SIR_DB),
        [pickle.loads(pickle.dumps(function))(x, 8.0, 4.2) for x in SIR_DB],
        table.to_xarray(SIR_DB, **CASE | {"reference_cells": [8, 16]}).sel(reference_cells=8),
    ):
        assert_allclose(pd, truth[1], atol=2e-3, rtol=0)
    assert radar.threshold(cnr_db=8.1, shape=4.2) == pytest.approx(truth[0], rel=2e-3)


@pytest.mark.parametrize("cells", [{}, {"reference_cells": 12, "bounds": "clip"}])
def test_the_cells_are_never_guessed(cells):
    with pytest.raises(InputError, match="reference_cells"):
        open_table(ZARR).pd(10, 2e-5, pulses=4, cnr_db=5, shape=2, **cells)


def test_every_export_names_the_detector(tmp_path, truth):
    for suffix in ("csv", "h5", "mat", "txt"):
        export(open_table(ZARR), tmp_path / f"t.{suffix}", scenarios=[CASE], sir_db=SIR_DB)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert (rows[0]["cfar"], float(rows[0]["reference_cells"])) == ("ca", 8)
    mat = io.loadmat(tmp_path / "t.mat", simplify_cells=True)
    with h5py.File(tmp_path / "t.h5") as file:
        for pd in ([float(row["pd"]) for row in rows], mat["pd"], file["pd"][0]):
            assert_allclose(pd, truth[1], atol=2e-3, rtol=0)
        texts = [dict(file.attrs), mat["origin"], (tmp_path / "t.txt").read_text("utf-8")]
    for text in map(str, texts):
        assert "cfar" in text.lower() and "independent" in text


def test_the_commands(truth):
    assert ["cfar", "ca"] in [line.split() for line in command("info", ZARR).stdout.splitlines()]
    found = json.loads(command("query", ZARR, "--threshold", "--json", *FLAGS).stdout)
    assert found["threshold"] == pytest.approx(truth[0], rel=2e-3)
