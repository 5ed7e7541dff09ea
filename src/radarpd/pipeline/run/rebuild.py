"""Building a table again from the config that it carries."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from radarpd.pipeline.installation import numerical_versions
from radarpd.pipeline.run.build import build
from radarpd.table.storage.store import open_store


def rebuild(table: str | Path, out: Path, **workers: Any) -> Path:
    """Build `table` again in `out`, with `build`'s keywords, and return the new table's path."""
    store = open_store(table)
    provenance = store.records.get("provenance", {})
    recorded = provenance.get("packages", {}) | {"the solver": provenance.get("solver")}
    for name, version in numerical_versions().items():
        if recorded.get(name) not in (None, version):
            print(f"Note: {name} was {recorded[name]}, and is now {version}.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.json"
        path.write_text(json.dumps(store.config, ensure_ascii=False), "utf-8")
        (again,) = build([path], out, **workers)
    same = open_store(again).digest == store.digest
    verdict = "is the same" if same else "differs; radarpd diff shows by how many dB"
    print(f"The content digest {verdict}.", file=sys.stderr)
    return again
