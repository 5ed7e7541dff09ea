"""A table's records as rows of a label and a sentence, for `info`, the report and messages.

It needs only the light installation, and reads the records of every release.
"""

from collections.abc import Mapping
from typing import Any

from radarpd.pipeline.plan.promise import PD_SLACK, TAIL_FACTOR

Record = Mapping[str, Any]
Row = tuple[str, str]


def describe_accuracy(record: Record) -> list[Row]:
    """The "accuracy" record: the table's measured errors against the solver."""
    excess = record["pd"]["worst_excess"]
    beyond = f"at most {excess:.2g} beyond" if excess > 0 else "inside"
    ratio, place = record["pfa"]["worst_ratio"], place_of(record["pfa"]["where"], 4)
    rows = [
        ("Tolerance", _tolerance(record)),
        ("Required SIR error", _errors(record["required_sir"])),
        ("Threshold error", _errors(record["threshold"])),
        ("SIR error in the tails", _tails(record)),
        ("Pd in the tails", f"{beyond} the tolerance band ({PD_SLACK:g} beyond it is allowed)"),
        ("Real Pfa", f"at worst {ratio:.4g} times that asked, at {place}"),
    ]
    if record.get("retried"):
        text = "the first values at the nodes were off, and were solved again with no accelerator"
        rows.append(("Retry", text))
    if jump := record.get("jump"):
        low, high = jump["pd"]
        text = (
            f"the figures above leave out Pd from {low:g} to {high:g}, where this method jumps; "
            f"there Pd may be {jump['slack']:g} beyond the band"
        )
        rows.append(("The method's jump", text))
    return rows


def describe_checks(record: Record) -> list[Row]:
    """The "checks" record: the table and the solver against simulation."""
    rows = [("Monte Carlo check", record["failure"] or _what_passed(record["scenarios"]))]
    if "detectable_bias_db" in record:  # tables of the first two releases have none
        rows.append(("Detectable bias", _detectable_bias(record)))
    if worst := record["first_principles"]:
        text = (
            f"Pd differs from the table's model by at most "
            f"{worst['worst_difference']:+.3f} ± {worst['standard_error']:.3f}, "
            f"at {place_of(worst['where'])} (not gated)"
        )
        rows.append(("First principles", text))
    return rows


def describe_accelerators(record: Record) -> list[Row]:
    """The "accelerators" record: what each step of the build asked of each."""
    uses: dict[str, list[str]] = {}
    for step, by_name in record.items():
        for name, counts in by_name.items():
            text = f"declined {counts['declined']:,} of {counts['asked']:,} values ({step})"
            uses.setdefault(name, []).append(text)
    return [(name, "; ".join(uses[name])) for name in sorted(uses)]


def describe_bias(test: Record) -> str:
    """The result of a test of the solver's Pd."""
    return (
        f"the solver's required SIR is {test['bias_db']:+.3f} ± {test['standard_error_db']:.3f} dB "
        "from the simulation's"
    )


def place_of(where: Record, digits: int = 6) -> str:
    """A point as name=value pairs. A record spells infinity as text, which `float` reads."""

    def pair(name: str, value: float) -> str:
        would_round_to_one = name in ("pd", "rho_texture") and value > 0.999
        return f"{name}={value:.{7 if would_round_to_one else digits}g}"

    return ", ".join(pair(name, float(value)) for name, value in where.items())


def _tolerance(record: Record) -> str:
    """A record with no "tails" was measured at random points, with no search."""
    verdict = f"{record['tolerance_db']:g} dB, {'met' if record['passed'] else 'missed'}"
    if "tails" in record:
        return f"{verdict} in a search from {record['points']} points (a measurement, not a proof)"
    return (
        f"{verdict} at {record['points']} random points, which can miss the worst error; "
        "`radarpd verify --search` looks for it"
    )


def _tails(record: Record) -> str:
    if "tails" not in record:
        return "not measured, and it can be many dB for Pd near Pfa or near 1"
    if record.get("tails_judged", True):
        limit = f"{TAIL_FACTOR * record['tolerance_db']:g} dB is allowed"
    else:
        limit = "not judged: the table is older than that promise"
    return f"{_errors(record['tails'])} ({limit})"


def _errors(summary: Record) -> str:
    return (
        f"99th percentile {summary['p99_db']:.2g} dB; worst {summary['worst_db']:.2g} dB, "
        f"at {place_of(summary['where'], 4)}"
    )


def _what_passed(scenarios: list[Record]) -> str:
    gated = sum(len(scenario["pd"]["simulated"] or ()) for scenario in scenarios)
    return f"passed {gated} values of Pd and {len(scenarios)} thresholds"


def _detectable_bias(record: Record) -> str:
    if record["detectable_bias_db"] is None:
        return "none: no Pd could be gated, so a shift of the solver's curves would not be caught"
    return (
        f"{float(record['detectable_bias_db']):g} dB: the check catches that shift of all the "
        f"solver's curves 19 times in 20. Pooled, {describe_bias(record['pooled'])}"
    )
