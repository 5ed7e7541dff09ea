"""One self-contained HTML page that shows a reviewer why a table is right."""

from collections.abc import Iterator, Mapping
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from radarpd.pipeline.audit.in_words import (
    describe_accelerators,
    describe_accuracy,
    describe_checks,
)
from radarpd.pipeline.audit.opening import audited
from radarpd.pipeline.audit.report.panels import panel
from radarpd.pipeline.execute.runner import Runner
from radarpd.table.lookup.bounds import domain_of
from radarpd.table.storage.atomic_file import replacing
from radarpd.table.storage.store import open_store

__all__ = ["write_report"]


def write_report(store_path: str | Path, html_path: str | Path, runner: Runner) -> None:
    """Describe the table from what it stores; nothing is solved or simulated again."""
    table = audited(open_store(store_path))
    store = table.store
    accuracy, checks = store.records.get("accuracy"), store.records.get("checks")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__name__) / "page.html").read_text("utf-8"))
    settings = {key: value for key, value in store.config.items() if key not in ("name", "axes")}
    identity = {"content digest": store.digest, "format version": store.format_version}
    scenarios = checks["scenarios"] if checks else []
    page = template.render(
        name=store.config["name"],
        settings=settings,
        axes=[(axis.name, domain_of(axis), len(axis.nodes)) for axis in store.grid.curve_axes],
        accuracy=accuracy,
        errors=describe_accuracy(accuracy) if accuracy else [],
        checks=checks,
        outcomes=describe_checks(checks) if checks else [],
        panels=list(runner.map(partial(panel, table), scenarios, label="Drawing the report")),
        accelerators=describe_accelerators(store.records.get("accelerators", {})),
        provenance=list(_flattened(identity | store.records.get("provenance", {}))),
    )
    with replacing(Path(html_path)) as scratch:
        scratch.write_text(page, "utf-8")


def _flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A nested record as rows, each labelled with the keys that lead to it."""
    for key, value in record.items():
        label = prefix + key.replace("_", " ")
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{label}: ")
        else:
            yield label, value
