"""Building a table again from the config that it carries."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from radarpd.pipeline.audit.requirements import conditions, same_bytes_commands
from radarpd.pipeline.execute.progress import say
from radarpd.pipeline.installation import numerical_versions
from radarpd.pipeline.run.build import build
from radarpd.table import open_table
from radarpd.table.compare import compare
from radarpd.table.storage.store import open_store


def rebuild(table: str | Path, out: Path, **workers: Any) -> Path:
    """Build `table` again in `out`, with `build`'s keywords, and return the new table's path."""
    store = open_store(table)
    provenance = store.records.get("provenance", {})
    recorded = provenance.get("packages", {}) | {"the solver": provenance.get("solver")}
    for name, version in numerical_versions().items():
        if recorded.get(name) not in (None, version):
            earlier = json.dumps(recorded[name]).strip('"')  # on one line, whatever it holds
            say(f"Note: {name} was {earlier}, and is now {version}.")
    original, spare = Path(table), None
    if original.resolve().with_suffix("") == (out.expanduser() / store.config["name"]).resolve():
        original = spare = _set_aside(original, store.digest)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.json"
        path.write_text(json.dumps(store.config, ensure_ascii=False), "utf-8")
        (again,) = build([path], out, **workers)
    if open_store(again).digest == store.digest:
        if spare:
            shutil.rmtree(spare.parent)
        say("The content digest is the same.")
        return again
    say(f"The content digest differs. {_difference(original, again)}")
    if spare:
        say(f"The table that it replaced is kept as {spare}.")
    say(" ".join([*conditions(provenance), "For the same bytes, run this in a clone of radarpd:"]))
    say("\n".join(f"  {command}" for command in same_bytes_commands(provenance, original)))
    return again


def _set_aside(table: Path, digest: str) -> Path:
    """A copy of a table that its rebuild is about to replace, with the record of what built it."""
    copy = table.parent / ".radarpd" / f".replaced-{digest[:16]}" / table.name
    copy.parent.mkdir(parents=True, exist_ok=True)
    if table.is_dir():
        return Path(shutil.copytree(table, copy, dirs_exist_ok=True))
    return Path(shutil.copy(table, copy))


def _difference(first: Path, second: Path) -> str:
    """Each table is within the tolerance of the solver, so they may differ by twice it."""
    tables = open_table(first), open_table(second)
    found, tolerance_db = compare(*tables), tables[0].config["tolerance_db"]
    if found["worst_db"] is None:
        return "The tables share no point."
    sizes = (
        f"The tables differ by at most {found['required_sir']['worst_db']:.2g} dB in required SIR "
        f"and {found['threshold']['worst_db']:.2g} dB in the threshold"
    )
    if found["worst_db"] <= tolerance_db:
        return f"{sizes}, which is within the tolerance of {tolerance_db:g} dB."
    advice = "`radarpd verify --search` shows which is at fault"
    if found["worst_db"] <= 2 * tolerance_db:
        advice = "each may still be within it of the solver"
    return f"{sizes}, which is beyond the tolerance of {tolerance_db:g} dB; {advice}."
