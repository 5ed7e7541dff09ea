"""What is physically possible. A formula's published range is narrower, and only warns."""

from math import nextafter
from sys import float_info

from radarpd.model.axes import Domain

_TINY, _HUGE = float_info.min, float_info.max
_LENGTH = Domain(_TINY, _HUGE, "a finite length above 0 m")

DOMAINS = {
    "range_m": _LENGTH,
    "height_m": _LENGTH,
    "resolution_m": _LENGTH,
    "grazing_deg": Domain(_TINY, 90, "above 0 and at most 90 degrees"),
    "beamwidth_deg": Domain(_TINY, 360, "above 0 and at most 360 degrees"),
    "cell_area_m2": Domain(_TINY, _HUGE, "a finite area above 0 m²"),
    "frequency_hz": Domain(_TINY, _HUGE, "a finite frequency above 0 Hz"),
    "sea_state": Domain(0, 9, "from 0 to 9"),
    "swell_deg": Domain(-_HUGE, _HUGE, "a finite angle in degrees"),
}
CELL_DOMAINS = DOMAINS | {
    "grazing_deg": Domain(0, nextafter(90, 0), "from 0 to below 90 degrees for a range cell")
}
