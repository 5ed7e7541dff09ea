"""A table as the build's audits read it."""

from collections.abc import Mapping

from radarpd.table import Table
from radarpd.table.storage.store import Store

_MEMORY_BYTES = 64e6
"""What a worker may keep of the table, and the measure of its cache of chunks. Chosen by trial:
benchmarks/scaling.py shows its effect on a worker's memory."""


def audited(store: Store, bound: Mapping[str, float] | None = None) -> Table:
    """The table with the axes in `bound` fixed.

    It keeps little in memory, and its digits do not depend on the calls made before.
    """
    return Table(store, bound, _MEMORY_BYTES, exact=True)
