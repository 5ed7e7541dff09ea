"""A table's errors against the reference path, by each of the measures that the search drives up.

`pd_excess` and `pfa` are only reported. The others are the promises of docs/accuracy.md:

    core_low, core_high    the required SIR's error in dB, for Pd from 0.05 to ½, and on to 0.99
    tail_low, tail_high    the same beyond those
    band                   the same, over the most that keeps Pd within `PD_SLACK` of the band
    pd_excess              how far Pd lies outside that band, which the tolerance spans in SIR
    threshold              the threshold's error in dB
    pfa                    the log of the real Pfa over that asked

A value that is not finite, from the table or from the solver, stops the search.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from radarpd.errors import BuildError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES
from radarpd.pipeline.audit.in_words import place_of
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan import promise
from radarpd.pipeline.solve import points
from radarpd.solver.distribution import Distribution
from radarpd.table import Table
from radarpd.table.encoding import pd_at

ON_CURVES = ("core_low", "core_high", "tail_low", "tail_high", "band", "pd_excess")
ON_THRESHOLDS = ("threshold", "pfa")

_SOLVER_SHARE = 1 / 50
"""Of the tolerance: the solver's own error."""
_PFA_ERROR_A_DB, _LOOSEST_TOLERANCE_DB = 0.01, 0.1
"""For each dB of that error. At 1.01 Pfa it moves the SIR by 4.3, where the tails allow 10."""
_BEYOND_LEVELS = np.arange(-42, 14, 1.5)
"""Tried where a table's levels stop short of a promise's edge, as those of older tables do."""
_NOT_APPLICABLE = -1.0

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


