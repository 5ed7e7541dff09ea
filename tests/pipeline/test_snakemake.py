"""The workflow as a Snakemake user drives it, on tables of one curve."""

import csv
import io
import os
import shutil
import zipfile

import pytest
from commands import ROOT, radarpd
from forking import run_module

from radarpd.pipeline.run.snakemake_internals import RULE_FILES
from radarpd.table.storage.store import open_store

pytestmark = pytest.mark.slow
ONE = "name: one\ntolerance_db: 0.1\naxes: {pfa: 1e-6, cnr_db: 5, shape: 3}\n"
RULES = {"plan", "thresholds", "curves", "check", "publish", "export", "html"}


def snakemake(folder, *arguments, snakefile=ROOT / "Snakefile", status=0):
    done = run_module("snakemake", "-s", snakefile, "--cores", "1", *arguments, cwd=folder)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def rules_run(output):
    lines = (line.removeprefix("local") for line in output.splitlines())
    return {line[5:-1] for line in lines if line.startswith("rule ")} - {"all"}


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "tables").rglob("*")}


def write_config(folder, text=ONE, name="one"):
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config" / f"{name}.yaml").write_text(text)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    write_config(folder := tmp_path_factory.mktemp("built"))
    assert rules_run(snakemake(folder, "--configfile", "config/one.yaml")) == RULES
    return folder


@pytest.fixture
def built(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def test_a_dry_run_names_the_outputs_of_shipped_configs_and_writes_nothing(tmp_path):
    output = snakemake(tmp_path, "-n", "tables/maritime.zarr", "tables/steady.h5", "paper")
    for path in ("tables/maritime.zarr", "tables/steady.h5", "tables/paper/findings.md"):
        assert f"output: {path}" in output
    assert "tables/maritime.h5" not in output
    assert {path.name for path in tmp_path.iterdir()} <= {".snakemake"}


def test_the_summary_lists_real_files_with_their_logs_and_the_report_holds_the_page(built):
    output = snakemake(built, "--summary", "tables/one.h5", "tables/one.html")
    rows = list(csv.DictReader(io.StringIO(output[output.index("output_file") :]), delimiter="\t"))
    rows = [row for row in rows if row["rule"]]
    assert {row["rule"] for row in rows} == RULES
    for row in rows:
        log = built / row["log-file(s)"]
        assert (row["status"], row["plan"]) == ("ok", "no update")
        assert row["rule"] in log.read_text() and log.with_suffix(".tsv").stat().st_size
    snakemake(built, "tables/one.html", "--report", "report.zip")
    assert any(n.endswith("one.html") for n in zipfile.ZipFile(built / "report.zip").namelist())


def test_overrides_are_applied_and_are_the_reason_that_snakemake_gives(built):
    arguments = "--configfile", "config/one.yaml", "--config", "tolerance_db=0.2", "texture=pareto"
    before = snapshot(built)
    assert "arams have changed" in snakemake(built, "-n", *arguments, "axes={shape: 4}")
    assert snapshot(built) == before
    snakemake(built, *arguments, "axes={shape: 4}")
    config = open_store(built / "tables/one.h5").config
    assert (config["tolerance_db"], config["texture"]) == (0.2, "pareto")
    assert (config["axes"]["shape"], config["axes"]["cnr_db"]) == ([4], [5])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--config", "tolerance=0.2"], "did you mean tolerance_db"),
        (["tables/one.zarr", "--config", "texture=weibull"], "texture must be"),
        (["tables/other.zarr"], "its name is one"),
    ],
)
def test_a_setting_that_cannot_be_applied_is_refused(built, arguments, words):
    write_config(built, name="other")
    assert words in snakemake(built, "-n", *arguments, status=1)


def test_clutter_with_no_cnr_is_warned_of_once_by_either_route(tmp_path):
    write_config(tmp_path, ONE.replace("cnr_db: 5, ", ""))
    result = radarpd("build", "config/one.yaml", cwd=tmp_path)
    assert result.returncode == 0 and result.stderr.count("cnr_db is left out") == 1
    output = snakemake(tmp_path, "-n", "--configfile", "config/one.yaml")
    assert output.count("cnr_db is left out") == 1 and "Nothing to be done" in output


def test_forcing_solves_again_to_the_same_digest(built):
    chunk = next((built / "tables/one.zarr/required_sir_db").glob("c.*"))
    digest, written = open_store(built / "tables/one.zarr").digest, chunk.stat().st_mtime_ns
    assert rules_run(snakemake(built, "tables/one.zarr", "-R", "check")) == {"check", "publish"}
    assert chunk.stat().st_mtime_ns == written
    assert rules_run(snakemake(built, "--configfile", "config/one.yaml", "--forceall")) == RULES
    assert chunk.stat().st_mtime_ns > written
    assert open_store(built / "tables/one.h5").digest == digest


