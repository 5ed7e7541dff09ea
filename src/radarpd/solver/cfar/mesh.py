"""Cell averaging with independent textures, by one trapezoid rule over the texture and W.

All rows with one target power share a mesh of clutter powers and levels, on which the tails with
no texture are found once, each only as exactly as its weight asks. A sea is then a weighted sum.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.model.texture import TEXTURES
from radarpd.solver.cfar import mesh_sums
from radarpd.solver.cfar.averaging import distinct_rows
from radarpd.solver.cfar.cell_mean import Law, mean_law, trapezoid_step
from radarpd.solver.cfar.conditional_grid import conditional_grid
from radarpd.solver.cfar.integrals import Indices
from radarpd.solver.cfar.window import Window, rounded_cnr
from radarpd.solver.mgf import speckle_variance
from radarpd.solver.power import Power
from radarpd.solver.quadrature import Accuracy

_CUT, _SLACK = 0.03, 0.01
"""The shares of the error allowed that go to each end of an axis, and to each node."""
_LEAST_CUTS = 1e-20, 1e-13
"""The least masses that the laws resolve, on the left and on the right."""
_LEAST_FALL = 1e-3
_ROUNDS, _ROWS_AT_ONCE = 4, 1024
_LEAST_STEP, _FINE_STEP = 4e-3, 0.015


def mesh_tails(
    cell: Power, window: Window, columns: tuple[Floats, ...], accuracy: Accuracy, least: float
) -> Floats:
    """Both tails, for the `columns` of `Rows`; NaN where a mesh would not do.

    No error need be less than `least` times the survival function.
    """
    level, signal, noise, clutter, shape, base = columns
    found, cnr = np.full((2, len(level)), np.nan), rounded_cnr(noise, clutter)
    rows = np.flatnonzero((cnr > 0) & np.isfinite(cnr + shape))
    own, which = distinct_rows(cnr[rows], shape[rows])
    seas = list(zip(cnr[rows[own]].tolist(), shape[rows[own]].tolist(), strict=True))
    laws = [mean_law(window.cell, int(window.detector.cells), *sea) for sea in seas]
    usable = np.array([law is not None for law in laws], dtype=bool)
    if usable.any():
        rows, which = rows[usable[which]], (np.cumsum(usable) - 1)[which[usable[which]]]
        pairs = [(sea, law) for sea, law in zip(seas, laws, strict=True) if law]
        powers = level[rows] / noise[rows], signal[rows] / noise[rows]
        found[:, rows] = _Mesh(cell, pairs).tails(which, *powers, base[rows], accuracy, least)
    return found


def _batches(rows: Indices, *keys: Floats) -> Iterator[Indices]:
    """The `rows`, in batches that have equal `keys`."""
    kinds = distinct_rows(*(key[rows] for key in keys))[1]
    order = rows[np.argsort(kinds, kind="stable")]
    for group in np.split(order, np.cumsum(np.bincount(kinds))):
        for first in range(0, len(group), _ROWS_AT_ONCE):
            yield group[first : first + _ROWS_AT_ONCE]


class _Mesh:
    """Powers are in units of the noise."""

    def __init__(self, cell: Power, seas: list[tuple[tuple[float, float], Law]]) -> None:
        self.speckle, self.texture, constants = cell.speckle, TEXTURES[cell.texture], []
        for (cnr, shape), law in seas:
            k, mode = self.texture.concentration(shape), self.texture.mode(shape)
            texture = np.log(cnr) + mode, k, self.texture.log_peak(k)
            constants.append([*texture, *law.density[1:], law.bulk_sharpness, law.sharpest])
        self.constants, sizes = np.array(constants).T, [len(law.density.logs) for _, law in seas]
        self.logs, self.edges = (
            np.concatenate([law.density.logs for _, law in seas]),
            np.cumsum([0, *sizes]),
        )
        self.masses = np.exp(self.logs) * np.repeat(self.constants[4], sizes)

    def tails(
        self,
        which: Indices,
        level: Floats,
        signal: Floats,
        base: Floats,
        accuracy: Accuracy,
        least: float,
    ) -> Floats:
        """Each round lays out its mesh for a guess of the tails, and checks that guess."""
        relative, floors = accuracy.relative, np.array(accuracy[1:])[:, None]

        def allowed(tails: Floats, rows: Indices) -> Floats:
            errors = relative * np.maximum([tails[0] - base[rows], tails[1]], floors)
            return np.array([np.maximum(errors[0], least * tails[0]), errors[1]])

        looks = (1 + signal) ** 2 / speckle_variance(self.speckle, 1.0, 0.0, signal)
        below = special.gammainc(looks, looks * level / (1 + signal))
        guess = np.maximum(0.3 * np.array([1 - below, below]), floors)
        guess[0] = np.maximum(guess[0], np.abs(base))
        found, finer = np.full(guess.shape, np.nan), np.ones(guess.shape)
        rows = np.arange(len(level))
        for _ in range(_ROUNDS):
            budget, own = allowed(guess[:, rows], rows), (which[rows], level[rows], signal[rows])
            sums = self._sums(*own, looks[rows], guess[:, rows], budget, finer[:, rows])
            tails, errors, needed = sums[:2], sums[2:], allowed(sums[:2], rows)
            rough = errors > 0.5 * needed.min(axis=0)
            good = (budget <= 3 * needed).all(axis=0) & ~rough.any(axis=0)
            # The larger tail is the smaller one's complement.
            found[:, rows[good]] = np.where(tails <= tails[::-1], tails, 1 - tails[::-1])[:, good]
            guess[:, rows] = np.maximum(0.7 * tails, floors)
            finer[:, rows] *= np.where(rough, 0.6, 1)
            if not (rows := rows[~good & ~np.isnan(tails[0])]).size:
                break
        return found

    def _sums(
        self,
        which: Indices,
        level: Floats,
        signal: Floats,
        looks: Floats,
        guess: Floats,
        budget: Floats,
        finer: Floats,
    ) -> Floats:
        """Both tails, and the errors along the texture and along W."""
        mode, concentration, log_peak, start, step, bulk, sharpest = self.constants[:, which]
        relative, pulses = (budget / guess).min(axis=0), self.speckle.pulses
        cuts = _CUT * np.minimum(budget, relative)
        low, high = start + step * mesh_sums.spans(self.masses, self.edges, which, *cuts)
        # The averages' sharpest features. W smooths those along the texture.
        depth = 2 - 1.5 * np.log(guess.min(axis=0))
        of_window = bulk + (sharpest - bulk) * np.clip(depth / 40, 0, 1) ** 2 * (signal == 0)
        sharpness = depth + np.array(
            [
                1.3 * concentration + 1 / (1 / pulses + 1 / of_window),
                of_window + np.maximum(looks, pulses),
            ]
        )
        digits = np.log(6 / relative)
        measurable = 0.4 * trapezoid_step(sharpness, np.maximum(digits + np.log(_LEAST_FALL), 0.5))
        steps = finer * np.minimum(trapezoid_step(sharpness, digits), measurable)

        # Below `onset`, clutter changes neither the mean nor the variance enough to matter.
        lowest = level * np.exp(low)
        scale = np.maximum((1 + signal) / np.sqrt(looks), (lowest - 1 - signal) / 8)
        crossed = scale**2 / np.maximum(signal * self.speckle.inverse_looks[2], 2 * scale)
        onset = 0.3 * np.minimum(np.minimum(crossed, np.maximum(lowest, 0.3)), 0.5 * np.exp(mode))
        least = budget.min(axis=0)
        window = np.log(level), low, high, steps[1]
        texture = mode, concentration, log_peak, steps[0], cuts[1], _CUT * least
        table = np.column_stack([*window, *texture, _SLACK * least, which, start, step])

        sums = np.full((len(level), 4), np.nan)
        possible = (cuts.T > _LEAST_CUTS).all(axis=1) & (steps[1] > _LEAST_STEP)
        rows = np.flatnonzero(possible & (np.abs(np.log(level)) < 40))
        # A fine mesh serves only a band of levels, which bounds its size.
        band = np.where(steps[1] < _FINE_STEP, np.log(level) // 4, np.inf)
        for own in _batches(rows, signal, band):
            knee, laws = np.log(onset[own].min()), (self.logs, self.edges)
            *mesh, nodes, weights = mesh_sums.lay_out(self.texture.form, table[own], knee, *laws)
            tails = conditional_grid(self.speckle, signal[own[0]], *mesh)
            sums[own] = mesh_sums.mesh_sums(tails, nodes, weights)
        # How far the spectrum must fall from the frequency measured to the one that aliases.
        fall = np.exp(-np.minimum(16.6 / (sharpness * steps**2), 5 / steps))
        return np.vstack([sums.T[:2], 2 * sums.T[2:] * np.maximum(fall, _LEAST_FALL)])
