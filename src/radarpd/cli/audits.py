"""Commands that check, compare and reproduce tables."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import radarpd
from radarpd.cli.tables import AsJson, Cluster, Cores, Out, Scheduler, TablePath, Wait, print_built


def verify(
    table: TablePath,
    search: Annotated[
        bool, Option("--search", help="Also search for the worst error between the nodes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check every checksum, and solve a sample of the nodes again."""
    from radarpd.pipeline.audit import verify as audit
    from radarpd.pipeline.audit.in_words import describe_accuracy
    from radarpd.pipeline.execute.runner import SerialRunner

    found = audit.verify(table)
    worst = max(found["threshold_db"], found["required_sir_db"])
    lines = [f"Intact; {found['points']} nodes are within {worst:.2g} dB of the solver."]
    if search:
        found["search"] = audit.search(table, SerialRunner())
        lines += [f"{label}: {text}" for label, text in describe_accuracy(found["search"])]
    print(json.dumps(found) if as_json else "\n".join(lines))
    if search and (broken := found["search"]["broken"]):
        raise radarpd.TableError(
            f"{table} is intact, but misses its tolerance: {', '.join(broken)}"
        )


def rebuild(
    table: TablePath,
    out: Out = Path("rebuilt"),
    cores: Cores = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    wait: Wait = None,
    as_json: AsJson = False,
) -> None:
    """Build a table again from the config that it carries."""
    from radarpd.pipeline.run.rebuild import rebuild

    path = rebuild(table, out, cores=cores, scheduler=scheduler, cluster=cluster, wait=wait)
    print_built(path, as_json)


def diff(
    first: TablePath,
    second: TablePath,
    tolerance_db: Annotated[float, Option(min=0, help="Exit with 1 above this difference.")] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Find the largest difference between two tables, in dB, on their common domain.

    The exit status is 0 if they agree, 1 if they differ, and 2 if they could not be compared.
    """
    from radarpd.table.compare import compare

    try:
        found = compare(radarpd.open_table(first), radarpd.open_table(second))
    except radarpd.RadarpdError as error:
        print(f"radarpd: {error}", file=sys.stderr)
        raise Exit(2) from None
    lines = list(found["notes"])
    for key, label in (("required_sir", "Required SIR"), ("threshold", "Threshold")):
        if part := found[key]:
            where = ", ".join(f"{name}={float(x):.4g}" for name, x in part["where"].items())
            lines.append(f"{label}: {part['worst_db']:.3g} dB" + bool(where) * f", at {where}")
    print(json.dumps(found) if as_json else "\n".join(lines))
    if found["worst_db"] is None or found["worst_db"] > tolerance_db:
        raise Exit(1)
