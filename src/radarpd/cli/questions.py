"""Commands that give Pd, the required SIR or the threshold, from a table or the solver."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import radarpd
from radarpd._json import strict
from radarpd.cli.csv_answers import ANSWERS, Ask, answer_csv, check_set_threshold
from radarpd.cli.csv_columns import GIVEN
from radarpd.cli.model_flags import (
    INTERFERER_HELP,
    SCENARIO_HELP,
    SOLVER_HELP,
    WHOLE_HELP,
    WORD_HELP,
    with_flags,
)
from radarpd.cli.tables import AsJson, TablePath
from radarpd.errors import InputError
from radarpd.model.axes import AXES
from radarpd.model.options import refuse_interferers, without_options

Number = float | None
SirDb = Annotated[Number, Option(help="Single-pulse SIR in dB; prints Pd.")]
Pd = Annotated[Number, Option(help="Probability of detection; prints the required SIR in dB.")]
Threshold = Annotated[
    bool,
    Option("--threshold", help="Print the threshold over mean interference, or CFAR's multiplier."),
]
AtThreshold = Annotated[
    Number,
    Option(
        help="A set threshold or CFAR multiplier, linear, in place of --pfa. "
        "Prints Pd at --sir-db, or with --sir-db -inf the real Pfa."
    ),
]
Encoding = Annotated[
    str | None, Option(help="The code page of --input, such as cp1252; the output is then UTF-8.")
]
Input = Annotated[
    Path | None,
    Option("--input", help="A CSV file with one question a row, or - for standard input."),
]


@with_flags(INTERFERER_HELP, float, None)  # taken only to say why a table cannot answer
@with_flags({"guard_cells": "If given, it must be the table's."}, int, "Scenario")
@with_flags(SCENARIO_HELP, float, "Scenario")
def query(
    table: TablePath,
    sir_db: SirDb = None,
    pd: Pd = None,
    threshold: Threshold = False,
    at_threshold: AtThreshold = None,
    bounds: Annotated[str, Option(help="Outside the table: raise, clip or nan.")] = "raise",
    csv_file: Input = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Read Pd, the required SIR or the threshold from a table."""
    ask = partial(_ask_table, radarpd.open_table(table), bounds)
    flags |= {"sir_db": sir_db, "pd": pd, "at_threshold": at_threshold}
    _answer(ask, flags, threshold, csv_file, encoding, as_json)


@with_flags(WHOLE_HELP, int, "Model")
@with_flags(WORD_HELP, str, "Model")
@with_flags(SCENARIO_HELP | SOLVER_HELP | INTERFERER_HELP, float, "Scenario")
def solve(
    sir_db: SirDb = None,
    pd: Pd = None,
    threshold: Threshold = False,
    at_threshold: AtThreshold = None,
    csv_file: Input = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Solve for Pd, the required SIR or the threshold, with no table."""
    flags |= {"sir_db": sir_db, "pd": pd, "at_threshold": at_threshold}
    _answer(_ask_solver, flags, threshold, csv_file, encoding, as_json)


def _answer(
    ask: Ask,
    flags: dict[str, Any],
    threshold: bool,
    csv_file: Path | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    given = {name: value for name, value in flags.items() if value is not None}
    asked = [name for name in GIVEN if name in given] + ["threshold"] * threshold
    if "at_threshold" in given and threshold:
        raise InputError("--threshold finds a threshold and --at-threshold sets one; give only one")
    if "at_threshold" in given and csv_file is None:
        check_set_threshold(given)
        asked = ["at_threshold"]
    if len(asked) > 1 or not (asked or csv_file):
        raise InputError("give one of --sir-db, --pd and --threshold, or a file with --input")
    if csv_file is not None:
        if as_json:
            raise InputError("--input prints CSV, and cannot be used with --json")
        answer_csv(csv_file, ask, given, threshold, encoding)
        return
    if encoding is not None:
        raise InputError("--encoding is that of a CSV file, and needs --input")
    column, function = ANSWERS[asked[0]]
    value = ask(function, given)
    print(json.dumps(strict({column: value})) if as_json else value)


def _ask_table(table: Any, bounds: str, function: str, given: dict[str, Any]) -> Any:
    refuse_interferers(given)
    numbers = without_options(given, table.config)
    for name in (name for name in numbers if name in AXES and name not in table.axes):
        raise InputError(f"this table has no {name}; its axes are {', '.join(table.axes)}")
    return _call(getattr(table, function), numbers | {"bounds": bounds})


def _ask_solver(function: str, given: dict[str, Any]) -> Any:
    if function != "survival" and "pfa" not in given:
        hint = ", or at_threshold in its place" if function == "pd" else ""
        raise InputError(f"pfa is needed{hint}")
    return _call(getattr(radarpd, function), given)


def _call(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    """Python calls `at_threshold` v, in its arguments and in its errors."""
    if "at_threshold" not in given:
        return function(**given)
    try:
        return function(**{"v" if name == "at_threshold" else name: x for name, x in given.items()})
    except InputError as error:
        raise InputError(re.sub(r"\bv\b", "at_threshold", str(error))) from None
