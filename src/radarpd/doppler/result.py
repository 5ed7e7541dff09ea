"""What `filtered` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_KEYS = ("sir_db", "cnr_db")


@dataclass(frozen=True)
class Filtered(Mapping[str, Any]):
    """The SIR and CNR in dB at a filter's output. Give them to a table or the solver as `**out`.

    `filter` is the row of a bank that was used at each point, or None for a single filter. It is
    not among the keys. All three have the shape, mask and labels of the arguments.
    """

    sir_db: Any
    cnr_db: Any
    filter: Any

    def __getitem__(self, name: str) -> Any:
        if name not in _KEYS:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)
