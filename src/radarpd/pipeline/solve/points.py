"""Thresholds and Pd curves at points that share all but their sea, to a table's tolerance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from radarpd.model.arrays import Floats, Indices
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan import promise
from radarpd.solver.accelerators.requests import Neighbours
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution
from radarpd.solver.inverse import shared_powers, solve_thresholds
from radarpd.solver.roots import find_roots
from radarpd.solver.tails import Accuracy, log_odds

_SOLVER_SHARE = 1 / 20
"""The part of the tolerance that the values at the nodes may use."""
_NUDGE = 1e-3
"""In the log of a threshold, to measure a slope."""
_LAST_STEP_GAIN = 100
"""The free step after a root is accepted gains two more digits."""

Seas = Mapping[str, Floats]
Shared = Mapping[str, Any]


def twin_of(shared: Shared, with_target: bool = True) -> dict[str, float]:
    """The same values for all blocks that cannot differ from this one."""
    twin = dict(shared)
    if not with_target:
        twin |= {name: AXES[name].default for name in twin if not AXES[name].in_thresholds}
    if twin["pulses"] == 1:
        twin["rho_clutter"] = 0.0
    # White interference sees only a steady target's total energy.
    steady_in_white = twin.get("kappa") == np.inf and twin["rho_clutter"] == 0
    if "rho_target" in twin and (twin["pulses"] == 1 or steady_in_white):
        twin["rho_target"] = 1.0
    return twin


def point_cost(config: Config, shared: Shared, seas: int = 1) -> float:
    """The cost of that many seas, relative to one at a single pulse. Steep curves share less."""
    pulses = 1.0 if config.options["model"] == "dmg" else 1 + shared["pulses"] / 20
    return pulses * (2 if shared.get("kappa", 0) > 20 else 1) * seas**0.7


def distribution_of(config: Config, shared: Shared) -> Distribution:
    return Distribution.of(**shared, **config.options, accelerated=config.accelerated)


def interference_of(config: Config, shared: Shared) -> Distribution:
    """The law with no target."""
    needed = {name: value for name, value in shared.items() if AXES[name].in_thresholds}
    options = config.options | {"target_correlation": "markov"}
    return Distribution.of(**needed, **options, accelerated=config.accelerated)


def thresholds_at(config: Config, shared: Shared, seas: Seas) -> Floats:
    """Thresholds at points that have the `shared` values, and differ in those of `seas`."""
    return solve_thresholds(interference_of(config, shared), **seas, error=pfa_error(config))


def pfa_error(config: Config) -> float:
    """A threshold's real Pfa must be good to a small part of the 1% at which the low tail ends."""
    return 2e-5 * min(config.tolerance_db, 0.1)


def _misfit(law: Distribution, seas: Seas, thresholds: Floats, error: float) -> Floats:
    noise, clutter, unit = shared_powers(seas["cnr_db"])
    accuracy = Accuracy(error, float(seas["pfa"].min()), 1e-3)
    tails = law.tails(thresholds * unit, 0.0, noise, clutter, seas["shape"], accuracy)
    return log_odds(seas["pfa"], 1 - seas["pfa"]) - log_odds(*tails)


def misfit_and_slope(
    law: Distribution, seas: Seas, thresholds: Floats, error: float
) -> tuple[Floats, Floats]:
    """How far the log odds of Pfa fall short at these thresholds, and its slope in their log."""
    twice = some(seas, np.tile(np.arange(len(thresholds)), 2))
    both = np.concatenate([thresholds, thresholds * np.exp(_NUDGE)])
    here, above = np.clip(_misfit(law, twice, both, error), -700, 700).reshape(2, -1)
    return here, np.maximum((above - here) / _NUDGE, 1e-3)


def thresholds_near(
    law: Distribution, seas: Seas, guess: Floats, slope: Floats, error: float
) -> Floats:
    """Thresholds from a good guess of them, and of the `slope` of their misfit in their log.

    `error` is the relative one allowed in Pfa.
    """

    def residual(log_threshold: Floats, rows: Indices) -> Floats:
        return _misfit(law, some(seas, rows), np.exp(log_threshold), error)

    closeness = _LAST_STEP_GAIN * error
    what = f"the threshold for {law.label}"
    batches = law.batches(seas["cnr_db"], seas["shape"])
    return np.exp(find_roots(residual, np.log(guess), slope, closeness, what, batches))


def curves_at(
    config: Config,
    shared: Shared,
    seas: Seas,
    thresholds: Floats,
    levels: Floats,
    *,
    share: float = _SOLVER_SHARE,
    near_db: Floats | None = None,
    known_db: Floats | None = None,
    neighbours: Neighbours | None = None,
    interference: Distribution | None = None,
) -> Floats:
    """The curves at such points, to that `share` of the tolerance. See `solve_curves`.

    If their `interference` is given, the laws that its CFAR window has found are used again.
    """
    distribution = distribution_of(config, shared)
    if interference is not None:
        distribution = replace(distribution, window=interference.window)
    return solve_curves(
        distribution,
        thresholds,
        seas["pfa"],
        seas["cnr_db"],
        seas["shape"],
        levels,
        error_db=share * config.tolerance_db,
        level_slack=share * promise.level_slack(levels, seas["pfa"]),
        near_db=near_db,
        known_db=known_db,
        neighbours=neighbours,
    )


def some(seas: Seas, rows: Any) -> Seas:
    return {name: column[rows] for name, column in seas.items()}
