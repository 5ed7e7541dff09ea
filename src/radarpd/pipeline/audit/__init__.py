"""Judging a table: its measured error, the Monte Carlo gate and the report."""
