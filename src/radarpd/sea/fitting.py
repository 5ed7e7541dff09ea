"""The model's sea, estimated from recorded returns."""

import math
import sys
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, Domain
from radarpd.model.correlation import FAMILIES, sequence, toeplitz
from radarpd.model.parameters import checked_number, from_db, power_fractions
from radarpd.sea import k_law
from radarpd.sea.false_alarms import FalseAlarms, compare
from radarpd.sea.image import Image
from radarpd.sea.inputs import Complexes, Samples, checked_powers, in_one_unit
from radarpd.sea.k_law import InverseShape
from radarpd.sea.range_texture import rho_texture
from radarpd.sea.recording import Means, Recording
from radarpd.sea.result import Fit
from radarpd.sea.tallies import LEVELS_DB, Spikiness
from radarpd.sea.tiling import SIGNIFICANT, Tiling, independent_error

Estimate = tuple[float, float]
"""A value and its standard error."""

_DB = 10 / math.log(10)
_NOISE_POWER = Domain(0, sys.float_info.max, "a finite power, 0 or more (not in dB)")
_LOOKS = Domain(0.5, 1000, "from 0.5 to 1000")
_NO_TEXTURE = (math.inf, math.inf)
_NO_CORRELATION = (0.0, math.inf)
_DIFFERENCE_SHARE = 0.6
"""Of `one_look_error`: about the most that chance parts the two shapes by. With one look in a
burst they are the same estimate, and with many looks both are closer."""


def fit(iq: ArrayLike, noise_power: float | None = None) -> Fit:
    """Estimate `cnr_db`, `shape` and `rho_clutter`, with standard errors, from sea returns.

    `iq` holds complex samples, as 100 or more bursts (rows) by 2 or more pulses. A burst is one
    range cell, at one carrier frequency, over a time in which the texture stays constant. Bursts
    by range cells by pulses also give `rho_texture`. I and Q may instead be the fields `real` and
    `imag`, as in MATLAB's v7.3 files, or a further last axis of two real numbers. An array on
    disk (memory-mapped, HDF5 or Zarr) is read twice, in blocks.

    `noise_power` is the mean of |iq|² for the receiver's white noise alone. Without it the
    clutter is taken to dominate, so `cnr_db` is inf, and any noise raises `shape` and lowers
    `rho_clutter`. Neither a mean Doppler shift nor the samples' scale has any effect.

    The result goes to the solver or a table, as in `radarpd.pd(12, 1e-6, **result.parameters)`. A
    texture too weak to detect gives an infinite `shape`. Print the result, or look at its
    `plot()`, to see the real Pfa over the designed one before you trust the K law with your tail.
    docs/sea.md has the method and its measured accuracy.

    >>> rng = np.random.default_rng(0)
    >>> speckle, noise = rng.normal(0, 0.5**0.5, (2, 20_000, 32)).view(complex)
    >>> texture = rng.gamma(2, 1 / 2, (20_000, 1))
    >>> result = fit(np.sqrt(10 * texture) * speckle + noise, noise_power=1)
    >>> {name: round(value, 1) for name, value in result.items()}
    {'cnr_db': 10.0, 'shape': 2.0, 'rho_clutter': 0.0}
    """
    iq, noise_power = in_one_unit("iq", iq, noise_power)
    given = (
        None if noise_power is None else checked_number("noise_power", noise_power, _NOISE_POWER)
    )
    samples = Samples(iq)
    recording = Recording(samples)
    noise = (given or 0) / recording.rms / recording.rms
    work = _Fitting("iq", recording.tiling, given, noise, samples.doubts)
    means = recording.means(noise)
    work.check_blank(means.blank)
    cnr = work.cnr(means.power, recording.bursts * recording.pulses)
    shape, rho, spikiness = _NO_TEXTURE, _NO_CORRELATION, means.of_pulses
    if cnr[0] > -math.inf:
        spikiness, inverse = _bursts_or_pulses(means, work)
        shape, rho = work.shape(inverse), _rho(means, work)
    texture = work.rho_texture(spikiness, shape[0], means.range_coherence)
    family = _family(recording, noise, *rho)
    if family != "markov":
        work.notes.append(f'longer lags fit clutter_correlation="{family}" better than the default')

    pulses = recording.summed_pulses
    model = from_db(LEVELS_DB), float(power_fractions(cnr[0])[0]), shape[0]
    spectrum = np.linalg.eigvalsh(toeplitz(sequence(family, rho[0], pulses))).astype(float)
    detectors = (
        ("one pulse", means.pulse_powers, k_law.exceedance(*model)),
        (
            f"a burst of {pulses} pulses",
            means.burst_powers,
            k_law.burst_exceedance(*model, spectrum),
        ),
    )
    alarms = [compare(*each, recording.tiling, recording.bursts) for each in detectors]
    return work.result(cnr, shape, rho, family, texture, alarms)


