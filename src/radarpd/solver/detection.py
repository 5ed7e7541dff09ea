"""The solver's public functions."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arguments import Arguments, checked_arguments
from radarpd.model.detector import DETECTORS, check_method
from radarpd.model.keywords import SolverParameters, with_keywords
from radarpd.model.parameters import METHODS, choice
from radarpd.solver import points


@with_keywords
def survival(v: ArrayLike, sir_db: ArrayLike, **parameters: Unpack[SolverParameters]) -> Any:
    """The probability that the pulse-averaged power exceeds `v`.

    Parameters
    ----------
    v
        A power over the mean interference, linear, 0 or more. With `cfar`, the multiplier of W.
        NaN gives NaN.
    sir_db
        The mean target power over the mean noise-plus-clutter power, for one pulse, in dB.
        -inf means no target, and so gives the real Pfa of `v`. NaN gives NaN.
    {keywords}

    Examples
    --------
    A threshold for a Pfa of 1e-6 in noise, used in spiky clutter of the same power:

    >>> import radarpd
    >>> v = radarpd.threshold(1e-6)
    >>> round(radarpd.survival(v, -float("inf"), cnr_db=20, shape=0.5), 4)
    0.0051
    """
    arguments, method = _checked({"v": v, "sir_db": sir_db}, parameters)
    return arguments.result(points.survival(arguments, method))


@with_keywords
def threshold(pfa: ArrayLike, **parameters: Unpack[SolverParameters]) -> Any:
    """The power that interference alone exceeds with probability `pfa`, whatever the target.

    It is a pulse-averaged power over the mean interference, linear. With `cfar`, it is the
    multiplier of W.

    Parameters
    ----------
    pfa
        The probability of false alarm, from 1e-16 to 1.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> round(radarpd.threshold(1e-7, pulses=4.4, cnr_db=float("inf"), shape=1), 4)
    34.1941
    >>> round(radarpd.threshold(1e-6, cfar="os", reference_cells=16, rank=12), 3)
    20.954
    """
    arguments, method = _checked({"pfa": pfa}, parameters)
    return arguments.result(points.threshold(arguments, method))


@with_keywords
def pd(sir_db: ArrayLike, pfa: ArrayLike, **parameters: Unpack[SolverParameters]) -> Any:
    """The probability of detection, at the threshold or multiplier that gives `pfa`.

    Parameters
    ----------
    sir_db
        The mean target power over the mean noise-plus-clutter power, for one pulse, in dB.
        -inf means no target, and NaN gives NaN.
    pfa
        The probability of false alarm, from 1e-16 to 1.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> radarpd.pd([10, 20], 1e-6, pulses=16, swerling=1, cnr_db=10, shape=1.5).round(3)
    array([0.316, 0.89 ])
    """
    arguments, method = _checked({"sir_db": sir_db, "pfa": pfa}, parameters)
    return arguments.result(points.pd(arguments, method))


@with_keywords
def required_sir(pd: ArrayLike, pfa: ArrayLike, **parameters: Unpack[SolverParameters]) -> Any:
    """The single-pulse SIR in dB that gives `pd`: -inf at `pd` = `pfa`, and otherwise inf at 1.

    Parameters
    ----------
    pd
        The probability of detection, from `pfa` to 1. A rounding below `pfa` counts as `pfa`.
        NaN gives NaN.
    pfa
        The probability of false alarm, from 1e-16 to 1.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> round(radarpd.required_sir(0.9, 1e-6, swerling=0), 2)
    13.18
    >>> round(radarpd.required_sir(0.9, 1e-6, swerling=1, cnr_db=20, shape=0.5), 2)
    29.53
    """
    arguments, method = _checked({"pd": pd, "pfa": pfa}, parameters)
    return arguments.result(points.required_sir(arguments, method))


@with_keywords
def cfar_loss(pd: ArrayLike, pfa: ArrayLike, **parameters: Unpack[SolverParameters]) -> Any:
    """The SIR that the detector `cfar` requires, less the fixed threshold's, in dB.

    A negative loss is a gain. `cfar` and `reference_cells` are required.

    Parameters
    ----------
    pd
        The probability of detection, above `pfa` and below 1.
    pfa
        The probability of false alarm, from 1e-16 to below 1.
    {keywords}

    Examples
    --------
    >>> import radarpd
    >>> case = dict(cfar="ca", reference_cells=16, cnr_db=20, shape=0.5)
    >>> round(radarpd.cfar_loss(0.9, 1e-6, **case), 1)
    4.4
    >>> round(radarpd.cfar_loss(0.9, 1e-6, **case, reference_texture="shared"), 1)
    -6.9
    """
    if parameters.get("cfar") is None:
        raise InputError(f"cfar_loss needs cfar, which is one of {', '.join(DETECTORS)}")
    arguments, method = _checked({"pd": pd, "pfa": pfa}, parameters)
    return arguments.result(points.cfar_loss(arguments, method))


def _checked(leading: dict[str, Any], parameters: SolverParameters) -> tuple[Arguments, str]:
    method = choice("method", parameters.pop("method", METHODS[0]), METHODS)
    arguments = checked_arguments(leading, **parameters)
    check_method(arguments.cfar, method)
    return arguments, method
