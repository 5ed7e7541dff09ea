"""A CDF on one band, from its Laplace transform L on a vertical line.

    F(w) = (1/π) Re ∫₀^∞ L(s) exp(s w) / s dy,    s = c + i y.

The hyperbola of `cell/contour.py` will not do: W is a mixture, and its parts that lie far above w
grow along the arms. On a vertical line |L| never passes L(c). The trapezoid rule with the step
2π / P is a Fourier series, which adds exp(-c P) F(w + P) to F. Its terms fall slowly, since F is
rough near 0, so they are tapered by an integrated Kaiser window. That keeps the error of a rough
place within a set distance of it.

A steady interferer makes one more rough place, which may be a million times narrower than the band.
The higher frequencies matter only ever closer to it, so each further octave of them is a series of
its own, with half the period. Powers are over the band's top.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from radarpd._jit import kernel
from radarpd._lanes import WIDTH, combine, load, real, store
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.lane_math import complex_exp, exp

BOTTOM = math.exp(-1)
"""Of the band."""
DAMPING = 9.2
"""c. The rounding grows as exp(c), and a smaller one needs a longer period, and so more terms."""

_KAISER_A_PERIOD = 7.0
"""The taper's side lobes are exp(-this × P): near the rounding, or the aliasing."""
_TAPER_SHARE = 0.6
"""Of the terms, if that is longer. It also keeps out a rough place between 0 and the band."""
_NEAR = 0.1, 2.0
"""A rough place between these is near enough to the band for series of its own."""
_WORTH_OCTAVES = 3e-3
"""For one that is wider than this, more terms of the first series cost less."""
_OCTAVE_REACH = 1 / 3
"""In periods. The rough place at 0 is aliased to half a period away."""
_RESOLVED = 12.0
"""The last octave's frequency, times the least width of the rough place."""
_PHASE_ROUNDING = 1e-15
"""Of a term, for each radian of its phase at the band's top. It is measured, with a margin."""


class Series(NamedTuple):
    """Term k has the frequency 2πk / `period`. It counts within `reach` of `centre`."""

    period: float
    centre: float = 0.0
    reach: float = math.inf


