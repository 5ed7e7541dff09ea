"""Where the average over the texture puts its nodes.

They are evenly spaced in t, and a node has the clutter power `reference` · exp(x), where

    x = y - exp(knee - y),    y = start + t - pause · tanh(t / pause).

The first is a double-exponential map. A gamma texture of small shape has a very long left tail in
x, and the map squeezes it below the `knee`, where the clutter is too weak to matter. The second
stands still at t = 0, which smooths the jump that `sp` and `series` have where the mean power meets
the threshold. These choices set only the cost: `trapezoid` checks the error whatever they are.
The constants were found by trial, for the least time in benchmarks/solver.py and sweep.py.
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import subroutine
from radarpd.model.texture import profile
from radarpd.solver.cell.law import PADE, SDP
from radarpd.solver.cell.mgf import speckle_variance
from radarpd.solver.cell.speckle import Speckle

REQUEST = np.dtype(
    [
        (name, np.float64)
        for name in ("threshold", "signal", "noise", "base", "mode", "concentration", "log_peak")
    ]
)
"""A case for the kernels. `mode` is the clutter's power at the texture's mode."""

NARROW = 200.0
"""From this concentration, a texture is under 0.1 nepers wide, and has no tail to squeeze."""
FELT_SHARE = 0.3
"""Clutter begins to matter at about this share of the spread, or of the threshold."""
FAR_OUT = 8.0
"""Standard deviations. Beyond them, the distance to the threshold sets the scale of a tail."""
_EXPECTED_STEP, _LEAST_SHARPNESS = 1.1, 10.0
"""The step that usually passes is the first over √(pulses + concentration + the second)."""
_WIDEST_STEP, _MOST_WIDTHS_A_STEP = 0.7, 3.0
"""The first step is that one doubled up to these, in nepers and in widths of the texture."""
_UNDERFLOW = 750.0
"""exp(-750) is zero."""
_NEWTON_STEPS = 12


class Lattice(NamedTuple):
    reference: float
    knee: float
    start: float
    pause: float
    step: float
    """The first, which is then halved."""


@subroutine(forceinline=True)
def squeezed(y: float, knee: float) -> tuple[float, float]:
    """x, and dx/dy."""
    squeeze = math.exp(knee - y)
    return y - squeeze, 1 + squeeze


@subroutine(allocates=False)
def node_at(lattice: Lattice, t: float) -> tuple[float, float, float]:
    """x, dx/dy and dy/dt."""
    slowing = math.tanh(t / lattice.pause) if lattice.pause else 1.0
    x, stretch = squeezed(lattice.start + t - lattice.pause * slowing, lattice.knee)
    return x, stretch, slowing * slowing


@subroutine(allocates=False)
def _onset(speckle: Speckle, group: np.ndarray) -> float:
    """The clutter power below which no case's mean or variance changes enough to matter."""
    noise, signal = group[0].noise, group[0].signal
    spread, onset = math.sqrt(speckle_variance(speckle, noise, 0.0, signal)), math.inf
    for case in group:
        scale = max(spread, abs(case.threshold - noise - signal) / FAR_OUT)
        onset = min(onset, scale, case.threshold, case.mode / 2)
        if signal > 0:  # the variance has the cross term 2 · clutter · signal / N
            onset = min(onset, scale * (scale / signal) / (2 * speckle.inverse_looks[2]))
    return FELT_SHARE * onset


@subroutine(allocates=False)
def choose_lattice(
    speckle: Speckle, method: int, form: int, has_long_tail: bool, group: np.ndarray
) -> Lattice:
    """One lattice for a `group` of requests that have the same noise and signal."""
    reference, concentration, knee = group[0].mode, 0.0, -math.inf
    for case in group:
        concentration = max(concentration, case.concentration)
    if has_long_tail and concentration < NARROW:
        knee = math.log(max(_onset(speckle, group) / reference, 1e-300))

    step = _EXPECTED_STEP / math.sqrt(speckle.pulses + concentration + _LEAST_SHARPNESS)
    while 2 * step < min(_WIDEST_STEP, _MOST_WIDTHS_A_STEP / math.sqrt(concentration)):
        step *= 2

    at_jump = (group[0].threshold - group[0].noise - group[0].signal) / reference
    if method in (SDP, PADE) or at_jump <= 0:
        return Lattice(reference, knee, 0.0, 0.0, step)
    x = math.log(at_jump)
    if concentration * profile(form, x) > _UNDERFLOW:
        return Lattice(reference, knee, 0.0, 0.0, step)
    y = x if x > knee - 1 else knee - math.log(knee - x)
    for _ in range(_NEWTON_STEPS):
        reached, slope = squeezed(y, knee)
        y -= (reached - x) / slope
    return Lattice(reference, knee, y, 2 * step, step)