def fit_power(power: ArrayLike, looks: float = 1, noise_power: float | None = None) -> Fit:
    """Estimate `cnr_db` and `shape`, with standard errors, from detected powers.

    `power` holds 100 or more linear powers (not dB or amplitudes), such as a SAR image or one
    Doppler bin. Masked cells are left out. With two or more dimensions the last is range, and the
    result has `rho_texture`. An array on disk is read twice, in blocks.

    Each power is the mean of `looks` independent looks at one texture. It may be fractional: give
    the equivalent number of looks. `noise_power` is the mean of `power` for noise alone. Without
    it the clutter is taken to dominate, so `cnr_db` is inf, and any noise raises `shape`.

    The result is as of `fit`, with a `rho_clutter` of 0: use it with `pulses=looks`.

    >>> rng = np.random.default_rng(0)
    >>> texture, speckle = rng.gamma(2, 1 / 2, 200_000), rng.gamma(4.4, 1 / 4.4, 200_000)
    >>> result = fit_power((1 + 10 * texture) * speckle, looks=4.4, noise_power=1)
    >>> {name: round(value, 1) for name, value in result.items()}
    {'cnr_db': 10.0, 'shape': 2.0, 'rho_clutter': 0.0}
    """
    power, noise_power = in_one_unit("power", power, noise_power)
    given = (
        None if noise_power is None else checked_number("noise_power", noise_power, _NOISE_POWER)
    )
    looks = checked_number("looks", looks, _LOOKS)
    image = Image(checked_powers(power))
    work = _Fitting("power", image.tiling, given, (given or 0) / image.mean)
    means = image.means(looks)
    work.check_blank(means.blank)
    cnr, shape = work.cnr(means.power, image.cells * looks), _NO_TEXTURE
    if cnr[0] > -math.inf:
        causes = "looks may be too low, or the values amplitudes or dB"
        shape = work.shape(work.inverse_shape(means.spikiness, causes))
    texture = work.rho_texture(means.spikiness, shape[0])
    noise = float(power_fractions(cnr[0])[0])
    designed = k_law.exceedance(from_db(LEVELS_DB), noise, shape[0], looks)
    detector = "one cell" if looks == 1 else f"one cell of {looks:g} looks"
    alarms = compare(detector, means.powers, designed, image.tiling, image.cells)
    return work.result(cnr, shape, _NO_CORRELATION, "markov", texture, [alarms], looks)


