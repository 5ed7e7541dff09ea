"""The solver's public functions. docs/solver.md describes their shared keywords."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radarpd.errors import InputError
from radarpd.model.arguments import Arguments, Parameters, checked_arguments
from radarpd.model.arrays import Floats
from radarpd.model.parameters import METHODS, check_pd, choice, from_db, power_fractions
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import solve_required_sir, solve_thresholds
from radarpd.solver.quadrature import Accuracy

_ACCURACY = Accuracy(1e-9, 0.0, 1e-3)
_BATCH = 65536
"""Rows solved at a time, which bounds the working memory."""


def survival(
    v: ArrayLike, sir_db: ArrayLike, *, method: str = "sdp", **parameters: Unpack[Parameters]
) -> Any:
    """The probability that the pulse-averaged power exceeds `v`.

    `v` is linear, over the mean interference. `sir_db` is the mean target power over the mean
    noise-plus-clutter power for one pulse; -inf means no target, and NaN gives NaN.
    """
    arguments = _checked({"v": v, "sir_db": sir_db}, method, parameters)
    return arguments.result(_survival(arguments, method, arguments.column("v")))


def threshold(pfa: ArrayLike, *, method: str = "sdp", **parameters: Unpack[Parameters]) -> Any:
    """The level that interference alone exceeds with probability `pfa`, from 1e-16 to 0.5.

    It is the pulse-averaged power over the mean interference, linear, whatever the target.
    """
    arguments = _checked({"pfa": pfa}, method, parameters)
    return arguments.result(_thresholds(arguments, method))


def pd(
    sir_db: ArrayLike, pfa: ArrayLike, *, method: str = "sdp", **parameters: Unpack[Parameters]
) -> Any:
    """The probability of detection at a single-pulse SIR in dB, for the threshold of `pfa`."""
    arguments = _checked({"sir_db": sir_db, "pfa": pfa}, method, parameters)
    found = _survival(arguments, method, _thresholds(arguments, method))
    floor = arguments.column("pfa")
    # Pd is never below Pfa, and equals it with no target; only the last digits could disagree.
    at_floor = np.isneginf(arguments.column("sir_db"))
    at_floor |= (found < floor) & (found > floor * (1 - 10 * _ACCURACY.relative))
    return arguments.result(np.where(at_floor, floor, found))


def required_sir(
    pd: ArrayLike, pfa: ArrayLike, *, method: str = "sdp", **parameters: Unpack[Parameters]
) -> Any:
    """The single-pulse SIR in dB that gives `pd`: -inf at `pd` = `pfa`, and inf at 1."""
    arguments = _checked({"pd": pd, "pfa": pfa}, method, parameters)
    wanted, floor = arguments.column("pd"), arguments.column("pfa")
    check_pd(wanted, floor)
    sea = arguments.column("cnr_db"), arguments.column("shape")
    columns = wanted, floor, _thresholds(arguments, method), *sea
    found = np.where(wanted == 1, np.inf, -np.inf)
    for distribution, rows in _distributions(arguments, method, (wanted > floor) & (wanted < 1)):
        found[rows] = solve_required_sir(distribution, *(column[rows] for column in columns))
    return arguments.result(found)


def _checked(leading: dict[str, Any], method: str, parameters: Parameters) -> Arguments:
    choice("method", method, METHODS)
    arguments = checked_arguments(leading, **parameters)
    if arguments.cfar:
        raise InputError("the solver does not take cfar")
    return arguments


def _distributions(
    arguments: Arguments, method: str, wanted: NDArray[np.bool_]
) -> Iterator[tuple[Distribution, NDArray[np.intp]]]:
    """The `wanted` rows in batches, each with the distribution that its rows share."""
    for values, rows in arguments.groups("pulses", "rho_clutter", "kappa", "rho_target"):
        rows = rows[wanted[rows]]
        if rows.size:
            distribution = Distribution.of(
                *values,
                model=arguments.model,
                method=method,
                texture=arguments.texture,
                target_correlation=arguments.target_correlation,
                clutter_correlation=arguments.clutter_correlation,
            )
            for start in range(0, rows.size, _BATCH):
                yield distribution, rows[start : start + _BATCH]


def _survival(arguments: Arguments, method: str, level: Floats) -> Floats:
    signal, shape = from_db(arguments.column("sir_db")), arguments.column("shape")
    noise, clutter = power_fractions(arguments.column("cnr_db"))
    found = np.where(np.isnan(signal), np.nan, np.where(np.isinf(level), 0.0, 1.0))
    ordinary = np.isfinite(signal) & np.isfinite(level) & (level > 0)
    for distribution, rows in _distributions(arguments, method, ordinary):
        powers = signal[rows], noise[rows], clutter[rows]
        found[rows] = distribution.tails(level[rows], *powers, shape[rows], _ACCURACY)[0]
    return found


def _thresholds(arguments: Arguments, method: str) -> Floats:
    """Solved once for each distinct sea, however many SIRs and targets share it."""
    names = "pfa", "cnr_db", "shape", "pulses", "rho_clutter"
    seas = arguments.only(*names)
    rows_of = np.stack([seas.column(name) for name in names[:3]], axis=1)
    found = np.empty(len(rows_of))
    for values, rows in seas.groups(*names[3:]):
        distribution = Distribution.of(
            *values,
            model=arguments.model,
            method=method,
            texture=arguments.texture,
            clutter_correlation=arguments.clutter_correlation,
        )
        for start in range(0, rows.size, _BATCH):
            batch = rows[start : start + _BATCH]
            distinct, which = np.unique(rows_of[batch], axis=0, return_inverse=True)
            found[batch] = solve_thresholds(distribution, *distinct.T)[which.ravel()]
    return np.broadcast_to(found.reshape(seas.shape), arguments.shape).flatten()
