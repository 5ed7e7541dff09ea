"""Drawing a table: Pd against SIR, ROC curves, and the required SIR along an axis."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radarpd.errors import InputError
from radarpd.model.arrays import Floats
from radarpd.model.axes import AXES, COMPLEMENT, MINUS_LOG, PLAIN
from radarpd.model.parameters import choice
from radarpd.table import Table
from radarpd.table.axis import Axis
from radarpd.table.export.sir_points import labels, origin

KINDS = ("pd", "roc", "sir")
_MOST_CURVES = 20
_POINTS = 300
_NAMES = {"sir_db": "Single-pulse SIR (dB)", "pd": "Probability of detection"}


def draw(
    table: Table, kind: str, along: str | None, given: Mapping[str, Sequence[float]]
) -> Figure:
    """One curve for each combination of the `given` values.

    An axis left out takes a value from the middle of its range, which the title states.
    """
    choice("kind", kind, KINDS)
    if (kind == "sir") != (along is not None):
        raise InputError("along names the axis of the kind sir, and is for that kind only")
    x = {"pd": "sir_db", "roc": "pfa"}.get(kind) or choice("along", along, table.axes)
    y = "sir_db" if kind == "sir" else "pd"
    implied = ("kappa", "rho_target") if "swerling" in given else ()
    for name in {x, y} & {*given, *implied}:
        raise InputError(f"{name} is what this plot shows, so it cannot be fixed too")
    if x in AXES and len(table.axes[x].nodes) < 2:
        raise InputError(f"this table holds only one value of {x}")

    values = {
        name: given.get(name) or [_middle(axis)]
        for name, axis in table.axes.items()
        if name != x and (name in given or name not in implied)
    } | dict(given)
    if kind == "sir":
        values.setdefault("pd", [0.5, 0.9] if max(map(len, values.values())) == 1 else [0.9])
    elif kind == "roc" and "sir_db" not in values:
        first: dict[str, Any] = {name: own[0] for name, own in values.items()}
        wanted = [0.6, 0.75, 0.9] if max(map(len, values.values())) == 1 else [0.75]
        typical = table.required_sir(wanted, _middle(table.axes["pfa"]), **first)
        values["sir_db"] = np.unique(typical.round(1)).tolist()
    if (count := math.prod(map(len, values.values()))) > _MOST_CURVES:
        raise InputError(f"that is {count} curves, and a plot holds {_MOST_CURVES}")
    scenarios: list[dict[str, Any]] = [
        dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())
    ]

    figure = Figure(figsize=(7.2, 4.6), layout="constrained")
    plot = figure.subplots()
    places = _sir_span(table, scenarios) if x == "sir_db" else _places(table.axes[x])
    positions = _lay_out_x(plot, places, table.axes.get(x))
    listed = x in AXES and not table.axes[x].continuous
    varied = [name for name, own in values.items() if len(own) > 1]
    for number, scenario in enumerate(scenarios):
        found = (table.required_sir if kind == "sir" else table.pd)(**scenario | {x: places})
        style = ("os" if listed else ("-", "--"))[number // 10]
        plot.plot(positions, found, style, label=_words(scenario, varied))
    fixed = _words(scenarios[0], [name for name in values if name not in varied])
    detector = f", {origin(table)['detector']}" if table.config.get("cfar") else ""
    title = textwrap.fill(f"{table.config['name']}{detector}: {fixed}", 85)
    plot.set_title(title, fontsize="medium", parse_math=False)
    plot.set(xlabel=_label(x), ylabel=_label(y) if y == "pd" else "Required single-pulse SIR (dB)")
    if y == "pd":
        plot.set_ylim(-0.01, 1.01)
    plot.grid(alpha=0.3)
    if varied:
        plot.legend(fontsize="small")
    return figure


def _middle(axis: Axis) -> float:
    """A round value near the middle of the axis."""
    low, high = axis.nodes[0], axis.nodes[-1]
    if not axis.continuous:
        return axis.nodes[(len(axis.nodes) - 1) // 2]
    value = float(axis.value(axis.coordinate([low, high]).mean()))
    if axis.form == COMPLEMENT:
        value = (low + high) / 2
    roundings = [10.0 ** round(math.log10(value))] if axis.form == MINUS_LOG else []
    roundings += [float(f"{value:.{digits}g}") for digits in (1, 2, 3)]
    value = next((own for own in roundings if low <= own <= high), value)
    return value if axis.is_spline else round(value)


def _sir_span(table: Table, scenarios: Sequence[dict[str, Any]]) -> Floats:
    ends = [
        table.required_sir(own["pfa"] + (1 - own["pfa"]) * np.array([0.002, 0.995]), **own)
        for own in scenarios
    ]
    return np.linspace(math.floor(np.min(ends) - 0.5), math.ceil(np.max(ends) + 0.5), 4 * _POINTS)


def _places(axis: Axis) -> Floats:
    if not axis.continuous:
        return np.array(axis.nodes)
    edges = axis.coordinate(axis.nodes)
    values = axis.value(np.linspace(edges[0], edges[-1], _POINTS))
    # An infinite end has no place on the plot, and rounding may leave a huge stand-in for it.
    return np.union1d(values[1:-1], [x for x in axis.nodes if math.isfinite(x)])


def _lay_out_x(plot: Axes, places: Floats, axis: Axis | None) -> Floats:
    """Where the places go. A list that may hold infinity is spaced evenly, and labelled."""
    if axis and not axis.continuous and (len(places) <= 12 or not np.isfinite(places).all()):
        positions = np.arange(len(places), dtype=np.float64)
        plot.set_xticks(positions, [f"{place:g}" for place in places])
        return positions
    if axis and axis.form in (PLAIN, MINUS_LOG):
        plot.set_xscale("log")
    plot.margins(x=0 if axis is None or axis.continuous else 0.03)
    return places


def _words(scenario: Mapping[str, float], names: Sequence[str]) -> str:
    return ", ".join(f"{name}={scenario[name]:g}" for name in names)


def _label(name: str) -> str:
    if name in _NAMES:
        return _NAMES[name]
    words, units = labels(name).values()
    return f"{words[0].upper()}{words[1:]}, {name}" + (f" ({units})" if units != "1" else "")