@dataclass
class _Fitting:
    """The steps that I/Q and powers share. Each of `doubts` becomes a warning."""

    name: str
    tiling: Tiling
    noise_power: float | None
    noise: float
    """Over the mean power."""
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.noise > 2:
            raise InputError(
                f"noise_power is {self.noise:.3g} times the mean power of the data, which includes "
                f"the noise; give it in the units of {'|iq|²' if self.name == 'iq' else self.name}"
            )
        if self.noise_power is None:
            self.notes.append("no noise_power was given, so the clutter is taken to dominate")

    def check_blank(self, share: float) -> None:
        if share > 1e-3:
            self.doubts.append(
                f"{share:.1%} of {self.name} is blank (zero), which counts as calm sea"
            )

    def cnr(self, power: Floats, samples: float) -> Estimate:
        noise, chance = self.noise, SIGNIFICANT / math.sqrt(samples)
        if noise > 1 - chance:
            noise_only = f"{self.name} is taken as noise alone"
            if noise > 1 + chance:
                self.doubts.append(f"noise_power is {noise:.3g} times the mean power; {noise_only}")
            else:
                self.notes.append(f"noise_power explains all the power; {noise_only}")
            return -math.inf, math.inf
        if not noise:
            return math.inf, math.inf
        error = self.tiling.error(power) / (1 - noise)
        return _DB * (math.log1p(-noise) - math.log(noise)), _DB * error

    def inverse_shape(self, samples: Spikiness, causes_of_steadiness: str) -> InverseShape:
        inverse = k_law.inverse_shape(samples, self.noise)
        if inverse is None:
            raise InputError(
                f"no K clutter is as spiky as {self.name}: noise_power is too high, "
                "or a few samples hold nearly all the power"
            )
        if inverse.score < -2 * SIGNIFICANT:
            self.doubts.append(
                f"{self.name} fluctuates less than noise does: {causes_of_steadiness}"
            )
        return inverse

    def shape(self, inverse: InverseShape) -> Estimate:
        error = self.tiling.error(inverse.rows) if inverse.measured else math.inf
        if inverse.score < SIGNIFICANT:
            lowest = 1 / (max(inverse.value, 0) + 2 * error + 1e-12)
            (self.doubts if lowest < 10 else self.notes).append(
                f"no texture was detected, so shape is inf; the data allow one down to {lowest:.2g}"
            )
            return _NO_TEXTURE
        shape, floor = 1 / inverse.value, AXES["shape"].domain.low
        if shape < floor:
            self.doubts.append(
                f"shape {shape:.3g} is below {floor:g}, the least that the solver takes: "
                f"look for targets or interference in {self.name}"
            )
        return shape, error * shape**2

    def rho_texture(
        self, data: Spikiness, shape: float, coherence: Complexes | None = None
    ) -> Estimate | tuple[None, None]:
        if not self.tiling.has_range:
            return None, None
        if shape == math.inf or not data.range_correlations:
            self.notes.append("rho_texture is not measured: it needs a texture, in adjacent cells")
            return None, None
        return rho_texture(data, self.noise, shape, self.tiling, self.doubts, coherence)

    def result(
        self,
        cnr: Estimate,
        shape: Estimate,
        rho: Estimate,
        family: str,
        texture: Estimate | tuple[None, None],
        alarms: list[FalseAlarms],
        looks: float = 1.0,
    ) -> Fit:
        misses = [doubt for detector in alarms for doubt in detector.doubts()]
        # A missed tail mostly follows from another doubt, so they share one warning.
        for message in filter(None, ["\n".join(self.doubts[:1] + misses), *self.doubts[1:]]):
            warnings.warn(message, stacklevel=3)
        return Fit(
            *cnr,
            *shape,
            *rho,
            clutter_correlation=family,
            noise_power=self.noise_power,
            notes=(*self.doubts, *misses, *self.notes),
            _exceedance=alarms[0].real,
            rho_texture=texture[0],
            rho_texture_error=texture[1],
            _looks=looks,
            _false_alarms=tuple(alarms),
        )


def _bursts_or_pulses(means: Means, work: _Fitting) -> tuple[Spikiness, InverseShape]:
    """Whitened bursts give the closer estimate, but only if every mode has the same texture.

    Single pulses assume less, and are what a detector sees, so they decide when the two differ.
    """
    single = work.inverse_shape(means.of_pulses, "it may hold a steady echo or be clipped")
    whitened = k_law.inverse_shape(means.of_bursts, work.noise)
    is_expected = False
    if whitened is not None:
        if not single.measured:
            return means.of_bursts, whitened
        # Both see the same textures, so their difference is far surer than either.
        difference = whitened.rows - single.rows
        # A misfit in a few waves swells the jackknife's error too, so the model's caps it.
        cap = _DIFFERENCE_SHARE * k_law.one_look_error(means.of_pulses, work.noise, single.value)
        chance = SIGNIFICANT * min(independent_error(difference), cap)
        harmless = max(0.1 * abs(single.value), 0.01)
        if abs(difference[0]) <= max(chance, harmless):
            return means.of_bursts, whitened
        errors = (independent_error(each.rows) for each in (whitened, single))
        # Noise that was not declared parts them a little, and has a note of its own.
        gross = min(5 * math.hypot(*errors), 0.5 * abs(single.value))
        is_expected = work.noise_power is None and abs(difference[0]) < gross
    (work.notes if is_expected else work.doubts).append(
        "whole bursts and single pulses give different shapes, so shape is from single "
        "pulses: the texture may change within a burst, the Doppler spectrum between bursts, "
        "or noise_power may be wrong or missing"
    )
    return means.of_pulses, single


def _rho(means: Means, work: _Fitting) -> Estimate:
    ratios = means.lag_one / (means.paired_power - work.noise).clip(1e-12)
    error = work.tiling.error(np.abs(ratios))
    # Sampling error adds its variance to the squared modulus, which would show near 0.
    rho = math.sqrt(max(abs(ratios[0]) ** 2 - independent_error(ratios) ** 2, 0))
    if rho > 1 + SIGNIFICANT * error + 1e-9:
        work.doubts.append(f"noise_power is too high: it makes rho_clutter {rho:.4g}, given as 1")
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
