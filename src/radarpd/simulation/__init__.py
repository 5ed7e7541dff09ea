"""Monte Carlo draws of the pulse-averaged power, sharing no numerics with the solver.

The Kolmogorov-Smirnov tests are in `radarpd.simulation.statistics`, imported on its own because
scipy.stats is slow to load.
"""

from radarpd.simulation.importance import false_alarm_rate
from radarpd.simulation.sampling import sample

__all__ = ["false_alarm_rate", "sample"]
