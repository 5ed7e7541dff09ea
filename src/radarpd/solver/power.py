"""The law of one cell's integrated power, for one target and clutter correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.parameters import METHODS
from radarpd.model.texture import TEXTURES
from radarpd.solver import quadrature
from radarpd.solver.quadrature import CLUTTER, CONCENTRATION, LEVEL, LOG_PEAK, Accuracy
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
        given = np.broadcast_arrays(noise, signal, level, clutter, shape, 0.0, base, 0.0)
        columns, law = np.array(given, dtype=np.float64), TEXTURES[self.texture]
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
            noise, signal, level, clutter, shape = (float(x[failed][0]) for x in given[:LOG_PEAK])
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
        law, textured = TEXTURES[self.texture], (clutter > 1e-290) & (shape < _TEXTURELESS_SHAPE)
        distinct, which = np.unique(np.where(textured, shape, np.inf), return_inverse=True)
        constants = np.array([(1.0, np.inf, 0.0)] * len(distinct)).reshape(-1, 3)
        for n, value in enumerate(distinct[distinct < np.inf].tolist()):
            concentration = law.concentration(value)
            constants[n] = np.exp(law.mode(value)), concentration, law.log_peak(concentration)
        found = constants.T[:, which]
        found[0] *= clutter
        return found

    def _groups(self, columns: Floats) -> tuple[np.ndarray, np.ndarray]:
        """An order of the rows, and the edges of the runs in it that can share a lattice."""
        alone = columns[CONCENTRATION] >= _NARROW
        every = [*columns[:LEVEL], *np.where(alone, columns[CLUTTER:LOG_PEAK], 0)]
        keys = [key for key in every if (key != key[:1]).any()]
        order = np.lexsort([columns[LEVEL], *keys])
        starts = np.zeros(order.size + 1, dtype=bool)
        starts[::_GROUP_SIZE] = starts[-1] = True
        for key in (key[order] for key in keys):
            starts[1:-1] |= key[1:] != key[:-1]
        if self.method in ("series", "sp"):  # each lattice is placed on its own request's jump
            starts[:-1] |= np.isfinite(columns[CONCENTRATION, order])
        return order, np.flatnonzero(starts)
