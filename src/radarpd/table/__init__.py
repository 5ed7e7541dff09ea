"""Stored tables and the queries that read them."""

from radarpd.table.query import Curve, Table, open_table

__all__ = ["Curve", "Table", "open_table"]
