"""The accelerator `coherent_prediction`: curves of a nearly coherent target, from their neighbours.

A table has many nodes close to `rho_target` 1, since in the high tail the least decorrelation fills
a deep fade. At most other levels the SIR there is straight in d, the distance from the last node.
With the values y₀, y₁ and y₂ at distances 0 < d₁ < d₂, the value at d < d₁ is taken as

    y₀ + (y₁ - y₀) d / d₁.

A parabola through all three leaves that line by at most a quarter of

    bend = |y₁ - y₀ - (y₂ - y₀) d₁ / d₂| / (1 - d₁ / d₂),

and a value whose whole bend is above the error allowed is declined. See docs/numerics.md,
"Prediction near a coherent target".
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.requests import CurvesRequest


class CoherentPrediction:
    name = "coherent_prediction"
    answers = CurvesRequest

    def applies(self, request: CurvesRequest) -> bool:
        """Wherever the neighbours are known."""
        return request.neighbours is not None

    def solve(self, request: CurvesRequest) -> Floats:
        assert request.neighbours is not None
        (to_near, to_far, to_wanted), (above, near, far), allowed_db = request.neighbours
        bend = np.abs(near - above - (far - above) * (to_near / to_far)) / (1 - to_near / to_far)
        return np.where(bend <= allowed_db, above + (near - above) * (to_wanted / to_near), np.nan)
