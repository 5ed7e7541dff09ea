import csv

import pytest
from commands import ROOT

import radarpd


def rows_of(name):
    with (ROOT / "tests" / "data" / name).open() as file:
        words = ("model", "texture", "source")
        return [
            {k: v if k in words else float(v) for k, v in r.items()} for r in csv.DictReader(file)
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


@pytest.mark.parametrize(
    ("method", "least", "most"), [("sp", 1e-2, 0.1), ("series", 1e-4, 0.05), ("pade", 0, 1e-3)]
)
def test_the_approximations_have_errors_of_their_own_size(method, least, most):
    errors = []
    for row in (row for row in rows_of("detection.csv") if row["pulses"] <= 32):
        _, threshold, sir_db, pd = (row.pop(k) for k in ("pfa", "threshold", "sir_db", "pd"))
        errors.append(abs(radarpd.survival(threshold, sir_db, method=method, **row) - pd))
    assert least < max(errors) < most
