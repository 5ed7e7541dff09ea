"""One cell's law in the form that the CFAR importance sampler needs. Textures are y = ln u."""

import numpy as np
from scipy import special

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import distinct_modes
from radarpd.simulation.scores import log_quantiles

_LOGITS = 1.5 * np.sinh(np.linspace(-4.7, 4.7, 1201))
"""Of the texture's distribution function, at the edges of its bins. 1e-35 lies beyond each end."""
_SMOOTHEST = 1e12
"""A texture of a larger shape changes no rate by more than a millionth."""
_SKETCH_GROUPS = 16
_LOG_RANGE = 300


class CellModes:
    """A cell's pulse-averaged power given its texture, as a sum of gamma modes."""

    def __init__(self, scenario: Scenario, values: Floats, counts: Floats) -> None:
        self.values, self.counts, self._pulses = values, counts, scenario.pulses
        with np.errstate(divide="ignore"):
            self._noise, self._clutter = np.log(
                [scenario.noise_fraction, scenario.clutter_fraction]
            )

    def log_mean(self, y: Floats) -> Floats:
        return np.logaddexp(self._noise, self._clutter + y)

    def log_clutter_to_noise(self, y: Floats) -> Floats:
        return self._clutter + y - self._noise

    def powers(self, y: Floats, log_threshold: Floats | float) -> Floats:
        """A row of the modes' mean powers for each texture, in units of the threshold."""
        noise, clutter = (
            np.exp(np.clip(part - log_threshold, -_LOG_RANGE, _LOG_RANGE)) / self._pulses
            for part in (self._noise, self._clutter + y)
        )
        return noise[..., None] + clutter[:, None] * self.values


class Interference:
    """The `exact` modes, a `sketch` of them for choosing proposals, and the texture in bins."""

    def __init__(self, scenario: Scenario) -> None:
        values, counts = distinct_modes(scenario, scenario.model)
        if values[0] - values[-1] < 1e-14:  # white speckle, but for rounding
            values, counts = np.ones(1), counts.sum(keepdims=True)
        self.exact = self.sketch = CellModes(scenario, values, counts)
        if values.size > _SKETCH_GROUPS:
            starts = np.unique(np.geomspace(1, values.size, _SKETCH_GROUPS + 4).astype(int)) - 1
            merged = np.add.reduceat(counts, starts)
            self.sketch = CellModes(
                scenario, np.add.reduceat(values * counts, starts) / merged, merged
            )
        self.textured = bool(scenario.shape < _SMOOTHEST and scenario.clutter_fraction)
        self._law, self._shape, self._log_total = scenario.texture, scenario.shape, 0.0
        if self.textured:
            self.edges = self._quantiles()
            if (np.diff(self.edges) <= 0).any():  # SciPy's fail from a shape of about 1e8
                scores = np.copysign(special.ndtri(special.expit(-np.abs(_LOGITS))), _LOGITS)
                self.edges = log_quantiles(self._law, self._shape, scores)
            nodes, weights = np.polynomial.legendre.leggauss(8)
            half = np.diff(self.edges)[:, None] / 2
            inside = np.exp(self.log_density(self.edges[:-1, None] + half * (1 + nodes)))
            masses = (half * inside) @ weights
            self._log_total, self.masses = np.log(masses.sum()), masses / masses.sum()

    def log_density(self, y: Floats) -> Floats:
        shape = self._shape
        if self._law == "lognormal":
            spread = np.log1p(1 / shape)
            return -((y + spread / 2) ** 2) / (2 * spread) - self._log_total
        log_gamma = y if self._law == "k" else np.log1p(-1 / shape) - y
        return shape * (log_gamma - np.expm1(log_gamma)) - self._log_total

    def _quantiles(self) -> Floats:
        shape, tails = self._shape, special.expit(-np.abs(_LOGITS))
        if self._law == "lognormal":
            spread = np.log1p(1 / shape)
            return np.sqrt(spread) * np.copysign(special.ndtri(tails), _LOGITS) - spread / 2
        low, high = tails[_LOGITS < 0], tails[_LOGITS >= 0]
        gamma = np.append(special.gammaincinv(shape, low), special.gammainccinv(shape, high))
        # Where the quantile underflows, the distribution function is a pure power.
        power_law = (special.log_expit(_LOGITS) + special.gammaln(shape + 1)) / shape
        log_gamma = np.where(
            gamma > 1e-100, np.log(gamma.clip(1e-100) / shape), power_law - np.log(shape)
        )
        if self._law == "k":
            return log_gamma
        if self._law == "pareto":
            return np.log1p(-1 / shape) - log_gamma[::-1]
        raise InputError(f"texture {self._law} has no sampler")
