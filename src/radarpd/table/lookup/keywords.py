"""Showing the axes in `help()`."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from radarpd.model.axes import AXES
from radarpd.model.options import OPTIONS

Method = TypeVar("Method", bound=Callable[..., Any])


def axes_as_keywords(method: Method) -> Method:
    """Spell out a method's `**axes` in its signature and its docstring. Calls cost no more."""
    lines = {
        name: spec.label + (f", in {spec.unit}" if spec.unit != "1" else "")
        for name, spec in AXES.items()
    }
    lines["swerling"] = "Swerling case, 0 to 5, in place of kappa and rho_target"
    signature = inspect.signature(method)
    if "v" in signature.parameters:  # a set threshold takes the place of the Pfa
        del lines["pfa"]
    *named, _ = (x.replace(annotation=x.empty) for x in signature.parameters.values())
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in (*lines, *OPTIONS)
        if name not in signature.parameters
    ]
    signature = signature.replace(parameters=named + added)
    method.__signature__ = signature  # type: ignore[attr-defined]
    listed = "".join(f"\n    {name}: {words}" for name, words in lines.items())
    method.__doc__ = (
        f"{inspect.getdoc(method)}\n\nAxes, within the domain that `print(table)` shows:{listed}"
        f"\n\nOptions, which raise unless they are the table's:\n    {', '.join(OPTIONS)}"
    )
    return method
