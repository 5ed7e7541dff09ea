"""The normal scores of a window's cells, as a Markov chain on a grid.

Given a cell's score z, the score g cells away is normal, with the mean r z and the variance
σ² = 1 - r², where r = ρ^g. So the mean of a product of one factor for each cell is a product of
transition matrices. A row of a matrix is the trapezoid rule for that normal law. As ρ nears 1, σ
falls below any step that can be afforded; the row then averages a local polynomial through the
nodes, by Gauss-Hermite, and tends to the identity.

The nodes are evenly spaced in

    t(z) = z / step + Σ (b asinh ξ + p ξ / √(1 + ξ²)),    ξ = (y(z) - centre) / half-width,

with a term for each `Focus`, a range of the log texture y where the factors turn sharply. Nothing
here measures the error: `bands` does. See docs/numerics.md, "A correlated window".
"""

import math
from typing import NamedTuple

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH, lane, load, splat, store
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.panels import HIGH, LOW, values_and_slopes

COLUMNS = 4 * WIDTH
"""A matrix is applied to so many columns at once, whose sums then stay in registers."""
TINY = 1e-140
"""A smaller value in a product of matrices is made zero, since subnormal numbers are slow."""

_REACH = 9.8
"""In standard deviations. A row leaves out a mass of 1e-22."""
_WIDEST_TRAPEZOID_STEP = 0.8
"""In standard deviations, on a grid that interpolates. The rule then errs by 1e-13."""
_HALF_STENCIL = 8
_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
_MOST_NEWTON_STEPS, _NEWTON_CLOSENESS = 100, 1e-11


class Focus(NamedTuple):
    """The nodes are at most `step` apart in the log texture, from `low` to `high`."""

    low: float
    high: float
    step: float
    grading: float
    """Outside, a step is about its distance from there over this number."""


class Spacing(NamedTuple):
    step: float
    """In the score, far from every focus."""
    foci: tuple[Focus, ...]
    interpolates: bool
    """Whether it is fine enough to interpolate on, so that its steps may be wider than σ."""
    most_score: float
    """The grid ends at ± this."""

    def finer(self, factor: float) -> "Spacing":
        foci = (f._replace(step=f.step / factor, grading=f.grading * factor) for f in self.foci)
        return self._replace(step=self.step / factor, foci=tuple(foci))

    def terms(self) -> Floats:
        """For each focus: the centre, the half-width, b and p of the map."""
        low, high, step, grading = np.array(self.foci).T
        half = (high - low) / 2
        # At ξ = ±1 the map's slope is (b + p / 2) / √2 half-widths.
        plateau = np.maximum(2 * (math.sqrt(2) * half / step - grading), 0)
        return np.column_stack([low + half, half, grading, plateau])

    def node_count(self, log_texture: Floats) -> float:
        """`log_texture` are the panels of y(z)."""
        return _count(log_texture, self.step, self.terms(), self.most_score)


class Transition(NamedTuple):
    """A banded matrix: row i has its `weights` from the node `first[i]` to before `stop[i]`."""

    first: Indices
    stop: Indices
    weights: Floats


class Grid(NamedTuple):
    scores: Floats
    widths: Floats
    """dz/dt."""
    log_texture: Floats
    barycentric: Floats
    """For each interval, the weights of its polynomial; none if it does not interpolate."""

    @classmethod
    def of(cls, spacing: Spacing, log_texture: Floats) -> "Grid":
        scores, widths, logs = _nodes(
            log_texture, spacing.step, spacing.terms(), spacing.most_score
        )
        return cls(scores, widths, logs, _barycentric(scores[: len(scores) * spacing.interpolates]))


