"""Building a table again from the config that it carries."""

import tempfile
from pathlib import Path

import yaml

from radarpd.pipeline.build import build
from radarpd.table.store import open_store


def rebuild(
    table: str | Path, out: Path, *, cores: int | None = None, scheduler: str | None = None
) -> Path:
    """Build `table` again in `out`, and return the new table's path."""
    config = open_store(table).config
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.yaml"
        path.write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
        return build(path, out, cores=cores, scheduler=scheduler)
