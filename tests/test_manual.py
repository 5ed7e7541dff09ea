"""The manual's examples, on a quick part of the default table."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from commands import ROOT

import radarpd
from radarpd.pipeline.audit import accuracy
from radarpd.pipeline.config.table_config import Range, load_config, parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.job import Job

pytestmark = pytest.mark.slow
EXAMPLE = runpy.run_path(ROOT / "examples/maritime_range.py")
TRUE = {name: [value] for name, value in (EXAMPLE["RADAR"] | EXAMPLE["CORRELATED"]).items()}
SEA = {"cnr_db": {"min": -10, "max": 25}, "shape": {"min": 1, "max": 20}}
PARTS = {
    "default": TRUE
    | SEA
    | {
        "kappa": [1, 2],
        "pfa": {"min": 1e-7, "max": 1e-3},
        "rho_target": [0, 0.9, 1, *TRUE["rho_target"]],
        "rho_clutter": [0, 0.5, *TRUE["rho_clutter"]],
    },
    "cfar": TRUE | SEA | {"reference_cells": [32], "shape": {"min": 7, "max": 10}},
}
ONE_LOOK = {"pulses": [1], "kappa": [1], "rho_target": [1], "rho_clutter": [0], "pfa": [1e-6 / 16]}
BEHIND_A_FILTER = ONE_LOOK | {"cnr_db": {"min": -np.inf, "max": 30}, "shape": {"min": 1, "max": 10}}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def build_part(table, part, folder):
    """Its searches stop at their survey, since the climbs would take most of the time."""
    shipped = load_config(ROOT / f"config/{table}.yaml")
    for name, given in part.items():
        axis, values = shipped.axes[name], given.values() if isinstance(given, dict) else given
        assert all(
            axis.min <= x <= axis.max if isinstance(axis, Range) else x in axis for x in values
        )
    job = Job(parse_config(shipped.resolved() | {"axes": part}), folder / "tables")
    with mock.patch.object(accuracy, "_CLIMBS", ()):
        for stage in (stages.plan, stages.curves, stages.check, stages.publish):
            stage(job, SerialRunner())


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    for table, part in PARTS.items():
        build_part(table, part, folder)
    for name in ("config", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{name}.md" for name in ("queries", "export", "sea", "cfar"))]
)
def test_the_python_examples_run(clone, page, monkeypatch, capsys):
    monkeypatch.chdir(clone)
    assert blocks(page, "python")
    for code in blocks(page, "python"):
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
    claimed = re.search(r"by (\d+)%, .* by (\d+)%", (ROOT / "README.md").read_text("utf-8"))
    found = re.search(r"ignored: .*\(\+(\d+)%\)\n.*CFAR: .*\(-(\d+)%\)", output)
    np.testing.assert_allclose(*(list(map(int, own.groups())) for own in (found, claimed)), atol=1)
    assert {"pd.png", "maritime_range.png"} <= {path.name for path in clone.glob("*.png")}


def test_the_worked_example_follows_the_solver(clone):
    scene = EXAMPLE["scene"](EXAMPLE["RANGES_M"][::100]) | EXAMPLE["RADAR"]
    for case in EXAMPLE["CASES"].values():
        cfar = "ca" if "reference_cells" in case else None
        table = radarpd.open_table(clone / f"tables/{'cfar' if cfar else 'default'}.zarr")
        solved = radarpd.pd(**scene, **case, cfar=cfar)
        np.testing.assert_allclose(table.pd(**scene, **case), solved, atol=0.01)


def test_the_doppler_page_and_its_example_give_what_it_quotes(tmp_path, monkeypatch, capsys):
    build_part("default", BEHIND_A_FILTER, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    (code,) = blocks("docs/doppler.md", "python")
    exec(code, {})
    runpy.run_path(ROOT / "examples/maritime_doppler.py")["main"]()
    assert (tmp_path / "maritime_doppler.png").exists()

    printed, quoted = capsys.readouterr().out, "".join(blocks("docs/doppler.md", "text"))
    number = re.compile(r"\d+\.?\d*")
    assert number.sub("", printed) == number.sub("", quoted)
    for found, claimed in zip(number.findall(printed), number.findall(quoted), strict=True):
        last_digit = 10.0 ** -len(claimed.partition(".")[2])  # this table has other nodes
        assert round(abs(float(found) - float(claimed)) / last_digit) <= 1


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
