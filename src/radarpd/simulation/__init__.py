"""Monte Carlo draws of the pulse-averaged power, sharing no numerics with the solver."""

from radarpd.simulation.exact import sample

__all__ = ["sample"]
