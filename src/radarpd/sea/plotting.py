"""The picture of a fit: the data's tail beside the model's, and the real Pfa over the designed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from radarpd.model.arrays import Floats
from radarpd.model.parameters import from_db, power_fractions
from radarpd.sea import k_law
from radarpd.sea.false_alarms import FalseAlarms
from radarpd.sea.tallies import LEVELS_DB, PLOTTED

_RATIO_TICKS = (0.1, 0.2, 0.5, 1, 2, 5, 10)


def figure(
    exceedance: Floats, cnr_db: float, shape: float, looks: float, alarms: Sequence[FalseAlarms]
) -> Figure:
    panels = 2 if alarms else 1
    drawn = Figure(figsize=(3 + 4 * panels, 4.5), layout="constrained")
    _draw_tail(drawn.add_subplot(1, panels, 1), exceedance, cnr_db, shape, looks)
    if alarms:
        _draw_ratios(drawn.add_subplot(1, panels, 2), alarms)
    return drawn


def _draw_tail(axes: Axes, data: Floats, cnr_db: float, shape: float, looks: float) -> None:
    levels_db, seen = LEVELS_DB[PLOTTED], data > 0
    levels, noise = from_db(levels_db), float(power_fractions(cnr_db)[0])
    axes.semilogy(levels_db[seen], data[seen], ".", color="black", label="Data")
    label = f"Fitted K plus noise: shape {shape:.3g}, CNR {cnr_db:.1f} dB"
    axes.semilogy(levels_db, k_law.exceedance(levels, noise, shape, looks), label=label)
    label = "Rayleigh" if looks == 1 else f"No texture, {looks:g} looks"
    smooth = k_law.exceedance(levels, noise, np.inf, looks)
    axes.semilogy(levels_db, smooth, "--", color="grey", label=label)
    axes.set(
        xlabel=f"Power of one {'pulse' if looks == 1 else 'cell'} over the mean (dB)",
        ylabel="Probability of exceeding it",
        xlim=(-10, levels_db[seen][-1] + 3),
        ylim=(data[seen][-1] / 3, 1.5),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")


def _draw_ratios(axes: Axes, alarms: Sequence[FalseAlarms]) -> None:
    """Each curve runs as far as the data measure it. Ratios off the scale lie on its edge."""
    limits = _RATIO_TICKS[0], _RATIO_TICKS[-1]
    for detector in (each for each in alarms if each.ratios):
        real, designed = np.array(detector.real), np.array(detector.designed)
        pfas, values, errors = np.array([(r.pfa, r.value, r.error) for r in detector.ratios]).T
        shown = (designed > pfas.min() / 2) & (designed < 0.5)
        ratios = (real[shown] / designed[shown]).clip(*limits)
        (line,) = axes.loglog(designed[shown], ratios, label=detector.detector.capitalize())
        axes.errorbar(
            pfas, values.clip(*limits), errors, fmt="o", color=line.get_color(), capsize=3
        )
    axes.axhspan(3 / 4, 4 / 3, color="grey", alpha=0.15, label="0.75 to 1.33")
    axes.set(xlabel="Designed Pfa", ylabel="Real Pfa / designed", yscale="log")
    axes.set_ylim(limits[0] / 1.1, limits[1] * 1.1)
    axes.set_yticks(_RATIO_TICKS, [f"{tick:g}" for tick in _RATIO_TICKS])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
