"""scripts/install.sh tries the installations themselves."""

import subprocess
import sys
import tomllib

from commands import ROOT, assert_refused


def test_the_readers_requirements_are_among_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    _, *lines = (ROOT / "requirements-reader.txt").read_text("utf-8").splitlines()
    assert set(lines) < set(project["dependencies"])


def command(*arguments, before):
    program = f"import atexit, sys; {before}; from radarpd.cli import main; main()"
    return subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )


def test_a_command_names_the_package_that_it_lacks():
    assert_refused(command("schema", before="sys.modules['yaml'] = None"), "pyyaml")


def test_help_imports_nothing_slow():
    result = command("--help", before="atexit.register(lambda: print(*sys.modules))")
    assert "radarpd.cli" in result.stdout.split()
    assert not {"numba", "scipy", "yaml"} & set(result.stdout.split())
