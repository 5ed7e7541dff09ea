"""Flat answers at all the points of one call, which are sorted into those that share their work."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from radarpd.errors import ConvergenceError, InputError
from radarpd.model.arguments import Arguments
from radarpd.model.arrays import Floats, Indices
from radarpd.model.detector import NUMBERS
from radarpd.model.parameters import DOMAINS, EXACT_METHODS, check_pd, from_db, power_fractions
from radarpd.solver.distribution import Distribution
from radarpd.solver.grouping import distinct_rows
from radarpd.solver.inverse import decade_below, solve_required_sir, solve_thresholds
from radarpd.solver.tails import SMALLEST, Accuracy

_ACCURACY = Accuracy(relative=1e-9, survival_floor=0.0, cdf_floor=1e-3)
"""What docs/solver.md promises. The CDF is never returned, so its far tail is not followed."""
_PFA_NOISE, _CFAR_PFA_NOISE = 1e-8, 1e-6
"""A Pd that is solved as this share below Pfa is Pfa: the errors of the tails allow that much."""
_LEAST_EXACT_PFA = 1e-12
"""Below it, CFAR's error no longer shrinks with the probability."""
_IMPOSSIBLE_SHORTFALL = 1e-3
"""This far below, it is a fault, even at the least Pfa, where CFAR is least exact."""
_SEA = "pfa", "cnr_db", "shape"
_INTERFERENCE = "pulses", "rho_clutter", "reference_cells", "rank", "rho_texture", "guard_cells"
_TARGETS = "kappa", "rho_target", "interferers", "interferer_sir_db"
"""What no threshold depends on."""
_ROUNDING = 1e-12
"""A Pd that is this share below Pfa is Pfa, as after exp(log(pfa))."""


def survival(arguments: Arguments, method: str) -> Floats:
    return arguments.by_blocks(lambda block: _survival(block, method, block.column("v")))


def threshold(arguments: Arguments, method: str) -> Floats:
    return _with_thresholds(arguments, method, lambda block, thresholds: thresholds)


def pd(arguments: Arguments, method: str) -> Floats:
    def solve(block: Arguments, thresholds: Floats) -> Floats:
        floor = block.column("pfa")
        found = _survival(block, method, thresholds, floor)
        # Pd is never below Pfa, and equals it with no target; only the last digits could disagree.
        # Neither holds with interferers.
        alone = ~_interfered(block)
        lowest = floor - (_cfar_error(floor) if block.cfar else _PFA_NOISE * floor)
        at_floor = np.isneginf(block.column("sir_db")) | ((found < floor) & (found > lowest))
        if method in EXACT_METHODS and (found < floor * (1 - _IMPOSSIBLE_SHORTFALL))[alone].any():
            raise ConvergenceError("Pd came out below Pfa, so the solver has missed its accuracy")
        return np.where(at_floor & alone, floor, found)

    return _with_thresholds(arguments, method, solve)


def required_sir(arguments: Arguments, method: str) -> Floats:
    def solve(block: Arguments, thresholds: Floats) -> Floats:
        wanted, floor = _checked_pd(block), block.column("pfa")
        if (interfered := _interfered(block)).any():
            needed = np.where(interfered, thresholds, np.nan)  # a NaN is not solved
            floor = np.where(interfered, _pd_with_no_target(block, method, needed), floor)
            wanted = np.where(interfered, _checked_interfered_pd(wanted, floor, interfered), wanted)
        columns = wanted, floor, thresholds, block.column("cnr_db"), block.column("shape")
        found = np.select([wanted > floor, wanted <= floor], [np.inf, -np.inf], np.nan)
        for distribution, rows in _distributions(block, method, (wanted > floor) & (wanted < 1)):
            found[rows] = solve_required_sir(distribution, *(column[rows] for column in columns))
        return found

    arguments.only("pd", "pfa", "interferers", "interferer_sir_db").by_blocks(_checked_pd)
    return _with_thresholds(arguments, method, solve)


def cfar_loss(arguments: Arguments, method: str) -> Floats:
    def check(block: Arguments) -> Floats:
        wanted = _checked_pd(block)
        for end in wanted[(wanted == block.column("pfa")) | (wanted == 1)]:
            raise InputError(f"pd must be above pfa and below 1 for a loss, not {end:.15g}")
        return wanted

    arguments.only("pd", "pfa").by_blocks(check)
    fixed = arguments.only(*arguments.numbers.keys() - NUMBERS)
    fixed_db = required_sir(replace(fixed, cfar=None, reference_texture="independent"), method)
    found_db = required_sir(arguments, method).reshape(arguments.shape)
    return np.ravel(found_db - fixed_db.reshape(fixed.shape))


