"""Commands that write a table's curves as data or as pictures."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import radarpd
from radarpd.cli.model_flags import SCENARIO_HELP, with_flags
from radarpd.cli.tables import TablePath
from radarpd.errors import InputError

_scenario_flags = with_flags(SCENARIO_HELP, list[float], "Scenarios; repeat one for more curves")
_PICTURES = (".png", ".svg", ".pdf")


@_scenario_flags
def export(
    table: TablePath,
    output: Annotated[Path, Argument(help="A .h5, .csv, .mat, .txt (AFSIM) or .rpd (C) file.")],
    format: Annotated[str | None, Option(help="hdf5, csv, mat, afsim, c or table.")] = None,
    **flags: Any,
) -> None:
    """Write Pd against SIR for every combination of the values given."""
    from radarpd.table.export import export

    given = _given(flags)
    scenarios = [dict(zip(given, row, strict=True)) for row in itertools.product(*given.values())]
    for path in export(radarpd.open_table(table), output, format, scenarios):
        print(path)


@_scenario_flags
def plot(
    table: TablePath,
    output: Annotated[
        Path | None, Argument(help="A .png, .svg or .pdf file; by default NAME-KIND.png.")
    ] = None,
    kind: Annotated[
        str | None,
        Option(help="pd (against SIR; the default), roc (Pd against Pfa) or sir (required SIR)."),
    ] = None,
    along: Annotated[
        str | None, Option(help="The axis along which to draw the required SIR.")
    ] = None,
    sir_db: Annotated[list[float] | None, Option(help="The SIR of a ROC curve.")] = None,
    pd: Annotated[list[float] | None, Option(help="The Pd of a required SIR.")] = None,
    **flags: Any,
) -> None:
    """Draw Pd against SIR, ROC curves, or the required SIR along an axis.

    An axis left out takes a value from the middle of its range, which the title states.
    """
    from radarpd.table.export.plots import draw
    from radarpd.table.storage.atomic_file import replacing

    opened, kind = radarpd.open_table(table), kind or ("sir" if along else "pd")
    output = output or Path(f"{table.stem}-{kind}.png")
    if output.suffix.lower() not in _PICTURES:
        raise InputError(f"{output} must end in one of {', '.join(_PICTURES)}")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: the folder {output.parent} does not exist")
    figure = draw(
        opened,
        kind,
        along and along.replace("-", "_"),
        _given(flags | {"sir_db": sir_db, "pd": pd}),
    )
    with replacing(output) as scratch:
        figure.savefig(scratch, format=output.suffix[1:].lower(), dpi=130)
    print(output)


def _given(flags: dict[str, Any]) -> dict[str, list[float]]:
    return {name: list(own) for name, own in flags.items() if own}
