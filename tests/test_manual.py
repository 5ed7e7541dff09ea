"""The manual's examples, on a quick part of the default table."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT

import radarpd
from radarpd.pipeline.config.table_config import Range, load_config, parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.job import Job

PART = {
    "pulses": [16],
    "kappa": [1, 2],
    "rho_target": [0, 0.9, 0.98, 1],
    "rho_clutter": [0, 0.5, 0.7],
    "pfa": [1e-6],
}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder, default = tmp_path_factory.mktemp("clone"), load_config(ROOT / "config/default.yaml")
    for name, values in PART.items():
        axis = default.axes[name]
        assert all(
            axis.min <= x <= axis.max if isinstance(axis, Range) else x in axis for x in values
        )
    whole = default.resolved()
    job = Job(parse_config(whole | {"axes": whole["axes"] | PART}), folder / "tables")
    for stage in (stages.plan, stages.thresholds, stages.curves, stages.check, stages.publish):
        stage(job, SerialRunner())
    for name in ("config", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.mark.parametrize("page", ["README.md", "docs/queries.md", "docs/export.md"])
def test_the_python_examples_run(clone, page, monkeypatch, capsys):
    monkeypatch.chdir(clone)
    (code,) = blocks(page, "python")
    exec(code, {})
    if page == "README.md":
        read, solved = map(float, capsys.readouterr().out.splitlines()[-2:])
        assert read == pytest.approx(solved, abs=0.1)


def test_the_readmes_commands_run_and_give_its_figure(clone):
    _, commands = blocks("README.md", "sh")  # CI runs the first block itself
    commands = re.sub(r"(radarpd build .*)", r"\1 --dry-run", commands)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = subprocess.check_output(
        ["sh", "-ec", commands], cwd=clone, env=os.environ | {"PATH": path}, text=True
    )
    claimed = re.search(r"range by (\d+)%", (ROOT / "README.md").read_text("utf-8"))[1]
    found = re.search(r"All correlation ignored: .* (\d+)% too far", output)[1]
    assert abs(int(found) - int(claimed)) <= 1
    assert {path.name for path in clone.glob("*.png")} == {"pd.png", "maritime_range.png"}


def test_the_worked_example_follows_the_solver(clone):
    example = runpy.run_path(ROOT / "examples/maritime_range.py")
    table, ranges = radarpd.open_table(clone / "tables/default.zarr"), example["RANGES_M"][::100]
    sea, snr_db = example["sea"](ranges), example["snr_db"](example["RCS_M2"], ranges)
    sir_db = snr_db - 10 * np.log10(1 + 10 ** (sea["cnr_db"] / 10))
    for case in example["CASES"].values():
        solved = radarpd.pd(sir_db, **example["RADAR"], **case, **sea)
        np.testing.assert_allclose(
            example["pd_against_range"](table, case)[::100], solved, atol=0.01
        )


def test_the_call_given_for_sdr_matches_its_documented_example():
    assert radarpd.required_sir(0.9, 1e-6, swerling=0) == pytest.approx(13.183490056794, abs=1e-6)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
