"""The command that writes a table for other programs."""

import itertools
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import radarpd
from radarpd.cli.batch import NUMBERS
from radarpd.cli.tables import TablePath

Values = Annotated[list[float] | None, Option(help="Repeat it for more scenarios.")]


def export(
    context: Context,
    table: TablePath,
    output: Annotated[Path, Argument(help="A .h5, .csv, .mat, .txt (AFSIM) or .rpd (C) file.")],
    format: Annotated[str | None, Option(help="hdf5, csv, mat, afsim, c or table.")] = None,
    pfa: Values = None,
    pulses: Values = None,
    swerling: Values = None,
    kappa: Values = None,
    rho_target: Values = None,
    rho_clutter: Values = None,
    cnr_db: Values = None,
    shape: Values = None,
) -> None:
    """Write Pd against SIR for every combination of the values given."""
    from radarpd.table.export import export

    given = {name: values for name, values in context.params.items() if name in NUMBERS and values}
    scenarios = [dict(zip(given, row, strict=True)) for row in itertools.product(*given.values())]
    for path in export(radarpd.open_table(table), output, format, scenarios):
        print(path)
