"""Interpolating a stored table."""
