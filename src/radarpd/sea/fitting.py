"""The model's sea, estimated from recorded returns."""

import math
import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.axes import AXES, Domain
from radarpd.model.correlation import FAMILIES, sequence
from radarpd.model.parameters import checked
from radarpd.sea.k_law import SIGNIFICANT, inverse_shape
from radarpd.sea.recording import Means, Recording, in_one_unit, variance
from radarpd.sea.result import Fit

_DB = 10 / math.log(10)
_NOISE_POWER = Domain(0, sys.float_info.max, "a finite power, 0 or more (not in dB)")


def fit(iq: ArrayLike, noise_power: float | None = None) -> Fit:
    """Estimate `cnr_db`, `shape` and `rho_clutter`, with standard errors, from sea returns.

    `iq` holds complex samples, as 100 or more bursts (rows) by 2 or more pulses. A burst is one
    range cell, at one carrier frequency, over a time in which the texture stays constant. An
    array on disk (memory-mapped, HDF5 or Zarr) is read twice, in blocks.

    `noise_power` is the mean of |iq|² for the receiver's white noise alone. Without it the
    clutter is taken to dominate, so `cnr_db` is inf, and any noise raises `shape` and lowers
    `rho_clutter`. Neither a mean Doppler shift nor the samples' scale has any effect.

    The result unpacks into the solver or a table, as in `radarpd.pd(12, 1e-6, **result)`. A
    texture too weak to detect gives an infinite `shape`. Look at `result.plot()` before you
    trust the K law with your tail. docs/sea.md has the method and its measured accuracy.

    >>> rng = np.random.default_rng(0)
    >>> speckle, noise = rng.normal(0, 0.5**0.5, (2, 20_000, 32)).view(complex)
    >>> texture = rng.gamma(2, 1 / 2, (20_000, 1))
    >>> result = fit(np.sqrt(10 * texture) * speckle + noise, noise_power=1)
    >>> {name: round(value, 1) for name, value in result.items()}
    {'cnr_db': 10.0, 'shape': 2.0, 'rho_clutter': 0.0}
    """
    iq, noise_power = in_one_unit(iq, noise_power)
    given = checked("noise_power", 0 if noise_power is None else noise_power, _NOISE_POWER)
    if given.ndim:
        raise InputError("noise_power must be a single number, not an array")
    recording = Recording(iq)
    noise = float(given) / recording.rms / recording.rms
    if noise > 2:
        raise InputError(
            f"noise_power is {noise:.3g} times the mean power of iq, which includes the noise; "
            "give it in the units of |iq|²"
        )
    means = recording.means(noise)
    doubts: list[str] = []
    notes: list[str] = []
    if means.blank > 1e-3:
        doubts.append(f"{means.blank:.1%} of iq is blank (zero), which counts as calm sea")
    chance = SIGNIFICANT / math.sqrt(recording.bursts * recording.pulses)
    if noise > 1 - chance:
        cnr, shape, rho = (-math.inf, math.inf), (math.inf, math.inf), (0.0, math.inf)
        noise_only = "iq is taken as noise alone"
        if noise > 1 + chance:
            doubts.append(f"noise_power is {noise:.3g} times the mean power; {noise_only}")
        else:
            notes.append(f"noise_power explains all the power; {noise_only}")
    else:
        cnr = (math.inf, math.inf)
        if noise:
            error = math.sqrt(variance(means.power)) / (1 - noise)
            cnr = _DB * (math.log1p(-noise) - math.log(noise)), _DB * error
        shape = _shape(means, noise, recording.bursts, notes, doubts)
        rho = _rho(means, noise, doubts)
    if noise_power is None:
        notes.append("no noise_power was given, so the clutter is taken to dominate")
    family = _family(recording, noise, *rho)
    if family != "markov":
        notes.append(f'longer lags fit clutter_correlation="{family}" better than the default')
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Fit(
        *cnr,
        *shape,
        *rho,
        clutter_correlation=family,
        noise_power=None if noise_power is None else float(given),
        notes=(*doubts, *notes),
        _exceedance=tuple(means.exceedance.tolist()),
    )


def _shape(
    means: Means, noise: float, bursts: int, notes: list[str], doubts: list[str]
) -> tuple[float, float]:
    # Whole bursts give the closer estimate. Single pulses assume less, and so check it.
    found, single = (inverse_shape(x, noise, bursts) for x in (means.of_bursts, means.of_pulses))
    allowed = max(5 * math.hypot(found.error, single.error), 0.1 * abs(single.value), 0.01)
    if abs(found.value - single.value) > allowed:
        found = single
        doubts.append(
            "whole bursts and single pulses give different shapes, so shape is from single "
            "pulses: the texture may change within a burst, the Doppler spectrum between bursts, "
            "or noise_power may be wrong or missing"
        )
    if single.score < -2 * SIGNIFICANT:
        doubts.append("iq fluctuates less than noise does: it may hold a steady echo or be clipped")
    if found.score < SIGNIFICANT:
        lowest = 1 / (max(found.value, 0) + 2 * found.error + 1e-12)
        (doubts if lowest < 10 else notes).append(
            f"no texture was detected, so shape is inf; the data allow one down to {lowest:.2g}"
        )
        return math.inf, math.inf
    shape, floor = 1 / found.value, AXES["shape"].domain.low
    if shape < floor:
        doubts.append(
            f"shape {shape:.3g} is below {floor:g}, the least that the solver takes: "
            "look for targets or interference in iq"
        )
    return shape, found.error * shape**2


def _rho(means: Means, noise: float, doubts: list[str]) -> tuple[float, float]:
    ratios = means.lag_one / (means.paired_power - noise).clip(1e-12)
    error = math.sqrt(variance(np.abs(ratios)))
    # Sampling error adds its variance to the squared modulus, which would show near 0.
    rho = math.sqrt(max(abs(ratios[0]) ** 2 - variance(ratios), 0))
    if rho > 1 + SIGNIFICANT * error + 1e-9:
        doubts.append(f"noise_power is too high: it makes rho_clutter {rho:.4g}, given as 1")
    return min(rho, 1.0), error


def _family(recording: Recording, noise: float, rho: float, error: float) -> str:
    """The family nearest to the longer lags: the default, unless they clearly differ from it."""
    if not rho:
        return "markov"
    measured = np.abs(recording.lags) / (1 - noise)
    misses = {name: (measured - sequence(name, rho, measured.size))[1:] for name in FAMILIES}
    if np.abs(misses["markov"]).max() < 0.01 + 2 * SIGNIFICANT * error:
        return "markov"
    return min(misses, key=lambda name: misses[name] @ misses[name])
