"""Where a radar's resolution cell meets the sea."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import InputError
from radarpd.model.arrays import like_inputs
from radarpd.model.domains import checked_in
from radarpd.sea.domains import CELL_DOMAINS, DOMAINS

_EARTH_RADIUS_M = 8_477_360.0
"""The effective radius: about 4/3 of the true one."""


def grazing_deg(range_m: ArrayLike, height_m: ArrayLike) -> Any:
    """The grazing angle in degrees, at a slant range from an antenna `height_m` above the sea.

    This is the law of cosines on the 4/3 earth, of radius 8,477.36 km. It holds in a standard
    atmosphere; a duct, common over the sea, changes angles below about 1° and moves the horizon.
    The range must lie between the height and the horizon. The arguments broadcast.

    >>> round(grazing_deg(1000, 300), 4)
    17.4544
    """
    given, numbers = checked_in(DOMAINS, range_m=range_m, height_m=height_m)
    slant, height = np.broadcast_arrays(*numbers)
    horizon = np.sqrt(height) * np.sqrt(2 * _EARTH_RADIUS_M + height)
    if (short := slant < height).any():
        raise InputError(
            f"range_m is a slant range, so it must be at least height_m "
            f"({height[short][0]:.15g}), not {slant[short][0]:.15g}"
        )
    if (far := slant > horizon).any():
        raise InputError(
            f"range_m {slant[far][0]:.15g} is beyond the horizon, which is at "
            f"{horizon[far][0]:.7g} m for height_m {height[far][0]:.15g}"
        )
    sine = (horizon - slant) / slant * (horizon + slant) / (2 * _EARTH_RADIUS_M)
    return like_inputs(np.asarray(np.degrees(np.arcsin(np.minimum(sine, 1)))), given)


def cell_area_m2(
    range_m: ArrayLike, grazing_deg: ArrayLike, beamwidth_deg: ArrayLike, resolution_m: ArrayLike
) -> Any:
    """The area of sea in a resolution cell: range × beamwidth × resolution / cos(grazing).

    `beamwidth_deg` is in azimuth, and `resolution_m` in slant range. This is the textbook
    pulse-limited cell, with no beam-shape factor. It is too large at steep angles, once the
    elevation beam lights less sea than the pulse does. The arguments broadcast.

    >>> round(cell_area_m2(10_000, 2, 1.5, 3))
    786
    """
    given, (slant, grazing, beamwidth, resolution) = checked_in(
        CELL_DOMAINS,
        range_m=range_m,
        grazing_deg=grazing_deg,
        beamwidth_deg=beamwidth_deg,
        resolution_m=resolution_m,
    )
    area = slant * np.radians(beamwidth) * resolution / np.cos(np.radians(grazing))
    return like_inputs(np.asarray(area), given)
