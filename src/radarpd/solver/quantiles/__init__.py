"""Pd curves for many seas at once, from one table of the quantiles at a fixed texture value.

A tail probability turns sharply with the powers of target and clutter, but a quantile does not. So
a few hundred exact laws serve all the seas of a block, which would otherwise need many thousands.
"""
