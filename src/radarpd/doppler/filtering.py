"""The SIR and CNR at the output of a Doppler filter."""

import math
import warnings
from sys import float_info
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.doppler.blocks import gains_in_blocks, in_blocks
from radarpd.doppler.choice import PROMISED_DB, best_filters
from radarpd.doppler.gains import Filters, Source
from radarpd.doppler.result import Filtered
from radarpd.doppler.spectrum import EPS
from radarpd.doppler.weights import unit_weights
from radarpd.errors import InputError
from radarpd.model.arrays import (
    Floats,
    Indices,
    aligned,
    as_reals,
    common_shape,
    like_inputs,
    unmasked,
)
from radarpd.model.axes import Domain
from radarpd.model.correlation import checked_correlation, refuse_rho_beside_lags
from radarpd.model.parameters import DEFAULTS, DOMAINS, checked_in_blocks, power_fractions

_DOPPLER = Domain(-float_info.max, float_info.max, "a finite Doppler shift in Hz")
_DOMAINS = DOMAINS | {"prf_hz": DOMAINS["prf"], "target_hz": _DOPPLER, "clutter_hz": _DOPPLER}


def filtered(
    weights: ArrayLike,
    sir_db: ArrayLike,
    cnr_db: ArrayLike,
    *,
    prf_hz: ArrayLike,
    target_hz: ArrayLike,
    clutter_hz: ArrayLike = 0,
    rho_clutter: ArrayLike | None = None,
    clutter_correlation: str | ArrayLike,
    rho_target: ArrayLike | None = None,
    target_correlation: str | ArrayLike = "markov",
) -> Filtered:
    """The SIR and CNR in dB behind a filter, from those of one pulse. Pass them on as `**out`.

    `weights` is one filter, or a bank of filters by pulses, at any scale. From a bank, each point
    takes the filter with the highest output SIR, which is `out.filter`. A filter's output is
    Σ conj(wₙ) xₙ, and a Doppler shift f, in Hz, is exp(2πi f n / `prf_hz`).

    Each correlation is "markov" or "gaussian", with its rho from pulse to pulse, or else a sequence
    of lags from 0. `rho_target` defaults to 1. `rho_clutter` has no default if there is clutter.
    Numbers broadcast, and may have masks, labels and units.

    A source with the correlation C[m, n] = ρ(m - n) exp(2πi f (m - n) / PRF) has the gain
    g = wᴴCw / wᴴw. CNR becomes CNR g_c, and SIR becomes SIR g_t (1 + CNR) / (1 + CNR g_c). A gain
    of 0 gives -inf, even from inf. The output is one look of the model, exactly so if the target
    is Rayleigh, or constant over the burst.

    >>> from radarpd.doppler import bank
    >>> out = filtered(bank(16, "hamming"), 0, 20, prf_hz=1000, target_hz=250, clutter_hz=50,
    ...                rho_clutter=0.97, clutter_correlation="gaussian")
    >>> out.filter, round(out.sir_db, 2), round(out.cnr_db, 2)
    (4, 28.82, -3.13)
    """
    unit = unit_weights(weights)
    filters = Filters(np.atleast_2d(unit))
    target = _source("target", filters, target_correlation, rho_target)
    clutter = _source("clutter", filters, clutter_correlation, rho_clutter)
    given = aligned(
        {
            "sir_db": sir_db,
            "cnr_db": cnr_db,
            "prf_hz": prf_hz,
            "target_hz": target_hz,
            "clutter_hz": clutter_hz,
            "rho_clutter": DEFAULTS["rho_clutter"] if rho_clutter is None else rho_clutter,
            "rho_target": DEFAULTS["rho_target"] if rho_target is None else rho_target,
        }
    )
    numbers = {
        name: checked_in_blocks(name, as_reals(name, x), _DOMAINS[name])
        for name, x in unmasked(given).items()
    }
    lacks_rho = rho_clutter is None and isinstance(clutter.correlation, str)
    if lacks_rho and numbers["cnr_db"].size and numbers["cnr_db"].max() > -np.inf:
        raise InputError(
            f"rho_clutter is required with clutter_correlation={clutter.correlation!r}, "
            "unless cnr_db is -inf"
        )
    out_sir_db, out_cnr_db, chosen = _outputs(target, clutter, numbers)
    return Filtered(
        like_inputs(out_sir_db, given),
        like_inputs(out_cnr_db, given),
        _indices_like_inputs(chosen, given) if unit.ndim == 2 else None,
    )


