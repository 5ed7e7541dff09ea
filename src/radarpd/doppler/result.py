"""What `filtered` returns."""

from dataclasses import dataclass
from typing import Any

from radarpd.model.as_keywords import AsKeywords


@dataclass(frozen=True)
class Filtered(AsKeywords):
    """The SIR and CNR in dB at a filter's output. Give them to a table or the solver as `**out`.

    `filter` is the row of a bank that was used at each point, or None for a single filter. It is
    not among the keys. All three have the shape, mask and labels of the arguments.
    """

    _KEYS = ("sir_db", "cnr_db")

    sir_db: Any
    cnr_db: Any
    filter: Any
