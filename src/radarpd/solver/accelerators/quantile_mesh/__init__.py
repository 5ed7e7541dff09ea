"""The accelerator `quantile_mesh`: the Pd curves of many seas, from one table of quantiles.

At a given texture value, a tail probability turns sharply with the powers of target and clutter,
but a quantile does not. So a few hundred exact laws, interpolated, serve all the seas of a block,
which would otherwise need many thousands. See docs/numerics.md, "The quantile mesh".

`building` makes the `mesh` from `exact_quantiles` on an `odds_grid`. `columns` reads it at the
nodes of the texture, `texture_sum` averages over those, and `curve_sampling` follows each curve.

The constants in this folder share out the error. They were found by trial, and are tried again with
benchmarks/mesh_sweep.py, whose worst error must stay under a quarter of what a table allows.
"""

import math

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.solver.accelerators.quantile_mesh.building import build_mesh
from radarpd.solver.accelerators.quantile_mesh.curve_sampling import CURVE, Reach, sample_curves
from radarpd.solver.accelerators.requests import CurvesRequest
from radarpd.solver.grouping import groups_of
from radarpd.solver.texture.lattice import NARROW
from radarpd.solver.trapezoid_error import LEAST_SHARPNESS, gaussian_step

_FEWEST_CURVES = 16
"""With texture. Fewer are solved directly in less time than a mesh takes to build."""
_CORE_LOG_ODDS = 5.0
"""A mesh always covers this far each way, which holds a table's Pd from 0.05 to 0.99."""
_CORE_FACTOR = 10
"""The sum over the texture is this much more exact there than in the tails."""
_MOST_TEXTURE = 1e4
"""The mesh reaches this multiple of the mean clutter. A Pareto texture goes further, but the share
of clutter then barely changes."""
_BROAD = 20.0
"""Textures less concentrated than this share one step, and those up to `NARROW` another."""
_MISS_MARGIN = 3.5
"""In log odds. Samples are used this far beyond the highest level, to interpolate up to it."""


class QuantileMesh:
    name = "quantile_mesh"
    answers = CurvesRequest

    def applies(self, request: CurvesRequest) -> bool:
        """To a fixed threshold with `sdp`, where many curves have texture."""
        curves = request.curves
        textured = (curves.clutter > 0) & (curves.shape < np.inf) & request.open_rows()
        return request.distribution.is_plain_sdp and bool(textured.sum() >= _FEWEST_CURVES)

    def solve(self, request: CurvesRequest) -> Floats:
        """It declines all if the mesh does not converge, and a curve whose Pfa it does not give."""
        cell, texture = request.distribution.cell, request.distribution.texture
        aims, found, pulses = request.curves, request.found.copy(), cell.speckle.pulses
        curves = np.empty(len(found), CURVE)
        curves["threshold"], curves["pfa"] = aims.threshold, aims.pfa
        curves["centre_db"] = aims.centre_db(pulses)
        curves["mode"], curves["concentration"], curves["log_peak"] = texture.constants(
            aims.clutter, aims.shape
        )

        # The mesh's log odds are those of the CDF, so the highest Pd is at the low end.
        pd = aims.pfa[:, None] + (1 - aims.pfa[:, None]) * special.expit(aims.levels)
        low = min(special.log_expit(-aims.levels.max()), -_CORE_LOG_ODDS)
        high = max(-math.log(pd[np.isnan(found)].min()), _CORE_LOG_ODDS)
        error, concentration = aims.error_db * math.log(10) / 10, curves["concentration"]
        strongest = np.where(np.isinf(concentration), 1, _MOST_TEXTURE) * aims.clutter
        mesh = build_mesh(cell, (strongest / (aims.noise + strongest)).max(), low, high, error)

        # A narrow texture would force its small step on all that share its nodes.
        is_narrow = concentration >= NARROW
        widths = np.where(is_narrow, concentration, concentration >= _BROAD)
        for rows in groups_of([aims.noise, widths, np.where(is_narrow, curves["mode"], 0)]):
            noise, part = float(aims.noise[rows[0]]), found[rows]
            reach = Reach(
                weakest_clutter=_weakest(noise, aims.threshold[rows].min(), pulses, error),
                least_pd=math.exp(-high),
                least_miss=math.exp(low - _MISS_MARGIN),
            )
            step = _texture_step(pulses + concentration[rows].max(), max(high, -low), error)
            form = texture.law.form
            sample_curves(
                mesh, form, noise, step, reach, curves[rows], aims.aims[rows], error, part
            )
            found[rows] = part
        return found


def _texture_step(sharpness: float, deepest: float, error: float) -> float:
    """In ln(clutter). A tail of exp(-d) adds up to 2d to the `sharpness` of the sum's terms.

    The sums do not measure their ripple. Each curve's Pfa is checked, and the search does the rest.
    """
    depths = np.array([_CORE_LOG_ODDS, deepest])
    log_errors = np.log(np.array([_CORE_FACTOR, 1]) / error)
    return float(gaussian_step(sharpness + LEAST_SHARPNESS + 2 * depths, log_errors).min())


def _weakest(noise: float, threshold: float, pulses: float, error: float) -> float:
    """The power below which clutter acts in proportion.

    Its square is under `error` / 100 of the noise's variance, or with no noise it is far below any
    threshold.
    """
    return max(0.1 * noise * math.sqrt(error / pulses), error**2 * float(threshold) / 100)
