"""A table as the build's own workers read it."""

from collections.abc import Mapping

from radarpd.table import Table
from radarpd.table.storage.store import Store

_KEPT_BYTES = 64e6
"""It sizes the cache of chunks too."""


def audited(store: Store, bound: Mapping[str, float] | None = None) -> Table:
    """It keeps little in memory, and its digits do not depend on the calls made before."""
    return Table(store, bound, _KEPT_BYTES, exact=True)
