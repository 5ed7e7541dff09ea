"""The accelerator `window_mesh`: cell averaging with independent textures, as one double sum.

    P(Z > T W) ≈ Σⱼ Σᵢ (weight of clutter cⱼ) (weight of threshold vᵢ = T W) P(Z > vᵢ | cⱼ)

is the trapezoid rule over ln c and ln v. The tails at a given texture do not depend on the sea, so
all cases with one signal share one grid of them, and a sea is only its two sets of weights. See
docs/numerics.md, "The window mesh".

`mean_density` gives the density of ln W, with the kernels in `densities`. `double_sum` chooses the
steps and checks the errors, and `grid` lays out the nodes and sums them.

The constants in this folder that predict a step or a cut set only the cost, since the sums are
checked. They were found by trial, for the least time in benchmarks/cfar.py. Those that share out
the error are tried by benchmarks/cfar_errors.py.
"""

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.solver.accelerators.window_mesh.double_sum import DoubleSum
from radarpd.solver.accelerators.window_mesh.mean_density import MOST_PULSES, mean_law
from radarpd.solver.cfar.estimate import rounded_cnr
from radarpd.solver.cfar.window import FINEST, LEAST_FLOOR, IndependentWindow
from radarpd.solver.grouping import distinct_rows

_COARSE = 4 * FINEST
"""With a target, only a table's curves are asked for this loosely, and only they share signals."""
_FINEST_SHARE = 0.25
"""Where Pd is close to its base, the sums have less to spare than panels, and are held tighter."""


class WindowMesh:
    name = "window_mesh"
    answers = TailsRequest

    def applies(self, request: TailsRequest) -> np.ndarray | bool:
        """To `ca` multipliers and a table's curves, in seas with noise, clutter and texture."""
        window, cases, accuracy = request.distribution.window, request.cases, request.accuracy
        if not isinstance(window, IndependentWindow) or window.estimate.detector.cfar != "ca":
            return False
        if window.estimate.interferer:
            return False
        if cases.signal.any():
            is_worthwhile = accuracy.relative > _COARSE
        else:
            is_worthwhile = accuracy.survival_floor > LEAST_FLOOR
        if not is_worthwhile or request.distribution.cell.speckle.pulses > MOST_PULSES:
            return False
        cnr = rounded_cnr(cases.noise, cases.clutter)
        return (cnr > 0) & np.isfinite(cnr) & np.isfinite(cases.shape)

    def solve(self, request: TailsRequest) -> Floats:
        """It declines a sea whose W does not suit even steps, and a sum that fails its check."""
        distribution, cases, accuracy = request.distribution, request.cases, request.accuracy
        assert distribution.window is not None
        estimate, cnr = distribution.window.estimate, rounded_cnr(cases.noise, cases.clutter)
        distinct, which = distinct_rows(cnr, cases.shape)
        seas = zip(cnr[distinct].tolist(), cases.shape[distinct].tolist(), strict=True)
        laws = {sea: mean_law(estimate.cell, int(estimate.detector.cells), *sea) for sea in seas}
        has_law = np.array([law is not None for law in laws.values()])

        found = request.found.copy()
        if (rows := np.flatnonzero(has_law[which])).size:
            sums = DoubleSum(distribution, {sea: law for sea, law in laws.items() if law})
            accuracy = accuracy._replace(finest=max(_FINEST_SHARE * accuracy.finest, FINEST))
            numbers = (np.cumsum(has_law) - 1)[which[rows]]
            found[rows] = sums.tails(numbers, cases.take(rows), accuracy).T
        return found
