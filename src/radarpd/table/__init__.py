"""Stored tables and the queries that read them."""

from radarpd.table.lookup.curve import Curve
from radarpd.table.lookup.table import Table, open_table

__all__ = ["Curve", "Table", "open_table"]
