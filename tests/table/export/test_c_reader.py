import struct
import subprocess
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from synthetic import make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd import open_table
from radarpd.table.axis import Axis
from radarpd.table.export import export

RADAR = dict(pulses=3, kappa=2, rho_target=0.3, rho_clutter=0.5, pfa=1e-5)
PULSES = Axis("pulses", (1.0, 2.0, 4.0, 8.0, 16.0), True)
SEAS = {
    "ranges": {},
    "infinite ends": {
        "cnr_db": Axis("cnr_db", (-np.inf, -5.0, 3.0, 10.0, 20.0, np.inf), True, 0.1, 0.01),
        "shape": Axis("shape", (0.5, 4.0, np.inf), True, 0.0, 0.1),
    },
    "list and line": {"cnr_db": [-np.inf, 0, 10], "shape": Axis("shape", (1.5, 9.0), True, -1.0)},
}


def exported(folder, sea, sir_db=smooth_sir_db, **fixed):
    grid = make_grid(pulses=PULSES, **sea)
    if not sea:
        *others, cnr, shape, pfa = grid.threshold_axes
        finer = replace(cnr, nodes=tuple(sorted((*cnr.nodes, -4.0, 13.0))))
        grid = replace(grid, threshold_axes=(*others, finer, shape, pfa))
    table = open_table(write_store(folder / "t.zarr", grid, sir_db))
    path, _ = export(table, folder / "radar.rpd", scenarios=[RADAR | fixed])
    return table, path


@pytest.fixture(scope="module", params=["cc -x c -std=c99", "c++ -x c++ -std=c++11"])
def lookup(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    exported(folder, {})
    strict = ["-O1", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
    source, program = Path(__file__).with_name("lookup.c"), folder / "lookup"
    command = [*request.param.split(), *strict, "-I", folder, source, "-o", program, "-lm"]
    subprocess.run(command, check=True)

    def run(path, rows=(), *words):
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        command = [program, path, *words]
        return subprocess.run(command, input=text, capture_output=True, text=True).stdout

    return run


def numbers(text):
    return np.array([line.split() for line in text.splitlines()], float).T


def draw(axis, rng, count):
    if not axis.continuous:
        return rng.choice(axis.nodes, count)
    inside = axis.value(rng.uniform(*axis.coordinate(axis.nodes)[[0, -1]], count))
    return np.where(rng.random(count) < 0.2, rng.choice(axis.nodes, count), inside)


@pytest.mark.slow
@pytest.mark.parametrize("sea", SEAS)
def test_c_gives_pythons_answers(lookup, tmp_path, sea):
    table, path = exported(tmp_path, SEAS[sea])
    rng = np.random.default_rng(0)
    sir_db = np.append(rng.uniform(-30, 50, 497), [-np.inf, np.inf, np.nan])
    pd = np.append(rng.uniform(1e-5, 1, 496), [1e-5, 1, 1.01e-5, 1 - 1e-7])
    free = {name: draw(table.axes[name], rng, 500) for name in ("cnr_db", "shape")}
    status, *answers = numbers(lookup(path, zip(sir_db, pd, *free.values(), strict=True)))
    radar = table.bind(**RADAR)
    assert not status.any()
    np.testing.assert_allclose(answers[0], radar.pd(sir_db, **free), rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(answers[1], radar.required_sir(pd, **free), atol=2e-4)
    np.testing.assert_allclose(answers[2], radar.threshold(**free), rtol=1e-6)


def test_c_follows_python_on_a_curve_with_tied_levels(lookup, tmp_path):
    def tied(*nodes):
        level = nodes[-1]
        crossing = 9 * np.sign(level) * (abs(level) > 8)
        return smooth_sir_db(*nodes[:-1], level - level.clip(0, 2) - crossing)

    table, path = exported(tmp_path, {}, tied)
    pd = np.linspace(0.01, 0.99, 99)
    answers = numbers(lookup(path, [(0, value, 3, 2) for value in pd]))
    expected = table.required_sir(pd, **RADAR, cnr_db=3, shape=2)
    np.testing.assert_allclose(answers[2], expected, atol=2e-4)


def test_c_refuses_points_outside_the_table(lookup, tmp_path):
    table, path = exported(tmp_path, {}, shape=2)
    rows = [(9, 0.5, 30.1, 2), (9, 0.5, "nan", 2), (9, 0.5, 3, 2.1), (9, 1.1, 3, 2)]
    status, pd, sir_db, _ = numbers(lookup(path, rows))
    assert status.tolist() == [5, 5, 6, 0]
    assert np.isnan(pd[:3]).all() and np.isnan(sir_db).all()
    assert pd[3] == pytest.approx(table.pd(9, **RADAR, cnr_db=3, shape=2), rel=1e-4)


def test_a_set_threshold_allocates_nothing_and_says_what_is_wrong(lookup, tmp_path):
    table, path = exported(tmp_path, {})
    rows = [(smooth_threshold(3, 0.5, 3, 2, 1e-5), 9, 3, 2), (1, 9, 3, 2)]
    assert lookup(path, rows, "set").count("needs a table with a range of pfa") == 2
    export(table, path, scenarios=[{name: x for name, x in RADAR.items() if name != "pfa"}])
    assert lookup(path, rows, "set") == "no error\nthe threshold's Pfa is outside the table\n"


def test_c_refuses_bad_files(lookup, tmp_path):
    _, path = exported(tmp_path, {})
    original, rng = path.read_bytes(), np.random.default_rng(0)

    def with_number(position, value):
        start = 40 + 8 * position
        body = original[:start] + struct.pack("<d", value) + original[start + 8 : -4]
        return body + struct.pack("<I", zlib.crc32(body))

    damaged = [b"", original[:-8], *(with_number(38, x) for x in (0, -1, 1e300, np.nan, 6))]
    for position in rng.integers(len(original), size=100):
        damaged.append(bytearray(original))
        damaged[-1][position] ^= 1 << rng.integers(8)
    for data in damaged:
        path.write_bytes(data)
        assert "damaged" in lookup(path)
    path.write_bytes(with_number(0, 3))
    assert "newer" in lookup(path)
    assert "cannot be read" in lookup(tmp_path / "absent.rpd")
