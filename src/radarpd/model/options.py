"""The choices that a table fixes once: keys of a config, flags of `solve`, and CSV columns."""

from collections.abc import Container, Mapping
from typing import Any, NamedTuple

import numpy as np

from radarpd.errors import InputError
from radarpd.model.correlation import FAMILIES
from radarpd.model.detector import DETECTORS, REFERENCE_TEXTURES
from radarpd.model.parameters import METHODS, MODELS
from radarpd.model.texture import TEXTURES


class Option(NamedTuple):
    label: str
    choices: tuple[str, ...] = ()
    """Empty for a whole number."""
    default: str | None = None
    needs: str | None = None
    """The option without which a table does not record this one."""

    @property
    def help(self) -> str:
        words = [f"{own} (the default)" if own == self.default else own for own in self.choices]
        return f"{self.label}: {', '.join(words)}" if words else self.label


OPTIONS = {
    "model": Option("The correlation model", MODELS, "effective"),
    "method": Option("The numerical method", METHODS, "sdp"),
    "texture": Option("The law of the texture", tuple(TEXTURES), "k"),
    "target_correlation": Option("The target's correlation family", tuple(FAMILIES), "markov"),
    "clutter_correlation": Option("The speckle's correlation family", tuple(FAMILIES), "markov"),
    "cfar": Option("A CFAR detector, in place of a fixed threshold", DETECTORS),
    "reference_texture": Option(
        "The reference cells' texture", REFERENCE_TEXTURES, "independent", needs="cfar"
    ),
    "rank": Option("For os, the cell taken, from the smallest; by default 3/4 of them, rounded up"),
    "guard_cells": Option(
        "The cells between the tested one and the window, both sides together: even; by default 2"
    ),
}
INTERFERERS = ("interferers", "interferer_sir_db")
"""The solver's keywords that no table has."""


def refuse_interferers(names: Container[str]) -> None:
    """For a config's keys, or a lookup's keywords."""
    for name in (name for name in INTERFERERS if name in names):
        raise InputError(
            f"{name} is only for the solver: a table's curves rise from Pfa, and interferers can "
            "put Pd below it"
        )


def without_options(given: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, Any]:
    """A lookup's keywords, less the options among them, which must be those of this `config`."""
    for name in (name for name in OPTIONS if given.get(name) is not None):
        if name == "reference_texture" and "guard_cells" in config:
            raise InputError(
                "this table has rho_texture in place of reference_texture (0 is independent, and 1 "
                "is shared)"
            )
        value, own = given[name], config.get(name, OPTIONS[name].default)
        if np.ndim(value) or value != own:
            asked = "a sequence" if np.ndim(value) else value
            own = "not set" if own is None else own
            raise InputError(f"this table's {name} is {own}, so it cannot answer for {asked}")
    return {name: value for name, value in given.items() if name not in OPTIONS}
