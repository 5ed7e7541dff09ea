"""The error budget: how much of the allowed error the curves' axes may use together.

On every anchor and at every level, the planner holds

    sum over the ranges of (safety factor × worst error ratio along that range) <= total

The total is below 1 because the thresholds, the levels and the solver err too, and because the
anchors miss the worst places. See docs/numerics.md, "Choosing the nodes".

Every constant here is by trial. They were last fitted so that config/maritime.yaml, at 0.05 and at
0.01 dB, passes its first search with few curves; slightly looser values cost it a second round.
They decide a build's time and size, never whether a table that is published holds its tolerance.
benchmarks/planner.py has the recipe for fitting them again.
"""

from collections.abc import Mapping
from typing import NamedTuple

from radarpd.model.axes import AxisSpec
from radarpd.pipeline.plan.estimate import relative_node_count
from radarpd.pipeline.plan.lines import Lines

_TOTAL_BY_RANGES = (0.4, 0.5, 0.6, 0.7, 0.75, 0.8)
"""For one range, two and so on. It rises because many ranges' worst errors seldom coincide."""
_MANY_RANGES = 4
"""With fewer, random anchors lie close enough to the worst places, and a second round is cheap."""
_LOOSE_TOLERANCE_DB = 0.05
_LOOSE_TOTAL_FACTOR = 1.125
"""Multiplies the total for many ranges at that tolerance or above. Such a table has few cells, and
so few chances for worst errors to coincide. Fit it on maritime, after the totals at 0.01 dB."""
_SEA_SAFETY_FACTOR = 1.4
"""For the sea axes. Their nodes are cheap at first, but one added later reopens every block."""
_SHARP_KNEE_SAFETY_FACTOR = 3.3
"""In place of that, if a sharp knee runs obliquely across two sea axes or more. It then crosses
many cells, and the anchors seldom meet it where it errs most. Fit it on config/default.yaml."""
_TEXTURE_SAFETY_FACTOR = 4.0
"""For `rho_texture`. A second search of such a table costs far more than a few more nodes do. Fit
it on config/sea_cfar.yaml."""
_SHARP_KNEE_NODES = 18
"""The knee is sharp if the thresholds need more nodes than this on a sea axis, at 0.05 dB or above.
It lies between config/maritime.yaml's 15, for which the smaller factor does, and default's 31."""


class ErrorBudget(NamedTuple):
    """The terms of the formula above."""

    total: float
    sea_safety_factor: float

    def safety_factor(self, axis: AxisSpec) -> float:
        if axis.name == "rho_texture":
            return _TEXTURE_SAFETY_FACTOR
        return self.sea_safety_factor if axis.in_block else 1.0


def has_many_ranges(range_count: int) -> bool:
    return range_count >= _MANY_RANGES


def error_budget(
    tolerance_db: float, range_count: int, sea_thresholds: Mapping[str, Lines]
) -> ErrorBudget:
    """The budget for one range or more, given the thresholds' lines along the sea's ranges."""
    total = _TOTAL_BY_RANGES[min(range_count, len(_TOTAL_BY_RANGES)) - 1]
    if has_many_ranges(range_count) and tolerance_db >= _LOOSE_TOLERANCE_DB:
        total *= _LOOSE_TOTAL_FACTOR
    if len(sea_thresholds) > 1 and _has_sharp_knee(tolerance_db, sea_thresholds):
        return ErrorBudget(total, _SHARP_KNEE_SAFETY_FACTOR)
    return ErrorBudget(total, _SEA_SAFETY_FACTOR)


def _has_sharp_knee(tolerance_db: float, sea_thresholds: Mapping[str, Lines]) -> bool:
    most_nodes = _SHARP_KNEE_NODES * max(1, relative_node_count(tolerance_db))
    return any(len(lines.needed.nodes) > most_nodes for lines in sea_thresholds.values())
