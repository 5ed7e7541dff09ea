import html
import re
import shutil
import subprocess

import pytest
from commands import ROOT
from synthetic import write_store

from radarpd.pipeline.audit.in_words import describe_accuracy, describe_checks
from radarpd.pipeline.audit.report import write_report
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import set_record

MARKUP = '</title><b id="planted">sea & sky</b><script>document.title = "ran"</script>'


def test_a_build_reports_its_errors_checks_and_provenance(built_table):
    store, page = open_store(built_table), built_table.with_suffix(".html").read_text("utf-8")
    rows = describe_accuracy(store.records["accuracy"]) + describe_checks(store.records["checks"])
    assert all(text in html.unescape(page) for _, text in rows)
    assert store.digest in page
    assert f"{store.records['checks']['detectable_bias_db']:g} dB: the check catches" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == len(store.records["checks"]["scenarios"])
    assert all(source.startswith("data:") for source in sources)


def test_a_failure_is_shown_with_its_point(built_table, tmp_path):
    path = shutil.copytree(built_table, tmp_path / "copy.zarr")
    record = open_store(path).records["checks"] | {"passed": False, "failure": "wrong at pulses=4"}
    ungated, stopped = record["scenarios"] = record["scenarios"][:2]
    ungated["pd"] |= {"simulated": None, "standard_error": None}
    stopped |= {"passed": False, "pfa": None, "pd": None, "solver": None}
    set_record(path, "checks", record)
    write_report(path, tmp_path / "report.html", SerialRunner())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Monte Carlo checks: FAILED" in page and "wrong at pulses=4" in page
    assert "A fault stopped this scenario" in page


def test_a_table_from_before_the_pooled_test_is_described_and_reported(tmp_path):
    path = ROOT / "tests" / "data" / "format2.zarr"
    rows = dict(describe_checks(open_store(path).records["checks"]))
    assert rows["Monte Carlo check"].startswith("passed") and "Detectable bias" not in rows
    write_report(path, tmp_path / "report.html", SerialRunner())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Monte Carlo checks: passed" in page and "bias" not in page


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_markup_in_a_name_stays_text_in_a_browser(tmp_path):
    page = tmp_path / "report.html"
    write_report(write_store(tmp_path / "table.zarr", name=MARKUP), page, SerialRunner())
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *options, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    # The browser writes text back escaped, and elements as tags.
    text = html.escape(MARKUP, quote=False)
    assert f"<h1>{text}</h1>" in dom and f"<title>{text}:" in dom
    assert "<script" not in dom and "<b id" not in dom
    assert "Monte Carlo checks: not recorded" in dom