def _checked_pd(block: Arguments) -> Floats:
    wanted, floor = block.column("pd"), block.column("pfa")
    single = any(getattr(block.given[name], "dtype", None) == np.float32 for name in ("pd", "pfa"))
    rounding = float(np.finfo(np.float32).eps) if single else _ROUNDING
    floor = np.where(_interfered(block), 0, floor)
    wanted = np.where(wanted >= floor * (1 - rounding), np.maximum(wanted, floor), wanted)
    check_pd(wanted, floor)
    return wanted


def _cfar_error(probability: Floats) -> Floats:
    return _CFAR_PFA_NOISE * np.maximum(probability, _LEAST_EXACT_PFA)


def _interfered(block: Arguments) -> np.ndarray:
    """Where the window holds other targets."""
    if "interferers" not in block.numbers:
        return np.zeros(block.size, dtype=bool)
    return (block.column("interferers") > 0) & (from_db(block.column("interferer_sir_db")) > 0)


def _pd_with_no_target(block: Arguments, method: str, thresholds: Floats) -> Floats:
    """The real Pfa, which interferers lower. It is kept above zero, as a base must be."""
    no_target = replace(block, numbers=block.numbers | {"sir_db": np.array(-np.inf)})
    return np.maximum(_survival(no_target, method, thresholds), SMALLEST)


def _checked_interfered_pd(wanted: Floats, floor: Floats, interfered: np.ndarray) -> Floats:
    """A Pd must be above that `floor`, and solvable. One that misses by its error is the floor."""
    least = np.maximum(floor, DOMAINS["pfa"].low)
    at_floor = (np.abs(wanted - floor) <= _cfar_error(floor)) & (wanted <= least)
    for row in np.flatnonzero(interfered & ~at_floor & (wanted < least)):
        raise InputError(
            f"pd must be from {least[row]:.7g} to 1 with these interferers, where no target gives "
            f"{floor[row]:.7g}, not {wanted[row]:.15g}"
        )
    return np.where(at_floor, floor, wanted)


def _distributions(
    block: Arguments, method: str, wanted: np.ndarray
) -> Iterator[tuple[Distribution, Indices]]:
    """The `wanted` rows in groups, each with the distribution that its rows share."""
    names = [name for name in (*_INTERFERENCE, *_TARGETS) if name in block.numbers]
    for values, rows in block.groups(*names):
        if wanted[rows].any():
            numbers: dict[str, Any] = dict(zip(names, values, strict=True))
            distribution = Distribution.of(
                **numbers,
                model=block.model,
                method=method,
                texture=block.texture,
                target_correlation=block.target_correlation if "kappa" in names else "markov",
                clutter_correlation=block.clutter_correlation,
                cfar=block.cfar,
                reference_texture=None if "rho_texture" in names else block.reference_texture,
            )
            yield distribution, rows[wanted[rows]]


def _survival(block: Arguments, method: str, v: Floats, pfa: Floats | None = None) -> Floats:
    signal, shape = from_db(block.column("sir_db")), block.column("shape")
    noise, clutter = power_fractions(block.column("cnr_db"))
    found = np.where(np.isnan(signal + v), np.nan, np.where(np.isinf(v), 0.0, 1.0))
    ordinary = np.isfinite(signal) & np.isfinite(v) & (v > 0)
    for distribution, rows in _distributions(block, method, ordinary):
        accuracy = _ACCURACY
        if pfa is not None and distribution.window:  # No Pd lies further out in W's tail.
            accuracy = accuracy._replace(survival_floor=decade_below(pfa[rows]), cdf_floor=0.1)
        powers = signal[rows], noise[rows], clutter[rows]
        found[rows] = distribution.tails(v[rows], *powers, shape[rows], accuracy)[0]
    return found


def _with_thresholds(
    arguments: Arguments, method: str, solve: Callable[[Arguments, Floats], Floats]
) -> Floats:
    """`solve(block, thresholds)`. Each is solved once, however many SIRs and targets share it."""
    seas = arguments.only(*_SEA, *_INTERFERENCE)
    if seas.size == arguments.size or not arguments.size:
        return arguments.by_blocks(lambda block: solve(block, _thresholds(block, method)))
    thresholds = seas.by_blocks(lambda block: _thresholds(block, method)).reshape(seas.shape)
    arguments = replace(arguments, numbers=arguments.numbers | {"v": thresholds})
    return arguments.by_blocks(lambda block: solve(block, block.column("v")))


def _thresholds(block: Arguments, method: str) -> Floats:
    names = block.numbers.keys() - _TARGETS
    seas = replace(block, numbers={name: block.numbers[name] for name in names})
    columns, found = np.array([seas.column(name) for name in _SEA]), np.zeros(seas.size)
    for distribution, rows in _distributions(seas, method, columns[0] < 1):
        distinct, which = distinct_rows(*columns[:, rows])
        found[rows] = solve_thresholds(distribution, *columns[:, rows[distinct]])[which]
    return found
