"""The commit that radarpd was installed from. The build hook runs this file alone, so it imports
nothing of ours."""

import functools
import re
import subprocess
from pathlib import Path

MODIFIED = "-modified"
PATTERN = rf"(?:[0-9a-f]{{40}}|[0-9a-f]{{64}})(?:{MODIFIED})?"
RECORD = Path(__file__).with_name("COMMIT")
"""Filled in for a wheel or an sdist by scripts/hatch_build.py, and for an archive by git."""


@functools.cache
def installed_commit() -> str | None:
    """With `MODIFIED` added if what is installed differs from it, or None if it is not known."""
    recorded = RECORD.read_text("ascii").strip() if RECORD.is_file() else ""
    if re.fullmatch(PATTERN, recorded):
        return recorded
    root = Path(__file__).resolve().parents[2]
    if not ((root / ".git").exists() and (root / "src" / "radarpd").is_dir()):
        return None  # or git would answer for any project that holds this environment

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "--git-dir=.git", "--work-tree=.", *words]
        return subprocess.run(command, cwd=root, capture_output=True, check=True).stdout.decode()

    try:
        changes = git("status", "--porcelain", "--untracked-files=no")
        new_code = git("ls-files", "--others", "--exclude-standard", "src", "workflow")
        return git("rev-parse", "HEAD").strip() + (MODIFIED if changes or new_code else "")
    except (OSError, subprocess.CalledProcessError):
        return None
