import csv
import runpy

import pytest
from commands import ROOT

import radarpd


def rows_of(name):
    with (ROOT / "tests" / "data" / name).open() as file:
        words = ("model", "texture", "source", "cfar", "reference_texture")
        return [
            {k: v if k in words else float(v) for k, v in r.items() if v}
            for r in csv.DictReader(file)
        ]


def test_swerling_rows():
    rows = rows_of("swerling.csv")
    assert len(rows) == 319
    for row in rows:
        found = radarpd.pd(
            row["sir_db"], row["pfa"], swerling=row["swerling"], pulses=row["pulses"]
        )
        assert abs(found - row["pd"]) <= row["abs_tol"], row


def test_detection_rows():
    rows = rows_of("detection.csv")
    assert len(rows) == 400
    for row in rows:
        pfa, threshold, sir_db, pd = (row.pop(k) for k in ("pfa", "threshold", "sir_db", "pd"))
        assert radarpd.threshold(pfa, **row) == pytest.approx(threshold, rel=1e-8, abs=0), row
        assert abs(radarpd.survival(threshold, sir_db, **row) - pd) <= min(1e-8, 1e-6 * pd), row
        assert abs(radarpd.pd(sir_db, pfa, **row) - pd) <= 1e-6, row
        assert abs(radarpd.required_sir(pd, pfa, **row) - sir_db) <= 1e-4, row


@pytest.mark.slow
def test_cfar_rows():
    rows = rows_of("cfar.csv")
    assert len(rows) == 80
    for n, row in enumerate(rows):
        pfa, multiplier, sir_db, pd = (row.pop(k) for k in ("pfa", "multiplier", "sir_db", "pd"))
        real_pfa, real_pd = radarpd.survival(multiplier, [-float("inf"), sir_db], **row)
        assert abs(real_pfa / pfa - 1) <= 1e-6 and abs(real_pd - pd) <= 2e-7, row
        if n % 3 == 0:
            assert radarpd.threshold(pfa, **row) == pytest.approx(multiplier, rel=1e-6), row
            assert abs(radarpd.pd(sir_db, pfa, **row) - pd) <= 1e-6, row
            assert abs(radarpd.required_sir(pd, pfa, **row) - sir_db) <= 1e-5, row


@pytest.mark.slow
def test_window_rows():
    rows = rows_of("window.csv")
    assert len(rows) == 45
    for row in rows:
        pfa, multiplier, sir_db, pd = (row.pop(k) for k in ("pfa", "multiplier", "sir_db", "pd"))
        assert radarpd.threshold(pfa, **row) == pytest.approx(multiplier, rel=1e-6), row
        assert abs(radarpd.survival(multiplier, sir_db, **row) - pd) <= 2e-7, row


def test_the_recipe_reproduces_a_row():
    recipe = runpy.run_path(str(ROOT / "scripts" / "detection_rows.py"))
    row = next(row for row in recipe["rows"]() if row["shape"] == float("inf"))
    assert recipe["survival"](row, 0) == pytest.approx(row["pfa"], rel=1e-9, abs=0)
    assert recipe["survival"](row, 10 ** (row["sir_db"] / 10)) == pytest.approx(row["pd"], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "least", "most"), [("sp", 1e-2, 0.1), ("series", 1e-4, 0.05), ("pade", 0, 1e-3)]
)
def test_the_approximations_have_errors_of_their_own_size(method, least, most):
    errors = []
    for row in (row for row in rows_of("detection.csv") if row["pulses"] <= 32):
        _, threshold, sir_db, pd = (row.pop(k) for k in ("pfa", "threshold", "sir_db", "pd"))
        errors.append(abs(radarpd.survival(threshold, sir_db, method=method, **row) - pd))
    assert least < max(errors) < most
