"""Whole tables in C, under the address and undefined-behaviour sanitizers."""

import shutil
import struct
import subprocess
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT
from documented import (
    GRIDS,
    Documented,
    allowed_db,
    check_pd,
    random_pd,
    random_points,
    rough_sir_db,
    step_sir_db,
    write,
    write_nine_axes,
)
from synthetic import make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd import InputError, open_table, survival
from radarpd.table.axis import Axis
from radarpd.table.export import export

pytestmark = pytest.mark.slow
DATA = ROOT / "tests" / "data"
SEA = ("cnr_db", "shape")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
MODE = dict(pulses=4, swerling=2, rho_clutter=0, pfa=3e-5)
CNR_OUTSIDE, SHAPE_OUTSIDE, NOT_BOUND = 5, 6, 11
NO_PFA_RANGE, PFA_GIVEN, THRESHOLD_OUTSIDE = 13, 14, 15


def built(folder, source, *command):
    header = ROOT / "src" / "radarpd" / "table" / "export"
    subprocess.run([*command, *STRICT, "-I", header, source, "-o", folder / "a", "-lm"], check=True)

    def run(*words, rows=()):
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        done = subprocess.run(
            [folder / "a", *map(str, words)], input=text, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


@pytest.fixture(scope="module", params=["-URADARPD_PORTABLE", "-DRADARPD_PORTABLE"])
def driver(request, tmp_path_factory):
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    source = Path(__file__).with_name("driver.c")
    return built(tmp_path_factory.mktemp("c"), source, "cc", "-std=c99", request.param, *checks)


def ask(driver, path, mode, *columns):
    words = [word for setting in mode.items() for word in setting]
    text = driver("ask", path, *words, rows=zip(*columns, strict=True))
    return np.loadtxt(text.splitlines(), ndmin=2).T if columns else text.strip()


def check(driver, path, table, mode):
    documented, points = Documented(table.store), random_points(table, 150, seed=5) | mode
    pd = random_pd(points["pfa"], 150)
    sir_db = documented.required_sir(pd, points)
    status, *found = ask(driver, path, mode, sir_db, pd, *map(points.get, SEA))
    assert not status.any()
    for own in found[:3]:
        check_pd(own, sir_db, documented, points)
    assert (abs(found[3:6] - sir_db) < allowed_db(pd)).all()
    np.testing.assert_allclose(found[6:], [documented.threshold(points)] * 2, 1e-9)


@pytest.mark.parametrize("sir_db", [smooth_sir_db, rough_sir_db, step_sir_db])
@pytest.mark.parametrize("grid", [name for name in GRIDS if name != "one curve"])
def test_c_follows_the_documented_interpolant(driver, tmp_path, grid, sir_db):
    table = open_table(write(tmp_path / "t.zarr", GRIDS[grid], sir_db))
    path, _ = export(table, tmp_path / "t.rpd")
    for seed in range(2):
        point = random_points(table, 1, seed)
        check(driver, path, table, {name: x[0] for name, x in point.items() if name not in SEA})


def test_c_reads_a_correlated_window(driver, tmp_path):
    table = open_table(write_nine_axes(tmp_path / "t.zarr"))
    mode = dict(pulses=4, kappa=2, reference_cells=8, rho_target=0, rho_texture=0.9, pfa=3e-5)
    for scenario in ({}, mode):
        path, _ = export(table, tmp_path / "t.rpd", scenarios=[scenario])
        check(driver, path, table, mode)
        assert ask(driver, path, {"rho_texture": 1}).startswith("rho_texture: a setting's value")


def test_a_part_holds_the_values_of_its_scenarios(driver, tmp_path):
    table = open_table(write(tmp_path / "t.zarr", GRIDS["ranges"]))
    scenarios = [dict(pulses=pulses, swerling=case) for pulses, case in ((3, 1), (20, 4))]
    path, _ = export(table, tmp_path / "t.rpd", scenarios=scenarios)
    mode = dict(pulses=20, kappa=2, rho_target=0, rho_clutter=0.4, pfa=1e-5)
    check(driver, path, table, mode)
    assert ask(driver, path, mode | {"pulses": 5}).startswith(
        "pulses: a setting's value is outside"
    )
    with pytest.raises(InputError, match="kappa in every scenario"):
        export(table, path, scenarios=[{"kappa": 1}, {}])


def test_every_export_names_the_detector(driver, tmp_path):
    table = open_table(write(tmp_path / "t.zarr", GRIDS["eight axes, long tails"]))
    mode = MODE | dict(pfa=1e-6, reference_cells=8)
    assert (
        ask(driver, export(table, tmp_path / "t.rpd", scenarios=[mode])[0], {}) == "ca CFAR; shared"
    )
    assert ask(driver, DATA / "format1.rpd", {}).startswith("fixed threshold")
    for name, words in (("t.csv", "\nca,shared,4,"), ("t.txt", "# detector: ca CFAR\n")):
        (path,) = export(table, tmp_path / name, scenarios=[mode | dict(cnr_db=1, shape=2)])
        assert words in path.read_text()


def test_a_released_file_is_read_and_still_written(driver, tmp_path):
    table, mode = open_table(DATA / "format1.zarr"), dict(pulses=4, pfa=3e-5)
    check(driver, DATA / "format1.rpd", table, mode)
    old, new = (
        np.frombuffer(path.read_bytes()[40:-4], "<f8")
        for path in (DATA / "format1.rpd", export(table, tmp_path / "t.rpd", scenarios=[mode])[0])
    )
    np.testing.assert_allclose(new, old, atol=1e-11)


def test_what_cannot_be_answered_gets_a_status(driver, tmp_path):
    path, _ = export(open_table(write(tmp_path / "t.zarr", make_grid())), tmp_path / "t.rpd")
    for wrong, words in (
        ({"pulses": 2}, "pulses: a setting's value is outside"),
        ({"swerling": 0}, "swerling: a setting's value is outside"),
        ({"pfa": "nan"}, "pfa: a setting's value is outside"),
        ({"pulse": 4}, "pulse: a setting names an axis that"),
        ({"kappa": 1}, "kappa: two settings"),
    ):
        assert ask(driver, path, MODE | wrong).startswith(words)
    sir, pd, cnr, shape = np.linspace([-90, 0.1, 0, 1], [90, 0.9, 9, 9], 200).T.copy()
    status, *found = ask(driver, path, {"pulses": 4}, sir, pd, cnr, shape)
    assert (status == 11).all() and np.isnan(found).all()
    cnr[70], shape[199], pd[3], sir[:3] = 31, np.nan, 1.5, (-np.inf, np.inf, np.nan)
    status, *found = ask(driver, path, MODE, sir, pd, cnr, shape)
    assert status[0] == 5 and (np.array(found)[:3, :2] == [3e-5, 1]).all()
    missing = [np.isnan(own).nonzero()[0].tolist() for own in found]
    assert missing == [[2, 70, 199]] * 3 + [[3, 70, 199]] * 3 + [[70, 199]] * 2


# A set threshold takes the same path with and without AVX2.
once = pytest.mark.parametrize("driver", ["-URADARPD_PORTABLE"], indirect=True)


def at_thresholds(driver, path, mode, *columns):
    """The statuses and the answers, each with a row for the array, single and general calls."""
    words = [word for setting in mode.items() for word in setting]
    text = driver("set", path, *words, rows=zip(*np.broadcast_arrays(*columns), strict=True))
    return np.split(np.loadtxt(text.splitlines(), ndmin=2).T, 2)


def mode_and_points(table, count):
    point = random_points(table, 1, seed=3)
    mode = {name: x[0] for name, x in point.items() if name not in (*SEA, "pfa")}
    return mode, random_points(table, count, seed=5) | mode


def check_set_thresholds(driver, path, table):
    """At the documented threshold of a Pfa, C must find that Pfa and its documented Pd."""
    documented, (mode, points) = Documented(table.store), mode_and_points(table, 150)
    points["pfa"][:20] = np.take(table.axes["pfa"].nodes, [0, -1] * 10)
    v, sea = documented.threshold(points), [points[name] for name in SEA]
    statuses, found = at_thresholds(driver, path, mode, v, -np.inf, *sea)
    assert not statuses.any()
    np.testing.assert_allclose(found, [points["pfa"]] * 3, rtol=1e-11)
    real_pfa = found[0]
    sir_db = documented.required_sir(random_pd(points["pfa"], 150), points)
    statuses, found = at_thresholds(driver, path, mode, v, sir_db, *sea)
    assert not statuses.any()
    for own in found:
        check_pd(own, sir_db, documented, points | {"pfa": real_pfa})


def with_many_pfas(grid):
    *others, pfa = grid.threshold_axes
    nodes = sorted({*pfa.nodes, *np.geomspace(1.1e-8, 9e-4, 296).tolist()})
    return replace(grid, threshold_axes=(*others, replace(pfa, nodes=tuple(nodes))))


ONE_MODE = dict(pulses=[4], kappa=[1], rho_target=[0], rho_clutter=[0])
PFA_GRIDS = {
    "ranges": GRIDS["ranges"],
    "two nodes": GRIDS["lists"],
    "300 nodes": with_many_pfas(make_grid(**ONE_MODE)),
    "three nodes and levels": make_grid(
        (-3.0, -1.0, 2.0), pfa=Axis("pfa", (1e-9, 1e-4, 0.1), True, 2.0, 0.01), **ONE_MODE
    ),
    "long tails": make_grid(GRIDS["eight axes, long tails"].levels, **ONE_MODE),
}


@once
@pytest.mark.parametrize(
    ("grid", "sir_db"),
    [
        *((grid, smooth_sir_db) for grid in PFA_GRIDS),
        ("long tails", rough_sir_db),
        ("long tails", step_sir_db),
    ],
)
def test_a_set_threshold_follows_the_documented_interpolant(driver, tmp_path, grid, sir_db):
    table = open_table(write(tmp_path / "t.zarr", PFA_GRIDS[grid], sir_db))
    check_set_thresholds(driver, export(table, tmp_path / "t.rpd")[0], table)


@once
@pytest.mark.parametrize("scale", [0.1, 1e-12])
def test_a_set_threshold_below_one_loses_no_digits(driver, tmp_path, scale):
    def threshold(*nodes):
        return scale * smooth_threshold(*nodes)

    table = open_table(write_store(tmp_path / "t.zarr", threshold=threshold))
    path, _ = export(table, tmp_path / "t.rpd")
    pfa, mode = np.array(table.axes["pfa"].nodes), dict(pulses=4, rho_clutter=0.5)
    _, found = at_thresholds(driver, path, mode, threshold(4, 0.5, 8, 5, pfa), -np.inf, 8, 5)
    np.testing.assert_allclose(found, [pfa] * 3, rtol=1e-11)


@once
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_set_threshold_works_on_a_part_of_every_released_format(driver, tmp_path, version):
    table = open_table(DATA / f"format{version}.zarr")
    mode, points = mode_and_points(table, 40)
    path, _ = export(table, tmp_path / "t.rpd", scenarios=[mode])
    check_set_thresholds(driver, path, table)
    v, sir_db = Documented(table.store).threshold(points), np.linspace(-10, 40, 40)
    sea = {name: points[name] for name in SEA}
    _, found = at_thresholds(driver, path, {}, v, sir_db, *sea.values())
    np.testing.assert_allclose(found, [table.survival(v, sir_db, **mode, **sea)] * 3, rtol=1e-4)


@once
def test_the_real_pfa_is_the_solvers_within_the_tolerance(driver, tmp_path):
    table, v = open_table(DATA / "format1.zarr"), np.array([9.0, 11.0])
    path, _ = export(table, tmp_path / "t.rpd")
    _, found = at_thresholds(driver, path, {"pulses": 4}, v, -np.inf, 4, 1.7)
    step = 10 ** (table.config["tolerance_db"] / 10)
    low, high = survival([v * step, v / step], -np.inf, pulses=4, cnr_db=4, shape=1.7)
    assert ((low < found) & (found < high)).all()


@once
def test_a_set_threshold_is_answered_to_the_ends_and_no_further(driver, tmp_path):
    path, _ = export(open_table(write(tmp_path / "t.zarr", make_grid())), tmp_path / "t.rpd")
    mode, ends = dict(pulses=4, swerling=2, rho_clutter=0), np.array([1e-8, 1e-3])
    d = smooth_threshold(4, 0, 8, 5, ends) - 1
    g = (d + np.sqrt(d * d + (d + 1) / 4)) / 2 * 10 ** (np.outer([0, 4.9e-3, 5.1e-3], [1, -1]) / 10)
    at_ends, near, beyond = g * (g + 1) / (g + 1 / 16)
    v = [*near, *beyond, 0, -0.1, -9, 1e300, np.inf, -np.inf]
    statuses, found = at_thresholds(driver, path, mode, v, -np.inf, 8, 5)
    assert (statuses[1:] == [0, 0, *[THRESHOLD_OUTSIDE] * 8]).all()
    assert (statuses[0] == THRESHOLD_OUTSIDE).all()
    np.testing.assert_array_equal(found, [[*ends, *[np.nan] * 8]] * 3)
    _, found = at_thresholds(driver, path, mode, [*at_ends, *near], 10, 8, 5)
    np.testing.assert_allclose(found[:, 2:], found[:, :2], rtol=1e-11)


@once
def test_a_set_threshold_that_cannot_be_answered_gets_a_status(driver, tmp_path):
    table = open_table(write(tmp_path / "t.zarr", make_grid()))
    path, _ = export(table, tmp_path / "t.rpd")
    sea, v = dict(pulses=4, rho_clutter=0), smooth_threshold(4, 0, 8, 5, 1e-6)
    rows = [(np.nan, 9, 8, 5), (0, np.nan, 8, 5), (v, np.inf, 8, 5), (v, 9, 31, 5), (v, 9, 8, 0)]
    statuses, found = at_thresholds(driver, path, sea | {"swerling": 2}, *np.transpose(rows))
    assert statuses.tolist() == [[CNR_OUTSIDE] * 5, *[[0, 0, 0, CNR_OUTSIDE, SHAPE_OUTSIDE]] * 2]
    np.testing.assert_array_equal(found, [[np.nan, np.nan, 1, np.nan, np.nan]] * 3)

    def refusals(mode, sir_db=9):
        statuses, found = at_thresholds(driver, path, mode, [v], sir_db, 8, 5)
        assert np.isnan(found).all()
        return statuses[:, 0].tolist()

    assert refusals(sea) == refusals({"pulses": 4}, -np.inf) == [NOT_BOUND] * 3
    assert refusals(MODE) == [NO_PFA_RANGE, NO_PFA_RANGE, PFA_GIVEN]
    for pfas in ([1e-6, 1e-4], [1e-6]):
        export(table, path, scenarios=[MODE | {"pfa": pfa} for pfa in pfas])
        assert refusals({}) == [NO_PFA_RANGE] * 3


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def mutations(data, count, seed):
    """Files with a right CRC: cut short, or with odd numbers or bits, mostly near the start."""
    rng, body = np.random.default_rng(seed), data[:-4]
    odd = [0, 1, 2, 3, 4, 5, -1, 0.5, 17, 256, 1e-300, 1e9, 1e300, np.inf, -np.inf, np.nan]
    for _ in range(count):
        own = bytearray(body)
        for _ in range(rng.integers(1, 4)):
            at = 40 + 8 * rng.integers(min(rng.choice([40, 300, 10**6]), len(body) // 8 - 5))
            if rng.random() < 0.6:
                own[at : at + 8] = struct.pack("<d", rng.choice(odd))
            else:
                own[at + rng.integers(8)] ^= 1 << rng.integers(8)
        yield sealed(own if rng.random() < 0.9 else own[: 8 * rng.integers(len(own) // 8)])


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_file_gets_a_status_and_never_a_crash(driver, tmp_path, version):
    path = DATA / "format1.rpd"
    if version == 2:
        grid = make_grid(
            (-3.0, -1.0, 0.0, 1.0, 2.0, 3.0, 5.0),
            pulses=Axis("pulses", (1.0, 3.0, 9.0), True),
            kappa=[1],
            rho_clutter=[0],
        )
        path, _ = export(open_table(write(tmp_path / "t.zarr", grid)), tmp_path / "t.rpd")
    data = path.read_bytes()
    cut = [data[:size] for size in (*range(0, 90, 3), len(data) - 8, len(data) - 1)]
    files = [*cut, *mutations(data, 600, version)]
    for number, own in enumerate(files):
        (tmp_path / str(number)).write_bytes(own)
    statuses = driver("try", *(tmp_path / str(number) for number in range(len(files)))).split()
    assert statuses[: len(cut)] == ["2"] * len(cut)
    assert len(statuses) == len(files) and {"0", "2"} <= set(statuses) <= {"0", "2", "3"}


def test_the_cpp_example_gives_pythons_answers(tmp_path):
    table = open_table(write(tmp_path / "t.zarr", make_grid()))
    source = ROOT / "examples" / "detection_map.cpp"
    run = built(tmp_path, source, "c++", "-std=c++11")
    lines = run(export(table, tmp_path / "t.rpd")[0]).splitlines()
    pulses, _, sir_db, cnr_db, shape, pd = np.loadtxt(lines[2:]).T
    sea = dict(pulses=pulses, swerling=2, rho_clutter=0, cnr_db=cnr_db, shape=shape)
    assert lines[0] == "# fixed threshold"
    np.testing.assert_allclose(pd, table.pd(sir_db, 1e-4, **sea), atol=1e-4)


@pytest.mark.parametrize("language", ["c -std=c99", "c++ -std=c++11"])
@pytest.mark.parametrize("compiler", ["gcc", "clang", "x86_64-w64-mingw32-gcc"])
def test_the_header_compiles_with_no_warning_after_a_hosts_headers(compiler, language):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    host = "windows.h" if "mingw" in compiler else "unistd.h"
    header = ROOT / "src" / "radarpd" / "table" / "export"
    command = [compiler, "-x", *language.split(), *STRICT, "-fsyntax-only", "-I", header, "-"]
    program = f'#include <{host}>\n#include "radarpd_table.h"\nint main(void) {{ return 0; }}\n'
    done = subprocess.run(command, input=program, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
