"""Published empirical fits for the strength and the spikiness of sea clutter."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.model.arrays import Floats, like_inputs
from radarpd.model.domains import checked_in
from radarpd.model.parameters import choice
from radarpd.sea.domains import DOMAINS

_NRL = {
    "H": (-73.0, 20.781, 7.351, 25.65, 0.0054),
    "V": (-50.796, 25.93, 0.7093, 21.588, 0.00211),
}
_WARD = {"H": 2.09, "V": 1.39}


def reflectivity_db(
    sea_state: ArrayLike, grazing_deg: ArrayLike, frequency_hz: ArrayLike, polarization: str
) -> Any:
    """The sea's mean cross-section per unit area, σ⁰, in dB, by the NRL model.

    `polarization` is H, V, HH or VV, in either case, and the other arguments broadcast. The model
    (Gregers-Hansen and Mital, 2012) is a fit to Nathanson's tables, 2.6 dB from them on average,
    and has no look direction. It includes propagation near the surface, so add no propagation
    factor. It covers sea states 0 to 6, 0.1° to 60° and 0.5 to 35 GHz; outside them it warns and
    extrapolates.

    >>> round(reflectivity_db(2, 10, 30e9, "H"), 2)
    -36.66
    """
    c1, c2, c3, c4, c5 = _NRL[_polarization(polarization)]
    given, (state, grazing, frequency) = checked_in(
        DOMAINS, sea_state=sea_state, grazing_deg=grazing_deg, frequency_hz=frequency_hz
    )
    model = "the NRL model"
    _warn_outside(model, "sea_state", state, 0, 6, "sea states 0 to 6")
    _warn_outside(model, "grazing_deg", grazing, 0.1, 60, "0.1 to 60 degrees")
    _warn_outside(model, "frequency_hz", frequency, 0.5e9, 35e9, "0.5 to 35 GHz")
    decibels = (
        c1
        + c2 * np.log10(np.sin(np.radians(grazing)))
        + (27.5 + c3 * grazing) * np.log10(frequency / 1e9) / (1 + 0.95 * grazing)
        + c4 * (1 + state) ** (1 / (2 + 0.085 * grazing + 0.033 * state))
        + c5 * grazing**2
    )
    return like_inputs(np.asarray(decibels), given)


def shape(
    grazing_deg: ArrayLike,
    cell_area_m2: ArrayLike,
    polarization: str,
    swell_deg: ArrayLike | None = None,
) -> Any:
    """The K distribution's shape, by the model of Ward, Tough and Watts.

    `polarization` is H, V, HH or VV, in either case, and the other arguments broadcast. `swell_deg`
    is the angle between the look direction and the swell's, or None for no swell. It is an X-band
    fit with no term for the sea state, so take it as a typical value, and `fit` a recording if you
    have one. It covers 0.1° to 10°; outside that it warns and extrapolates. A small cell can give a
    shape below a table's range, or below the solver's 0.05.

    >>> round(shape(1, 1000, "V"), 3)
    3.055
    """
    offset = _WARD[_polarization(polarization)]
    given, (grazing, area, swell) = checked_in(
        DOMAINS,
        grazing_deg=grazing_deg,
        cell_area_m2=cell_area_m2,
        swell_deg=45 if swell_deg is None else swell_deg,  # where the swell's term is 0
    )
    _warn_outside("Ward's model", "grazing_deg", grazing, 0.1, 10, "0.1 to 10 degrees")
    decades = 2 / 3 * np.log10(grazing) + 5 / 8 * np.log10(area) - offset
    return like_inputs(np.asarray(10 ** (decades - np.cos(2 * np.radians(swell)) / 3)), given)


def _polarization(given: Any) -> str:
    """H or V. Neither model covers a cross-polarized return."""
    spelled = given.upper() if isinstance(given, str) else given
    return choice("polarization", spelled, ("H", "V", "HH", "VV"))[0]


def _warn_outside(
    model: str, name: str, values: Floats, low: float, high: float, words: str
) -> None:
    if (outside := (values < low) | (values > high)).any():
        warnings.warn(
            f"{name} {values[outside].flat[0]:.6g} is outside the range that {model} was "
            f"published for, {words}; the result is an extrapolation",
            stacklevel=3,
        )
