"""The accelerator `tabulated_modes`: interpolated eigenvalues, for correlation that is not Markov.

Such a cell needs an eigenproblem for each mix of target and clutter, and a curve in textured
clutter has thousands. They depend on one ratio alone, so a few hundred serve. The table and its
check are in cell/modes.py. See docs/numerics.md, "Tabulated modes".
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.solver.cell.law import SDP
from radarpd.solver.cell.speckle import DENSE
from radarpd.solver.grouping import distinct_rows

_NODES_A_TEXTURE, _FEWEST_MIXES = 60, 200
"""Roughly. With fewer mixes than the second, a table takes more eigenproblems than it saves."""


class TabulatedModes:
    name = "tabulated_modes"
    answers = TailsRequest

    def applies(self, request: TailsRequest) -> bool:
        """To a fixed threshold with `sdp`, and many mixes. CFAR's tested cell is such a request."""
        distribution, cases = request.distribution, request.cases
        speckle = distribution.cell.speckle
        if speckle.form != DENSE or len(speckle.gains):
            return False
        if distribution.window or distribution.cell.method != SDP:
            return False
        mixed = cases.take((cases.signal > 0) & (cases.clutter > 0))
        shapes = mixed.shape[distinct_rows(mixed.signal, mixed.clutter)[0]]
        return bool(np.where(np.isinf(shapes), 1, _NODES_A_TEXTURE).sum() >= _FEWEST_MIXES)

    def solve(self, request: TailsRequest) -> Floats:
        """It declines nothing: where the table fails its check, the eigenproblem is solved."""
        return request.distribution.with_table_of_modes.solve(request.cases, request.accuracy).T
