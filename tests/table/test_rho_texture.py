"""`rho_texture` as a table's ninth axis, through every way of using one."""

import csv
import json

import h5py
import numba
import numpy as np
import pytest
from commands import assert_refused
from commands import radarpd as command
from documented import (
    Documented,
    allowed_db,
    check_pd,
    random_pd,
    random_points,
    with_finer_thresholds,
    with_reference_cells,
    write_nine_axes,
)
from numpy.testing import assert_allclose
from scipy import io
from synthetic import make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd import InputError, TableError, open_table
from radarpd.table.compare import compare
from radarpd.table.export import export
from radarpd.table.export.plots import draw
from radarpd.table.storage import layout
from radarpd.table.storage.store_writer import create_store

MODE = dict(pulses=4, kappa=2, reference_cells=8, rho_target=0, pfa=3e-5)
CASE = MODE | dict(rho_texture=0.9, cnr_db=3, shape=2)
PD = np.array([0.1, 0.5, 0.9])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_nine_axes(tmp_path_factory.mktemp("nine") / "t.zarr")


@pytest.fixture(scope="module")
def documented(path):
    return Documented(open_table(path).store)


@pytest.fixture(scope="module")
def sir_db(documented):
    """What gives `PD` in `CASE`."""
    return documented.required_sir(PD, CASE | {"rho_clutter": 0.5})


@pytest.mark.parametrize(
    "fixed", [{}, MODE, MODE | {"cnr_db": 3}, MODE | {"rho_texture": 0.9}], ids=str
)
def test_lookups_follow_the_documented_interpolant(path, documented, engine, fixed):
    table = open_table(path).bind(**fixed)
    points = random_points(table, 60)
    pd = random_pd(points["pfa"], 60)
    sir_db = documented.required_sir(pd, points)
    assert (abs(table.required_sir(pd, **points) - sir_db) < allowed_db(pd)).all()
    check_pd(table.pd(sir_db, **points), sir_db, documented, points)
    assert_allclose(table.threshold(**points), documented.threshold(points), 1e-9)


def test_compiled_code_may_leave_every_axis_free(path, sir_db):
    point = CASE | {"rho_clutter": 0.5}
    function, values = open_table(path).function(*point), tuple(map(float, point.values()))
    call = numba.njit(lambda pd_of, x, values: pd_of(x, *values))
    assert_allclose([call(function, x, values) for x in sir_db], PD, atol=1e-5)


def test_it_is_format_4_which_an_older_reader_refuses(path, tmp_path, monkeypatch):
    table = open_table(path)
    (copy,) = export(table, tmp_path / "t.h5", "table")
    assert open_table(copy).store.digest == table.store.digest
    create_store(tmp_path / "packed", table.grid, {}, packed=True)
    for folder in (path, tmp_path / "packed"):
        root = json.loads((folder / "zarr.json").read_text())
        assert root["attributes"]["radarpd_format_version"] == 4
    monkeypatch.setattr(layout, "NEWEST_VERSION", 3)
    for own in (path, copy):
        with pytest.raises(TableError, match=r"version 4.*upgrade"):
            open_table(own)


def test_every_export_describes_the_window(path, sir_db, tmp_path):
    table = open_table(path)
    for suffix in ("csv", "h5", "mat", "txt"):
        export(table, tmp_path / f"t.{suffix}", scenarios=[CASE], sir_db=sir_db)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    mat = io.loadmat(tmp_path / "t.mat", simplify_cells=True)
    labelled = table.to_xarray(sir_db, **CASE | {"rho_texture": [0, 0.9]}).sel(rho_texture=0.9)
    with h5py.File(tmp_path / "t.h5") as file:
        for pd, rho, origin in (
            ([float(row["pd"]) for row in rows], rows[0]["rho_texture"], rows[0]),
            (mat["pd"], mat["rho_texture"], mat["origin"]),
            (file["pd"][0], file["rho_texture"][0], file.attrs),
            (labelled, labelled.rho_texture, labelled.attrs),
        ):
            assert_allclose(pd, PD, atol=1e-5)
            assert (float(rho), origin["guard_cells"]) == (0.9, "0")
            assert "reference_texture" not in origin
    notes = (tmp_path / "t.txt").read_text().splitlines()
    assert {"# guard_cells: 0", "# rho_texture: 0.9"} <= set(notes)


def test_a_plot_may_run_along_it(path, sir_db):
    given = {name: [x] for name, x in CASE.items() if name != "rho_texture"} | {"pd": [0.5]}
    (line,) = draw(open_table(path), "sir", "rho_texture", given).axes[0].lines
    assert np.interp(0.9, *line.get_data()) == pytest.approx(sir_db[1], abs=1e-3)


def test_an_independent_or_shared_table_is_compared_at_its_end(tmp_path):
    def plain(window):
        """The nine-axis table's values at a correlation of 0, and 0.3 dB more."""
        grid = make_grid(tuple(np.linspace(-9.0, 9.0, 9)), rho_target=[0], rho_clutter=[0.5])
        return write_store(
            tmp_path / window,
            with_finer_thresholds(with_reference_cells(grid, [8])),
            lambda m, k, n, *rest: smooth_sir_db(m, k, *rest) + 7.8,
            lambda m, n, *rest: smooth_threshold(m, *rest) * 1.5,
            cfar="ca",
            reference_texture=window,
        )

    table = open_table(write_nine_axes(tmp_path / "t", (0.0, 0.5)))
    found = compare(open_table(plain("independent")), table)
    assert found["same_model"] and found["required_sir"]["where"]["rho_texture"] == 0
    assert found["worst_db"] == pytest.approx(0.3, abs=1e-3)
    assert (
        "share no value of rho_texture" in compare(table, open_table(plain("shared")))["notes"][-1]
    )
    guarded = open_table(write_nine_axes(tmp_path / "g", (0.5,), guard_cells=4))
    assert "guard_cells differs: 0 against 4" in compare(table, guarded)["notes"]


def test_every_lookup_refuses_interferers(path):
    table = open_table(path)
    for lookup in (table.threshold, table.bind, table.curve, table.function, table.to_xarray):
        with pytest.raises(InputError, match="interferers is only for the solver"):
            lookup(**CASE, interferers=1, interferer_sir_db=9)


def test_the_commands(path, sir_db, tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in CASE.items()]
    ask = ("query", path, "--pd=0.5", *flags)
    assert float(command(*ask, "--guard-cells=0").stdout) == pytest.approx(sir_db[1], abs=1e-4)
    assert_refused(command(*ask, "--interferers=1"), "only for the solver")
    for column, words in (
        ("guard_cells\n0\n2", "line 3: this table's guard_cells is 0"),
        ("reference_texture\nshared", "rho_texture in place of reference_texture"),
    ):
        (tmp_path / "q.csv").write_text(column)
        assert_refused(command(*ask, "--input", tmp_path / "q.csv"), words)
    shown = command("info", path).stdout
    assert "rho_texture" in shown and "guard_cells" in shown and "independent" not in shown
