import csv
import io
import json
import math
import os
import subprocess
import sys

import pytest
from commands import ROOT, assert_refused, radarpd
from forking import run_module
from synthetic import smooth_sir_db, smooth_threshold, write_store

SEA = ("--pfa", "1e-6", "--kappa", "2", "--cnr-db", "7", "--shape", "3")


def test_solve_matches_the_closed_form():
    result = radarpd("solve", "--sir-db", "10", "--pfa", "1e-6", "--cnr-db", "-inf")
    assert float(result.stdout) == pytest.approx(1e-6 ** (1 / 11), rel=1e-6)


def test_query_agrees_with_solve(built_table):
    read = radarpd("query", built_table, "--pd", "0.9", *SEA)
    solved = radarpd("solve", "--pd", "0.9", "--pulses", "4", "--rho-clutter", "0.5", *SEA)
    assert float(read.stdout) == pytest.approx(float(solved.stdout), abs=0.1)


def test_a_query_outside_the_table_names_the_axis(built_table):
    result = radarpd("query", built_table, "--sir-db", "3", *SEA[:-1], "30")
    assert_refused(result, "shape", "30", "10")


def test_info_shows_the_measured_errors(built_table):
    assert "99th percentile" in radarpd("info", built_table).stdout


def test_dry_run_builds_nothing(tmp_path):
    result = radarpd("build", ROOT / "config/maritime.yaml", "--dry-run", cwd=tmp_path)
    assert "MB" in result.stdout
    assert json.loads(radarpd("build", "--dry-run", "--json", cwd=tmp_path).stdout)["curves"] > 0
    assert not list(tmp_path.iterdir())


def test_a_spreadsheet_csv_is_answered_row_by_row(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("My runs\r\nSIR dB;Pfa;note\r\n10,0;1E-06;=1+1\r\n\r\n0;0,01;b\r\n", "utf-16")
    rows = list(csv.DictReader(io.StringIO(radarpd("solve", "--input", path).stdout)))
    assert [float(row["pd"]) for row in rows] == pytest.approx([1e-6 ** (1 / 11), 0.1], rel=1e-6)
    assert not rows[0]["note"].startswith("=")


def test_a_bad_row_is_named_by_its_line(tmp_path):
    (tmp_path / "rows.csv").write_text("sir_db,pfa\n1,1e-6\n\n2,1.7\n3,1e-6\n")
    assert_refused(radarpd("solve", "--input", tmp_path / "rows.csv"), "line 4", "pfa", "1.7")


def test_verify_accepts_a_table_and_refuses_a_damaged_copy(built_table, tmp_path):
    assert "Intact" in radarpd("verify", built_table).stdout
    whole = built_table.with_suffix(".h5").read_bytes()
    (tmp_path / "cut.h5").write_bytes(whole[:-100])
    assert_refused(radarpd("verify", tmp_path / "cut.h5"), "cut.h5")


def test_diff_finds_a_table_equal_to_its_export(built_table):
    result = radarpd("diff", built_table, built_table.with_suffix(".h5"))
    assert result.returncode == 0, result.stderr
    assert "0 dB" in result.stdout


def test_export_writes_a_curve_for_each_scenario(built_table, tmp_path):
    result = radarpd("export", built_table, tmp_path / "pd.csv", *SEA, "--kappa", "1")
    assert result.returncode == 0, result.stderr
    with (tmp_path / "pd.csv").open() as file:
        assert {float(row["kappa"]) for row in csv.DictReader(file)} == {1, 2}


def test_diff_tells_a_difference_from_a_failure(tmp_path):
    first = write_store(tmp_path / "a.zarr")
    second = write_store(tmp_path / "b.zarr", sir_db=lambda *x: smooth_sir_db(*x) + 0.2)
    result = radarpd("diff", first, second, "--json")
    assert result.returncode == 1
    assert json.loads(result.stdout)["worst_db"] == pytest.approx(0.2, abs=1e-3)
    assert radarpd("diff", first, second, "--tolerance-db", 0.3).returncode == 0
    assert radarpd("diff", first, tmp_path / "absent.zarr").returncode == 2


def test_plot_needs_only_a_table(built_table, tmp_path):
    result = radarpd("plot", built_table, cwd=tmp_path)
    assert (tmp_path / result.stdout.strip()).read_bytes().startswith(b"\x89PNG")


def test_solve_prints_thresholds(tmp_path):
    result = radarpd("solve", "--threshold", "--pfa", 1e-6, "--json")
    assert json.loads(result.stdout) == {"threshold": pytest.approx(math.log(1e6))}
    (tmp_path / "rows.csv").write_text("pfa,sir_db\n1e-3,x\n")
    header, row = radarpd("solve", "--threshold", "--input", tmp_path / "rows.csv").stdout.split()
    assert header == "pfa,sir_db,threshold"
    assert float(row.removeprefix("1e-3,x,")) == pytest.approx(math.log(1e3))
    assert_refused(radarpd("solve", "--threshold", "--pfa", 1e-6, "--pd", 0.5), "one of")


def test_a_tables_threshold_needs_no_target(tmp_path):
    sea = ("--pfa", 1e-6, "--pulses", 4, "--rho-clutter", 0, "--cnr-db", 0, "--shape", 5)
    result = radarpd("query", write_store(tmp_path / "t.zarr"), "--threshold", *sea)
    assert float(result.stdout) == pytest.approx(smooth_threshold(4, 0, 0, 5, 1e-6), rel=1e-4)


@pytest.mark.parametrize(
    ("sir", "pd"),
    [
        (("--sir-db", 10), math.exp(-1)),
        (("--sir-db", "-inf"), math.exp(-11)),
        (("--sir-db=-inf",), math.exp(-11)),
    ],
)
def test_solve_at_a_set_threshold_matches_the_closed_form(sir, pd):
    result = radarpd("solve", "--at-threshold", 11, *sir, "--json")
    assert json.loads(result.stdout) == {"pd": pytest.approx(pd, rel=1e-6)}


def test_a_set_threshold_may_be_a_column_or_stand_in_for_one(tmp_path):
    def last_column(text, *flags):
        (tmp_path / "rows.csv").write_text(text)
        header, *rows = radarpd("solve", "--input", tmp_path / "rows.csv", *flags).stdout.split()
        return header, [float(row.rpartition(",")[2]) for row in rows]

    pds = pytest.approx([math.exp(-1), math.exp(-11)], rel=1e-6)
    assert last_column("At threshold,sir_db\n11,10\n11,-inf\n") == ("at_threshold,sir_db,pd", pds)
    assert last_column("sir_db\n10\n-inf\n", "--at-threshold", 11) == ("sir_db,pd", pds)
    assert last_column("at_threshold\n1\n11\n", "--sir-db", "-inf") == ("at_threshold,pd", pds)
    found = last_column("at_threshold,pfa\nx,0.1\n", "--threshold")
    assert found == ("at_threshold,pfa,threshold", [pytest.approx(math.log(10))])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--at-threshold 9 --sir-db 3 --pfa 1e-6", "pfa or at_threshold, not both"),
        ("--at-threshold 9 --pd 0.5", "pd cannot be given"),
        ("--at-threshold 9 --threshold", "--threshold finds a threshold and --at-threshold"),
        ("--at-threshold 9", "-inf gives the real Pfa"),
        ("--at-threshold -9 --sir-db 3", "at_threshold must be 0 or more, not -9"),
        ("--sir-db 3", "pfa is needed, or at_threshold"),
    ],
)
def test_a_set_threshold_is_refused_with_the_reason(flags, words):
    assert_refused(radarpd("solve", *flags.split()), words)