def _source(side: str, filters: Filters, correlation: Any, rho: Any) -> Source:
    name = f"{side}_correlation"
    valid = checked_correlation(name, correlation, filters.pulses)
    refuse_rho_beside_lags(side, valid, rho)
    sign = 1 if side == "target" else -1
    if isinstance(valid, str):
        return Source(filters, valid, np.zeros(filters.count), sign)
    # Each lag is rounded by up to half of its type's epsilon, and counts twice in a gain.
    dtype = as_reals(name, correlation).dtype
    epsilon = max(float(np.finfo(dtype).eps), EPS) if dtype.kind == "f" else 0.0
    return Source(filters, valid, epsilon * np.abs(valid[1:]) @ filters.moduli[1:], sign)


def _outputs(
    target: Source, clutter: Source, numbers: dict[str, np.ndarray]
) -> tuple[Floats, Floats, Indices]:
    shape, step, prf_hz = common_shape(numbers), target.filters.block_points, numbers["prf_hz"]
    size = math.prod(shape)
    out_sir_db, out_cnr_db, chosen = np.empty(size), np.empty(size), np.empty(size, np.intp)
    is_uncertain = False
    for start, sir_db, cnr_db, target_gains, clutter_gains in zip(
        range(0, size, step),
        in_blocks(numbers["sir_db"], shape, step),
        in_blocks(numbers["cnr_db"], shape, step),
        gains_in_blocks(target, numbers["target_hz"], prf_hz, numbers["rho_target"], shape),
        gains_in_blocks(clutter, numbers["clutter_hz"], prf_hz, numbers["rho_clutter"], shape),
        strict=False,
    ):
        noise_share, clutter_share = power_fractions(cnr_db)
        best = best_filters(target_gains, clutter_gains, noise_share, clutter_share)
        interference_gain = noise_share + clutter_share * best.clutter_gain
        block = slice(start, start + step)
        out_sir_db[block] = _scaled_db(sir_db, best.target_gain, interference_gain)
        out_cnr_db[block] = _scaled_db(cnr_db, best.clutter_gain, 1.0)
        chosen[block] = best.filter
        is_uncertain |= best.is_uncertain
    if is_uncertain:
        warnings.warn(
            "the filter cancels so deeply that the rounding of the given lags could move the "
            f"answer by over {PROMISED_DB} dB; a family and its rho have no such limit",
            stacklevel=3,
        )
    return out_sir_db.reshape(shape), out_cnr_db.reshape(shape), chosen.reshape(shape)


def _scaled_db(level_db: Floats, gain: Floats, divisor: Floats | float) -> Floats:
    """`level_db` times `gain` over `divisor`. Zero wins over infinity; NaN stays NaN."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        scaled_db = level_db + 10 * np.log10(gain / divisor)
    scaled_db[np.isnan(scaled_db) & ~np.isnan(level_db)] = -np.inf
    return scaled_db


def _indices_like_inputs(indices: Indices, given: dict[str, Any]) -> Any:
    """`like_inputs` for whole numbers. Under a mask lies 0."""
    result = like_inputs(indices, given)  # type: ignore[arg-type]
    if isinstance(result, float):
        return int(result)
    if np.ma.isMaskedArray(result) and result.ndim:
        return np.ma.MaskedArray(result.filled(0).astype(np.intp), result.mask)
    return result
