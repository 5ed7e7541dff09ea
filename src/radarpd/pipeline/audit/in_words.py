"""A table's records as rows of a label and a sentence. It needs only the light installation."""

from collections.abc import Mapping
from typing import Any

from radarpd.pipeline.plan.promise import PD_SLACK, TAIL_FACTOR


def describe_accuracy(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A record from before the search has no "tails"."""

    def place(key: str) -> str:
        return place_of(record[key]["where"], 4)

    def errors(key: str) -> str:
        worst, p99 = record[key]["worst_db"], record[key]["p99_db"]
        return f"99th percentile {p99:.2g} dB; worst {worst:.2g} dB, at {place(key)}"

    tolerance, verdict = record["tolerance_db"], "met" if record["passed"] else "missed"
    if "tails" in record:
        method = f"in a search from {record['points']} points (a measurement, not a proof)"
        limit = f"{TAIL_FACTOR * tolerance:g} dB is allowed"
        if not record.get("tails_judged", True):
            limit = "not judged: the table is older than that promise"
        tails = f"{errors('tails')} ({limit})"
    else:
        method = (
            f"at {record['points']} random points, which can miss the worst error; "
            "`radarpd verify --search` looks for it"
        )
        tails = "not measured, and it can be many dB for Pd near Pfa or near 1"
    excess = record["pd"]["worst_excess"]
    beyond = f"at most {excess:.2g} beyond" if excess > 0 else "inside"
    rows = [
        ("Tolerance", f"{tolerance:g} dB, {verdict} {method}"),
        ("Required SIR error", errors("required_sir")),
        ("Threshold error", errors("threshold")),
        ("SIR error in the tails", tails),
        ("Pd in the tails", f"{beyond} the tolerance band ({PD_SLACK:g} beyond it is allowed)"),
        (
            "Real Pfa",
            f"at worst {record['pfa']['worst_ratio']:.4g} times that asked, at {place('pfa')}",
        ),
    ]
    if jump := record.get("jump"):
        (low, high), slack = jump["pd"], jump["slack"]
        text = f"the figures above leave out Pd from {low:g} to {high:g}, where this method jumps"
        rows.append(("The method's jump", f"{text}; there Pd may be {slack:g} beyond the band"))
    return rows


def describe_checks(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    scenarios, worst = record["scenarios"], record["first_principles"]
    gated = sum(len(scenario["pd"]["simulated"] or ()) for scenario in scenarios)
    verdict = f"passed {gated} values of Pd and {len(scenarios)} thresholds"
    rows = [("Monte Carlo check", record["failure"] or verdict)]
    if worst:
        text = (
            f"Pd differs from the table's model by at most "
            f"{worst['worst_difference']:+.3f} ± {worst['standard_error']:.3f}, "
            f"at {place_of(worst['where'])} (not gated)"
        )
        rows.append(("First principles", text))
    return rows


def place_of(where: Mapping[str, Any], digits: int = 6) -> str:
    near_one = {"pd": 7} if where.get("pd", 0) > 0.999 else {}
    return ", ".join(
        f"{name}={float(x):.{near_one.get(name, digits)}g}" for name, x in where.items()
    )