def test_a_table_gives_the_real_pfa_with_no_target_and_follows_bounds(tmp_path):
    sea = ("--sir-db", "-inf", "--pulses", 4, "--rho-clutter", 0, "--cnr-db", 0, "--shape", 5)
    query = ("query", write_store(tmp_path / "t.zarr"), *sea, "--at-threshold")
    v = smooth_threshold(4, 0, 0, 5, 1e-6)
    assert float(radarpd(*query, v).stdout) == pytest.approx(1e-6, rel=1e-4)
    assert_refused(radarpd(*query, 1000), "threshold 1000 is outside", "1e-08")
    assert float(radarpd(*query, 1000, "--bounds", "clip").stdout) == pytest.approx(1e-8)
    assert math.isnan(float(radarpd(*query, 1000, "--bounds", "nan").stdout))


def test_a_code_page_comes_back_with_one_plain_warning():
    text = "Cible;sir_db;pfa\r\nBouée;0,0;1E-02\r\n".encode("cp1252")
    result = run_module("radarpd", "solve", "--input", "-", input=text, text=False)
    assert result.returncode == 0
    row, _, pd = result.stdout.splitlines()[1].rpartition(b",")
    assert (row.decode("cp1252"), float(pd)) == ('Bouée,"0,0",1E-02', pytest.approx(0.1))
    (line,) = result.stderr.splitlines()
    assert line.startswith(b"radarpd: warning: ") and b"--encoding" in line


def test_a_warning_is_shown_once_however_often_it_is_raised():
    program = """
import warnings, radarpd.cli
warnings.simplefilter("always", UserWarning)
radarpd.pd = lambda **_: warnings.warn("no\\ncnr_db", radarpd.errors.NoClutterWarning) or 0.5
radarpd.cli.main()
"""
    command = [sys.executable, "-c", program, "solve", "--input", "-"]
    rows = "sir_db,pfa,texture\n1,0.1,k\n1,0.1,pareto\n"
    result = subprocess.run(command, input=rows, capture_output=True, text=True, check=True)
    assert result.stderr == "radarpd: warning: no cnr_db\n"


@pytest.mark.slow
@pytest.mark.parametrize("on_terminal", [True, False])
def test_compiling_is_announced_only_on_a_terminal(tmp_path, on_terminal):
    program = (
        "import os, radarpd._jit as jit, radarpd.cli as cli;"
        "type(jit.kernel(lambda: 0)._compiler).compile = lambda *_: os._exit(0); cli.main()"
    )
    command = [sys.executable, "-c", program, "solve", "--sir-db", "10", "--pfa", "1e-6"]
    reader, writer = os.openpty() if on_terminal else os.pipe()
    subprocess.run(command, stderr=writer, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    os.write(writer, b".")
    said = os.read(reader, 1000)
    os.close(reader), os.close(writer)
    assert said.startswith(b"radarpd: compiling") if on_terminal else said == b"."
