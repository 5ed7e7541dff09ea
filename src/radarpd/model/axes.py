"""The model's numeric parameters, which are a table's axes. Each is described here, once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

PLAIN, COMPLEMENT, DECIBELS, MINUS_LOG = range(4)
"""The quantity X on whose logarithm a range is interpolated: x, 1 - x, 10^(x/10) or -ln x."""


@dataclass(frozen=True)
class Domain:
    """A closed interval, and the words that describe it in an error."""

    low: float
    high: float
    words: str
    whole: bool = False
    most_finite: float = inf
    """Where `high` is inf, the largest value below it."""
    may_be_missing: bool = False
    """Whether NaN passes through, as it must for whatever another of our calls can return."""


class Span(NamedTuple):
    """A range that a config asks for, and what else decides how to space its nodes."""

    low: float
    high: float
    most_pulses: float
    shape_above: float


@dataclass(frozen=True)
class Transform:
    """A range's coordinate, ±ln((X + offset) / (1 + saturation X)), which rises with the value."""

    form: int
    nodes_per_unit: float
    """Of the coordinate, at 0.05 dB. Only estimates use it."""
    offset: Callable[[Span], float] = lambda span: 0.0
    saturation: Callable[[Span], float] = lambda span: 0.0
    drift: float = 0.0
    """How far a knee may move along the coordinate, between the points that the planner tries."""


@dataclass(frozen=True)
class AxisSpec:
    name: str
    label: str
    """Stored in tables, as `unit` is, so neither may change."""
    domain: Domain
    default: float | None
    transform: Transform | None
    """None if the axis takes only a list."""
    unit: str = "1"
    in_thresholds: bool = True
    in_block: bool = False
    """Whether one task solves all its nodes, into one chunk. Such axes come last."""
    needs: str | None = None
    """The option without which there is no such axis."""
    optional: bool = False
    """Whether only a table whose config names it has it, so that the others keep their format."""
    format_version: int = 1
    """The first stored format that may hold it."""

    @property
    def help(self) -> str:
        return f"{self.label[0].upper()}{self.label[1:]}: {self.domain.words}"


MOST_CELLS = 65536
ANY_DECIBELS = Domain(-inf, inf, "a number of dB from -inf to inf", may_be_missing=True)
_CORRELATION = Domain(0, 1, "from 0 to 1")
_SPECS = (
    AxisSpec(
        "pulses",
        "pulses integrated",
        Domain(1, 4096, "a whole number from 1 to 4096", whole=True),
        1.0,
        Transform(PLAIN, 1.3),
    ),
    AxisSpec(
        "kappa",
        "target fluctuation shape",
        Domain(0.5, inf, "0.5 or more (inf is a steady target)"),
        1.0,
        None,
        in_thresholds=False,
    ),
    AxisSpec(
        "reference_cells",
        "CFAR reference cells",
        Domain(
            2, inf, "a whole number from 2 to 65536, or inf", whole=True, most_finite=MOST_CELLS
        ),
        None,
        None,
        needs="cfar",
        format_version=2,
    ),
    AxisSpec(
        "rho_target",
        "pulse-to-pulse correlation of the target",
        _CORRELATION,
        1.0,
        # At a high Pd, even slight decorrelation fills the target's deep fades. Where it
        # begins to do so moves with the pulses and with Pd.
        Transform(COMPLEMENT, 1.0, lambda span: min(5e-4, 0.03 / span.most_pulses), drift=0.6),
        in_thresholds=False,
    ),
    AxisSpec(
        "rho_clutter",
        "pulse-to-pulse correlation of the clutter speckle",
        _CORRELATION,
        0.0,
        Transform(
            COMPLEMENT, 1.5, lambda s: 0.1 if s.high < 0.99 else 0.25 / s.most_pulses, drift=0.15
        ),
    ),
    AxisSpec(
        "rho_texture",
        "cell-to-cell correlation of the clutter texture",
        _CORRELATION,
        None,
        # The answer is steep near 1, where the correlation length passes the window's.
        Transform(COMPLEMENT, 1.5, lambda span: 0.01 if span.high <= 0.99 else 1e-5),
        needs="cfar",
        optional=True,
        format_version=4,
    ),
    AxisSpec(
        "cnr_db",
        "clutter-to-noise ratio",
        Domain(-inf, inf, "a number of dB from -inf (noise only) to inf"),
        -inf,
        Transform(
            DECIBELS,
            0.65,
            lambda s: min(1e-3, 10 ** min(s.high / 10, 0)) if s.low == -inf else 0.0,
            lambda s: min(1e-4, 10 ** min(-s.low / 10, 0)) if s.high == inf else 0.0,
        ),
        unit="dB",
        in_block=True,
    ),
    AxisSpec(
        "shape",
        "clutter texture shape",
        Domain(0.05, inf, "0.05 or more (inf is no texture)"),
        inf,
        Transform(
            PLAIN,
            0.9,
            lambda s: 0.0 - s.shape_above,
            lambda s: 1 / (50 + 2 * s.most_pulses + s.low) if s.high > 100 else 0.0,
        ),
        in_block=True,
    ),
    AxisSpec(
        "pfa",
        "probability of false alarm",
        Domain(1e-16, 0.5, "from 1e-16 to 0.5"),
        None,
        Transform(MINUS_LOG, 2.0),
        in_block=True,
    ),
)
AXES = {spec.name: spec for spec in _SPECS}
"""In the order of a table's dimensions."""


def axes_for(options: Mapping[str, Any]) -> list[AxisSpec]:
    """The axes that every table with these options has."""
    always = [spec for spec in AXES.values() if not spec.optional]
    return [spec for spec in always if spec.needs is None or options.get(spec.needs)]
