"""The keywords that the public functions share: their types, defaults and help, stated once."""

import functools
import inspect
import math
import sys
import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar, cast, get_args

from numpy.typing import ArrayLike

from radarpd.errors import NoClutterWarning

Function = TypeVar("Function", bound=Callable[..., Any])


class ModelParameters(TypedDict, total=False):
    """The radar, the target and the sea."""

    pulses: ArrayLike
    kappa: ArrayLike | None
    rho_target: ArrayLike | None
    swerling: ArrayLike | None
    rho_clutter: ArrayLike | None
    cnr_db: ArrayLike
    shape: ArrayLike
    texture: str
    model: str
    target_correlation: str | ArrayLike
    clutter_correlation: str | ArrayLike


class Parameters(ModelParameters, total=False):
    """Those, and the detector."""

    cfar: str | None
    reference_cells: ArrayLike | None
    rank: ArrayLike | None
    reference_texture: str
    rho_texture: ArrayLike | None
    guard_cells: ArrayLike | None
    interferers: ArrayLike | None
    interferer_sir_db: ArrayLike | None


class SolverParameters(Parameters, total=False):
    """Those, and the numerical method."""

    method: str


_HELP = {
    "pulses": (
        1,
        "Pulses averaged, from 1 to 4096. It may be fractional, as a number of looks, where "
        "`rho_clutter` is 0 and `rho_target` is 0 or 1.",
    ),
    "kappa": (None, "The target's gamma shape, 0.5 or more; inf is steady. None means 1."),
    "rho_target": (None, "The target's pulse-to-pulse voltage correlation, 0 to 1. None means 1."),
    "swerling": (None, "A Swerling case from 0 to 5, in place of `kappa` and `rho_target`."),
    "rho_clutter": (
        None,
        "The speckle's pulse-to-pulse voltage correlation, 0 to 1. None means 0.",
    ),
    "cnr_db": (
        -math.inf,
        "The clutter-to-noise ratio in dB, from -inf (noise only) to inf (clutter only). "
        "Without it there is no clutter, whatever the other keywords say.",
    ),
    "shape": (math.inf, "The texture's shape, 0.05 or more (above 1 for pareto); inf is none."),
    "texture": ("k", "The texture's law: k, pareto or lognormal."),
    "model": ("effective", "The correlation model: effective, or the simpler diagonal or dmg."),
    "target_correlation": (
        "markov",
        "The correlation at lag k: markov (rho ** k), gaussian (rho ** k²), or, in place of "
        "`rho_target`, a sequence of the lags from 0.",
    ),
    "clutter_correlation": ("markov", "The same for the speckle and `rho_clutter`."),
    "cfar": (
        None,
        "None for a fixed threshold. Otherwise the threshold is a multiplier times W, which is the "
        "reference cells' mean (ca), the greater or smaller of their halves' means (go, so), or "
        "one order statistic (os).",
    ),
    "reference_cells": (
        None,
        "Required with `cfar`: the cells on both sides together, a whole number from 2 to 65536. "
        "It is even for go and so, and may be inf for ca.",
    ),
    "rank": (None, "For os: W is the `rank`-th smallest cell. None means 3/4 of them, rounded up."),
    "reference_texture": (
        "independent",
        "independent if each reference cell has a texture of its own, or shared if all have the "
        "tested cell's. Leave it out if you give `rho_texture`.",
    ),
    "rho_texture": (
        None,
        "In place of `reference_texture`: the correlation of the texture's normal score between "
        "adjacent range cells, from 0 (independent) to 1 (shared). Cells k apart have its k-th "
        "power. Between 0 and 1, `reference_cells` is at most 1024.",
    ),
    "guard_cells": (
        None,
        "The cells between the tested one and the window, both sides together: even, from 0. None "
        "means 2. It matters only where `rho_texture` is between 0 and 1.",
    ),
    "interferers": (
        None,
        "Other targets in the window, from 0 to half of `reference_cells`. They fill the cells "
        "nearest to the guard, on one side. The multiplier for a Pfa stays that of a window "
        "without them, so they lower Pd. None means 0.",
    ),
    "interferer_sir_db": (
        None,
        "Required with `interferers`: the SIR of each in dB, finite or -inf. Each fluctuates as "
        "the target does, and independently.",
    ),
    "method": (
        "sdp",
        "sdp (contour integration), reference (the same with no accelerator), or for a fixed "
        "threshold the paper's approximations pade, series and sp.",
    ),
}
_CLUTTER = (
    "shape",
    "texture",
    "rho_clutter",
    "clutter_correlation",
    "reference_texture",
    "rho_texture",
)
"""The keywords that describe clutter, and do nothing without `cnr_db`."""
_NOTES = """\
Numbers broadcast, and single numbers give a float. Masks and labels carry through, and
quantities with units are converted. Bad input raises `InputError`."""


def with_keywords(function: Function) -> Function:
    """Spell out `**parameters: Unpack[...]` in the signature, and at `{keywords}` in the help."""
    *leading, rest = inspect.signature(function).parameters.values()
    names = get_args(rest.annotation)[0].__annotations__

    @functools.wraps(function)
    def public(*values: Any, **keywords: Any) -> Any:
        for name in (name for name in keywords if name not in signature.parameters):
            raise TypeError(
                f"unknown parameter {name!r}; {function.__name__} has "
                + ", ".join(signature.parameters)
            )
        return function(*values, **keywords)

    # Left unannotated, since help() would expand ArrayLike into a screenful.
    signature = inspect.Signature(
        [own.replace(annotation=own.empty) for own in leading]
        + [inspect.Parameter(name, rest.KEYWORD_ONLY, default=_HELP[name][0]) for name in names]
    )
    entries = [f"{n}\n" + textwrap.indent(textwrap.fill(_HELP[n][1], 84), "    ") for n in names]
    text = inspect.cleandoc(function.__doc__ or "")
    public.__doc__ = text.replace("{keywords}", "\n".join([*entries, "", _NOTES]))
    public.__signature__ = signature  # type: ignore[attr-defined]
    return cast(Function, public)


def warn_if_no_clutter(given: Mapping[str, Any], where: str = "") -> None:
    """Warn, at the line that called into this package, if clutter is described with no `cnr_db`."""
    names = [name for name in _CLUTTER if given.get(name) is not None]
    if given.get("reference_texture") == "independent":
        names.remove("reference_texture")
    if not names or "cnr_db" in given:
        return
    frame, level = sys._getframe(), 1
    # A Snakefile's frame has no module name, and Python drops a warning that is laid there.
    while frame.f_back and frame.f_back.f_globals.get("__name__", "") is not None:
        if frame.f_globals.get("__name__", "").split(".")[0] != "radarpd":
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"{where}cnr_db is left out, so there is no clutter, and {' and '.join(names)} "
        f"{'have' if names[1:] else 'has'} no effect; give cnr_db (inf for clutter only, or -inf "
        "if you mean noise only)",
        NoClutterWarning,
        stacklevel=level,
    )
