"""The law of one cell's integrated power, for one target and clutter correlation."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import METHODS
from radarpd.model.texture import TEXTURES
from radarpd.solver import quadrature
from radarpd.solver.quadrature import BASE, CLUTTER, CONCENTRATION, LEVEL, LOG_PEAK, SLACK, Accuracy
from radarpd.solver.speckle import Speckle

# Past this shape, the texture changes no probability by as much as 1e-12 of itself.
_TEXTURELESS_SHAPE = 1e18
# A narrower texture would force its small step on all that share its lattice.
_NARROW = 200.0
_GROUP_SIZE = 1024
# The approximations' errors are far above this, and their jumps make a tighter average costly.
_FINEST = {"sdp": 0.0, "pade": 1e-6, "series": 1e-7, "sp": 1e-7}


@dataclass(frozen=True)
class Power:
    """Tail probabilities for any powers of noise, clutter and target, and any shape."""

    speckle: Speckle
    texture: str
    method: str
    label: str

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
        """The survival and distribution functions, each accurate when it is small.

        The arguments broadcast to one dimension. `level` is positive and finite; it and the three
        mean powers may be in any common unit. Rows that differ only in level, clutter and shape
        share most of their work.
        """
        given = noise, signal, level, clutter, shape
        columns = np.zeros((SLACK + 1, np.broadcast(*given, base).size))
        columns[BASE], law = base, TEXTURES[self.texture]
        for column, values in zip(columns, given, strict=False):
            column[:] = values
        columns[CLUTTER : LOG_PEAK + 1] = self.textures(columns[CLUTTER], columns[CONCENTRATION])

        order, edges = self._groups(columns)
        accuracy = accuracy._replace(relative=max(accuracy.relative, _FINEST[self.method]))
        signed = np.empty(order.size)
        signed[order] = quadrature.solve_groups(
            self.speckle,
            METHODS.index(self.method),
            law.form,
            law.mass_near_zero,
            np.ascontiguousarray(columns.T[order]),
            edges,
            accuracy,
        )
        failed = ~(np.abs(signed) <= 1)
        if failed.any():
            noise, signal, level, clutter, shape = (
                float(np.broadcast_to(x, failed.shape)[failed][0]) for x in given
            )
            raise ConvergenceError(
                f"the survival function did not converge for {self.label}, {shape=}, at {level=} "
                f"with the powers {noise=}, {clutter=} and {signal=}"
            )
        lower = np.signbit(signed)
        return np.where(lower, 1 + signed, signed), np.where(lower, -signed, 1 - signed)

    def textures(self, clutter: Floats, shape: Floats) -> Floats:
        """The clutter's power at each texture's mode, its concentration and its log peak (rows).

        Where the texture changes nothing, the concentration is inf.
        """
        shapes = np.where((clutter > 1e-290) & (shape < _TEXTURELESS_SHAPE), shape, np.inf)
        distinct = sorted(set(shapes.tolist()))
        constants = np.reshape([_constants(self.texture, own) for own in distinct], (-1, 3))
        found = constants.T[:, np.searchsorted(distinct, shapes)]
        found[0] *= clutter
        return found

    def _groups(self, columns: Floats) -> tuple[np.ndarray, np.ndarray]:
        """An order of the rows, and the edges of the runs in it that can share a lattice."""
        alone = columns[CONCENTRATION] >= _NARROW
        keys = np.concatenate([columns[:LEVEL], np.where(alone, columns[CLUTTER:LOG_PEAK], 0)])
        keys = keys[(keys != keys[:, :1]).any(axis=1)]
        order = np.lexsort([columns[LEVEL], *keys])
        starts, keys = np.zeros(order.size + 1, dtype=bool), keys[:, order]
        starts[1:-1] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
        starts[::_GROUP_SIZE] = starts[-1] = True
        if self.method in ("series", "sp"):  # each lattice is placed on its own request's jump
            starts[:-1] |= np.isfinite(columns[CONCENTRATION, order])
        return order, np.flatnonzero(starts)


@functools.lru_cache(maxsize=1024)
def _constants(texture: str, shape: float) -> tuple[float, float, float]:
    if shape == np.inf:
        return 1.0, np.inf, 0.0
    law = TEXTURES[texture]
    concentration = law.concentration(shape)
    return float(np.exp(law.mode(shape))), concentration, law.log_peak(concentration)
