"""What to install to get a table's bytes again, from its "provenance" record.

A table may come from anyone. So a recorded text is printed only if it is plainly a name, a version
or a commit, and none can become an option, a URL or a file for pip, or a command for the shell.
"""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from radarpd._commit import MODIFIED, PATTERN
from radarpd.errors import TableError
from radarpd.pipeline.arithmetic import PORTABLE

_EARLY_RELEASES = {
    "1af93483fed5b939": "45c4edab494265b2d62cb600a45761c6152b4c4b",
    "758738bff1704c18": "5a7d4ac3be233c26cd481dea06be9384d91a9e6d",
}
"""By the solver's fingerprint. Both call themselves 0.1.0, and recorded no commit."""
_NAME = r"[A-Za-z0-9]([A-Za-z0-9._-]{0,98}[A-Za-z0-9])?"
_VERSION = (
    r"(\d{1,4}!)?\d{1,14}(\.\d{1,14}){0,7}((a|b|rc)\d{1,9})?(\.post\d{1,14})?(\.dev\d{1,14})?"
)
_LOCAL_PART = r"\+[A-Za-z0-9._-]+\Z"
"""Of a version that was built elsewhere than on the index."""

Record = Mapping[str, Any]


def commit_of(provenance: Record) -> str | None:
    solver = _plain(provenance, "solver", r"[0-9a-f]+") or ""
    return _plain(provenance, "commit", PATTERN) or _EARLY_RELEASES.get(solver)


def requirements(provenance: Any) -> str:
    """A pip requirements file. radarpd is only in its comments: it is on no index."""
    packages = provenance.get("packages") if isinstance(provenance, Mapping) else None
    if not isinstance(packages, Mapping) or not packages:
        raise TableError("this table does not record what built it")
    public = {name: re.sub(_LOCAL_PART, "", str(version)) for name, version in packages.items()}
    pins = {name: x for name, x in public.items() if _is(_NAME, name) and _is(_VERSION, x)}
    version, commit = pins.get("radarpd", "of unknown version"), commit_of(provenance)
    notes = [
        f"Python {_python(provenance) or 'of unknown version'}",
        f"radarpd {version}, commit {commit or 'unknown'}",
        *conditions(provenance),
    ]
    if left_out := len(packages) - len(pins):
        notes.append(f"Left out: {left_out} recorded entries that are not a name and a version.")
    if local := [name for name in pins if pins[name] != packages[name]]:
        notes.append(f"These were local builds, which may round differently: {', '.join(local)}.")
    notes += ["To install, with this file as requirements.txt in a clone of radarpd:"]
    notes += [f"  {command}" for command in _installing(provenance)]
    lines = [f"{name}=={x}" for name, x in pins.items() if name.lower() != "radarpd"]
    return "\n".join([*(f"# {note}" for note in notes), *lines])


def same_bytes_commands(provenance: Record, table: Path) -> list[str]:
    """To be run in a clone of radarpd."""
    path = shlex.quote(str(table.absolute()))
    return [
        f"radarpd info {path} --requirements > requirements.txt",
        *_installing(provenance),
        f"rebuild-env/bin/radarpd rebuild {path} --out rebuilt-again",
    ]


def conditions(provenance: Record) -> list[str]:
    """What else the same bytes need, in sentences."""
    commit, found = commit_of(provenance), []
    solver = _plain(provenance, "solver", r"[0-9a-f]{16}") or "unknown"
    if commit is None:
        found.append(f"Its commit is not known; the solver's fingerprint was {solver}.")
    elif commit.endswith(MODIFIED):
        found.append(f"That commit had been modified; the solver's fingerprint was {solver}.")
    libc = _plain(provenance, "libc", r"[a-z]+ [0-9.]+")
    if provenance.get("repeats_on") == PORTABLE:
        found.append(f"It repeats on {PORTABLE}" + (f", with {libc}." if libc else "."))
    elif "repeats_on" in provenance and provenance["repeats_on"] is None:
        found.append("It was built on machines that may round differently, and so may not repeat.")
    else:
        kind = _plain(provenance, "repeats_on", r"\w+ \(\w[\w-]*\)")
        words = "It repeats only on the kind of processor that built it"
        found.append(f"{words}: {kind}." if kind else f"{words}.")
    return found


def _installing(provenance: Record) -> list[str]:
    commit, python = commit_of(provenance), _python(provenance) or "3"
    installs = ["-r requirements.txt", "--no-deps ."]
    if "commit" not in provenance:  # an early table, which recorded only the main packages
        installs = ["-c constraints.txt .", "-r requirements.txt"]
    return [
        *([f"git checkout {commit.removesuffix(MODIFIED)}"] if commit else []),
        f"python{'.'.join(python.split('.')[:2])} -m venv rebuild-env",
        *(f"rebuild-env/bin/pip install {words}" for words in installs),
    ]


def _python(provenance: Record) -> str | None:
    return _plain(provenance, "python", _VERSION)


def _plain(provenance: Record, key: str, pattern: str) -> str | None:
    return provenance[key] if _is(pattern, provenance.get(key)) else None


def _is(pattern: str, text: Any) -> bool:
    return isinstance(text, str) and bool(re.fullmatch(pattern, text, re.ASCII))
