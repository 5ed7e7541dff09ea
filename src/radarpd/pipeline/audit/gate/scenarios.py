"""Where the gate looks: at corners of the domain, and at centres of the grid's cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.gate.effort import is_too_slow, window_ns
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan.domain import draw_points, within_cells
from radarpd.table.axis import Axis

LONG_DWELL_PULSES = 512
"""With more pulses, the eigenproblems that set up a sampler take longer than its draws."""
_MOST_LONG_DWELLS = 4
_SLOW_WINDOW_NS = 3e5
"""A scenario with a slower CFAR window is moved, if that makes it cheaper. Chosen by trial."""
_TELLING_RHO_TEXTURE = 0.6
"""Near it, in a spiky sea, ρ² for ρ or a missing guard moves the multiplier of 16 or 32 cells by
over 1 dB. Near 0.8 the multiplier has passed its peak, and ρ² can give the same one as ρ."""
_SEED_STREAM = 2
"""Keeps these random numbers apart from the others that a build takes from the config's seed."""


@dataclass(frozen=True)
class CheckPoint:
    """A place at which the gate looks."""

    index: int
    kind: str
    """One of "corner", "between nodes" and "at nodes"."""
    where: dict[str, float]
    """A value of each axis."""


def choose_points(config: Config, axes: Sequence[Axis], count: int) -> list[CheckPoint]:
    """Up to `count` distinct points of a grid with these `axes`: corners and centres in turn."""
    corners, centres = _corners_and_centres(config, axes, count // 2)
    chosen: list[CheckPoint] = []
    for corner, centre in zip(corners.tolist(), centres.tolist(), strict=True):
        for values in (corner, centre):
            where = _affordable(config, axes, dict(zip(config.axes, values, strict=True)))
            if any(point.where == where for point in chosen):
                continue
            long_dwells = sum(point.where["pulses"] > LONG_DWELL_PULSES for point in chosen)
            if where["pulses"] > LONG_DWELL_PULSES and long_dwells >= _MOST_LONG_DWELLS:
                continue
            if values is corner:
                kind = "corner"
            elif all(where[axis.name] in axis.nodes for axis in axes):
                kind = "at nodes"
            else:
                kind = "between nodes"
            chosen.append(CheckPoint(len(chosen), kind, where))
    return chosen


def scenario_at(config: Config, where: Mapping[str, float]) -> Scenario:
    """What the samplers need to know of a point."""
    parameters = {**where, **config.options}
    del parameters["pfa"], parameters["method"]
    return Scenario.of(**parameters)


def _corners_and_centres(config: Config, axes: Sequence[Axis], count: int) -> tuple[Floats, Floats]:
    """`count` rows of each, at random but for the first few."""
    rng = np.random.default_rng([config.seed, _SEED_STREAM])
    corners = draw_points(list(axes), np.ones(count), rng, True)
    centres = draw_points(list(axes), np.zeros(count), rng, True)

    # Correlation counts most with many pulses and strong clutter, so always look there.
    for column in (config.column("pulses"), config.column("cnr_db")):
        corners[:2, column] = centres[0, column] = axes[column].nodes[-1]
    # The two correlations at opposite ends, both ways round, would show them swapped.
    target, clutter = config.column("rho_target"), config.column("rho_clutter")
    corners[:2, target] = axes[target].nodes[-1], axes[target].nodes[0]
    corners[:2, clutter] = axes[clutter].nodes[0], axes[clutter].nodes[-1]
    if "rho_texture" in config.axes:
        # Its ends may be the independent and the shared window, in which the guard plays no part.
        # So one centre has a partly correlated texture, and the spikiest sea to show it.
        texture, shape = config.column("rho_texture"), config.column("shape")
        corners[:2, texture] = axes[texture].nodes[-1], axes[texture].nodes[0]
        centres[0, texture] = _partly_correlated(axes[texture])
        centres[0, shape] = axes[shape].nodes[0]
    return corners, centres


def _partly_correlated(axis: Axis) -> float:
    """The cell's centre, or the listed value, nearest `_TELLING_RHO_TEXTURE`. 0 and 1 come last."""
    values = np.array(axis.nodes)
    if axis.continuous:
        values = within_cells(axis, np.arange(values.size - 1), 0.5)
    return min(values.tolist(), key=lambda rho: (rho in (0, 1), abs(rho - _TELLING_RHO_TEXTURE)))


def _affordable(config: Config, axes: Sequence[Axis], where: dict[str, float]) -> dict[str, float]:
    """The point, or if it is slow to simulate, the point with one axis at its lowest value."""

    def slowness(candidate: dict[str, float]) -> tuple[bool, float]:
        scenario = scenario_at(config, candidate)
        return is_too_slow(scenario), max(window_ns(scenario), _SLOW_WINDOW_NS)

    moved = [
        where | {name: axes[config.column(name)].nodes[0]}
        for name in ("rho_clutter", "rho_target", "pulses")
    ]
    return min([where, *moved], key=slowness)  # the first, of those that tie
