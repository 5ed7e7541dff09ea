"""Commands that answer for Pd or the required SIR, from a table or from the solver."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import radarpd
from radarpd._json import strict
from radarpd.cli.csv_answers import ANSWERS, WORDS, Ask, answer_csv
from radarpd.cli.model_flags import OPTION_HELP, SCENARIO_HELP, with_flags
from radarpd.cli.tables import AsJson, TablePath
from radarpd.errors import InputError

Number = float | None
SirDb = Annotated[Number, Option(help="Single-pulse SIR in dB; prints Pd.")]
Pd = Annotated[Number, Option(help="Probability of detection; prints the required SIR in dB.")]
Input = Annotated[
    Path | None,
    Option("--input", help="A CSV file with one question a row, or - for standard input."),
]


@with_flags(SCENARIO_HELP, float, "Scenario")
def query(
    table: TablePath,
    sir_db: SirDb = None,
    pd: Pd = None,
    bounds: Annotated[str, Option(help="Outside the table: raise, clip or nan.")] = "raise",
    csv_file: Input = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Read Pd, or the required SIR, from a table."""
    _answer(
        partial(_ask_table, radarpd.open_table(table), bounds),
        flags | {"sir_db": sir_db, "pd": pd},
        csv_file,
        as_json,
    )


@with_flags(OPTION_HELP, str, "Model")
@with_flags(SCENARIO_HELP, float, "Scenario")
def solve(
    sir_db: SirDb = None,
    pd: Pd = None,
    csv_file: Input = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Solve for Pd, or the required SIR, with no table."""
    _answer(_ask_solver, flags | {"sir_db": sir_db, "pd": pd}, csv_file, as_json)


def _answer(ask: Ask, flags: dict[str, Any], csv_file: Path | None, as_json: bool) -> None:
    given = {name: value for name, value in flags.items() if value is not None}
    if csv_file is not None:
        if as_json:
            raise InputError("--input prints CSV, and cannot be used with --json")
        answer_csv(csv_file, ask, given)
        return
    known = [name for name in ANSWERS if name in given]
    if len(known) != 1:
        raise InputError("give one of --sir-db, --pd and --input")
    column, function = ANSWERS[known[0]]
    value = ask(function, given)
    print(json.dumps(strict({column: value})) if as_json else value)


def _ask_table(table: Any, bounds: str, function: str, given: dict[str, Any]) -> Any:
    for name in WORDS:
        if given.get(name, table.config[name]) != table.config[name]:
            raise InputError(f"this table's {name} is {table.config[name]}, not {given[name]}")
    numbers = {name: value for name, value in given.items() if name not in WORDS}
    return getattr(table, function)(**numbers, bounds=bounds)


def _ask_solver(function: str, given: dict[str, Any]) -> Any:
    if "pfa" not in given:
        raise InputError("pfa is needed")
    return getattr(radarpd, function)(**given)
