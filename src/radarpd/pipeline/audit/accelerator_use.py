"""A table's "accelerators" record in words: what each step of its build asked of each."""

from collections.abc import Mapping


def describe_accelerators(
    record: Mapping[str, Mapping[str, Mapping[str, int]]],
) -> list[tuple[str, str]]:
    """Rows of an accelerator's name and a sentence."""
    uses: dict[str, list[str]] = {}
    for step, by_name in record.items():
        for name, counts in by_name.items():
            text = f"declined {counts['declined']:,} of {counts['asked']:,} values ({step})"
            uses.setdefault(name, []).append(text)
    return [(name, "; ".join(uses[name])) for name in sorted(uses)]