class Links(NamedTuple):
    """How the scores are correlated, with 0 < `rho` < 1."""

    rho: float
    guard_cells: int
    """On both sides together."""

    @property
    def spread(self) -> float:
        """σ for adjacent cells."""
        return self._over(1)[1]

    @property
    def guard_rho(self) -> float:
        """The correlation of the tested cell with the nearest reference cell."""
        return self._over(self.guard_cells // 2 + 1)[0]

    def between_cells(self, grid: Grid) -> Transition:
        return Transition(*_rows(grid, self.rho * grid.scores, self.spread))

    def across_guard(self, grid: Grid, scores: Floats) -> Transition:
        """From the tested cell's `scores` to the nearest reference cell's."""
        rho, spread = self._over(self.guard_cells // 2 + 1)
        return Transition(*_rows(grid, rho * scores, spread))

    def _over(self, cells: int) -> tuple[float, float]:
        log_rho = cells * math.log(self.rho)
        return math.exp(log_rho), math.sqrt(-math.expm1(2 * log_rho))


@subroutine(allocates=False)
def _mapped(panels: Floats, step: float, terms: Floats, z: float) -> tuple[float, float, float]:
    """t, dt/dz and y. The `panels` have one width."""
    i = int((z - panels[0, LOW]) / (panels[0, HIGH] - panels[0, LOW]))
    values, slopes = values_and_slopes(panels, min(max(i, 0), len(panels) - 1), splat(z))
    y, t, slope = lane(values, 0), z / step, 0.0
    for n in range(len(terms)):
        xi = (y - terms[n, 0]) / terms[n, 1]
        inverse_root = 1 / math.sqrt(1 + xi * xi)
        t += terms[n, 2] * math.asinh(xi) + terms[n, 3] * xi * inverse_root
        slope += (terms[n, 2] + terms[n, 3] * inverse_root**2) * inverse_root / terms[n, 1]
    return t, 1 / step + slope * lane(slopes, 0), y


@kernel
def _count(panels: Floats, step: float, terms: Floats, most: float) -> float:
    return _mapped(panels, step, terms, most)[0] - _mapped(panels, step, terms, -most)[0]


@kernel
def _nodes(panels: Floats, step: float, terms: Floats, most: float) -> Floats:
    """Three rows: z, dz/dt and y. Each node is found by Newton's method, inside a bracket."""
    z = -most
    start, slope, y = _mapped(panels, step, terms, z)
    out, t = np.empty((3, math.ceil(_count(panels, step, terms, most)))), start
    for j in range(out.shape[1]):
        low, high = z, min(z + 2 * step, most)
        for _ in range(_MOST_NEWTON_STEPS):
            if abs(t - start - j) < _NEWTON_CLOSENESS:
                break
            z -= (t - start - j) / slope
            if not low < z < high:
                z = 0.5 * (low + high)
            t, slope, y = _mapped(panels, step, terms, z)
            low, high = (z, high) if t - start < j else (low, z)
        out[0, j], out[1, j], out[2, j] = z, 1 / slope, y
    return out


@subroutine(allocates=False)
def _stencil(count: int, interval: int) -> tuple[int, int]:
    """Its first node and its size. It stays centred at the grid's ends, or steps would diverge."""
    half = min(_HALF_STENCIL, interval + 1, count - 1 - interval)
    return interval + 1 - half, 2 * half


@kernel
def _barycentric(scores: Floats) -> Floats:
    out = np.ones((max(len(scores) - 1, 0), 2 * _HALF_STENCIL))
    for interval in range(len(out)):
        first, size = _stencil(len(scores), interval)
        scale = 1 / (scores[interval + 1] - scores[interval])
        for a in range(size):
            product = 1.0
            for b in range(size):
                if b != a:
                    product *= (scores[first + a] - scores[first + b]) * scale
            out[interval, a] = 1 / product
    return out


@subroutine(allocates=False)
def _interval_of(scores: Floats, z: float) -> int:
    low, high = 0, len(scores) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if scores[middle] <= z else (low, middle)
    return low


@subroutine(allocates=False)
def _add_polynomial(grid: Grid, z: float, weight: float, row: Floats, row_first: int) -> None:
    """Add to a `row` the weights that interpolate at z, times `weight`."""
    z = min(max(z, grid.scores[0]), grid.scores[-1])
    interval = _interval_of(grid.scores, z)
    first, size = _stencil(len(grid.scores), interval)
    total = 0.0
    for a in range(size):
        if z == grid.scores[first + a]:
            row[first + a - row_first] += weight
            return
        total += grid.barycentric[interval, a] / (z - grid.scores[first + a])
    for a in range(size):
        share = grid.barycentric[interval, a] / (z - grid.scores[first + a]) / total
        row[first + a - row_first] += weight * share


@kernel
def _rows(grid: Grid, means: Floats, spread: float) -> tuple[Indices, Indices, Floats]:
    scores, count = grid.scores, len(means)
    first, stop = np.empty(count, np.intp), np.empty(count, np.intp)
    interpolated, widest = np.zeros(count, np.bool_), 0
    for i in range(count):
        low = _interval_of(scores, means[i] - _REACH * spread)
        high = _interval_of(scores, means[i] + _REACH * spread) + 2
        if len(grid.barycentric):
            interpolated[i] = grid.widths[low:high].max() > _WIDEST_TRAPEZOID_STEP * spread
        if interpolated[i]:
            low, high = max(low - _HALF_STENCIL, 0), min(high + _HALF_STENCIL, len(scores))
        first[i], stop[i], widest = low, high, max(widest, high - low)

    weights = np.zeros((count, widest))
    for i in range(count):
        row = weights[i]
        if interpolated[i]:
            for n in range(len(_HERMITE_NODES)):
                z = means[i] + spread * _HERMITE_NODES[n]
                _add_polynomial(grid, z, _HERMITE_WEIGHTS[n], row, first[i])
        else:
            for j in range(first[i], stop[i]):
                row[j - first[i]] = grid.widths[j] * math.exp(
                    -0.5 * ((scores[j] - means[i]) / spread) ** 2
                )
        row /= row.sum()
    return first, stop, weights


@subroutine(allocates=False)
def apply(transition: Transition, values: Floats, out: Floats) -> None:
    """`out` = `transition` @ `values`. Both have `COLUMNS` columns."""
    first, stop, weights = transition
    for i in range(len(first)):
        a = b = c = d = splat(0.0)
        for n in range(stop[i] - first[i]):
            weight, at = weights[i, np.uintp(n)], (first[i] + n) * COLUMNS
            a += weight * load(values, at)
            b += weight * load(values, at + WIDTH)
            c += weight * load(values, at + 2 * WIDTH)
            d += weight * load(values, at + 3 * WIDTH)
        store(out, i * COLUMNS, a)
        store(out, i * COLUMNS + WIDTH, b)
        store(out, i * COLUMNS + 2 * WIDTH, c)
        store(out, i * COLUMNS + 3 * WIDTH, d)


@kernel
def applied(transition: Transition, blocks: Floats) -> Floats:
    """`apply` to each of the `blocks`."""
    out = np.empty((len(blocks), len(transition.first), COLUMNS))
    for n in range(len(blocks)):
        apply(transition, blocks[n], out[n])
    return out
