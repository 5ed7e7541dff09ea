"""A sum of independent gamma modes at the threshold 1, by exponential tilting.

`powers` holds the modes' mean powers in units of the threshold, a sum to a row with the strongest
first, and `counts` how many modes share each column.
"""

import numpy as np
from scipy import special

from radarpd.model.arrays import Floats
from radarpd.simulation.cells import gammas

_MOST_STEPS = 30


def centred(powers: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """The tilt that moves the sum's mean to 1, the tilted powers, and the log Chernoff bound."""
    gaps = 1 / powers - 1 / powers[:, :1]
    top = np.full(len(powers), counts[0])
    # The mean's reciprocal is concave in `top`, so Newton's steps never overshoot.
    for _ in range(_MOST_STEPS):
        tilted = 1 / (gaps + top[:, None])
        tilts, mean = 1 / powers[:, 0] - top, tilted @ counts
        if mean.max() < 1 + 1e-7:
            break
        top = top + (mean - 1) * mean / (tilted**2 @ counts)
    return tilts, tilted, np.log(tilted / powers) @ counts - tilts


def rough_log_density(powers: Floats, counts: Floats) -> Floats:
    """The saddle-point approximation. Like the next, it serves only to choose a proposal."""
    _, tilted, bound = centred(powers, counts)
    return bound - np.log(2 * np.pi * (tilted**2 @ counts)) / 2


def rough_log_below(powers: Floats, counts: Floats) -> Floats:
    """Barndorff-Nielsen's approximation to the chance that the sum is below 1."""
    tilts, tilted, bound = centred(powers, counts)
    root, spread = np.sqrt(-2 * bound.clip(max=-1e-20)), np.sqrt(tilted**2 @ counts)
    signed = np.copysign(root, tilts)
    skew = (tilted**2 * tilted) @ counts / spread**3 / 3
    shift = np.log((np.abs(tilts) * spread / root).clip(1e-20)) / signed
    return special.log_ndtr(signed + np.where(root < 0.05, skew, shift))


def density(rng: np.random.Generator, powers: Floats, counts: Floats) -> Floats:
    """An unbiased estimate of the sum's density at 1.

    The strong modes' total is a gamma variable times a factor that is independent of it, and
    that variable is integrated exactly.
    """
    _, tilted, bound = centred(powers, counts)
    typical = (tilted**2 * tilted) @ counts / (tilted**2 @ counts)
    strong = tilted >= typical[:, None] / 2
    speckle = gammas(rng, counts, len(powers))
    parts, order = speckle * tilted, strong @ counts
    factor = (parts * strong).sum(axis=1) / (speckle * strong).sum(axis=1)
    needed = (1 - (parts * ~strong).sum(axis=1)) / factor
    log_gamma = special.xlogy(order - 1, np.abs(needed)) - np.abs(needed) - special.gammaln(order)
    return np.exp(bound + log_gamma) / factor * (needed > 0)


def below(
    rng: np.random.Generator,
    powers: Floats,
    counts: Floats,
    tilts: Floats,
    log_weights: Floats | float = 0.0,
) -> Floats:
    """An unbiased estimate of the chance that the sum is below 1, for any `tilts` up to 0.

    The first column is integrated exactly. It need not be the strongest.
    """
    room = np.ones(len(powers))
    if counts.size > 1:
        shrink = 1 - tilts[:, None] * powers[:, 1:]
        rest = np.einsum("dm,dm->d", gammas(rng, counts[1:], len(powers)), powers[:, 1:] / shrink)
        log_weights = log_weights - np.log(shrink) @ counts[1:] - tilts * rest
        room = (1 - rest).clip(0)
    room /= powers[:, 0]
    chance = -np.expm1(-room) if counts[0] == 1 else special.gammainc(counts[0], room)
    return chance * np.exp(np.where(chance > 0, log_weights, 0))
