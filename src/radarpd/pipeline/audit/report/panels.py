"""A checked scenario as the report shows it: the table's Pd curve under the simulated points."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from radarpd.table.lookup.table import Table

# The record's keys for the values and their errors, then the marker's style.
_SERIES = (
    ("first_principles", "first_principles_error", {"fmt": "s", "color": "#c2570c", "mfc": "none"}),
    ("simulated", "standard_error", {"fmt": ".", "color": "black"}),
)


def panel(table: Table, scenario: Mapping[str, Any]) -> str:
    """The plot as a data URI."""
    point: dict[str, Any] = {name: float(x) for name, x in scenario["where"].items()}
    pd, pfa = scenario["pd"], point["pfa"]
    table = table.bind(**point)
    first, last = table.required_sir(pfa + (1 - pfa) * np.array([0.01, 0.99]))
    margin = pd["allowance_db"]
    sir_db = np.linspace(first - 2 * margin, last + 2 * margin, 120)
    curve = table.pd(sir_db)

    figure = Figure(figsize=(3.8, 3.2))
    grid = {"left": 0.24, "right": 0.97, "top": 0.98, "bottom": 0.14, "hspace": 0.1}
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1), gridspec_kw=grid)
    top.plot(sir_db, curve, color="C0")
    below, above = (table.pd(sir_db + shift) - curve for shift in (-margin, margin))
    bottom.fill_between(sir_db, below, above, color="C0", alpha=0.25, lw=0)
    for values, errors, style in _SERIES:
        if pd[values]:
            bars = 2 * np.array(pd[errors])
            top.errorbar(pd["sir_db"], pd[values], bars, **style)
            difference = np.subtract(pd[values], pd["table"])
            bottom.errorbar(pd["sir_db"], difference, bars, capsize=2, **style)
    top.set(ylabel="Pd", ylim=(0, 1), yticks=(0, 0.5, 1))
    bottom.set(xlabel="SIR (dB)", ylabel="less table")
    bottom.locator_params(nbins=4)
    bottom.ticklabel_format(useOffset=False)
    image = io.BytesIO()
    # A fixed salt and no date make the same table give the same page.
    with rc_context({"svg.hashsalt": "radarpd", "svg.fonttype": "none"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
