"""What a faint target adds to the survival function, with a relative accuracy however small.

With a spiky sea and little noise, that comes from the rare times when the threshold is as low as
the target, and so is not proportional to the target's power. At any one threshold it is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats
from radarpd.solver.power import Power
from radarpd.solver.quadrature import Accuracy

_FAINT = 1e-6
"""Below this share of the level, a target's effect is proportional to its power."""
_RELATIVE = 1e-11


@dataclass(frozen=True)
class Excess(Power):
    """A cell whose `tails` are that excess and its complement, to be averaged as tails are."""

    def tails(
        self,
        level: ArrayLike,
        signal: ArrayLike,
        noise: ArrayLike,
        clutter: ArrayLike,
        shape: ArrayLike,
        accuracy: Accuracy,
        base: ArrayLike = 0.0,
    ) -> tuple[Floats, Floats]:
        felt = np.maximum(signal, np.multiply(_FAINT, level))
        exact = Accuracy(_RELATIVE, accuracy.survival_floor, accuracy.survival_floor)
        (above, below), (more, less) = (
            Power.tails(self, level, own, noise, clutter, shape, exact) for own in (0.0, felt)
        )
        excess = np.maximum(np.where(above < 0.5, more - above, below - less), 0)
        excess *= np.divide(signal, felt)
        return excess, 1 - excess
