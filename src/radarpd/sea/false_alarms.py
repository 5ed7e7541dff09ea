"""The real Pfa over the designed one: how often the data pass thresholds set from the fit."""

import math
from dataclasses import dataclass

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.sea.tallies import LEVELS_DB, PLOTTED, Histogram
from radarpd.sea.tiling import Tiling

_TOLERATED = {1e-1: 4 / 3, 1e-2: 4 / 3, 1e-3: 1.5, 1e-4: 2.0, 1e-5: 2.0, 1e-6: 2.0}
"""Each designed Pfa, and the factor either way within which the real one draws no warning."""
_FEWEST_ALARMS = 10
"""Expected of a design, for its ratio to be shown."""
_ERRORS_ABOVE, _ERRORS_BELOW = 2.5, 3.0
"""Standard errors from 1 that are beyond chance. Too many alarms do more harm than too few."""
_GROSS_RATIO = 5.0
"""Warned of even if the alarms all lie in one patch, where the jackknife can prove nothing."""


@dataclass(frozen=True)
class Ratio:
    """The real Pfa over `pfa`, with its standard error."""

    pfa: float
    value: float
    error: float
    is_misfit: bool


@dataclass(frozen=True)
class FalseAlarms:
    """Of one detector, such as "one pulse". `real` and `designed` are at the plotted levels."""

    detector: str
    ratios: tuple[Ratio, ...]
    real: tuple[float, ...]
    designed: tuple[float, ...]

    def __str__(self) -> str:
        ratios = (f"{r.value:.2f} ± {r.error:.2f} at {r.pfa:g}" for r in self.ratios)
        return f"real Pfa / designed, {self.detector}: {', '.join(ratios)}"

    def doubts(self) -> list[str]:
        misfits = [f"{r.value:.2g} times a designed {r.pfa:g}" for r in self.ratios if r.is_misfit]
        if not misfits:
            return []
        return [
            f"the model misses the data's tail: for {self.detector}, the real Pfa is "
            f"{', and '.join(misfits)}; look at the fit's plot()"
        ]


def compare(
    detector: str, data: Histogram, designed: Floats, tiling: Tiling, cells: int
) -> FalseAlarms:
    """`designed` is the model's exceedance at `LEVELS_DB`, and `cells` counts the textures."""
    real, ratios = data.exceedance(), []
    log_real, log_designed = (np.log(x.clip(1e-300)) for x in (real, designed))
    levels = np.arange(LEVELS_DB.size)
    for pfa, tolerated in _TOLERATED.items():
        if data.total * pfa < _FEWEST_ALARMS or not designed[-1] < pfa < designed[0]:
            continue
        threshold = float(np.interp(-math.log(pfa), -log_designed, levels))
        value = math.exp(np.interp(threshold, levels, log_real)) / pfa
        # Few alarms or none understate their own scatter. The level that the data do pass with
        # this Pfa shows what the scatter would be if the design held.
        quantile = max(int((real >= pfa).sum()) - 1, 0)
        chance = tiling.error(data.exceedance_rows(quantile)) / max(real[quantile], pfa)
        error = max(tiling.error(data.exceedance_rows(round(threshold))) / pfa, chance)
        # Alarms come in clusters, so their count is skewed upwards.
        is_high = value > tolerated and math.log(value) > _ERRORS_ABOVE * chance
        is_low = value < 1 / tolerated and 1 - value > _ERRORS_BELOW * chance
        is_gross = value > _GROSS_RATIO and value * pfa * cells > _FEWEST_ALARMS
        ratios.append(Ratio(pfa, value, error, bool(is_high or is_low or is_gross)))
    return FalseAlarms(
        detector, tuple(ratios), tuple(real[PLOTTED].tolist()), tuple(designed[PLOTTED].tolist())
    )
