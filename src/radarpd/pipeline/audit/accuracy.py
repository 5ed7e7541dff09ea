"""A table's accuracy record: the worst errors that a search finds, and the verdict on them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from radarpd._json import strict
from radarpd.pipeline.audit.search import Search
from radarpd.pipeline.audit.search.errors import Error
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.execute.runner import Runner
from radarpd.pipeline.plan.promise import JUMP_PD, JUMP_SLACK, LOOKUP_SHARE, TAIL_FACTOR
from radarpd.table.storage.store import open_store

_UNFOUND = 1.15
"""Allowance for a worse error than any that the search finds."""
_MOST_LOAD = (1 - LOOKUP_SHARE) / _UNFOUND
"""The part of its limit that an error found may reach, in a table that passes."""
_NEAR_MISS, _LEAST_MISS, _MOST_MISSES = 0.73, 0.4, 40
_CORE, _TAILS = ("core_low", "core_high"), ("tail_low", "tail_high")

Miss = Mapping[str, Any]


def measure(
    config: Config, store_path: Path, runner: Runner, attempt: int, suspects: Sequence[Miss] = ()
) -> dict[str, Any]:
    """The table's "accuracy" record. Each `attempt` draws points of its own.

    `suspects` are the misses of an earlier record. An error's `found_db` is that of the documented
    interpolant, and its `worst_db` adds what a lookup may differ from that.
    """
    tolerance = config.tolerance_db
    limits = dict.fromkeys((*_CORE, "threshold"), tolerance)
    limits |= dict.fromkeys(_TAILS, TAIL_FACTOR * tolerance) | {"band": 1.0}

    def load(error: Error) -> float:
        return error.size / limits[error.measure]

    search = Search(config, open_store(store_path), runner, (config.seed, 1, attempt))
    search.survey([tuple(float(own[name]) for name in config.axes) for own in suspects])
    for share, step in ((1, None), (0.5, None), (0.2, 0.2)):
        search.climb(share, step)
    passed = max(load(error) for error in search.found if error.measure in limits) <= _MOST_LOAD
    # Near misses too, so that the next round is not failed by their neighbours. A table that
    # keeps failing has many bumps of one height, so each round takes in lower ones.
    near = max(_NEAR_MISS * 0.85**attempt, _LEAST_MISS)
    misses = [
        error
        for name, limit in ({} if passed else limits).items()
        for error in itertools.islice(search.apart(name, near * limit), _MOST_MISSES)
    ]

    def where(error: Error) -> dict[str, Any]:
        place = dict(zip(config.axes, error.point, strict=True))
        return strict(place if error.pd is None else place | {"pd": float(error.pd)})

    def miss(error: Error) -> dict[str, Any]:
        least_db = error.size * (tolerance if error.measure == "band" else 1)
        return where(error) | {"load": load(error), "error_db": least_db}

    def summary(*measures: str) -> dict[str, Any]:
        error, sample = search.worst(*measures), [e for e in search.sample if e.measure in measures]
        return {
            "worst_db": error.size + LOOKUP_SHARE * limits[error.measure],
            "found_db": error.size,
            "p99_db": min(float(np.percentile([own.size for own in sample], 99)), error.size),
            "where": where(error),
        }

    excess, rate = search.worst("pd_excess"), search.worst("pfa")
    jump_slack = JUMP_SLACK.get(config.options["method"])
    return {
        "passed": passed,
        "tolerance_db": tolerance,
        "points": len({error.point for error in search.found}),
        "climbs": len(search.tops),
        "required_sir": summary(*_CORE),
        "tails": summary(*_TAILS),
        "threshold": summary("threshold"),
        "pd": {"worst_excess": excess.size, "where": where(excess)},
        "pfa": {"worst_ratio": math.exp(rate.sign * rate.size), "where": where(rate)},
        **({"jump": {"pd": list(JUMP_PD), "slack": jump_slack}} if jump_slack else {}),
        "misses": [miss(e) for e in sorted(misses, key=lambda e: (-load(e), e))],
    }
