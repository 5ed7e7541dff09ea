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
"""Allowance for a worse error than any that the search finds. It is about the most by which
benchmarks/worst_case.py has beaten the search."""
_MOST_RATIO = (1 - LOOKUP_SHARE) / _UNFOUND
"""The part of its limit that an error found may reach, in a table that passes."""
_CLIMBS = (1, None), (0.5, None), (0.2, 0.2)
"""The arguments of each `Search.climb`."""
_NEAR_MISS, _LOWER_EACH_ROUND, _LEAST_MISS, _MOST_MISSES = 0.73, 0.85, 0.4, 40
"""A failed table lists its near misses too, so that the next round is not failed by them. One that
keeps failing has many peaks of one height, so each round takes in lower ones. These set only the
count of rounds, which benchmarks/planner.py shows."""
_CORE, _TAILS = ("core_low", "core_high"), ("tail_low", "tail_high")

Miss = Mapping[str, Any]


def measure(
    config: Config, store_path: Path, runner: Runner, attempt: int, suspects: Sequence[Miss] = ()
) -> dict[str, Any]:
    """The table's "accuracy" record. Each `attempt` draws points of its own.

    `suspects` are the misses of an earlier record. An error's `found_db` is that of the documented
    interpolant, and its `worst_db` adds what a lookup may differ from that.
    """
    search = Search(config, open_store(store_path), runner, (config.seed, 1, attempt))
    search.survey([tuple(float(miss[name]) for name in config.axes) for miss in suspects])
    for share, nearby in _CLIMBS:
        search.climb(share, nearby)

    limits = _limits(config)
    judged = (error for error in search.found if error.measure in limits)
    passed = all(error.size <= _MOST_RATIO * limits[error.measure] for error in judged)
    excess, rate = search.worst("pd_excess"), search.worst("pfa")
    jump_slack = JUMP_SLACK.get(config.options["method"])
    return {
        "passed": passed,
        "tolerance_db": config.tolerance_db,
        "points": len({error.point for error in search.found}),
        "climbs": len(search.peaks),
        "required_sir": _summary(config, search, *_CORE),
        "tails": _summary(config, search, *_TAILS),
        "threshold": _summary(config, search, "threshold"),
        "pd": {"worst_excess": excess.size, "where": _where(config, excess)},
        "pfa": {"worst_ratio": math.exp(rate.sign * rate.size), "where": _where(config, rate)},
        **({"jump": {"pd": list(JUMP_PD), "slack": jump_slack}} if jump_slack else {}),
        "misses": [] if passed else _misses(config, search, attempt),
    }


def _limits(config: Config) -> dict[str, float]:
    """Of the measures that decide whether a table passes."""
    limits = dict.fromkeys((*_CORE, "threshold"), config.tolerance_db)
    return limits | dict.fromkeys(_TAILS, TAIL_FACTOR * config.tolerance_db) | {"band": 1.0}


def _where(config: Config, error: Error) -> dict[str, Any]:
    place = dict(zip(config.axes, error.point, strict=True))
    return strict(place if error.pd is None else place | {"pd": float(error.pd)})


def _summary(config: Config, search: Search, *measures: str) -> dict[str, Any]:
    worst = search.worst(*measures)
    sample = [error.size for error in search.sample if error.measure in measures]
    return {
        "worst_db": worst.size + LOOKUP_SHARE * _limits(config)[worst.measure],
        "found_db": worst.size,
        "p99_db": min(float(np.percentile(sample, 99)), worst.size),
        "where": _where(config, worst),
    }


def _misses(config: Config, search: Search, attempt: int) -> list[Miss]:
    """Worst first. A miss's `load` is its error over its limit."""
    near = max(_NEAR_MISS * _LOWER_EACH_ROUND**attempt, _LEAST_MISS)
    found = sorted(
        (-error.size / limit, error)
        for name, limit in _limits(config).items()
        for error in itertools.islice(search.apart(name, near * limit), _MOST_MISSES)
    )
    misses: list[Miss] = []
    for minus_ratio, error in found:
        least_db = error.size * (config.tolerance_db if error.measure == "band" else 1)
        misses.append(_where(config, error) | {"load": -minus_ratio, "error_db": least_db})
    return misses
