"""Whole tables in C, under the address and undefined-behaviour sanitizers."""

import shutil
import struct
import subprocess
import zlib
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
from synthetic import make_grid, smooth_sir_db

from radarpd import InputError, open_table
from radarpd.table.axis import Axis
from radarpd.table.export import export

pytestmark = pytest.mark.slow
DATA = ROOT / "tests" / "data"
SEA = ("cnr_db", "shape")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
MODE = dict(pulses=4, swerling=2, rho_clutter=0, pfa=3e-5)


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