class Meter:
    """Measures one table, with no accelerator.

    It keeps the laws of the CFAR windows that it has met, so its last digits depend on its earlier
    calls. A task therefore has a meter of its own.
    """

    def __init__(self, config: Config, table: Table) -> None:
        self.config, self.table = config.without_accelerators(), table
        self._interferences: dict[Point, Distribution] = {}

    def errors_at(
        self,
        places: Sequence[Point],
        measures: tuple[str, ...] = ON_CURVES + ON_THRESHOLDS,
        column: int | None = None,
        share: float = _SOLVER_SHARE,
    ) -> list[Error]:
        """Each measure at each point: over the whole curve, or at that `column` of its levels."""
        return [
            error
            for batch in self._batches(places)
            for error in self._errors_at(batch, measures, column, share)
        ]

    def _batches(self, places: Sequence[Point]) -> list[Sequence[Point]]:
        """A correlated window's laws are costly and not kept long, so few seas go at a time."""
        if not places or "rho_texture" not in self.config.axes:
            return [places] if places else []
        rows = np.array(places)
        batches: list[Sequence[Point]] = []
        for block in self._blocks(rows):
            shared, seas = self.config.split(rows[block])
            for batch in self._interference(shared).batches(seas["cnr_db"], seas["shape"]):
                batches.append([places[block[row]] for row in batch])
        return batches

    def _errors_at(
        self, places: Sequence[Point], measures: tuple[str, ...], column: int | None, share: float
    ) -> list[Error]:
        rows, errors = np.array(places), []
        exact_thresholds, signed = self._thresholds(rows, share)
        for measure in ON_THRESHOLDS:
            if measure in measures:
                pairs = zip(places, signed[measure].tolist(), strict=True)
                errors += [Error(abs(x), measure, at, sign=math.copysign(1, x)) for at, x in pairs]
        if not (on_curves := [measure for measure in ON_CURVES if measure in measures]):
            return errors

        scenario = dict(zip(self.config.axes, rows.T[..., None], strict=True))
        levels = _levels(np.array(self.table.grid.levels), scenario["pfa"][:, 0])
        if column is not None:
            levels = levels[:, column : column + 1]
        pd = pd_at(levels, scenario["pfa"])
        stored = self._finite("the table's SIR", rows, self.table.required_sir(pd, **scenario))
        guess = None if column is None else stored
        exact = self._exact_curves(rows, exact_thresholds, levels, guess, share)
        for measure in on_curves:
            sizes = self._sizes(measure, scenario, levels, stored, exact)
            for row, at in enumerate(self._finite("the error", rows, sizes).argmax(axis=1)):
                if (size := float(sizes[row, at])) != _NOT_APPLICABLE:
                    level_column = int(at) + (column or 0)
                    errors.append(Error(size, measure, places[row], level_column, pd[row, at]))
        return errors

    def _thresholds(self, rows: Floats, share: float) -> tuple[Floats, dict[str, Floats]]:
        """The solver's thresholds, and the table's signed errors by each of `ON_THRESHOLDS`."""
        config, scenario = self.config, dict(zip(self.config.axes, rows.T, strict=True))
        stored = self._finite("the table's threshold", rows, self.table.threshold(**scenario))
        error = _PFA_ERROR_A_DB * share * min(config.tolerance_db, _LOOSEST_TOLERANCE_DB)
        exact, misfits = np.empty(len(rows)), np.empty(len(rows))
        for block in self._blocks(rows):
            shared, seas = config.split(rows[block])
            law = self._interference(shared)
            misfits[block], slopes = points.misfit_and_slope(law, seas, stored[block], error)
            self._finite("the solver's Pfa", rows[block], misfits[block] * slopes)
            guess = stored[block] * np.exp(np.clip(-misfits[block] / slopes, -1, 1))
            exact[block] = points.thresholds_near(law, seas, guess, slopes, error)
        in_db = self._finite("the threshold's error", rows, 10 * np.log10(stored / exact))
        return exact, {"threshold": in_db, "pfa": -misfits * (1 - scenario["pfa"])}

    def _exact_curves(
        self, rows: Floats, thresholds: Floats, levels: Floats, guess: Floats | None, share: float
    ) -> Floats:
        exact = np.empty(levels.shape)
        for block in self._blocks(rows):
            shared, seas = self.config.split(rows[block])
            exact[block] = points.curves_at(
                self.config,
                shared,
                seas,
                thresholds[block],
                levels[block],
                share=share,
                near_db=None if guess is None else guess[block],
                interference=self._interference(shared),
            )
        return self._finite("the solver's SIR", rows, exact)

    def _sizes(
        self, measure: str, scenario: dict, levels: Floats, stored: Floats, exact: Floats
    ) -> Floats:
        """One of `ON_CURVES` at each point and level."""
        pfa, error = scenario["pfa"], np.abs(stored - exact)
        pd, core = pd_at(levels, pfa), promise.in_core(levels, pfa[:, 0])
        tolerance_db, method = self.config.tolerance_db, self.config.options["method"]
        jump = promise.near_jump(method, pd)
        if measure == "pd_excess":
            nearest = np.clip(stored, exact - tolerance_db, exact + tolerance_db)
            excess = np.abs(self.table.pd(nearest, **scenario) - pd)
            return np.where((error > tolerance_db) & ~jump, excess, 0)
        if measure == "band":
            allowed = np.where(jump, promise.JUMP_SLACK.get(method, 0), promise.PD_SLACK)
            moved = np.clip(pd + np.copysign(allowed, exact - stored), pfa, 1)
            slack_db = np.abs(self.table.required_sir(moved, **scenario) - stored)
            return np.where(core & ~jump, _NOT_APPLICABLE, error / (tolerance_db + slack_db))
        applies = (core == measure.startswith("core")) & ((levels < 0) == measure.endswith("low"))
        return np.where(applies & ~jump, error, _NOT_APPLICABLE)

    def _blocks(self, rows: Floats) -> list[list[int]]:
        """The rows in groups that differ only in their sea."""
        outer = [not AXES[name].in_block for name in self.config.axes]
        blocks = defaultdict(list)
        for row, values in enumerate(rows[:, outer].tolist()):
            blocks[tuple(values)].append(row)
        return list(blocks.values())

    def _interference(self, shared: points.Shared) -> Distribution:
        key = tuple(value for name, value in shared.items() if AXES[name].in_thresholds)
        if key not in self._interferences:
            self._interferences[key] = points.interference_of(self.config, shared)
        return self._interferences[key]

    def _finite(self, what: str, rows: Floats, values: Floats) -> Floats:
        """`values`, whose first dimension is the `rows`."""
        for at in np.argwhere(~np.isfinite(values)):
            place = place_of(dict(zip(self.config.axes, rows[at[0]], strict=True)))
            raise BuildError(f"the table cannot be judged: {what} is {values[*at]} at {place}")
        return values


def _levels(stored: Floats, pfa: Floats) -> Floats:
    """For each Pfa, the levels to try: the edges of the promises, and the quarters of each gap."""
    quarters = np.interp(np.arange(4 * len(stored) - 3) / 4, np.arange(len(stored)), stored)
    beyond = _BEYOND_LEVELS[(stored[0] > _BEYOND_LEVELS) | (stored[-1] < _BEYOND_LEVELS)]
    edges, usual = promise.edge_levels(pfa), np.concatenate([quarters, beyond])
    return np.sort(np.hstack([np.clip(usual, edges[:, :1], edges[:, -1:]), edges]), axis=1)
