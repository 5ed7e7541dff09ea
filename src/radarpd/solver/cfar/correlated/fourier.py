"""A CDF on one band, from its Laplace transform L on a vertical line.

    F(w) = (1/π) Re ∫₀^∞ L(s) exp(s w) / s dy,    s = c + i y.

The hyperbola of `cell/contour.py` will not do: W is a mixture, and its parts that lie far above w
grow along the arms. On a vertical line |L| never passes L(c). The trapezoid rule with the step
2π / P is a Fourier series, which adds exp(-c P) F(w + P) to F (Dubner and Abate's method). Its
terms fall slowly, since F is rough near 0, so they are tapered by an integrated Kaiser window. That
keeps the error of a rough place within a set distance of it.

A steady interferer makes one more rough place, which may be a million times narrower than the band.
The higher frequencies matter only ever closer to it, so each further octave of them is a series of
its own, with half the period. Powers are over the band's top.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from radarpd._jit import kernel
from radarpd._lanes import WIDTH, combine, load, real, store
from radarpd.model.arrays import Floats, Indices
from radarpd.solver.cfar.correlated.precision import FLOOR
from radarpd.solver.lane_math import exp, sin

PERIOD = 5.0
"""A shorter one has fewer terms, and more rounding: that grows as exp(c)."""
DAMPING = -math.log(FLOOR) / PERIOD
"""c."""
BOTTOM = math.exp(-1)
"""Of the band."""

_KAISER = 35.0
"""The taper's side lobes, at exp(-35), are near the rounding of the terms."""
TAPER_TERMS = _KAISER * PERIOD / (math.pi * BOTTOM)
"""Over so many terms, its main lobe reaches from the band's bottom to 0."""
_TAPER_SHARE = 0.6
"""Of more terms. A longer taper also keeps out a rough place between 0 and the band."""
_NEAR = 0.1, 2.0
"""A rough place between these is near enough to the band for series of its own."""
_WORTH_OCTAVES = 3e-3
"""For one that is wider than this, more terms of the first series cost less."""
_OCTAVE_REACH = 1 / 3
"""In periods. The rough place at 0 is aliased to half a period away."""
_RESOLVED = 12.0
"""The last octave's frequency, times the least width of the rough place."""


class Series(NamedTuple):
    """Term k has the frequency 2πk / `period`. It counts within `reach` of `centre`."""

    period: float
    centre: float = 0.0
    reach: float = math.inf


def series_for(rough_at: float, width: float) -> list[Series]:
    """The band's own, and any for a rough place of this least `width`."""
    series = [Series(PERIOD)]
    if _NEAR[0] < rough_at < _NEAR[1] and width < _WORTH_OCTAVES:
        while TAPER_TERMS * math.pi / series[-1].period < _RESOLVED / width:
            period = rough_at / (2 ** len(series) - 0.5)
            series.append(Series(period, rough_at, _OCTAVE_REACH * period))
    return series


def counts_of(series: list[Series], terms: float) -> list[float]:
    """The terms of each. An octave ends where its taper reaches a sixth of the next one's period."""
    ratios = [this.period / (2 * after.period) for this, after in zip(series, series[1:])]
    return [terms * max(ratio, 1) for ratio in [*ratios, 1]]


@functools.cache
def _falling_step() -> Chebyshev:
    window = Chebyshev.interpolate(lambda x: special.i0(_KAISER * np.sqrt(1 - x * x)), 64)
    integral = window.integ(lbnd=1)
    return integral / integral(-1)


@functools.lru_cache(maxsize=256)
def weights_of(series: tuple[Series, ...], terms: float, sizes: tuple[int, ...]) -> np.ndarray:
    """Of L in each series, joined, with zeros up to its size: the taper times 2 / (P s)."""
    parts, last_end = [], 0.0

    def taper(frequencies: Floats, end: float) -> Floats:
        x = 1 + 2 * (frequencies / end - 1) * terms / max(TAPER_TERMS, _TAPER_SHARE * terms)
        return np.where(x <= -1, 1.0, np.where(x >= 1, 0.0, _falling_step()(np.clip(x, -1, 1))))

    for each, count, size in zip(series, counts_of(list(series), terms), sizes, strict=True):
        frequencies, end = (
            np.arange(size) * (2 * np.pi / each.period),
            count * 2 * np.pi / each.period,
        )
        share = taper(frequencies, end) - (taper(frequencies, last_end) if last_end else 0)
        share[0] /= 2
        parts.append(share * (2 / each.period) / (DAMPING + 1j * frequencies))
        last_end = end
    return np.concatenate(parts)


@kernel
def summed(terms: np.ndarray, series: Floats, edges: Indices, rows: Indices, w: Floats) -> Floats:
    """F at each row of `w`, from that of `rows` of `terms`, which are L times `weights_of`.

    Series n has the terms between two `edges`. A row of `w` is a whole number of vectors.
    """
    out, value = np.zeros(w.shape), np.empty(WIDTH)
    for i in range(len(w)):
        row = terms[rows[i]]
        for start in range(0, w.shape[1], WIDTH):
            here = load(w, i * w.shape[1] + start)
            for n in range(len(series)):
                period, centre, reach = series[n, 0], series[n, 1], series[n, 2]
                near = False
                for m in range(WIDTH):
                    near |= abs(w[i, start + m] - centre) < reach
                if not near:
                    break
                # An octave's centre is an odd number of half periods, which spares the rounding.
                phase = (here - centre) * (2 * math.pi / period) + (math.pi if n else 0.0)
                turn, total = combine(sin(phase + math.pi / 2), sin(phase)), combine(0.0, 0.0)
                for k in range(edges[n + 1] - 1, edges[n] - 1, -1):
                    total = total * turn + combine(row[k].real, row[k].imag)
                store(value, 0, real(total) * exp(DAMPING * here))
                for m in range(WIDTH):
                    if abs(w[i, start + m] - centre) < reach:
                        out[i, start + m] += value[m]
    return out
