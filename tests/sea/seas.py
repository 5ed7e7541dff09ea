"""Simulated seas with known parameters, and seas that break the model, for benchmarks too."""

import numpy as np
from scipy import signal, special, stats

WAVES_NOISE_POWER = 1e-3


def white(rng, *size):
    return rng.standard_normal((*size, 2)).view(complex)[..., 0] / np.sqrt(2)


def speckle(rng, cells, pulses, rho, family="gaussian", doppler=0.1):
    """Of unit power. `doppler` is in cycles a pulse."""
    lags = np.abs(np.subtract.outer(np.arange(pulses), np.arange(pulses)))
    values, vectors = np.linalg.eigh(rho ** (lags ** (2.0 if family == "gaussian" else 1.0)))
    samples = white(rng, int(np.prod(cells)), pulses) @ (vectors * np.sqrt(values.clip(0))).T
    return samples.reshape(*cells, pulses) * np.exp(2j * np.pi * doppler * np.arange(pulses))


def scores(rng, cells, rhos):
    """Unit normal, with the correlation rho ** lag along each axis."""
    z = rng.standard_normal(cells)
    for axis, rho in enumerate(rhos):
        z = np.moveaxis(z, axis, 0)
        z[1:] *= np.sqrt(1 - rho**2)
        z = np.moveaxis(signal.lfilter([1], [1, -rho], z, axis=0), 0, axis)
    return z


def gamma_texture(z, shape):
    grid = np.linspace(-7, 7, 2801)
    return np.interp(z, grid, special.gammainccinv(shape, special.ndtr(-grid)) / shape)


def k_iq(rng, texture, cnr_db, rho, family="gaussian", pulses=32, doppler=0.1):
    """In noise of unit power."""
    clutter = speckle(rng, texture.shape, pulses, rho, family, doppler)
    return np.sqrt(10 ** (cnr_db / 10) * texture)[..., None] * clutter + white(rng, *clutter.shape)


def k_power(rng, texture, cnr_db, looks):
    """In noise of unit power."""
    return (1 + 10 ** (cnr_db / 10) * texture) * rng.gamma(looks, 1 / looks, texture.shape)


def oversampled(samples, coherence):
    """Mixes white samples along the second axis, so that neighbours have this coherence."""
    angle = np.arcsin(2 * coherence) / 2
    return np.cos(angle) * samples + np.sin(angle) * np.roll(samples, 1, axis=1)


def breaking_waves(rng, bursts=4096, pulses=32, shape=2, share=0.15, exponent=4, rho=0.85):
    """A slow swell, whose crests add faster scatterers with a wider spectrum. The power is 1."""
    swell = np.exp(-((np.fft.rfftfreq(bursts) - 0.003) ** 2) / 5e-6)
    z = np.fft.irfft(np.fft.rfft(rng.normal(size=bursts)) * swell, bursts)
    texture = gamma_texture(stats.zscore(z), shape)[:, None]
    slow = np.sqrt(texture / texture.mean()) * speckle(rng, [bursts], pulses, 0.98)
    crests = texture**exponent
    fast = np.sqrt(crests / crests.mean()) * speckle(rng, [bursts], pulses, rho, doppler=0.22)
    noise = WAVES_NOISE_POWER**0.5 * white(rng, bursts, pulses)
    return (1 - share) ** 0.5 * slow + share**0.5 * fast + noise


def wandering_doppler(rng, bursts, spread):
    doppler = rng.normal(0, spread, (bursts, 1))
    return k_iq(rng, rng.gamma(2, 1 / 2, bursts), 30, 0.98, doppler=doppler)


def spikes(rng, bursts, pulses_hit):
    """A share 0.003 of the samples gain echoes 15 dB above the mean, this many pulses long."""
    iq = k_iq(rng, rng.gamma(2, 1 / 2, bursts), 20, 0.9).reshape(-1, pulses_hit)
    hit = rng.random(len(iq)) < 0.003
    iq[hit] += 10 ** (35 / 20) * np.exp(2j * np.pi * rng.random((hit.sum(), 1)))
    return iq.reshape(bursts, -1)


def changing_texture(rng, bursts, rho):
    """Its normal score has this correlation from pulse to pulse."""
    texture = gamma_texture(scores(rng, (bursts, 32), (0, rho)), 1)
    return np.sqrt(100 * texture) * speckle(rng, [bursts], 32, 0.7) + white(rng, bursts, 32)
