"""From a table to the commit and the packages that built it."""

import json
import runpy
import shutil
import subprocess

import pytest
from commands import ROOT, assert_refused, radarpd
from packaging.requirements import Requirement
from synthetic import smooth_sir_db, write_store

from radarpd.pipeline.audit.requirements import requirements, same_bytes_commands
from radarpd.pipeline.run import rebuild
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import set_record

RECORD = {"python": "3.11.7", "packages": {"radarpd": "0.1.0", "numpy": "2.4.6"}}


@pytest.mark.parametrize(
    ("solver", "commit"), [("1af93483fed5b939", "45c4eda"), ("758738bff1704c18", "5a7d4ac")]
)
def test_the_first_releases_are_known_by_their_solvers(tmp_path, solver, commit):
    set_record(path := write_store(tmp_path / "t.zarr"), "provenance", RECORD | {"solver": solver})
    lines = radarpd("info", path, "--requirements").stdout.splitlines()
    assert lines[0] == "# Python 3.11.7" and f"commit {commit}" in lines[1]
    assert [line for line in lines if not line.startswith("#")] == ["numpy==2.4.6"]
    described = json.loads(radarpd("info", path, "--json").stdout)
    assert described["provenance"]["commit"].startswith(commit)


def test_a_table_with_no_record_says_so(tmp_path):
    assert_refused(radarpd("info", write_store(tmp_path / "t.zarr"), "--requirements"), "record")


def test_a_built_table_pins_what_radarpd_needs_indirectly_too(built_table):
    lines = radarpd("info", built_table, "--requirements").stdout.splitlines()
    names = {Requirement(line).name for line in lines if not line.startswith("#")}
    assert names >= {"numpy", "llvmlite", "snakemake", "tornado"} and "pytest" not in names


@pytest.mark.parametrize(
    "text",
    [
        "1.0\n--index-url=https://example.invalid",
        "1.0\r-e evil",
        "1.0\u2028evil",
        "1.0 --hash=evil",
        "1.0 \\",
        "evil @ https://example.invalid/a.whl",
        "-revil",
        "../evil",
        "${EVIL}",
        "1.0; evil",
        "a" * 40 + "\nevil",
        "coding: evil",
    ],
)
def test_no_recorded_text_becomes_an_option_a_url_or_a_command(tmp_path, text):
    keys = "python", "commit", "solver", "libc", "repeats_on", "machine"
    packages = {"numpy": "2.4.6", "scipy": text, text: "1.0", "radarpd": text, "h5py": [text]}
    record = dict.fromkeys(keys, text) | {"packages": packages}
    printed = requirements(record)
    assert [line for line in printed.splitlines() if line[0] != "#"] == ["numpy==2.4.6"]
    assert "Left out: 4" in printed
    for shown in (printed, "\n".join(same_bytes_commands(record, ROOT))):
        assert not any(word in shown.lower() for word in ("evil", "://", "\\"))


@pytest.mark.parametrize(("shift_db", "verdict"), [(0.03, "within"), (0.08, "beyond")])
def test_rebuild_says_how_far_it_differs_and_what_to_type(
    tmp_path, monkeypatch, capsys, shift_db, verdict
):
    first = write_store(tmp_path / "a table.zarr")
    set_record(first, "provenance", RECORD | {"solver": "1af93483fed5b939"})
    again = write_store(tmp_path / "b.zarr", sir_db=lambda *at: smooth_sir_db(*at) + shift_db)
    monkeypatch.setattr(rebuild, "build", lambda *_: [again])
    rebuild.rebuild(first, tmp_path)
    said = capsys.readouterr().err
    assert f"{shift_db} dB in required SIR" in said and f"{verdict} the tolerance of 0.05" in said
    assert "git checkout 45c4eda" in said and f"rebuild '{first}'" in said


def test_the_commit_of_a_checkout_an_archive_and_a_copy(tmp_path):
    package = tmp_path / "clone/src/radarpd"
    package.mkdir(parents=True)
    for name in ("_commit.py", "COMMIT"):
        shutil.copy(ROOT / "src/radarpd" / name, package)
    (package / "COMMIT").write_text("$Format:%H$\n")
    shutil.copy(ROOT / ".gitattributes", tmp_path / "clone")

    def git(*words):
        command = ["git", "-c", "user.name=t", "-c", "user.email=t@example.invalid", *words]
        return subprocess.check_output(command, cwd=tmp_path / "clone", text=True).strip()

    def commit_in(folder):
        return runpy.run_path(folder / "_commit.py")["installed_commit"]()

    assert commit_in(package) is None
    git("init", "--quiet"), git("add", "."), git("commit", "--quiet", "--message", "first")
    head = git("rev-parse", "HEAD")
    assert commit_in(package) == head
    assert commit_in(shutil.copytree(package, tmp_path / "clone/env/lib/radarpd")) is None
    git("archive", "--output", tmp_path / "a.zip", "HEAD")
    shutil.unpack_archive(tmp_path / "a.zip", tmp_path / "archive")
    assert commit_in(tmp_path / "archive/src/radarpd") == head
    (package / "new.py").touch()
    assert commit_in(package) == head + "-modified"


def test_a_rebuild_in_place_keeps_the_table_that_it_replaces(tmp_path, monkeypatch, capsys):
    path = write_store(tmp_path / "synthetic.zarr")
    digest = open_store(path).digest

    def build(*_):
        shutil.rmtree(path)
        return [write_store(path, sir_db=lambda *at: smooth_sir_db(*at) + 0.03)]

    monkeypatch.setattr(rebuild, "build", build)
    rebuild.rebuild(path, tmp_path)
    (kept,) = tmp_path.glob(".radarpd/*/*.zarr")
    said = capsys.readouterr().err
    assert open_store(kept).digest == digest and "0.03 dB" in said and f"info {kept}" in said
