"""scripts/install.sh tries the installations themselves."""

import subprocess
import sys
import tomllib

from commands import ROOT, assert_refused


def test_the_readers_requirements_are_among_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    _, *lines = (ROOT / "requirements-reader.txt").read_text("utf-8").splitlines()
    assert set(lines) < set(project["dependencies"])


def without(modules, *arguments):
    program = f"""
import sys
sys.modules.update(dict.fromkeys({modules!r}))
from radarpd.cli import main
main()
"""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_command_names_the_package_that_it_lacks():
    assert_refused(without(["yaml"], "schema"), "pyyaml")


def test_help_waits_for_no_compiler():
    assert "query" in without(["numba", "scipy", "yaml"], "--help").stdout
