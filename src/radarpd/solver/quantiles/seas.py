"""The curves of many seas, sorted into those that can share a lattice of clutter powers."""

import math

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.texture import TEXTURES
from radarpd.solver.power import Power
from radarpd.solver.quantiles.mesh import build_mesh
from radarpd.solver.quantiles.tracing import CONCENTRATION, MODE, THRESHOLD, trace_curves

_CORE_LEVEL = 5.0
_BROAD, _NARROW = 20.0, 100.0
"""Concentrations. A narrow texture would force its small step on all that share its lattice."""


def fill_from_mesh(
    cell: Power,
    threshold: Floats,
    pfa: Floats,
    noise: Floats,
    clutter: Floats,
    shape: Floats,
    centre_db: Floats,
    aims: Floats,
    least_pd: float,
    least_miss: float,
    error_db: float,
    found: Floats,
) -> None:
    """Fill the NaNs of `found` with the powers in dB that meet `aims`, where the mesh can."""
    error, pulses = error_db * math.log(10) / 10, cell.speckle.pulses
    low, high = min(math.log(least_miss), -_CORE_LEVEL), max(-math.log(least_pd), _CORE_LEVEL)
    curves = np.column_stack([threshold, pfa, centre_db, *cell.textures(clutter, shape)])
    strongest = np.where(np.isinf(curves[:, CONCENTRATION]), clutter, 1e4 * clutter)
    try:
        mesh = build_mesh(cell.speckle, (strongest / (noise + strongest)).max(), low, high, error)
    except ConvergenceError:
        return

    concentration = curves[:, CONCENTRATION]
    kind = np.where(concentration >= _NARROW, concentration, concentration >= _BROAD)
    keys = np.stack([noise, kind, np.where(kind > 1, curves[:, MODE], 0)])
    order = np.lexsort(keys)
    starts = np.flatnonzero((keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)) + 1
    for rows in np.split(order, starts):
        own, part = curves[rows], found[rows]
        # No term of the sum is narrower in ln(clutter) than a Gaussian of this inverse variance. It
        # is highest in the tails, but they may be less exact.
        sharpness = (
            pulses + own[:, CONCENTRATION].max() + 4 + 2 * np.array([_CORE_LEVEL, max(high, -low)])
        )
        step = math.pi * math.sqrt(2 / (sharpness * np.log(np.array([10, 1]) / error)).max())
        weakest = max(
            0.1 * noise[rows[0]] * math.sqrt(error / pulses),
            error**2 * own[:, THRESHOLD].min() / 100,
        )
        lattice = TEXTURES[cell.texture].form, noise[rows[0]], weakest, step
        trace_curves(
            mesh, *lattice, own, aims[rows], math.exp(-high), math.exp(low - 3.5), error, part
        )
        found[rows] = part
