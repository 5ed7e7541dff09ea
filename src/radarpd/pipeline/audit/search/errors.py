"""A table's errors at given points, by each of the measures that the search drives up."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan import promise
from radarpd.pipeline.solve import points
from radarpd.table import Table
from radarpd.table.encoding import pd_at

ON_CURVES = ("core_low", "core_high", "tail_low", "tail_high", "band", "pd_excess")
ON_THRESHOLDS = ("threshold", "pfa")
"""The first four are errors in dB, on either side of the level 0. `band` is the error over what
`PD_SLACK` allows, and `pd_excess` is how far Pd lies outside the tolerance band. `threshold` is in
dB, and `pfa` is the logarithm of the real rate over that asked."""

_SOLVER_SHARE = 1 / 50
_BEYOND_LEVELS = np.arange(-42, 14, 1.5)

Point = tuple[float, ...]


class Error(NamedTuple):
    """The largest of one measure along the curve at a point."""

    size: float
    measure: str
    point: Point
    column: int | None = None
    """Which of the levels tried it is at."""
    pd: float | None = None
    sign: float = 1.0


def errors_at(
    config: Config,
    table: Table,
    places: Sequence[Point],
    measures: tuple[str, ...] = ON_CURVES + ON_THRESHOLDS,
    column: int | None = None,
    share: float = _SOLVER_SHARE,
) -> list[Error]:
    """Each measure at each point: over the whole curve, or at that `column` of its levels."""
    if not places:
        return []
    rows, on_curves = np.array(places), not set(measures) <= set(ON_THRESHOLDS)
    scenario = dict(zip(config.axes, rows.T, strict=True))
    thresholds, pfa = table.threshold(**scenario), scenario["pfa"]
    tried = slice(None) if column is None else slice(column, column + 1)
    levels = _levels(np.array(table.grid.levels), pfa)[:, tried]
    pd, columns = pd_at(levels, pfa[:, None]), {name: x[:, None] for name, x in scenario.items()}
    stored = table.required_sir(pd, **columns) if on_curves else np.zeros(pd.shape)

    blocks, exact = defaultdict(list), stored.copy()
    exact_thresholds, misfits = np.empty(len(rows)), np.empty(len(rows))
    for row, place in enumerate(rows):
        blocks[tuple(config.split(place[None])[0].values())].append(row)
    for own in blocks.values():
        shared, seas = config.split(rows[own])
        law = points.interference_of(config, shared)
        misfits[own], slopes = points.misfit_and_slope(config, law, seas, thresholds[own])
        guess = thresholds[own] * np.exp(np.clip(-misfits[own] / slopes, -1, 1))
        exact_thresholds[own] = found = points.thresholds_near(config, law, seas, guess, slopes)
        if on_curves:
            near = None if column is None else stored[own]
            # Never from a mesh, as the table's own values are, or its errors would go unseen.
            exact[own] = points.curves_at(
                config, shared, seas, found, levels[own], near, share, may_mesh=False
            )

    errors = []
    signed = 10 * np.log10(thresholds / exact_thresholds), -misfits * (1 - pfa)
    for measure, values in zip(ON_THRESHOLDS, signed, strict=True):
        for place, x in zip(places, values.tolist(), strict=True) if measure in measures else ():
            errors.append(Error(abs(x), measure, place, sign=math.copysign(1, x)))
    for measure in (own for own in ON_CURVES if own in measures):
        sizes = _sizes(measure, config, table, columns, levels, stored, exact)
        for row, at in enumerate(sizes.argmax(axis=1).tolist()):
            if (size := float(sizes[row, at])) >= 0:
                errors.append(Error(size, measure, places[row], at + (column or 0), pd[row, at]))
    return errors


def _sizes(
    measure: str,
    config: Config,
    table: Table,
    columns: dict[str, Any],
    levels: Floats,
    stored: Floats,
    exact: Floats,
) -> Floats:
    """One of `ON_CURVES` at each point and level, or -1 where it does not apply."""
    pfa, error = columns["pfa"], np.abs(stored - exact)
    pd, core = pd_at(levels, pfa), promise.in_core(levels, pfa[:, 0])
    tolerance_db, method = config.tolerance_db, config.options["method"]
    jump = promise.near_jump(method, pd)
    if measure == "pd_excess":
        nearest = np.clip(stored, exact - tolerance_db, exact + tolerance_db)
        return np.where(
            (error > tolerance_db) & ~jump, np.abs(table.pd(nearest, **columns) - pd), 0
        )
    if measure == "band":
        allowed = np.where(jump, promise.JUMP_SLACK.get(method, 0), promise.PD_SLACK)
        moved = np.clip(pd + np.copysign(allowed, exact - stored), pfa, 1)
        slack = np.abs(table.required_sir(moved, **columns) - stored)
        return np.where(core & ~jump, -1, error / (tolerance_db + slack))
    applies = (core == measure.startswith("core")) & ((levels < 0) == measure.endswith("low"))
    return np.where(applies & ~jump, error, -1)


def _levels(stored: Floats, pfa: Floats) -> Floats:
    """For each Pfa, the levels to try: the edges of the promises, and the quarters of each gap."""
    quarters = np.interp(np.arange(4 * len(stored) - 3) / 4, np.arange(len(stored)), stored)
    beyond = _BEYOND_LEVELS[(stored[0] > _BEYOND_LEVELS) | (stored[-1] < _BEYOND_LEVELS)]
    edges, usual = promise.edge_levels(pfa), np.concatenate([quarters, beyond])
    return np.sort(np.hstack([np.clip(usual, edges[:, :1], edges[:, -1:]), edges]), axis=1)
