"""A flag for each of the model's axes and options, from their records."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from typer import Option

from radarpd.model.axes import AXES
from radarpd.model.detector import DETECTORS, REFERENCE_TEXTURES
from radarpd.model.options import OPTIONS

SCENARIO_HELP = {name: f"{spec.help}." for name, spec in AXES.items()} | {
    "swerling": "0 to 5, in place of --kappa and --rho-target."
}
_DETECTOR_HELP = {
    "cfar": f"{', '.join(DETECTORS)}; by default, a fixed threshold.",
    "reference_texture": "{} (the default), {}.".format(*REFERENCE_TEXTURES),
}
RANK_HELP = {"rank": "For os, the cell that is taken, from the smallest; by default, 3/4 of them."}
WORD_HELP = {
    name: f"{words[0]} (the default), {', '.join(words[1:])}."
    for name, words in OPTIONS.items()
    if name not in _DETECTOR_HELP | RANK_HELP
} | _DETECTOR_HELP
CHOICES = (*WORD_HELP, *RANK_HELP)
"""What a table fixes once, and so holds in its config."""


def with_flags(helps: Mapping[str, str], kind: Any, panel: str) -> Callable[[Any], Any]:
    """Show Typer these flags, which the command takes as `**flags`. One left out is None."""

    def decorate(command: Any) -> Any:
        signature = inspect.signature(command)
        flags = [own for own in signature.parameters.values() if own.kind != own.VAR_KEYWORD]
        for name, words in helps.items():
            hint = Annotated[kind | None, Option(help=words, rich_help_panel=panel)]
            keyword = inspect.Parameter.KEYWORD_ONLY
            flags.append(inspect.Parameter(name, keyword, default=None, annotation=hint))
        command.__signature__ = signature.replace(parameters=flags)
        return command

    return decorate
