"""Running the command as a user would."""

import re
from pathlib import Path

from forking import run_module

ROOT = Path(__file__).parents[1]
SMALL_CONFIG = """\
name: small
tolerance_db: 0.1
axes:
  pulses: 4
  kappa: [1, 2]
  rho_clutter: 0.5
  cnr_db: {min: 0, max: 20}
  shape: {min: 1, max: 10}
  pfa: {min: 1e-7, max: 1e-4}
"""


def radarpd(*arguments, cwd=None):
    return run_module("radarpd", *arguments, cwd=cwd)


def messages(stderr):
    """The lines that are not progress."""
    return [line for line in stderr.splitlines() if not re.search(r"done in \d+ s|s left$", line)]


def assert_refused(result, *words):
    assert result.returncode != 0
    assert len(messages(result.stderr)) == 1, result.stderr
    for word in words:
        assert word in result.stderr
