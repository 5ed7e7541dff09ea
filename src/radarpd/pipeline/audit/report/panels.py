"""A checked scenario as the report shows it: the table's Pd curve under the simulated points."""

import base64
import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from radarpd.table.lookup.table import Table


class _Series(NamedTuple):
    """One sampler's points: their keys in a scenario's "pd" record, and their marker."""

    values: str
    errors: str
    style: dict[str, Any]


_SERIES = (
    _Series(
        "first_principles",
        "first_principles_error",
        {"fmt": "s", "color": "#c2570c", "markerfacecolor": "none"},
    ),
    _Series("simulated", "standard_error", {"fmt": ".", "color": "black"}),
)
_PLOTTED_PD_STEPS = np.array([0.01, 0.99])
"""Where the curve begins and ends, as parts of the way from Pfa to 1."""
_CURVE_POINTS = 120


def panel(table: Table, scenario: Mapping[str, Any]) -> str | None:
    """The plot as a data URI, or None if a fault stopped the scenario before its Pd was found."""
    checked = scenario["pd"]
    if checked is None:
        return None
    where: dict[str, Any] = {name: float(value) for name, value in scenario["where"].items()}
    table = table.bind(**where)
    pfa, allowance_db = where["pfa"], checked["allowance_db"]
    first_db, last_db = table.required_sir(pfa + (1 - pfa) * _PLOTTED_PD_STEPS)
    sir_db = np.linspace(first_db - 2 * allowance_db, last_db + 2 * allowance_db, _CURVE_POINTS)
    curve = table.pd(sir_db)

    figure = Figure(figsize=(3.8, 3.2))
    margins = {"left": 0.24, "right": 0.97, "top": 0.98, "bottom": 0.14, "hspace": 0.1}
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1), gridspec_kw=margins)
    top.plot(sir_db, curve, color="C0")
    lowest, highest = table.pd(sir_db - allowance_db), table.pd(sir_db + allowance_db)
    bottom.fill_between(sir_db, lowest - curve, highest - curve, color="C0", alpha=0.25, lw=0)
    for series in _SERIES:
        if simulated := checked[series.values]:
            bars = 2 * np.array(checked[series.errors])
            top.errorbar(checked["sir_db"], simulated, bars, **series.style)
            difference = np.subtract(simulated, checked["table"])
            bottom.errorbar(checked["sir_db"], difference, bars, capsize=2, **series.style)
    top.set(ylabel="Pd", ylim=(0, 1), yticks=(0, 0.5, 1))
    bottom.set(xlabel="SIR (dB)", ylabel="less table")
    bottom.locator_params(nbins=4)
    bottom.ticklabel_format(useOffset=False)
    return _data_uri(figure)


def _data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    # A fixed salt and no date make the same table give the same page.
    with rc_context({"svg.hashsalt": "radarpd", "svg.fonttype": "none"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