class Inversion(NamedTuple):
    series: tuple[Series, ...]
    """The band's own, and then any octaves."""

    @classmethod
    def of(cls, floor: float, rough_at: float, width: float) -> "Inversion":
        """With aliasing under the `floor`, for a rough place of this least `width`."""
        series = [Series(-math.log(floor) / DAMPING)]
        if _NEAR[0] < rough_at < _NEAR[1] and width < _WORTH_OCTAVES:
            taper_terms = cls((series[0],)).taper_terms
            while taper_terms * math.pi / series[-1].period < _RESOLVED / width:
                period = rough_at / (2 ** len(series) - 0.5)
                series.append(Series(period, rough_at, _OCTAVE_REACH * period))
        return cls(tuple(series))

    @property
    def taper_terms(self) -> float:
        """Over so many, the taper's main lobe reaches from the band's bottom to 0."""
        return self._kaiser * self.series[0].period / (math.pi * BOTTOM)

    @property
    def _kaiser(self) -> float:
        return _KAISER_A_PERIOD * self.series[0].period

    def counts(self, terms: float) -> list[float]:
        """Of each series. One ends where its taper reaches a sixth of the next one's period."""
        ratios = [one.period / (2 * after.period) for one, after in itertools.pairwise(self.series)]
        return [terms * max(ratio, 1) for ratio in [*ratios, 1]]

    def test_points(self, terms: float) -> Floats:
        """Values of w, as dense as each series' highest frequencies."""
        w = [np.linspace(BOTTOM, 1, int(terms * (1 - BOTTOM) / self.series[0].period))]
        for period, centre, reach in self.series[1:]:
            w.append(centre + np.linspace(-reach, reach, int(terms * reach / period / 2)))
        joined = np.sort(np.concatenate(w))
        return joined[(joined >= BOTTOM) & (joined <= 1)]

    def cdfs(
        self, transforms: np.ndarray, sizes: tuple[int, ...], terms: float, rows: Indices, w: Floats
    ) -> tuple[Floats, Floats]:
        """F at each row of `w`, from that of `rows` of the `transforms`, and its phases' rounding.

        A row of those is L at so many frequencies of each series as its `sizes`.
        """
        padded = np.ones((len(w), -(-w.shape[1] // WIDTH) * WIDTH))
        padded[:, : w.shape[1]] = w
        weights, series, edges = _layout(self, terms, sizes)
        cdf, rounding = _summed(transforms, weights, series, edges, rows, padded)[..., : w.shape[1]]
        return cdf, rounding


@functools.cache
def _falling_step(kaiser: float) -> Chebyshev:
    window = Chebyshev.interpolate(lambda x: special.i0(kaiser * np.sqrt(1 - x * x)), 64)
    integral = window.integ(lbnd=1)
    return integral / integral(-1)


@functools.lru_cache(maxsize=256)
def _layout(
    inversion: Inversion, terms: float, sizes: tuple[int, ...]
) -> tuple[np.ndarray, Floats, Indices]:
    """For `_summed`. A weight is the taper times 2 / (P s)."""
    share_tapered = max(inversion.taper_terms / terms, _TAPER_SHARE)

    def taper(frequencies: np.ndarray, end: float) -> Floats:
        x = 1 + 2 * (frequencies / end - 1) / share_tapered
        falling = _falling_step(inversion._kaiser)(np.clip(x, -1, 1))
        return np.where(x <= -1, 1.0, np.where(x >= 1, 0.0, falling))

    parts, last_end = [], 0.0
    for series, count, size in zip(inversion.series, inversion.counts(terms), sizes, strict=True):
        step = 2 * np.pi / series.period
        frequencies = np.arange(size) * step
        share = taper(frequencies, count * step) - (taper(frequencies, last_end) if last_end else 0)
        share[0] /= 2
        parts.append(share * (2 / series.period) / (DAMPING + 1j * frequencies))
        last_end = count * step
    return np.concatenate(parts), np.array(inversion.series), np.cumsum([0, *sizes])


@kernel
def _summed(
    transforms: np.ndarray,
    weights: np.ndarray,
    series: Floats,
    edges: Indices,
    rows: Indices,
    w: Floats,
) -> Floats:
    """By Horner's rule. Series n has the terms between two `edges`."""
    terms, rounding = np.empty_like(transforms), np.zeros((len(transforms), len(series)))
    for i in range(len(terms)):
        for n in range(len(series)):
            for k in range(edges[n], edges[n + 1]):
                term = terms[i, k] = transforms[i, k] * weights[k]
                rounding[i, n] += (term.real**2 + term.imag**2) * (k - edges[n]) ** 2
            rounding[i, n] = (
                _PHASE_ROUNDING * math.sqrt(rounding[i, n]) * 2 * math.pi / series[n, 0]
            )

    out, value, growth = np.zeros((2, *w.shape)), np.empty(WIDTH), np.empty(WIDTH)
    for i in range(len(w)):
        row = terms[rows[i]]
        for start in range(0, w.shape[1], WIDTH):
            here = load(w, i * w.shape[1] + start)
            store(growth, 0, exp(DAMPING * here))
            for n in range(len(series)):
                period, centre, reach = series[n, 0], series[n, 1], series[n, 2]
                near = False
                for m in range(WIDTH):
                    near |= abs(w[i, start + m] - centre) < reach
                if not near:
                    break
                # An octave's centre is an odd number of half periods, which spares the rounding.
                phase = (here - centre) * (2 * math.pi / period) + (math.pi if n else 0.0)
                turn, total = complex_exp(combine(0.0, phase)), combine(0.0, 0.0)
                for k in range(edges[n + 1] - 1, edges[n] - 1, -1):
                    total = total * turn + combine(row[k].real, row[k].imag)
                store(value, 0, real(total))
                for m in range(WIDTH):
                    if abs(w[i, start + m] - centre) < reach:
                        out[0, i, start + m] += growth[m] * value[m]
                        out[1, i, start + m] += growth[m] * rounding[rows[i], n]
    return out
