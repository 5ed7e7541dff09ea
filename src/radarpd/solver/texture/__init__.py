"""The second part of the reference path: the average of a cell's tails over the texture.

`average` sorts the cases, `lattice` places the nodes, and `trapezoid` sums until its error passes.
"""
