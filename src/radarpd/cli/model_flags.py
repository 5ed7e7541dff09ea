"""A flag for each of the model's axes and options, from their records."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from typer import Option

from radarpd.model.axes import AXES
from radarpd.model.options import OPTIONS

SCENARIO_HELP = {name: f"{spec.help}." for name, spec in AXES.items()} | {
    "swerling": "0 to 5, in place of --kappa and --rho-target."
}
SOLVER_HELP = {
    "pulses": "Pulses integrated: from 1 to 4096. A fraction needs --rho-clutter 0, and "
    "--rho-target 0 or 1.",
    "pfa": "Probability of false alarm: from 1e-16 to 1.",
}
"""Where the solver takes more than a table does."""
WORD_HELP = {name: f"{own.help}." for name, own in OPTIONS.items() if own.choices}
WHOLE_HELP = {name: f"{own.help}." for name, own in OPTIONS.items() if not own.choices}
INTERFERER_HELP = {
    "interferers": "Other targets in the CFAR window: from 0 to half of its cells.",
    "interferer_sir_db": "The single-pulse SIR of each interferer, in dB.",
}


def with_flags(helps: Mapping[str, str], kind: Any, panel: str | None) -> Callable[[Any], Any]:
    """Show Typer these flags, which the command takes as `**flags`. One left out is None.

    With no `panel`, the help does not list them.
    """

    def decorate(command: Any) -> Any:
        signature = inspect.signature(command)
        flags = [own for own in signature.parameters.values() if own.kind != own.VAR_KEYWORD]
        for name, words in helps.items():
            hint = Annotated[
                kind | None, Option(help=words, rich_help_panel=panel, hidden=not panel)
            ]
            keyword = inspect.Parameter.KEYWORD_ONLY
            flags.append(inspect.Parameter(name, keyword, default=None, annotation=hint))
        command.__signature__ = signature.replace(parameters=flags)
        return command

    return decorate
