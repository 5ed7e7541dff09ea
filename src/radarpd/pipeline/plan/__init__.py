"""Choosing a table's nodes, and estimating its cost."""
