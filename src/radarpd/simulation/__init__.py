"""Monte Carlo draws of the pulse-averaged power, sharing no numerics with the solver."""

from radarpd.simulation.sampling import sample

__all__ = ["sample"]
