"""From the quantities that users hold to the model's parameters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arrays import like_inputs
from radarpd.model.axes import ANY_DECIBELS
from radarpd.model.correlation import FAMILIES
from radarpd.model.domains import checked_in
from radarpd.model.parameters import DOMAINS, choice

_NEPERS_PER_DB = np.log(10) / 10
_DECIBELS = {"snr_db": ANY_DECIBELS, "cnr_db": ANY_DECIBELS}


def rho_from_decorrelation(
    decorrelation_time: ArrayLike, prf: ArrayLike, correlation: str = "markov"
) -> Any:
    """The correlation between successive pulses.

    `decorrelation_time` is the lag, in seconds, at which the voltage correlation falls to 1/e,
    and `prf` is in Hz. The result is exp(-1 / (prf * time)) for the `markov` family, and
    exp(-1 / (prf * time)²) for `gaussian`. The time is 0 or more, and the rate above 0.

    >>> import radarpd
    >>> round(radarpd.rho_from_decorrelation(0.01, 1000), 4)
    0.9048
    """
    power = FAMILIES[choice("correlation", correlation, FAMILIES)]
    given, (time, rate) = checked_in(DOMAINS, decorrelation_time=decorrelation_time, prf=prf)
    with np.errstate(divide="ignore", over="ignore"):
        return like_inputs(np.asarray(np.exp(-1 / (time * rate) ** power)), given)


def sir_from_snr(snr_db: ArrayLike, cnr_db: ArrayLike) -> Any:
    """SIR in dB from the single-pulse SNR and CNR in dB: SNR / (1 + CNR).

    Each may be any number from -inf to inf, but not both inf. They broadcast, and NaN gives NaN.

    >>> import radarpd
    >>> round(radarpd.sir_from_snr(20, 0), 2)
    16.99
    """
    given, (snr, cnr) = checked_in(_DECIBELS, snr_db=snr_db, cnr_db=cnr_db)
    if (np.isposinf(snr) & np.isposinf(cnr)).any():
        raise InputError("snr_db and cnr_db must not both be inf: their ratio is undefined")
    with np.errstate(invalid="ignore"):
        interference_db = np.logaddexp(0, cnr * _NEPERS_PER_DB) / _NEPERS_PER_DB
    return like_inputs(np.asarray(snr - interference_db), given)
