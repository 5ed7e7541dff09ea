"""The distribution of the integrated power for one target and clutter correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.model.correlation import Correlation
from radarpd.model.parameters import METHODS
from radarpd.model.texture import TEXTURES
from radarpd.solver import quadrature
from radarpd.solver.quadrature import CLUTTER, CONCENTRATION, LEVEL, LOG_PEAK, Accuracy
from radarpd.solver.speckle import Speckle, describe

# Past this shape, the texture changes no probability by as much as 1e-12 of itself.
_TEXTURELESS_SHAPE = 1e18
# A narrower texture would force its small step on all that share its lattice.
_NARROW = 200.0
_GROUP_SIZE = 1024
# The approximations' errors are far above this, and their jumps make a tighter average costly.
_FINEST = {"sdp": 0.0, "pade": 1e-6, "series": 1e-7, "sp": 1e-7}


@dataclass(frozen=True)
class Distribution:
    """Tail probabilities for any powers of noise, clutter and target, and any shape."""

    speckle: Speckle
    texture: str
    method: str
    label: str

    @classmethod
    def of(
        cls,
        pulses: float,
        rho_clutter: float,
        kappa: float = 1.0,
        rho_target: float = 0.0,
        *,
        model: str = "effective",
        method: str = "sdp",
        texture: str = "k",
        target_correlation: Correlation = "markov",
        clutter_correlation: Correlation = "markov",
    ) -> "Distribution":
        """From validated values. Where the target power will be zero, leave the target out."""
        target = target_correlation, float(rho_target)
        clutter = clutter_correlation, float(rho_clutter)
        speckle = describe(int(pulses), float(kappa), target, clutter, model, method == "pade")
        label = (
            f"model={model}, method={method}, texture={texture}, pulses={int(pulses)}, "
            f"kappa={kappa:.17g}, rho_target={rho_target:.17g}, rho_clutter={rho_clutter:.17g}"
        )
        return cls(speckle, texture, method, label)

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
        columns = np.broadcast_arrays(noise, signal, level, clutter, shape, 0.0, base)
        requests = np.stack(columns, axis=1, dtype=np.float64)
        law = TEXTURES[self.texture]
        given = requests.copy()
        shapes = np.where(given[:, CLUTTER] > 1e-290, given[:, CONCENTRATION], np.inf)
        distinct, which = np.unique(shapes, return_inverse=True)
        constants = np.tile([1.0, np.inf, 0.0], (distinct.size, 1))
        for row, value in enumerate(distinct[distinct < _TEXTURELESS_SHAPE].tolist()):
            concentration = law.concentration(value)
            constants[row] = np.exp(law.mode(value)), concentration, law.log_peak(concentration)
        requests[:, CLUTTER] *= constants[which, 0]
        requests[:, CONCENTRATION : LOG_PEAK + 1] = constants[which, 1:]

        order, edges = self._groups(requests)
        accuracy = accuracy._replace(relative=max(accuracy.relative, _FINEST[self.method]))
        signed = np.empty(len(requests))
        signed[order] = quadrature.solve_groups(
            self.speckle,
            METHODS.index(self.method),
            law.form,
            law.mass_near_zero,
            requests[order],
            edges,
            accuracy,
        )
        failed = ~(np.abs(signed) <= 1)
        if failed.any():
            noise, signal, level, clutter, shape = given[failed.argmax(), :LOG_PEAK].tolist()
            raise ConvergenceError(
                f"the survival function did not converge for {self.label}, {shape=}, at {level=} "
                f"with the powers {noise=}, {clutter=} and {signal=}"
            )
        lower = np.signbit(signed)
        return np.where(lower, 1 + signed, signed), np.where(lower, -signed, 1 - signed)

    def _groups(self, requests: Floats) -> tuple[np.ndarray, np.ndarray]:
        """An order of the rows, and the edges of the runs in it that can share a lattice."""
        alone = requests[:, CONCENTRATION] >= _NARROW
        keys = np.vstack(
            [requests[:, :LEVEL].T, np.where(alone, requests[:, CLUTTER:LOG_PEAK].T, 0)]
        )
        order = np.lexsort([requests[:, LEVEL], *keys])
        keys = keys[:, order]
        starts = np.ones(len(requests) + 1, dtype=bool)
        starts[1:-1] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
        starts[::_GROUP_SIZE] = True
        if self.method in ("series", "sp"):  # each lattice is placed on its own request's jump
            starts[:-1] |= np.isfinite(requests[order, CONCENTRATION])
        return order, np.flatnonzero(starts)
