"""The accelerator `shared_lattice`: one lattice of clutter powers for many seas.

The law of a cell depends on the clutter's power, but not on which mean and shape gave it. So seas
with the same noise and signal can be summed over the same nodes, where one contour serves all their
thresholds. Only the weights differ. Each sum passes the same error check as on a lattice of its
own, or is declined. See docs/numerics.md, "The shared lattice".
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.solver.cell.law import PADE, SDP
from radarpd.solver.texture.average import is_textured
from radarpd.solver.texture.lattice import NARROW


class SharedLattice:
    name = "shared_lattice"
    answers = TailsRequest

    def applies(self, request: TailsRequest) -> np.ndarray | bool:
        """To a fixed threshold in two seas or more. A narrow texture would set the step for all."""
        distribution, cases = request.distribution, request.cases
        if cases.size < 2 or distribution.window or distribution.cell.method not in (SDP, PADE):
            return False
        # Every texture's concentration is within 1 of its shape.
        wide = is_textured(cases, textureless_shape=NARROW - 1)
        clutter, shape = cases.clutter[wide], cases.shape[wide]
        return wide if ((clutter != clutter[:1]) | (shape != shape[:1])).any() else False

    def solve(self, request: TailsRequest) -> Floats:
        cell, texture = request.distribution.cell, request.distribution.texture
        return texture.on_lattices(cell, request.cases, request.accuracy, keys=()).T