def test_touch_mends_times_but_never_passes_off_another_table(built):
    os.utime(built / "tables/one.h5", (1, 1))
    assert rules_run(snakemake(built, "-n", "tables/one.h5")) == {"export"}
    snakemake(built, "--touch", "tables/one.h5")
    write_config(built, "# a comment changes nothing\n" + ONE)
    assert "Nothing to be done" in snakemake(built, "-n", "tables/one.h5")
    write_config(built, ONE.replace("1e-6", "1e-5"))
    assert "not the table that its config" in snakemake(built, "--touch", "tables/one.h5")
    assert "publish" in rules_run(snakemake(built, "-n", "tables/one.h5"))


def test_a_table_that_another_route_replaced_or_that_is_damaged_is_stale(built, monkeypatch):
    (built / "profile").mkdir()
    (built / "profile/config.yaml").write_text("executor: slurm\ndry-run: true\n")
    (built / "other.yaml").write_text(ONE.replace("1e-6", "1e-5"))
    with monkeypatch.context() as patch:
        patch.setenv("SNAKEMAKE_PROFILE", str(built / "profile"))
        assert radarpd("build", "other.yaml", cwd=built).returncode == 0
    assert open_store(built / "tables/one.zarr").config["axes"]["pfa"] == [1e-5]
    snakemake(built, "tables/one.zarr")
    assert open_store(built / "tables/one.zarr").config["axes"]["pfa"] == [1e-6]
    next((built / "tables/one.zarr/threshold").glob("c.*")).unlink()
    snakemake(built, "tables/one.h5")
    assert open_store(built / "tables/one.h5").config["axes"]["pfa"] == [1e-6]
    open_store(built / "tables/one.zarr").verify()


def test_the_work_may_be_deleted_and_the_directory_given(built):
    for folder in ("tables/.radarpd", ".snakemake"):
        shutil.rmtree(built / folder)
    (built / "tables/one.html").unlink()
    output = snakemake(built.parent, "tables/one.html", "tables/one.h5", "--directory", built)
    assert rules_run(output) == {"html"}
    assert [path.name for path in built.parent.iterdir()] == ["copy"]


HOST = """\
module radarpd:
    snakefile: {snakefile!r}
    config:
        {{"name": "mine", "out": "made", "tolerance_db": 0.1, "axes": {{"pulses": 5, "pfa": 1e-4}}}}

use rule * from radarpd as radarpd_*

module second:
    snakefile: {snakefile!r}
    prefix: "deep"
    config: {{"name": "mine", "tolerance_db": 0.2, "axes": {{"pfa": 1e-5}}}}

use rule * from second as second_*

rule pid:
    output: "made/{{name}}.h5"
    run: open(output[0], "w").write(str(os.getpid()))

rule both:
    input: "made/mine.zarr", "deep/tables/mine.zarr", "made/a.h5", "made/b.h5"
    output: "result.txt"
    shell: "touch {{output}}"
"""


@pytest.mark.long
def test_as_a_module_it_takes_its_config_and_leaves_the_host_alone(tmp_path):
    (tmp_path / "Snakefile").write_text(HOST.format(snakefile=str(ROOT / "Snakefile")))
    snakemake(tmp_path, "result.txt", snakefile="Snakefile")
    assert (tmp_path / "result.txt").exists()
    assert open_store(tmp_path / "made/mine.zarr").config["axes"]["pulses"] == [5]
    assert open_store(tmp_path / "deep/tables/mine.zarr").config["tolerance_db"] == 0.2
    assert (tmp_path / "made/a.h5").read_text() != (tmp_path / "made/b.h5").read_text()


def test_braces_in_a_name_or_a_folder_are_no_wildcards(tmp_path):
    write_config(tmp_path, ONE.replace("one", "'a {b}|c.'"))
    snakemake(tmp_path, "--configfile", "config/one.yaml", "--config", "out=x {y}")
    assert {path.suffix for path in (tmp_path / "x {y}").glob("a*")} == {".zarr", ".h5", ".html"}


@pytest.mark.parametrize("target", ["tables/one.zarr", "all"])
def test_default_storage_is_refused_plainly(tmp_path, target):
    write_config(tmp_path)
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", tmp_path / "bucket"
    output = snakemake(tmp_path, target, *storage, status=1)
    assert "cannot be built with --default-storage-provider" in output
    assert not (tmp_path / "tables").exists()


def test_a_host_gets_no_lint_about_our_paths(tmp_path):
    (tmp_path / "Snakefile").write_text(HOST.format(snakefile=str(ROOT / "Snakefile")))
    done = run_module("snakemake", "--lint", cwd=tmp_path)
    assert "Lints for" in done.stderr and f"Lints for snakefile {ROOT}" not in done.stderr


@pytest.mark.long
def test_a_hosts_rules_in_our_folder_still_get_processes_of_their_own(tmp_path):
    shutil.copy(ROOT / "Snakefile", tmp_path)
    shutil.copytree(ROOT / "workflow", tmp_path / "workflow")
    assert set(RULE_FILES) == {path.stem for path in tmp_path.glob("workflow/rules/*")}
    host = HOST.format(snakefile=str(tmp_path / "Snakefile"))
    (tmp_path / "workflow/rules/host.smk").write_text(host)
    snakemake(tmp_path, "result.txt", snakefile="workflow/rules/host.smk")
    assert (tmp_path / "made/a.h5").read_text() != (tmp_path / "made/b.h5").read_text()
