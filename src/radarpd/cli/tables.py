"""Commands that make and describe tables."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from radarpd.errors import InputError

TablePath = Annotated[Path, Argument(help="A .zarr table, or its .h5 export.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Out = Annotated[Path, Option(help="The folder that the table goes in.")]
Cores = Annotated[int | None, Option(min=1, help="Local workers; by default, one a core.")]
Scheduler = Annotated[str | None, Option(help="The address of a running Dask scheduler.")]
Cluster = Annotated[
    Path | None, Option(help="A YAML file that asks Slurm, PBS or SGE for workers.")
]
Wait = Annotated[
    float | None, Option(help="Seconds to wait with no workers: 60, or 3600 with --cluster.")
]


def build(
    configs: Annotated[
        list[Path] | None, Argument(help="By default, the shipped default.yaml.")
    ] = None,
    out: Out = Path("tables"),
    cores: Cores = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    wait: Wait = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only estimate size and time, and show any job script.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Build, check and publish tables, on one cluster. Run it again to resume."""
    from radarpd.pipeline.installation import default_config
    from radarpd.pipeline.run.build import build

    if dry_run:
        from radarpd.pipeline.execute.worker_source import WorkerSource, cluster_folder

        script = None
        if queue := WorkerSource.of(scheduler, cluster, wait).queue:
            from radarpd.pipeline.execute.job_script import JobScripts

            script = JobScripts(queue, cluster_folder(out)).example()
        for config in configs or [default_config()]:
            _print_estimate(config, script, as_json)
        if script and not as_json:
            print(f"\n{script}")
        return
    workers = {"scheduler": scheduler, "cluster": cluster, "wait": wait}
    for path in build(configs or [], out, cores=cores, **workers):
        print_built(path, as_json)


def _print_estimate(path: Path, script: str | None, as_json: bool) -> None:
    from radarpd.pipeline.config.table_config import load_config
    from radarpd.pipeline.plan.estimate import estimate

    config = load_config(path)
    guess = estimate(config)
    if as_json:
        print(json.dumps(guess | ({"job_script": script} if script else {})))
        return
    _print_rows(
        [
            ("Table", config.name),
            ("Nodes", ", ".join(f"{name} {count}" for name, count in guess["nodes"].items())),
            ("Curves", f"about {guess['curves']:,}"),
            ("Stored", f"about {guess['stored_bytes'] / 1e6:,.1f} MB"),
            ("Memory", f"about {guess['worker_memory_bytes'] / 1e6:,.0f} MB a worker"),
            ("CPU time", f"about {guess['cpu_seconds'] / 60:,.1f} minutes, over all workers"),
        ]
    )


def info(
    table: TablePath,
    as_json: AsJson = False,
    as_requirements: Annotated[
        bool, Option("--requirements", help="Print the pip requirements of what built it.")
    ] = False,
) -> None:
    """Show a table's model, domain and measured errors."""
    from radarpd.pipeline.audit import in_words
    from radarpd.pipeline.audit.requirements import commit_of, conditions, requirements
    from radarpd.table.lookup.bounds import domain_of
    from radarpd.table.storage.store import open_store

    store = open_store(table)
    records, provenance = dict(store.records), store.records.get("provenance")
    if as_requirements:
        if as_json:
            raise InputError("--requirements prints a file for pip, and cannot be used with --json")
        print(requirements(provenance))
        return
    if provenance:
        records["provenance"] = provenance | {"commit": commit_of(provenance)}
    if as_json:
        identity = {"format_version": store.format_version, "digest": store.digest}
        described = {"config": store.config, "grid": store.grid.to_dict()}
        print(json.dumps({**identity, **described, **records}, indent=2))
        return
    rows = [(key, str(value)) for key, value in store.config.items() if key != "axes"]
    for axis in store.grid.curve_axes:
        nodes = f" ({len(axis.nodes)} nodes)" if axis.continuous else ""
        rows.append((axis.name, domain_of(axis) + nodes))
    if "accuracy" in store.records:
        rows += in_words.describe_accuracy(store.records["accuracy"])
    if "checks" in store.records:
        rows += in_words.describe_checks(store.records["checks"])
    rows += in_words.describe_accelerators(store.records.get("accelerators", {}))
    if provenance:
        rows.append(("Commit", commit_of(provenance) or "unknown"))
        rows.append(("Rebuilding", " ".join(conditions(provenance))))
    _print_rows([*rows, ("Format version", str(store.format_version)), ("Digest", store.digest)])


def schema() -> None:
    """Print the JSON Schema of a config."""
    from radarpd.pipeline.config.schema import config_schema

    print(json.dumps(config_schema(), indent=2))


def print_built(path: Path, as_json: bool) -> None:
    from radarpd.table.storage.store import open_store

    print(json.dumps({"table": str(path), "digest": open_store(path).digest}) if as_json else path)


def _print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"{label:<22} {text}")
