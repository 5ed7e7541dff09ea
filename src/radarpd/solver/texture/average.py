"""The tails for a fixed threshold in compound clutter: P(Z > v) = ∫ f(u) P(Z > v | u) du.

That is Zuk's equation (9), for any of the laws f in model/texture.py. Each sea is summed on a
lattice of its own, by `trapezoid`. See docs/numerics.md, "The average over the texture".
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.texture import TEXTURES, Texture
from radarpd.solver.cell.law import PADE, SDP, SERIES, SP, CellLaw
from radarpd.solver.grouping import sorted_groups
from radarpd.solver.tails import SMALLEST, Accuracy, Cases, Tails, from_signed
from radarpd.solver.texture.lattice import REQUEST
from radarpd.solver.texture.trapezoid import average_groups

_TEXTURELESS_SHAPE = 1e18
"""Past this shape, the texture changes no probability by as much as 1e-12 of itself."""
_MOST_ON_A_LATTICE = 1024
"""Every node looks at each of its lattice's cases, so more would cost more than they share."""
_FINEST = {SDP: 0.0, PADE: 1e-6, SERIES: 1e-7, SP: 1e-7}
"""The least relative error asked of each method. The approximations' own errors are far above
these (docs/performance.md), and their jumps make a tighter average costly."""


def is_textured(cases: Cases, textureless_shape: float = _TEXTURELESS_SHAPE) -> np.ndarray:
    """Where the texture changes the answer."""
    return (cases.clutter > SMALLEST) & (cases.shape < textureless_shape)


@dataclass(frozen=True)
class TextureAverage:
    """The average over the texture called `name`."""

    name: str

    @property
    def law(self) -> Texture:
        return TEXTURES[self.name]

    def tails(self, cell: CellLaw, cases: Cases, accuracy: Accuracy) -> Tails:
        """The `cell`'s tails, averaged. They are NaN where they do not converge."""
        accuracy = _attainable(cell, accuracy)
        textured = is_textured(cases)
        if (count := np.count_nonzero(textured)) == 0:
            return cell.tails(cases, accuracy)
        if count == cases.size:
            return self.on_lattices(cell, cases, accuracy, _seas_of(cell, cases))
        found = np.empty((2, cases.size))
        for rows in (textured, ~textured):
            found[:, rows] = self.tails(cell, cases.take(rows), accuracy)
        return found

    def on_lattices(
        self, cell: CellLaw, cases: Cases, accuracy: Accuracy, keys: Sequence[Floats]
    ) -> Tails:
        """For textured cases. Those of equal noise, signal and `keys` have one lattice."""
        requests = np.empty(cases.size, REQUEST)
        requests["threshold"], requests["base"] = cases.threshold, cases.base
        requests["noise"], requests["signal"] = cases.noise, cases.signal
        requests["mode"], requests["concentration"], requests["log_peak"] = self.constants(
            cases.clutter, cases.shape
        )
        keys = [cases.noise, cases.signal, *keys]
        order, edges = sorted_groups(keys, cases.threshold, _MOST_ON_A_LATTICE)
        signed = np.empty(cases.size)
        signed[order] = average_groups(
            cell.speckle,
            cell.method,
            self.law.form,
            self.law.mass_near_zero,
            requests.take(order),
            edges,
            _attainable(cell, accuracy),
        )
        return from_signed(signed)

    def constants(self, clutter: Floats, shape: Floats) -> Floats:
        """Three rows: the clutter's power at the texture's mode, the concentration, the log peak.

        Where the texture changes nothing, the concentration is inf.
        """
        shapes = np.where((clutter > SMALLEST) & (shape < _TEXTURELESS_SHAPE), shape, np.inf)
        distinct = sorted(set(shapes.tolist()))
        constants = np.array([_constants(self.name, each) for each in distinct])
        found = constants.take(np.array(distinct).searchsorted(shapes), axis=0).T
        found[0] *= clutter
        return found


def _attainable(cell: CellLaw, accuracy: Accuracy) -> Accuracy:
    finest = _FINEST[cell.method]
    return accuracy if accuracy.relative >= finest else accuracy._replace(relative=finest)


def _seas_of(cell: CellLaw, cases: Cases) -> list[Floats]:
    """`series` and `sp` jump, and their lattice is placed on the jump of one threshold."""
    jumps = [cases.threshold] if cell.method in (SERIES, SP) else []
    return [cases.clutter, cases.shape, *jumps]


@functools.lru_cache(maxsize=1024)
def _constants(texture: str, shape: float) -> tuple[float, float, float]:
    if shape == np.inf:
        return 1.0, np.inf, 0.0
    law = TEXTURES[texture]
    concentration = law.concentration(shape)
    return float(np.exp(law.mode(shape))), concentration, law.log_peak(concentration)
